//! Combines records before the exchange, so that one hot key keeps every worker busy.

use serde::{Deserialize, Serialize};
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::{Capability, Operator};

use super::Events;
use crate::event::{Data, Event, Key, Time};
use crate::summaries::summary::{Place, Summary};
use crate::table::Table;
use crate::window::{Pane, Periodic};

/// Below this many records for each state, building states costs more than it saves.
const WORTHWHILE: usize = 16;
/// The most turns to sit out after combining has not paid.
const LONGEST_PAUSE: u32 = 256;

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Piece<V, S> {
    Record(V),
    /// Some records of one key and pane. Its event has the time of one of them.
    Combined(Box<S>),
}

/// Combines the records that arrive in one turn, if the statistic allows it and while it pays.
///
/// Nothing is held between turns, so this adds no latency and has no part in a snapshot.
pub(super) fn combine<'scope, T: Time, K: Key, V: Data, S: Summary<V>>(
    events: Events<'scope, T, K, V>,
    periodic: Periodic,
    summary: S,
) -> Events<'scope, T, K, Piece<V, S::State>> {
    let allowed = summary.merges() && !periodic.window.is_over_rows();
    let (mut pause, mut turns_paused) = (0, 0);
    events.unary(Pipeline, "Combine", move |_, _| {
        move |input, output| {
            if !allowed || turns_paused < pause {
                turns_paused += u32::from(allowed);
                return input.for_each(|capability, events| {
                    let mut pieces: Vec<_> = events.drain(..).map(|event| event.map(Piece::Record)).collect();
                    output.session(&capability).give_container(&mut pieces);
                });
            }
            let (mut groups, mut records) = (Table::default(), 0);
            let mut held: Option<Capability<T>> = None;
            input.for_each(|capability, events| {
                if held.as_ref().is_none_or(|held| Some(held.time()) > capability.least()) {
                    held = capability.retain_least(0);
                }
                records += events.len();
                gather(events, periodic, &summary, &mut groups);
            });
            let Some(held) = held else { return };
            pause = if records >= WORTHWHILE * groups.len() { 0 } else { (2 * pause + 1).min(LONGEST_PAUSE) };
            turns_paused = 0;
            let piece =
                |((key, _), (time, order, state))| Event::new(time, order, key, Piece::Combined(state));
            output.session(&held).give_container(&mut groups.into_entries().map(piece).collect::<Vec<_>>());
        }
    })
}

/// By key and pane: the time and order of one record, and the state of them all.
type Groups<T, K, State> = Table<(K, i64), (T, u64, Box<State>)>;

fn gather<T: Time, K: Key, V, S: Summary<V>>(
    mut events: &[Event<T, K, V>],
    periodic: Periodic,
    summary: &S,
    groups: &mut Groups<T, K, S::State>,
) {
    let mut pane = Pane::EMPTY;
    while let Some(first) = events.first() {
        pane.seek(&periodic, first.time.ticks());
        let start = || (first.time, first.order, Box::new(summary.start(periodic.window)));
        let slot = groups.slot(&(first.key.clone(), pane.first), start);
        let state = &mut *groups[slot].2;
        let in_group = |event: &Event<T, K, V>| event.key == first.key && pane.holds(event.time.ticks());
        while let Some((event, rest)) = events.split_first().filter(|(event, _)| in_group(event)) {
            let time = event.time.ticks();
            summary.insert(
                state,
                Place { position: time, pane: pane.first, time, order: event.order },
                &event.value,
            );
            events = rest;
        }
    }
}
