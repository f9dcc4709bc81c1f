//! The stage that every operator shares: it exchanges events by key, and hands them to a [`Logic`]
//! in order of time, with each key's due times in between.

use std::cell::RefCell;
use std::rc::Rc;
use std::vec::IntoIter;

use serde::{Deserialize, Serialize};
use timely::dataflow::StreamVec;
use timely::dataflow::operators::Capability;
use timely::dataflow::operators::generic::builder_rc::OperatorBuilder;

use super::keys::{Entry, Keys};
use super::reorder::Reorder;
use super::screen::Stamps;
use super::state::{OperatorState, Stage};
use super::{Events, Output, route};
use crate::error::Rejected;
use crate::event::{Data, Event, Key, NEVER, Time};
use crate::hash;
use crate::summaries::summary::bytes_of;
use crate::table::Slot;

/// After this many answers a stage lets the rest of the dataflow run, which bounds their memory.
const ANSWERS_PER_TURN: usize = 1 << 14;

/// What sets one operator apart from the others.
pub(crate) trait Logic<T: Time, K: Key>: 'static {
    type Input: Data;
    type State: Data;
    type Answer: 'static;

    /// Takes the first of `events`, before which nothing is due, and may take some of the next.
    fn record(&mut self, events: &mut IntoIter<Event<T, K, Self::Input>>, turn: &mut Turn<T, K, Self>);

    /// Called at the time given to `Keys::wake`, after the records of that time.
    fn due(&mut self, slot: Slot, time: i64, turn: &mut Turn<T, K, Self>);

    /// Called once, after the state was restored from a snapshot taken at `frontier`.
    fn resume(&mut self, _frontier: i64, _turn: &mut Turn<T, K, Self>) {}
}

/// What a logic reads and writes.
pub(crate) struct Turn<T: Time, K: Key, L: Logic<T, K> + ?Sized> {
    pub keys: Keys<K, L::State>,
    pub answers: Vec<Event<T, K, L::Answer>>,
    emptied: Vec<Event<T, K, ()>>,
}

impl<T: Time, K: Key, L: Logic<T, K>> Turn<T, K, L> {
    /// Emits an answer that no record caused. The key's hash orders it among those of other keys.
    pub fn announce(&mut self, slot: Slot, time: i64, answer: L::Answer) {
        let key = self.keys.key(slot).clone();
        self.answers.push(Event::new(T::from_ticks(time), hash::route(&key), key, answer));
    }

    pub fn free(&mut self, slot: Slot, time: i64) {
        let key = self.keys.free(slot);
        self.report_emptied(key, time);
    }

    pub fn report_emptied(&mut self, key: K, time: i64) {
        self.emptied.push(Event::new(T::from_ticks(time), hash::route(&key), key, ()));
    }

    fn is_full(&self) -> bool {
        self.answers.len() + self.emptied.len() >= ANSWERS_PER_TURN
    }
}

struct Keyed<T: Time, K: Key, L: Logic<T, K>> {
    logic: L,
    settings: String,
    turn: Turn<T, K, L>,
    waiting: Reorder<T, K, L::Input>,
    /// Everything before this has been done. `None` until the stage first runs.
    settled: Option<i64>,
    stamps: Rc<Stamps>,
}

impl<T: Time, K: Key, L: Logic<T, K>> Keyed<T, K, L> {
    /// Does what lies before `frontier`, or a turn's worth. Says whether it finished.
    fn advance(&mut self, frontier: i64) -> bool {
        while let Some(batch) = self.waiting.take_before(frontier) {
            let mut events = batch.into_iter();
            while let Some(time) = events.as_slice().first().map(|event| event.time.ticks()) {
                if self.turn.keys.next_due() < time && !self.wake_before(time) {
                    self.waiting.push(events.collect());
                    return false;
                }
                self.logic.record(&mut events, &mut self.turn);
            }
            if self.turn.is_full() {
                return false;
            }
        }
        self.wake_before(frontier)
    }

    #[inline(never)]
    fn wake_before(&mut self, limit: i64) -> bool {
        while let Some((time, slot)) = self.turn.keys.pop_due_before(limit) {
            self.logic.due(slot, time, &mut self.turn);
            if self.turn.is_full() {
                return false;
            }
        }
        true
    }

    /// The least time of any answer still to come from what is held.
    fn next_time(&self) -> i64 {
        self.waiting.first_time().min(self.turn.keys.next_due())
    }
}

/// The outputs of a stage.
pub(crate) struct Answered<'scope, T: Time, K, A> {
    pub answers: Events<'scope, T, K, A>,
    pub emptied: Events<'scope, T, K, ()>,
    pub state: OperatorState,
}

