//! Turns away the records that an operator cannot use, before they are exchanged.

use std::cell::Cell;
use std::ops::RangeInclusive;
use std::rc::Rc;

use timely::dataflow::StreamVec;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::generic::builder_rc::OperatorBuilder;
use timely::progress::operate::FrontierInterest;

use super::Events;
use crate::error::{Reason, Rejected};
use crate::event::{Event, Key, Time, is_reflexive};

/// What a screen and the snapshots of the stage behind it tell each other.
#[derive(Default)]
pub(crate) struct Stamps {
    /// The frontier that the state was restored at. Anything earlier is late, whatever its stamp.
    pub floor: Cell<Option<i64>>,
    /// The greatest stamp under which a record has been let in.
    pub greatest: Cell<Option<i64>>,
}

pub(crate) struct Screened<'scope, T: Time, K, V> {
    pub accepted: Events<'scope, T, K, V>,
    pub rejected: StreamVec<'scope, T, Rejected<Event<T, K, V>>>,
    pub stamps: Rc<Stamps>,
}

pub(crate) fn screen<'scope, T: Time, K: Key, V: 'static>(
    events: Events<'scope, T, K, V>,
    times: RangeInclusive<i64>,
    check_value: impl Fn(&V) -> Result<(), &'static str> + 'static,
) -> Screened<'scope, T, K, V> {
    let mut builder = OperatorBuilder::new("Screen".into(), events.scope());
    let mut input = builder.new_input(events, Pipeline);
    builder.set_notify_for(0, FrontierInterest::Never);
    let (mut accepted_output, accepted) = builder.new_output();
    let (mut rejected_output, rejected) = builder.new_output();
    let stamps = Rc::new(Stamps::default());
    let shared = Rc::clone(&stamps);
    let (first, last) = times.into_inner();

    builder.build(move |_| {
        move |_| {
            let (mut accepted, mut rejected) = (accepted_output.activate(), rejected_output.activate());
            input.for_each(|capability, events: &mut Vec<Event<T, K, V>>| {
                let stamp = capability.least().map(|stamp| stamp.ticks());
                let on_time = stamp.map_or(i64::MAX, |stamp| stamp.max(shared.floor.get().unwrap_or(stamp)));
                let earliest = on_time.max(first);
                let is_usable = |event: &Event<T, K, V>| {
                    let in_time =
                        event.time.exact_ticks().is_some_and(|time| earliest <= time && time <= last);
                    in_time && is_reflexive(&event.key) && check_value(&event.value).is_ok()
                };
                let reason = |event: &Event<T, K, V>| match check_value(&event.value) {
                    _ if stamp.is_none() => Reason::Unstamped,
                    _ if event.time.ticks() < on_time => Reason::Late,
                    _ if !is_reflexive(&event.key) => Reason::Invalid("a key that is not NaN".into()),
                    Err(expected) => Reason::Invalid(expected.into()),
                    Ok(()) => Reason::OutOfRange,
                };
                if !events.iter().all(is_usable) {
                    let unusable = events.extract_if(.., |event| !is_usable(event));
                    let reject = |record| Rejected { reason: reason(&record), record };
                    rejected.give(&capability, &mut unusable.map(reject).collect::<Vec<_>>());
                }
                if !events.is_empty() {
                    shared.greatest.set(shared.greatest.get().max(stamp));
                    accepted.give(&capability, events);
                }
            });
        }
    });
    Screened { accepted, rejected, stamps }
}
