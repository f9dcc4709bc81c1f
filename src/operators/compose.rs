//! From one window's answers to the next one's records.

use timely::dataflow::StreamVec;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Operator;

use super::compound::{Refresh, refresh_events};
use super::{Events, Output, assemble};
use crate::engine::statistic::States;
use crate::error::Result;
use crate::event::{ALL_TIMES, Data, Event, Key, Time};
use crate::summaries::summary::Summary;
use crate::window::Window;

/// Changes events where they are, and keeps their times and orders.
///
/// Unlike timely's `map`, these keep messages whole, which the next window is faster for.
///
/// ```
/// use timely::dataflow::operators::{Capture, ToStream, capture::Extract};
/// use timely_windows::{Event, Reshape};
///
/// let prices = timely::example(|scope| {
///     let bids = [('a', 5), ('b', 0)].map(|bid| Event::new(1, 0, (), bid)).to_stream(scope).container::<Vec<_>>();
///     bids.filter_values(|bid| bid.1 > 0).key_by(|bid| bid.0).map_values(|bid| bid.1).capture()
/// });
/// assert_eq!(prices.extract()[0].1, [Event::new(1, 0, 'a', 5)]);
/// ```
pub trait Reshape<'scope, T: Time, K: 'static, V: 'static> {
    /// Gives each event a key that is made from its value.
    fn key_by<L: 'static>(self, key: impl FnMut(&V) -> L + 'static) -> Events<'scope, T, L, V>;

    /// Changes each value.
    fn map_values<W: 'static>(self, change: impl FnMut(V) -> W + 'static) -> Events<'scope, T, K, W>;

    /// Keeps the events whose values pass a test.
    fn filter_values(self, keep: impl FnMut(&V) -> bool + 'static) -> Events<'scope, T, K, V>;

    /// Changes each value, and keeps the events that still have one.
    fn filter_map_values<W: 'static>(
        self,
        select: impl FnMut(V) -> Option<W> + 'static,
    ) -> Events<'scope, T, K, W>;
}

impl<'scope, T: Time, K: 'static, V: 'static> Reshape<'scope, T, K, V> for Events<'scope, T, K, V> {
    fn key_by<L: 'static>(self, mut key: impl FnMut(&V) -> L + 'static) -> Events<'scope, T, L, V> {
        each(self, move |Event { time, order, value, .. }| Some(Event::new(time, order, key(&value), value)))
    }

    fn map_values<W: 'static>(self, mut change: impl FnMut(V) -> W + 'static) -> Events<'scope, T, K, W> {
        each(self, move |event| Some(event.map(&mut change)))
    }

    fn filter_values(self, mut keep: impl FnMut(&V) -> bool + 'static) -> Self {
        each(self, move |event| keep(&event.value).then_some(event))
    }

    fn filter_map_values<W: 'static>(
        self,
        mut select: impl FnMut(V) -> Option<W> + 'static,
    ) -> Events<'scope, T, K, W> {
        each(self, move |Event { time, order, key, value }| {
            Some(Event::new(time, order, key, select(value)?))
        })
    }
}

fn each<'scope, T: Time, D: 'static, E: 'static>(
    stream: StreamVec<'scope, T, D>,
    mut change: impl FnMut(D) -> Option<E> + 'static,
) -> StreamVec<'scope, T, E> {
    stream.unary(Pipeline, "Reshape", |_, _| {
        move |input, output| {
            input.for_each(|capability, records| {
                let mut changed = Vec::with_capacity(records.len());
                changed.extend(records.drain(..).filter_map(&mut change));
                output.session(&capability).give_container(&mut changed);
            });
        }
    })
}

/// Statistics over all keys' answers for one window.
pub trait AcrossKeys<'scope, T: Time, K: Key, A: Data> {
    /// Gives a statistic each key's `(answer, key)`, and reports it once for each window, as soon as the
    /// frontier has passed those answers.
    ///
    /// A window is the answers that share a time and both edges, which become its key, so that key has emptied a tick later. They come in an
    /// order that depends on their keys alone, or over rows on the records that closed them. Estimates have no order, so rank them by their values, as in
    /// `transform(|(estimate, key): &(Estimate, u64)| (estimate.value, (*key, *estimate)), MaxBy)`.
    ///
    /// ```
    /// use timely::dataflow::operators::{Capture, ToStream, capture::Extract, vec::Map};
    /// use timely_windows::{AcrossKeys, AllMax, Compound, Count, Event, Window};
    ///
    /// let hottest = timely::example(|scope| {
    ///     let bids = [(1, 'a'), (2, 'b'), (3, 'b')].map(|(time, auction)| Event::new(time, 0, auction, ()));
    ///     let window = Window::time(10).unwrap().every(10).unwrap();
    ///     let counts = bids.to_stream(scope).container::<Vec<_>>().periodic(window, Count).unwrap();
    ///     counts.answers.across_keys(AllMax).unwrap().answers.map(|best| best.value.answer).capture()
    /// });
    /// assert_eq!(hottest.extract()[0].1, [Some((2, vec!['b']))]);
    /// ```
    fn across_keys<S: Summary<(A, K)>>(
        self,
        statistic: S,
    ) -> Result<Output<'scope, T, (i64, i64), (A, K), Refresh<S::Answer>>>;
}

impl<'scope, T: Time, K: Key, A: Data> AcrossKeys<'scope, T, K, A> for Events<'scope, T, K, Refresh<A>> {
    fn across_keys<S: Summary<(A, K)>>(
        self,
        statistic: S,
    ) -> Result<Output<'scope, T, (i64, i64), (A, K), Refresh<S::Answer>>> {
        let by_window = each(self, |Event { time, order, key, value: Refresh { start, end, answer } }| {
            Some(Event::new(time, order, (start, end), (answer, key)))
        });
        let instants = Window::INSTANT.every(1)?;
        let states = States::new(instants.window(), statistic)?;
        let output =
            assemble::periodic_within(by_window, ALL_TIMES, instants, states, refresh_events()).into_output();
        let answers = each(output.answers, |event| {
            let (start, end) = event.key;
            Some(event.map(|refresh| Refresh::new(start, end, refresh.answer)))
        });
        Ok(Output { answers, ..output })
    }
}
