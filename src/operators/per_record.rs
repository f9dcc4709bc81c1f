//! The logic of `sliding`: an answer for each record.
//!
//! It works on a block of events at a time, in three short loops: find the keys, slide their windows,
//! write the answers. The processor then overlaps the cache misses of many records.

use std::marker::PhantomData;
use std::vec::IntoIter;

use super::keyed::{Logic, Turn};
use super::track::{Track, free_if_idle};
use crate::event::{Data, Event, Key, Time};
use crate::summaries::summary::{Block, Summary};
use crate::table::Slot;
use crate::window::Window;

/// The events in a block of mixed keys, whose states should all stay in the nearest cache.
const MIXED_BLOCK: usize = 128;
/// The least and the most events of one key that go to a statistic's kernel.
const KERNEL_BLOCK: (usize, usize) = (32, 2048);

pub(super) struct PerRecord<V, S: Summary<V>, F, A> {
    window: Window,
    summary: S,
    finish: F,
    slots: Vec<Slot>,
    positions: Vec<i64>,
    values: Vec<V>,
    /// The answers for the block.
    answers: Vec<S::Answer>,
    finished: PhantomData<A>,
}

impl<V: Data, S: Summary<V>, F: FnMut(V, S::Answer) -> A + 'static, A: 'static> PerRecord<V, S, F, A> {
    pub fn new(window: Window, summary: S, finish: F) -> Self {
        Self {
            window,
            summary,
            finish,
            slots: vec![],
            positions: vec![],
            values: vec![],
            answers: vec![],
            finished: PhantomData,
        }
    }

    /// Whether a key's records of these two events get one answer.
    #[inline]
    fn are_tied<T: Time, K>(&self, a: &Event<T, K, V>, b: &Event<T, K, V>) -> bool {
        a.time == b.time && !self.window.is_over_rows()
    }

    /// The most time between two of a key's records, without its being freed.
    fn longest_gap(&self) -> u64 {
        self.window.lifetime().map_or(u64::MAX, |lifetime| lifetime as u64)
    }

    fn start(&self, time: i64) -> (Track<S::State>, i64) {
        Track::start(self.window, time, self.summary.start(self.window))
    }

    fn answer_mixed<T: Time, K: Key>(&mut self, events: &[Event<T, K, V>], turn: &mut Turn<T, K, Self>) {
        let (mut slots, mut answers) = (std::mem::take(&mut self.slots), std::mem::take(&mut self.answers));
        let usual = events.len().min(MIXED_BLOCK);
        let block = &events[..usual
            + events[usual..].iter().take_while(|next| self.are_tied(&events[usual - 1], next)).count()];
        slots.clear();
        slots.extend(block.iter().map(|event| turn.keys.slot(&event.key, || self.start(event.time.ticks()))));

        let (window, longest_gap) = (self.window, self.longest_gap());
        for (index, (event, &slot)) in block.iter().zip(&slots).enumerate() {
            let mut track = turn.keys.state(slot);
            // The schedule is not consulted inside a block.
            if event.time.ticks().wrapping_sub(track.last) as u64 > longest_gap {
                track = self.restart(slot, turn);
            }
            track.slide(window, &self.summary, event);
            if block.get(index + 1).is_some_and(|next| self.are_tied(event, next)) {
                continue;
            }
            if answers.len() == index {
                answers.push(self.summary.answer(&track.state));
            } else {
                let waiting = &slots[answers.len()..=index];
                answers.extend(waiting.iter().map(|&slot| self.summary.answer(&turn.keys.state(slot).state)));
            }
        }
        (self.slots, self.answers) = (slots, answers);
    }

    /// Does what freeing a key and making it again would.
    #[cold]
    fn restart<'t, T: Time, K: Key>(
        &self,
        slot: Slot,
        turn: &'t mut Turn<T, K, Self>,
    ) -> &'t mut Track<S::State> {
        let empties = std::mem::replace(turn.keys.state(slot), self.start(0).0).empties(self.window);
        turn.report_emptied(turn.keys.key(slot).clone(), empties);
        turn.keys.state(slot)
    }

    /// Hands the statistic's kernel the next events, as long as they have one key, have no ties, and
    /// never let its window empty. If they are few, it does nothing.
    fn answer_by_kernel<T: Time, K: Key>(&mut self, events: &[Event<T, K, V>], turn: &mut Turn<T, K, Self>) {
        let (key, window, (least, most)) = (&events[0].key, self.window, KERNEL_BLOCK);
        let Some(kernel) =
            self.summary.kernel().filter(|_| events.get(least).is_some_and(|later| later.key == *key))
        else {
            return;
        };
        let longest_gap = self.longest_gap();
        let continues = |[event, next]: &&[Event<T, K, V>; 2]| {
            next.key == *key
                && !self.are_tied(event, next)
                && next.time.ticks().abs_diff(event.time.ticks()) <= longest_gap
        };
        let count = events.array_windows().take(most).take_while(continues).count();
        if count < least {
            return;
        }
        let slot = turn.keys.slot(key, || self.start(events[0].time.ticks()));
        let track = turn.keys.state(slot);
        self.positions.clear();
        self.positions.extend(events[..count].iter().map(|event| track.step(window, event.time.ticks())));
        self.values.clear();
        self.values.extend(events[..count].iter().map(|event| event.value.clone()));
        kernel(
            &mut track.state,
            Block { window, positions: &self.positions, values: &self.values },
            &mut self.answers,
        );
    }
}

impl<T: Time, K: Key, V: Data, S: Summary<V>, F, A: 'static> Logic<T, K> for PerRecord<V, S, F, A>
where
    F: FnMut(V, S::Answer) -> A + 'static,
{
    type Input = V;
    type State = Track<S::State>;
    type Answer = A;

    fn record(&mut self, events: &mut IntoIter<Event<T, K, V>>, turn: &mut Turn<T, K, Self>) {
        self.answer_by_kernel(events.as_slice(), turn);
        if self.answers.is_empty() {
            self.answer_mixed(events.as_slice(), turn);
        }
        let answered = self.answers.drain(..).zip(events);
        turn.answers.extend(answered.map(|(answer, event)| event.map(|value| (self.finish)(value, answer))));
    }

    #[inline]
    fn due(&mut self, slot: Slot, time: i64, turn: &mut Turn<T, K, Self>) {
        free_if_idle(self.window, slot, time, turn);
    }
}
