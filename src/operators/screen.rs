//! Turns away the records that an operator cannot use, and sends the others on their way.

use std::cell::Cell;
use std::mem::needs_drop;
use std::ops::RangeInclusive;
use std::rc::Rc;

use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Capability;
use timely::dataflow::operators::generic::builder_rc::OperatorBuilder;
use timely::dataflow::{Stream, StreamVec};
use timely::progress::operate::FrontierInterest;
use timely::{Accountable, Container};

use super::exchange::Parcels;
use super::state::Awaited;
use super::{echo, rejections};
use crate::engine::batch::Batch;
use crate::engine::column::{Column, hands_of};
use crate::engine::parcel::{Packet, Parcel, Sender};
use crate::error::{Reason, Rejected};
use crate::event::{Data, Event, Key, NEVER, Time, is_reflexive};
use crate::stderr::{warn, write_line};
use crate::vector;

/// A message that an operator can take, because it is or can become a batch of columns.
pub trait Input<T>: Container {
    /// The type of the keys.
    type Key: Key;
    /// The column of values.
    type Values: Column;
    /// What stands for a row that is rejected.
    type Record: 'static;

    /// Leaves the message empty.
    fn take_batch(&mut self) -> Batch<T, Self::Key, Self::Values>;

    /// The same as a batch for each worker, if that is cheaper than to deal the batch.
    fn take_dealt(&mut self, _workers: usize) -> Option<Vec<Batch<T, Self::Key, Self::Values>>> {
        None
    }

    /// A record for each row.
    fn records(batch: Batch<T, Self::Key, Self::Values>) -> Vec<Self::Record>;
}

impl<T: Time, K: Key, V: Data> Input<T> for Vec<Event<T, K, V>> {
    type Key = K;
    type Values = Vec<V>;
    type Record = Event<T, K, V>;

    fn take_batch(&mut self) -> Batch<T, K, Vec<V>> {
        Batch::from_events(self.drain(..))
    }

    fn take_dealt(&mut self, workers: usize) -> Option<Vec<Batch<T, K, Vec<V>>>> {
        // A clone might allocate, and a batch of one key is not dealt at all.
        let pays = workers > 1 && !needs_drop::<(K, V)>() && self.first()?.key != self.last()?.key;
        pays.then(|| Batch::dealt_from(self, workers))
    }

    fn records(batch: Batch<T, K, Vec<V>>) -> Self {
        batch.into_events()
    }
}

impl<T, K, C> Accountable for Batch<T, K, C> {
    fn record_count(&self) -> i64 {
        self.times.len() as i64
    }
}

impl<T: Time, K: Key, C: Column> Input<T> for Batch<T, K, C> {
    type Key = K;
    type Values = C;
    type Record = T;

    fn take_batch(&mut self) -> Self {
        std::mem::take(self)
    }

    fn records(batch: Self) -> Vec<T> {
        batch.times
    }
}

/// What a screen and the snapshots of the stage behind it tell each other.
#[derive(Default)]
pub(crate) struct Stamps {
    /// The frontier that the state was restored at. Anything earlier is late, whatever its stamp.
    pub floor: Cell<Option<i64>>,
    /// The greatest stamp under which a record has been let in.
    pub greatest: Cell<Option<i64>>,
    /// The stored stages that this one may be, until it first runs.
    pub awaited: Cell<Vec<Rc<Awaited>>>,
    /// Until then also those of a stage whose earlier answers this one should remember.
    pub follows: Cell<Option<Rc<Self>>>,
    is_forgotten: Cell<bool>,
}

impl Stamps {
    /// Finds out whether the stage should have been restored. No call of the user's is under way that
    /// could return an error.
    fn check_tracking(&self) {
        let (awaited, follows) = (self.awaited.take(), self.follows.take());
        if self.floor.get().is_some() {
            return;
        }
        if let Some(Awaited { operator, settings, .. }) =
            awaited.iter().map(Rc::as_ref).find(|stored| !stored.is_claimed.get())
        {
            self.is_forgotten.set(true);
            write_line(format_args!(
                "error: the job resumes from a snapshot with the operator `{operator}`, which is not tracked, so {settings} rejects every record"
            ));
        } else if follows.is_some_and(|earlier| earlier.floor.get().is_some()) {
            warn(
                "a collection of a restored operator is not tracked itself, so it lacks each key until that has a new answer",
            );
        }
    }

    /// The least time that a message with this stamp can have, or why it can have none.
    fn on_time(&self, stamp: Option<i64>) -> Result<i64, Reason> {
        match stamp {
            _ if self.is_forgotten.get() => Err(Reason::Untracked),
            // A source marks a jump with a stamp that no record can reach.
            Some(NEVER) => Err(Reason::Jumped),
            Some(stamp) => Ok(self.floor.get().map_or(stamp, |floor| floor.max(stamp))),
            None => Err(Reason::Unstamped),
        }
    }
}

/// The rows whose values cannot be taken, each with what was expected.
pub(crate) type Refusals<C> = Box<dyn Fn(&C) -> Vec<(usize, &'static str)>>;

/// What a screen lets through, and what it does with that.
pub(crate) struct Rules<K, C> {
    pub times: RangeInclusive<i64>,
    pub refusals: Refusals<C>,
    pub sender: Box<dyn Sender<K, C>>,
}

pub(crate) struct Screened<'scope, T: Time, R> {
    pub parcels: Stream<'scope, T, Parcels>,
    pub rejected: StreamVec<'scope, T, Rejected<R>>,
    pub stamps: Rc<Stamps>,
}