impl<'scope, T: Time, K, A> Answered<'scope, T, K, A> {
    pub fn with_rejected<V>(
        self,
        rejected: StreamVec<'scope, T, Rejected<Event<T, K, V>>>,
    ) -> Output<'scope, T, K, V, A> {
        Output { answers: self.answers, emptied: self.emptied, rejected, state: self.state }
    }
}

/// Builds a stage, behind the screen that made `stamps`.
pub(crate) fn keyed<'scope, T: Time, K: Key, L: Logic<T, K>>(
    events: Events<'scope, T, K, L::Input>,
    stamps: Rc<Stamps>,
    name: &str,
    settings: &str,
    logic: L,
) -> Answered<'scope, T, K, L::Answer> {
    let scope = events.scope();
    let mut builder = OperatorBuilder::new(name.into(), scope);
    let mut input = builder.new_input(events, route::by_key());
    let (mut answers_output, answers) = builder.new_output();
    let (mut emptied_output, emptied) = builder.new_output();
    let activator = scope.activator_for(builder.operator_info().address);

    let turn = Turn { keys: Keys::new(T::GREATEST), answers: Vec::new(), emptied: Vec::new() };
    let settings = format!("{name}({settings})");
    let stage = Keyed { logic, settings, turn, waiting: Reorder::new(), settled: None, stamps };
    let stage = Rc::new(RefCell::new(stage));
    let state = OperatorState::of(stage.clone());

    // One capability for each output, at the earliest answer to come. None while nothing is held.
    builder.build(move |mut held: Vec<Capability<T>>| {
        move |frontiers| {
            let stage = &mut *stage.borrow_mut();
            input.for_each(|capability, events| {
                if held.first().is_none_or(|held| Some(held.time()) > capability.least()) {
                    held = (0..2).filter_map(|output| capability.retain_least(output)).collect();
                }
                stage.waiting.push(std::mem::take(events));
            });

            let frontier = frontiers[0].frontier().first().map_or(NEVER, |time| time.ticks());
            let finished = stage.advance(frontier);
            stage.settled = Some(frontier.min(stage.next_time()));
            if !finished {
                activator.activate();
            }

            if let [for_answers, for_emptied] = &held[..] {
                let Turn { answers, emptied, .. } = &mut stage.turn;
                let sent = answers.len();
                answers_output.activate().give(for_answers, answers);
                emptied_output.activate().give(for_emptied, emptied);
                // timely may hand back a buffer with anything in it.
                answers.clear();
                emptied.clear();
                answers.reserve(sent.min(ANSWERS_PER_TURN));
            }
            match stage.next_time() {
                NEVER => held.clear(),
                time => held.iter_mut().for_each(|held| held.downgrade(&T::from_ticks(time))),
            }
        }
    });
    Answered { answers, emptied, state }
}

/// One entry of a snapshot.
#[derive(Serialize, Deserialize)]
enum Saved<K, S, E> {
    Key(K, S),
    Waiting(E),
}

impl<T: Time, K: Key, L: Logic<T, K>> Stage for Keyed<T, K, L> {
    fn keys(&self) -> usize {
        self.turn.keys.table.len()
    }

    fn bytes(&self) -> usize {
        let kept = self.turn.keys.table.iter().map(|entry| bytes_of(&entry));
        kept.chain(self.waiting.iter().map(bytes_of)).sum()
    }

    fn settings(&self) -> &str {
        &self.settings
    }

    fn settled(&self) -> Option<i64> {
        self.settled
    }

    fn greatest_stamp(&self) -> Option<i64> {
        self.stamps.greatest.get()
    }

    fn save(&self, entry: &mut dyn FnMut(u64, &[u8])) -> postcard::Result<()> {
        let kept = self.turn.keys.table.iter().map(|(key, entry)| (key, Saved::Key(key, entry)));
        let waiting = self.waiting.iter().map(|event| (&event.key, Saved::Waiting(event)));
        let mut bytes = Vec::new();
        for (key, saved) in kept.chain(waiting) {
            bytes.clear();
            bytes = postcard::to_extend(&saved, bytes)?;
            entry(hash::route(key), &bytes);
        }
        Ok(())
    }

    fn restore(&mut self, frontier: i64, entries: &mut dyn Iterator<Item = &[u8]>) -> postcard::Result<()> {
        let mut waiting = Vec::new();
        for bytes in entries {
            match postcard::take_from_bytes::<Saved<K, Entry<L::State>, _>>(bytes)? {
                (Saved::Key(key, entry), []) => _ = self.turn.keys.adopt(key, entry),
                (Saved::Waiting(event), []) => waiting.push(event),
                _ => return Err(postcard::Error::DeserializeBadEncoding),
            }
        }
        self.waiting.push(waiting);
        self.stamps.floor.set(Some(frontier));
        self.logic.resume(frontier, &mut self.turn);
        Ok(())
    }
}
