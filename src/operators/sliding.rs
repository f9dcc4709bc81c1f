//! Sliding windows.

use super::changes::Changes;
use super::keyed::{Logic, keyed};
use super::per_record::PerRecord;
use super::screen::screen;
use super::{Events, Output};
use crate::error::Result;
use crate::event::{ALL_TIMES, Data, Key, Time};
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
    fn sliding_map<S: Summary<V>, A: 'static>(
        self,
        window: Window,
        statistic: S,
        finish: impl FnMut(V, S::Answer) -> A + 'static,
    ) -> Result<Output<'scope, T, K, V, A>> {
        slide(self, "sliding", window, statistic.clone(), PerRecord::new(window, statistic, finish))
    }

    fn changes<S>(self, window: Window, statistic: S) -> Result<Output<'scope, T, K, V, S::Answer>>
    where
        S: Summary<V, Answer: Data + PartialEq>,
    {
        slide(self, "changes", window, statistic.clone(), Changes::new(window, statistic))
    }
}

fn slide<'scope, T: Time, K: Key, V: Data, L: Logic<T, K, Input = V>>(
    events: Events<'scope, T, K, V>,
    name: &str,
    window: Window,
    summary: impl Summary<V>,
    logic: L,
) -> Result<Output<'scope, T, K, V, L::Answer>> {
    summary.check_window(window)?;
    let settings = format!("{window}, {}", summary.settings());
    let screened = screen(events, ALL_TIMES, move |value| summary.check_value(value));
    Ok(keyed(screened.accepted, screened.stamps, name, &settings, logic).with_rejected(screened.rejected))
}
