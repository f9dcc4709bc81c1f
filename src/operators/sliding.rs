//! Sliding windows.

use timely::dataflow::Stream;

use super::assemble::{self, Reaction};
use super::columns::ColumnStream;
use super::frames::answer_each;
use super::screen::Input;
use super::state::Name;
use super::{Events, Output};
use crate::engine::changes::Changes;
use crate::engine::statistic::{Masked, refusals};
use crate::error::Result;
use crate::event::{Data, Event, Key, Time};
use crate::summaries::summary::Summary;
use crate::window::Window;

/// Statistics over a window that slides with each record.
///
/// Each of these exchanges records by key, holds them until the input frontier has passed their time,
/// and takes them in order of `(time, order)`. The answers are therefore the same, bit for bit, on any
/// number of workers and with any batching. A record costs one look-up of its key, and what the
/// statistic costs. They fail if the statistic cannot serve the window.
pub trait Sliding<'scope, T: Time, K: Key, V: Data>: Sized {
    /// Answers each record with the statistic of its key's window, under the record's time and order.
    ///
    /// In a time window, a key's records of one time all get the answer that includes them all. The
    /// answers for time `t` appear as soon as the input frontier is past `t`.
    ///
    /// Where a key's records tie on both time and order, and their answers may differ, those get rising
    /// orders, which push up those of the key's later records of that time as far as they must. So the next
    /// operator takes them as they were given.
    ///
    /// ```
    /// use timely::dataflow::operators::{Capture, ToStream, capture::Extract, vec::Map};
    /// use timely_windows::{Event, Max, Sliding, Window};
    ///
    /// let maxima = timely::example(|scope| {
    ///     let delays = [(0, 9), (4, 3), (5, 1)].map(|(time, delay)| Event::new(time, 0, 'a', delay));
    ///     let worst = delays.to_stream(scope).container::<Vec<_>>().sliding(Window::time(5).unwrap(), Max);
    ///     worst.unwrap().answers.map(|answer| (answer.time, answer.value)).capture()
    /// });
    /// assert_eq!(maxima.extract()[0].1, [(0, Some(9)), (4, Some(9)), (5, Some(3))]);
    /// ```
    fn sliding<S: Summary<V>>(
        self,
        window: Window,
        statistic: S,
    ) -> Result<Output<'scope, T, K, V, S::Answer>> {
        self.sliding_map(window, statistic, |_, answer| answer)
    }

    /// As [`sliding`](Self::sliding), but each answer is a function of the record's own value too.
    ///
    /// ```
    /// use timely::dataflow::operators::{Capture, ToStream, capture::Extract, vec::Map};
    /// use timely_windows::{Event, Min, Sliding, Window};
    ///
    /// let gains = timely::example(|scope| {
    ///     let prices = [(0, 7), (1, 5), (2, 8)].map(|(time, price)| Event::new(time, 0, (), price));
    ///     let above_low = |price, low: Option<i32>| price - low.unwrap_or(price);
    ///     let gains = prices.to_stream(scope).container::<Vec<_>>().sliding_map(Window::rows(3).unwrap(), Min, above_low);
    ///     gains.unwrap().answers.map(|gain| (gain.time, gain.value)).capture()
    /// });
    /// assert_eq!(gains.extract()[0].1, [(0, 0), (1, 0), (2, 3)]);
    /// ```
    fn sliding_map<S: Summary<V>, A: 'static>(
        self,
        window: Window,
        statistic: S,
        finish: impl FnMut(V, S::Answer) -> A + 'static,
    ) -> Result<Output<'scope, T, K, V, A>>;

    /// Reports a key's answer whenever it changes, through a record or through expiry.
    ///
    /// When the window empties, the empty window's answer is reported once, and the key is freed. A
    /// change at time `t` appears as soon as the input frontier is past `t`.
    ///
    /// ```
    /// use timely::dataflow::operators::{Capture, ToStream, capture::Extract, vec::Map};
    /// use timely_windows::{Event, Max, Sliding, Window};
    ///
    /// let changes = timely::example(|scope| {
    ///     let delays = [(0, 9), (4, 3)].map(|(time, delay)| Event::new(time, 0, 'a', delay));
    ///     let worst = delays.to_stream(scope).container::<Vec<_>>().changes(Window::time(5).unwrap(), Max);
    ///     worst.unwrap().answers.map(|change| (change.time, change.value)).capture()
    /// });
    /// assert_eq!(changes.extract()[0].1, [(0, Some(9)), (5, Some(3)), (9, None)]);
    /// ```
    fn changes<S>(self, window: Window, statistic: S) -> Result<Output<'scope, T, K, V, S::Answer>>
    where
        S: Summary<V, Answer: Data + PartialEq>;
}

impl<'scope, T: Time, K: Key, V: Data> Sliding<'scope, T, K, V> for Events<'scope, T, K, V> {
    fn sliding<S: Summary<V>>(
        self,
        window: Window,
        statistic: S,
    ) -> Result<Output<'scope, T, K, V, S::Answer>> {
        answer_each(self, window.into(), statistic, window.is_over_rows(), |_, answer| answer)
    }

    fn sliding_map<S: Summary<V>, A: 'static>(
        self,
        window: Window,
        statistic: S,
        finish: impl FnMut(V, S::Answer) -> A + 'static,
    ) -> Result<Output<'scope, T, K, V, A>> {
        answer_each(self, window.into(), statistic, true, finish)
    }

    fn changes<S>(self, window: Window, statistic: S) -> Result<Output<'scope, T, K, V, S::Answer>>
    where
        S: Summary<V, Answer: Data + PartialEq>,
    {
        watch(self, window, statistic)
    }
}

impl<'scope, T: Time, K: Key, V: Data> Sliding<'scope, T, K, V> for ColumnStream<'scope, T, K, V> {
    fn sliding<S: Summary<V>>(
        self,
        window: Window,
        statistic: S,
    ) -> Result<Output<'scope, T, K, V, S::Answer>> {
        answer_each(self.0, window.into(), statistic, window.is_over_rows(), |_, answer| answer)
    }

    fn sliding_map<S: Summary<V>, A: 'static>(
        self,
        window: Window,
        statistic: S,
        finish: impl FnMut(V, S::Answer) -> A + 'static,
    ) -> Result<Output<'scope, T, K, V, A>> {
        answer_each(self.0, window.into(), statistic, true, finish)
    }

    fn changes<S>(self, window: Window, statistic: S) -> Result<Output<'scope, T, K, V, S::Answer>>
    where
        S: Summary<V, Answer: Data + PartialEq>,
    {
        watch(self.0, window, statistic)
    }
}

fn watch<'scope, T: Time, K: Key, V: Data, S: Summary<V, Answer: Data + PartialEq>>(
    stream: Stream<'scope, T, impl Input<T, Key = K, Values = Vec<V>, Record = Event<T, K, V>>>,
    window: Window,
    summary: S,
) -> Result<Output<'scope, T, K, V, S::Answer>> {
    summary.check_window(window)?;
    let reaction = Reaction {
        name: Name::Changes,
        settings: format!("{window}, {}", summary.settings()),
        window,
        reactor: Changes::new(window, summary.clone()),
        refusals: Box::new(move |values| refusals(&summary, &Masked { values, is_present: &[] })),
    };
    Ok(assemble::reactive(stream, reaction).into_output())
}
