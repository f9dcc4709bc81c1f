//! Compound windows: an answer for each refresh.

use serde::{Deserialize, Serialize};

use super::columns::ColumnStream;
use super::{Events, Output, assemble};
use crate::engine::keyed::announce;
use crate::engine::statistic::States;
use crate::engine::ties::untie;
use crate::engine::windowed::{Answered, Emit};
use crate::error::Result;
use crate::event::{Data, Event, Key, Time};
use crate::summaries::summary::Summary;
use crate::window::Periodic;

/// The answer for one window of a compound operator, or for one session.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Refresh<A> {
    /// The window's first time, which may be negative. Over rows, the ordinal of its first record
    /// within the key, from 0.
    pub start: i64,
    /// The first time or ordinal after the window. For a session, the last time that could have joined it.
    pub end: i64,
    /// The statistic of the window.
    pub answer: A,
}

impl<A> Refresh<A> {
    /// A refresh from its fields.
    pub fn new(start: i64, end: i64, answer: A) -> Self {
        Self { start, end, answer }
    }

    /// The same window with another answer.
    pub fn map<B>(self, change: impl FnOnce(A) -> B) -> Refresh<B> {
        Refresh::new(self.start, self.end, change(self.answer))
    }
}

/// Statistics over a window that is refreshed periodically.
pub trait Compound<'scope, T: Time, K: Key, V: Data> {
    /// Reports each key's window `[start, end)` once for each refresh at which it holds a record.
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
        let states = States::new(periodic.window(), summary)?;
        Ok(assemble::periodic(self, periodic, states, refresh_events()).into_output())
    }
}

impl<'scope, T: Time, K: Key, V: Data> Compound<'scope, T, K, V> for ColumnStream<'scope, T, K, V> {
    fn periodic<S: Summary<V>>(
        self,
        periodic: Periodic,
        summary: S,
    ) -> Result<Output<'scope, T, K, V, Refresh<S::Answer>>> {
        let states = States::new(periodic.window(), summary)?;
        Ok(assemble::periodic(self.0, periodic, states, refresh_events()).into_output())
    }
}

/// Makes an event of each answer.
pub(super) fn refresh_events<T: Time, K: Key, V: Data, S: Summary<V>>()
-> Emit<K, States<V, S>, Event<T, K, Refresh<S::Answer>>> {
    Box::new(|Answered { mut rows, keys, starts, ends, answers, .. }, events| {
        untie(&mut rows);
        events.extend(answers.into_iter().enumerate().map(|(row, answer)| {
            let (time, key) = (rows.times[row], keys.key_at(&rows.slots, row));
            let refresh = Refresh::new(starts[row], ends[row], answer);
            match rows.orders.get(row) {
                Some(&order) => Event::new(T::from_ticks(time), order, key.clone(), refresh),
                None => announce(time, key, refresh),
            }
        }));
    })
}