impl<K: Key, C: Column> Rules<K, C> {
    /// The rows of a message, each batch with its worker if they have been dealt on the way.
    fn take_batches<T, In>(&self, message: &mut In) -> Vec<(Option<usize>, Batch<T, K, C>)>
    where
        In: Input<T, Key = K, Values = C>,
    {
        match self.sender.only_deals_among().and_then(|workers| message.take_dealt(workers)) {
            Some(dealt) => (0..).map(Some).zip(dealt).collect(),
            None => vec![(None, message.take_batch())],
        }
    }

    /// Why each row cannot be used, unless all can. Rows before `on_time` are late.
    fn judge<T: Time>(
        &self,
        batch: &Batch<T, K, C>,
        on_time: Result<i64, Reason>,
    ) -> Option<Vec<Option<Reason>>> {
        let on_time = match on_time {
            Ok(on_time) => on_time,
            Err(reason) => return Some(vec![Some(reason); batch.times.len()]),
        };
        let (first, last) = (on_time.max(*self.times.start()), *self.times.end());
        let is_untimely = |time: &T| time.exact_ticks().is_none_or(|time| (time < first) | (time > last));
        let refusals = (self.refusals)(&batch.values);
        let has_untimely = match &batch.times[..] {
            [earliest, .., latest] if batch.is_rising => is_untimely(earliest) || is_untimely(latest),
            times => vector::widest(
                #[inline(always)]
                || vector::any(times, is_untimely),
            ),
        };
        if !has_untimely && refusals.is_empty() && !vector::any(&batch.keys.list, |key| !is_reflexive(key)) {
            return None;
        }
        let mut expected = vec![None; batch.times.len()];
        refusals.into_iter().for_each(|(row, what)| expected[row] = Some(what));
        let reason = |(row, time): (usize, &T)| match expected[row] {
            _ if time.ticks() < on_time => Some(Reason::Late),
            _ if !is_reflexive(batch.keys.of(row)) => Some(Reason::Invalid("a key that is not NaN".into())),
            Some(expected) => Some(Reason::Invalid(expected.into())),
            None => is_untimely(time).then_some(Reason::OutOfRange),
        };
        Some(batch.times.iter().enumerate().map(reason).collect())
    }
}

/// Takes out the rows that have a reason.
#[cold]
fn reject<T: Time, In: Input<T>>(
    batch: &mut Batch<T, In::Key, In::Values>,
    reasons: Vec<Option<Reason>>,
) -> Vec<Rejected<In::Record>> {
    let is_rejected: Vec<u32> = reasons.iter().map(|reason| reason.is_some().into()).collect();
    let mut parts = std::mem::take(batch).deal(&hands_of(&is_rejected, 2));
    let records = In::records(parts.remove(1));
    *batch = parts.remove(0);
    records
        .into_iter()
        .zip(reasons.into_iter().flatten())
        .map(|(record, reason)| Rejected { record, reason })
        .collect()
}

pub(crate) fn screen<'scope, T: Time, In: Input<T>>(
    stream: Stream<'scope, T, In>,
    mut rules: Rules<In::Key, In::Values>,
) -> Screened<'scope, T, In::Record> {
    let mut builder = OperatorBuilder::new("Screen".into(), stream.scope());
    let mut input = builder.new_input(stream, Pipeline);
    builder.set_notify_for(0, FrontierInterest::Never);
    let (mut parcels_output, parcels) = builder.new_output();
    let (mut rejected_output, rejected) = builder.new_output();
    let stamps = Rc::new(Stamps::default());
    let (shared, warning) = (Rc::clone(&stamps), rejections::Warning::of(&builder.operator_info().address));

    builder.build(move |_| {
        move |_| {
            shared.check_tracking();
            if echo::is_muted() {
                return input.for_each(|_, _| {});
            }
            // A turn's parcels leave together, under the least of its stamps.
            let (mut parcels, mut held) = (Vec::new(), None::<Capability<T>>);
            input.for_each(|capability, message: &mut In| {
                let stamp = capability.least().map(|stamp| stamp.ticks());
                for (owner, mut batch) in rules.take_batches(message) {
                    batch.note_if_rising();
                    if let Some(reasons) = rules.judge(&batch, shared.on_time(stamp)) {
                        warning.hand_on(reject::<T, In>(&mut batch, reasons), |rejected| {
                            rejected_output.activate().give(&capability, rejected);
                        });
                    }
                    if batch.times.is_empty() {
                        continue;
                    }
                    shared.greatest.set(shared.greatest.get().max(stamp));
                    if held.as_ref().is_none_or(|held| Some(held.time()) > capability.least()) {
                        held = capability.retain_least(0);
                    }
                    let Batch { times, orders, keys, values, is_rising } = batch;
                    let times = times.into_iter().map(T::known_ticks).collect();
                    let batch = Batch { times, orders, keys, values, is_rising };
                    match owner {
                        Some(owner) => parcels.push(Parcel::of_records(owner, Packet::new(batch))),
                        None => rules.sender.send(batch, &mut parcels),
                    }
                }
            });
            if let Some(held) = held {
                rules.sender.flush(&mut parcels);
                parcels_output.activate().give(&held, &mut Parcels::from(parcels));
            }
        }
    });
    Screened { parcels, rejected, stamps }
}
