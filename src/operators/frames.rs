//! Frames: an answer for each record, from a window that need not end at it.

use timely::dataflow::Stream;

use super::columns::ColumnStream;
use super::screen::Input;
use super::{Events, Output, assemble};
use crate::engine::run::Rows;
use crate::engine::statistic::States;
use crate::engine::ties::untie;
use crate::engine::windowed::Answered;
use crate::error::Result;
use crate::event::{Data, Event, Key, Time};
use crate::summaries::summary::Summary;
use crate::window::Frame;

/// Statistics over a [`Frame`]: lagged, leading, centred, or running.
///
/// It works as [`Sliding`](crate::Sliding) does. An answer appears once the input frontier is past both its
/// record and the end of its frame. A frame that looks ahead over rows waits for its key's next records,
/// its idle time-out, or the end of the input. It holds the output's frontier back meanwhile.
///
/// [`Source`](crate::Source) and jobs allow for that. A loop of your own must not wait for a probe behind a
/// frame that looks ahead before it sends more.
pub trait Framed<'scope, T: Time, K: Key, V: Data>: Sized {
    /// Answers each record with the statistic of its frame, under the record's time and order.
    ///
    /// ```
    /// use timely::dataflow::operators::{Capture, ToStream, capture::Extract, vec::Map};
    /// use timely_windows::{Event, Frame, Framed, Sum};
    ///
    /// let totals = timely::example(|scope| {
    ///     let sales = [(1, 5u32), (4, 2), (9, 1)].map(|(time, amount)| Event::new(time, 0, (), amount));
    ///     let totals = sales.to_stream(scope).container::<Vec<_>>().framed(Frame::all_rows(), Sum);
    ///     totals.unwrap().answers.map(|total| total.value).capture()
    /// });
    /// assert_eq!(totals.extract()[0].1, [Some(5), Some(7), Some(8)]);
    /// ```
    fn framed<S: Summary<V>>(self, frame: Frame, statistic: S) -> Result<Output<'scope, T, K, V, S::Answer>> {
        self.framed_map(frame, statistic, |_, answer| answer)
    }

    /// As [`framed`](Self::framed), but each answer is a function of the record's own value too.
    ///
    /// ```
    /// use timely::dataflow::operators::{Capture, ToStream, capture::Extract, vec::Map};
    /// use timely_windows::{Event, Frame, Framed, Max, Window};
    ///
    /// let changes = timely::example(|scope| {
    ///     let prices = [(0, 7), (1, 5), (2, 8)].map(|(time, price)| Event::new(time, 0, (), price));
    ///     let previous = Frame::of(Window::rows(1).unwrap()).lag(1);
    ///     let change = |price, before: Option<i32>| before.map(|before| price - before);
    ///     let changes = prices.to_stream(scope).container::<Vec<_>>().framed_map(previous, Max, change);
    ///     changes.unwrap().answers.map(|change| (change.time, change.value)).capture()
    /// });
    /// assert_eq!(changes.extract()[0].1, [(0, None), (1, Some(-2)), (2, Some(3))]);
    /// ```
    fn framed_map<S: Summary<V>, A: 'static>(
        self,
        frame: Frame,
        statistic: S,
        finish: impl FnMut(V, S::Answer) -> A + 'static,
    ) -> Result<Output<'scope, T, K, V, A>>;
}

impl<'scope, T: Time, K: Key, V: Data> Framed<'scope, T, K, V> for Events<'scope, T, K, V> {
    fn framed_map<S: Summary<V>, A: 'static>(
        self,
        frame: Frame,
        statistic: S,
        finish: impl FnMut(V, S::Answer) -> A + 'static,
    ) -> Result<Output<'scope, T, K, V, A>> {
        answer_each(self, frame, statistic, true, finish)
    }
}

impl<'scope, T: Time, K: Key, V: Data> Framed<'scope, T, K, V> for ColumnStream<'scope, T, K, V> {
    fn framed_map<S: Summary<V>, A: 'static>(
        self,
        frame: Frame,
        statistic: S,
        finish: impl FnMut(V, S::Answer) -> A + 'static,
    ) -> Result<Output<'scope, T, K, V, A>> {
        answer_each(self.0, frame, statistic, true, finish)
    }
}

pub(super) fn answer_each<'scope, T: Time, K: Key, V: Data, S: Summary<V>, A: 'static>(
    stream: Stream<'scope, T, impl Input<T, Key = K, Values = Vec<V>, Record = Event<T, K, V>>>,
    frame: Frame,
    summary: S,
    may_ties_differ: bool,
    mut finish: impl FnMut(V, S::Answer) -> A + 'static,
) -> Result<Output<'scope, T, K, V, A>> {
    // Any other frame unties its rows as it takes them in, since it may answer them apart.
    let has_ties = may_ties_differ && frame.reach()?.plain().is_some();
    let emit = move |answered: Answered<'_, K, States<V, S>>, events: &mut Vec<_>| {
        let Answered { mut rows, keys, own_keys, values, answers, .. } = answered;
        if has_ties {
            untie(&mut rows);
        }
        let Rows { times, orders, slots, .. } = rows;
        let keys = if own_keys.is_empty() { keys.cloned(&slots) } else { own_keys };
        let rows = times.iter().zip(&orders).zip(keys).zip(values).zip(answers);
        events.extend(rows.map(|((((&time, &order), key), value), answer)| {
            Event::new(T::from_ticks(time), order, key, finish(value, answer))
        }));
    };
    let states = States::new(frame.window()?, summary)?;
    Ok(assemble::framed(stream, frame, states, Box::new(emit))?.into_output())
}
