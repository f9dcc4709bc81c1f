//! The reactor of `changes`: an answer whenever it differs from the last.

use std::marker::PhantomData;

use super::ledger::Track;
use super::reactive::Reactor;
use super::stored::{Decoder, Encoder};
use crate::event::{Data, NEVER, is_reflexive};
use crate::hash;
use crate::summaries::summary::{Place, Summary, bytes_of};
use crate::window::Window;

pub(crate) struct Changes<V, S> {
    window: Window,
    summary: S,
    values: PhantomData<V>,
}

pub(crate) struct Watched<State, Answer> {
    state: State,
    /// Between times, this is the answer of the state, so a snapshot needs only that.
    reported: Option<Answer>,
}

/// Whether two answers are the same, where a NaN is the same as itself.
fn is_same<A: Data + PartialEq>(a: &A, b: &A) -> bool {
    a == b || (!is_reflexive(a) && hash::fingerprint(a) == hash::fingerprint(b))
}

impl<V: Data, S: Summary<V, Answer: Data + PartialEq>> Changes<V, S> {
    pub fn new(window: Window, summary: S) -> Self {
        Self { window, summary, values: PhantomData }
    }

    fn report_news(&self, watched: &mut Watched<S::State, S::Answer>, said: &mut Vec<S::Answer>) {
        let answer = self.summary.answer(&watched.state);
        if watched.reported.as_ref().is_none_or(|reported| !is_same(reported, &answer)) {
            said.push(watched.reported.insert(answer).clone());
        }
    }

    /// When expiry may next change the answer.
    fn next_change(&self, state: &S::State, track: Track, now: i64) -> i64 {
        let expiry = if self.window.is_over_rows() {
            NEVER
        } else {
            self.summary.next_expiry(state, self.window.size())
        };
        expiry.max(now + 1).min(track.empties(self.window))
    }
}

impl<V: Data, S: Summary<V, Answer: Data + PartialEq>> Reactor for Changes<V, S> {
    type Value = V;
    type State = Watched<S::State, S::Answer>;
    type Answer = S::Answer;

    fn start(&self) -> Self::State {
        Watched { state: self.summary.start(self.window), reported: None }
    }

    fn record(&self, watched: &mut Self::State, at: Place, value: V, _: &mut Vec<S::Answer>) {
        self.summary.slide_to(&mut watched.state, at.position, self.window.size());
        self.summary.insert(&mut watched.state, at, &value);
    }

    fn review(&self, watched: &mut Self::State, track: Track, said: &mut Vec<S::Answer>) -> i64 {
        self.report_news(watched, said);
        self.next_change(&watched.state, track, track.last)
    }

    fn due(
        &self,
        watched: &mut Self::State,
        track: Track,
        now: i64,
        said: &mut Vec<S::Answer>,
    ) -> Option<i64> {
        if track.empties(self.window) <= now {
            *watched = self.start();
            self.report_news(watched, said);
            return None;
        }
        if !self.window.is_over_rows() {
            self.summary.slide_to(&mut watched.state, now, self.window.size());
        }
        self.report_news(watched, said);
        Some(self.next_change(&watched.state, track, now))
    }

    fn save(&self, watched: &Self::State, to: &mut Encoder) -> postcard::Result<()> {
        to.put(&watched.state)
    }

    fn restore(&self, from: &mut Decoder<'_>) -> postcard::Result<Self::State> {
        let mut watched = Watched { state: from.take()?, reported: None };
        if from.format == 1 {
            from.take::<Option<S::Answer>>()?;
        }
        self.report_news(&mut watched, &mut Vec::new());
        Ok(watched)
    }

    fn resume(&self, watched: &Self::State, track: Track, _: &mut Vec<S::Answer>) -> i64 {
        self.next_change(&watched.state, track, track.last)
    }

    fn bytes(&self, watched: &Self::State) -> usize {
        bytes_of(&watched.state) + bytes_of(&watched.reported)
    }
}
