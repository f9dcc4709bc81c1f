//! The logic of `sliding`: an answer for each record.

use std::marker::PhantomData;
use std::vec::IntoIter;

use super::keyed::{Logic, Turn};
use super::track::{Track, free_if_idle, simultaneous};
use crate::event::{Data, Event, Key, Time};
use crate::summaries::summary::{Block, Summary};
use crate::table::Slot;
use crate::window::Window;

/// How many records in a row one key must have before it is worth looking for a block.
const STREAK: u32 = 8;
/// Keeps a block in the processor's cache.
const LONGEST_BLOCK: usize = 2048;

pub(super) struct PerRecord<V, S: Summary<V>, F, A> {
    window: Window,
    summary: S,
    finish: F,
    scratch: Scratch<V, S::Answer>,
    answers: PhantomData<A>,
}

struct Scratch<V, A> {
    last_slot: Slot,
    streak: u32,
    slots: Vec<Slot>,
    positions: Vec<i64>,
    values: Vec<V>,
    answers: Vec<A>,
}

impl<V: Data, S: Summary<V>, F: FnMut(V, S::Answer) -> A + 'static, A: 'static> PerRecord<V, S, F, A> {
    pub fn new(window: Window, summary: S, finish: F) -> Self {
        let scratch = Scratch {
            last_slot: 0,
            streak: 0,
            slots: vec![],
            positions: vec![],
            values: vec![],
            answers: vec![],
        };
        Self { window, summary, finish, scratch, answers: PhantomData }
    }

    #[inline(always)]
    fn insert<T: Time, K: Key>(&self, event: &Event<T, K, V>, turn: &mut Turn<T, K, Self>) -> Slot {
        let start = || Track::start(self.window, event.time.ticks(), self.summary.start(self.window));
        let slot = turn.keys.slot(&event.key, start);
        turn.keys.state(slot).slide(self.window, &self.summary, event);
        slot
    }

    #[inline(always)]
    fn answer<T: Time, K: Key>(&mut self, event: Event<T, K, V>, slot: Slot, turn: &mut Turn<T, K, Self>) {
        let answer = self.summary.answer(&turn.keys.state(slot).state);
        turn.answers.push(event.map(|value| (self.finish)(value, answer)));
    }

    /// Inserts `count` events of one time before it answers any.
    #[inline(never)]
    fn ties<T: Time, K: Key>(
        &mut self,
        events: &mut IntoIter<Event<T, K, V>>,
        count: usize,
        turn: &mut Turn<T, K, Self>,
    ) {
        let mut slots = std::mem::take(&mut self.scratch.slots);
        slots.extend(events.as_slice()[..count].iter().map(|event| self.insert(event, turn)));
        for (slot, event) in slots.drain(..).zip(events) {
            self.answer(event, slot, turn);
        }
        self.scratch.slots = slots;
    }

    /// Hands the statistic's kernel the next events, as long as they have the key in `slot`, have no
    /// ties, and never let its window empty.
    #[inline(never)]
    fn block<T: Time, K: Key>(
        &mut self,
        events: &mut IntoIter<Event<T, K, V>>,
        slot: Slot,
        turn: &mut Turn<T, K, Self>,
    ) {
        let (Some(kernel), window) = (self.summary.kernel(), self.window) else { return };
        let Scratch { positions, values, answers, .. } = &mut self.scratch;
        let (key, track) = (turn.keys.key(slot).clone(), turn.keys.state(slot));
        let longest_gap = window.lifetime().map_or(u64::MAX, |lifetime| lifetime as u64);
        let mut last = track.last;
        let continues = |pair: &&[Event<T, K, V>]| {
            let (time, tied) = (pair[0].time.ticks(), pair[0].time == pair[1].time && !window.is_over_rows());
            pair[0].key == key && !tied && time.abs_diff(std::mem::replace(&mut last, time)) <= longest_gap
        };
        let count = events.as_slice().windows(2).take(LONGEST_BLOCK).take_while(continues).count();
        let block = &events.as_slice()[..count];
        positions.clear();
        positions.extend(block.iter().map(|event| track.step(window, event.time.ticks())));
        values.clear();
        values.extend(block.iter().map(|event| event.value.clone()));
        kernel(&mut track.state, Block { window, positions, values }, answers);
        let answered = answers.drain(..).zip(events);
        turn.answers.extend(answered.map(|(answer, event)| event.map(|value| (self.finish)(value, answer))));
        self.scratch.streak = 0;
    }
}

impl<T: Time, K: Key, V: Data, S: Summary<V>, F, A: 'static> Logic<T, K> for PerRecord<V, S, F, A>
where
    F: FnMut(V, S::Answer) -> A + 'static,
{
    type Input = V;
    type State = Track<S::State>;
    type Answer = A;

    #[inline(always)]
    fn record(&mut self, events: &mut IntoIter<Event<T, K, V>>, turn: &mut Turn<T, K, Self>) {
        let count = simultaneous(self.window, events.as_slice());
        if count > 1 {
            return self.ties(events, count, turn);
        }
        let Some(event) = events.next() else { return };
        let slot = self.insert(&event, turn);
        self.answer(event, slot, turn);
        if self.summary.kernel().is_some() {
            let same_key = std::mem::replace(&mut self.scratch.last_slot, slot) == slot;
            self.scratch.streak = (self.scratch.streak + 1) * u32::from(same_key);
            if self.scratch.streak == STREAK {
                self.block(events, slot, turn);
            }
        }
    }

    fn due(&mut self, slot: Slot, time: i64, turn: &mut Turn<T, K, Self>) {
        free_if_idle(self.window, slot, time, turn);
    }
}
