//! Compound windows: an answer for each refresh.

use std::marker::PhantomData;
use std::rc::Rc;
use std::vec::IntoIter;

use serde::{Deserialize, Serialize};

use super::combine::{Piece, combine};
use super::keyed::{Answered, Logic, Turn, keyed};
use super::screen::{Stamps, screen};
use super::track::{Track, free_if_idle};
use super::{Events, Output};
use crate::error::Result;
use crate::event::{Data, Event, Key, Time};
use crate::summaries::summary::{Place, Summary};
use crate::table::Slot;
use crate::window::{Pane, Periodic};

/// The answer for one window of a compound operator.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Refresh<A> {
    /// The window's first time, which may be negative. Over rows, the ordinal of its first record
    /// within the key, from 0.
    pub start: i64,
    /// The first time or ordinal after the window.
    pub end: i64,
    /// The statistic of the window.
    pub answer: A,
}

/// Statistics over a window that is refreshed periodically.
pub trait Compound<'scope, T: Time, K: Key, V: Data> {
    /// Reports each key's window `[end - size, end)` once for each refresh at which it holds a record.
    ///
    /// Over time, the answer appears as soon as the input frontier reaches `end`, or the input ends.
    /// Its event has the time `end - 1`, so a later window counts it where its records were. Over
    /// rows, a key is refreshed after each period of its records, under the time and order of the last.
    ///
    /// A record is stored once, however many windows hold it, and costs the same for any ratio of size
    /// to period. A stretch of time with no live key costs nothing. Where the statistic
    /// [merges](Summary::merges), records are combined before the exchange. The answers are the same,
    /// bit for bit, on any number of workers. It fails if the statistic cannot serve the window.
    ///
    /// ```
    /// use timely::dataflow::operators::{Capture, ToStream, capture::Extract, vec::Map};
    /// use timely_windows::{Compound, Distinct, Event, Window};
    ///
    /// let visitors = timely::example(|scope| {
    ///     let visits = [(1, 'x'), (2, 'x'), (12, 'y')].map(|(time, user)| Event::new(time, 0, (), user));
    ///     let window = Window::time(20).unwrap().every(10).unwrap();
    ///     let visitors = visits.to_stream(scope).container::<Vec<_>>().periodic(window, Distinct);
    ///     visitors.unwrap().answers.map(|event| (event.value.end, event.value.answer)).capture()
    /// });
    /// assert_eq!(visitors.extract()[0].1, [(10, 1), (20, 2), (30, 1)]);
    /// ```
    fn periodic<S: Summary<V>>(
        self,
        window: Periodic,
        statistic: S,
    ) -> Result<Output<'scope, T, K, V, Refresh<S::Answer>>>;
}

impl<'scope, T: Time, K: Key, V: Data> Compound<'scope, T, K, V> for Events<'scope, T, K, V> {
    fn periodic<S: Summary<V>>(
        self,
        periodic: Periodic,
        summary: S,
    ) -> Result<Output<'scope, T, K, V, Refresh<S::Answer>>> {
        summary.check_window(periodic.window)?;
        let checker = summary.clone();
        let screened =
            screen(self, periodic.usable_times(T::GREATEST), move |value| checker.check_value(value));
        Ok(refreshes(screened.accepted, screened.stamps, periodic, summary).with_rejected(screened.rejected))
    }
}

/// The compound operator, for events that have been screened.
pub(super) fn refreshes<'scope, T: Time, K: Key, V: Data, S: Summary<V>>(
    events: Events<'scope, T, K, V>,
    stamps: Rc<Stamps>,
    periodic: Periodic,
    summary: S,
) -> Answered<'scope, T, K, Refresh<S::Answer>> {
    let settings = format!("{periodic}, {}", summary.settings());
    let pieces = combine(events, periodic, summary.clone());
    keyed(
        pieces,
        stamps,
        "periodic",
        &settings,
        Refreshes { periodic, summary, pane: Pane::EMPTY, values: PhantomData },
    )
}

struct Refreshes<V, S> {
    periodic: Periodic,
    summary: S,
    /// The pane of the last record.
    pane: Pane,
    values: PhantomData<V>,
}

impl<V: Data, S: Summary<V>> Refreshes<V, S> {
    #[inline]
    fn insert<T: Time, K>(
        &self,
        state: &mut S::State,
        position: i64,
        event: Event<T, K, Piece<V, S::State>>,
    ) -> Event<T, K, ()> {
        let at = Place { position, pane: self.pane.first, time: event.time.ticks(), order: event.order };
        event.map(|piece| match piece {
            Piece::Record(value) => self.summary.insert(state, at, &value),
            Piece::Combined(other) => self.summary.merge(state, *other),
        })
    }

    /// Answers for the window that ends at `end`, and drops what the next one will not hold.
    fn refresh(&self, state: &mut S::State, end: i64) -> Refresh<S::Answer> {
        let start = end - self.periodic.window.size();
        self.summary.expire(state, start);
        let answer = self.summary.answer(state);
        self.summary.expire(state, start.saturating_add(self.periodic.period));
        Refresh { start: if self.periodic.window.is_over_rows() { start.max(0) } else { start }, end, answer }
    }

    fn record_row<T: Time, K: Key>(
        &mut self,
        event: Event<T, K, Piece<V, S::State>>,
        turn: &mut Turn<T, K, Self>,
    ) {
        let (window, time) = (self.periodic.window, event.time.ticks());
        let slot = turn.keys.slot(&event.key, || Track::start(window, time, self.summary.start(window)));
        let track = turn.keys.state(slot);
        let position = track.step(window, time);
        self.pane.seek(&self.periodic, position);
        let Some(refresh) = self.pane.refresh else { return };
        let event = self.insert(&mut track.state, position, event);
        if position == refresh {
            let answer = self.refresh(&mut track.state, position + 1);
            turn.answers.push(event.map(|()| answer));
        }
    }
}

impl<T: Time, K: Key, V: Data, S: Summary<V>> Logic<T, K> for Refreshes<V, S> {
    type Input = Piece<V, S::State>;
    type State = Track<S::State>;
    type Answer = Refresh<S::Answer>;

    #[inline]
    fn record(&mut self, events: &mut IntoIter<Event<T, K, Self::Input>>, turn: &mut Turn<T, K, Self>) {
        let Some(event) = events.next() else { return };
        let (window, time) = (self.periodic.window, event.time.ticks());
        if window.is_over_rows() {
            return self.record_row(event, turn);
        }
        self.pane.seek(&self.periodic, time);
        let Some(refresh) = self.pane.refresh else { return };
        let slot = turn
            .keys
            .slot(&event.key, || (Track::start(window, time, self.summary.start(window)).0, refresh));
        let track = turn.keys.state(slot);
        // Which record's time a combined piece has depends on the batching. Its pane does not.
        track.last = self.pane.first;
        self.insert(&mut track.state, time, event);
    }

    fn due(&mut self, slot: Slot, time: i64, turn: &mut Turn<T, K, Self>) {
        let window = self.periodic.window;
        if window.is_over_rows() {
            return free_if_idle(window, slot, time, turn);
        }
        let track = turn.keys.state(slot);
        if track.last < window.start_for(time) {
            return turn.free(slot, time);
        }
        let answer = self.refresh(&mut track.state, time + 1);
        turn.announce(slot, time, answer);
        turn.keys.wake(slot, time.saturating_add(self.periodic.period));
    }
}
