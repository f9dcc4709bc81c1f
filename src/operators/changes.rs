//! The logic of `changes`: an answer whenever it differs from the last.

use std::marker::PhantomData;
use std::vec::IntoIter;

use super::keyed::{Logic, Turn};
use super::track::Track;
use crate::event::{Data, Event, Key, NEVER, Time, is_reflexive};
use crate::hash;
use crate::summaries::summary::Summary;
use crate::table::Slot;
use crate::window::Window;

pub(super) struct Changes<V, S> {
    window: Window,
    summary: S,
    slots: Vec<Slot>,
    values: PhantomData<V>,
}

/// Whether two answers are the same, where a NaN is the same as itself.
fn is_same<A: Data + PartialEq>(a: &A, b: &A) -> bool {
    a == b || (!is_reflexive(a) && hash::fingerprint(a) == hash::fingerprint(b))
}

impl<V: Data, S: Summary<V, Answer: Data + PartialEq>> Changes<V, S> {
    pub fn new(window: Window, summary: S) -> Self {
        Self { window, summary, slots: Vec::new(), values: PhantomData }
    }

    /// Gives the key's answer if it is news, and makes the key due when expiry may next change it.
    fn news<T: Time, K: Key>(&self, slot: Slot, now: i64, turn: &mut Turn<T, K, Self>) -> Option<S::Answer> {
        let (track, reported) = turn.keys.state(slot);
        let answer = self.summary.answer(&track.state);
        let is_news = reported.as_ref().is_none_or(|reported| !is_same(reported, &answer));
        let news = is_news.then(|| reported.insert(answer).clone());

        let oldest = if self.window.is_over_rows() { None } else { self.summary.oldest(&track.state) };
        let expiry = oldest.map_or(NEVER, |oldest| oldest.saturating_add(self.window.size()));
        let due = expiry.max(now + 1).min(track.empties(self.window));
        turn.keys.wake(slot, due);
        news
    }
}

impl<T: Time, K: Key, V: Data, S: Summary<V, Answer: Data + PartialEq>> Logic<T, K> for Changes<V, S> {
    type Input = V;
    /// With the answer that was last reported.
    type State = (Track<S::State>, Option<S::Answer>);
    type Answer = S::Answer;

    fn record(&mut self, events: &mut IntoIter<Event<T, K, V>>, turn: &mut Turn<T, K, Self>) {
        let all = events.as_slice();
        let count = if self.window.is_over_rows() {
            1
        } else {
            all.iter().take_while(|event| event.time == all[0].time).count()
        };
        self.slots.clear();
        for event in &all[..count] {
            let slot = turn.keys.slot(&event.key, || {
                let (track, _) =
                    Track::start(self.window, event.time.ticks(), self.summary.start(self.window));
                ((track, None), NEVER)
            });
            turn.keys.state(slot).0.slide(self.window, &self.summary, event);
            self.slots.push(slot);
        }
        for (&slot, event) in self.slots.iter().zip(events) {
            if let Some(answer) = self.news(slot, event.time.ticks(), turn) {
                turn.answers.push(event.map(|_| answer));
            }
        }
    }

    fn due(&mut self, slot: Slot, time: i64, turn: &mut Turn<T, K, Self>) {
        let (track, _) = turn.keys.state(slot);
        if track.empties(self.window) <= time {
            turn.announce(slot, time, self.summary.answer(&self.summary.start(self.window)));
            return turn.free(slot, time);
        }
        if !self.window.is_over_rows() {
            self.summary.expire(&mut track.state, self.window.start_for(time));
        }
        if let Some(answer) = self.news(slot, time, turn) {
            turn.announce(slot, time, answer);
        }
    }
}
