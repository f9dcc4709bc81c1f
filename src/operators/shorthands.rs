//! Each paper's operator, under a name of its own.

use super::columns::ColumnStream;
use super::compound::{Compound, Refresh};
use super::sliding::Sliding;
use super::{Events, Output};
use crate::error::Result;
use crate::estimate::Estimate;
use crate::event::{Data, Key, Time};
use crate::summaries::distinct::Distinct;
use crate::summaries::frequent::{ApproxFrequent, Counted};
use crate::summaries::histogram::ApproxCount;
use crate::summaries::search::{Found, Max, Min, Search};
use crate::window::{Periodic, Window};

type Frequencies<V> = Vec<Counted<V, Estimate<u64>>>;

/// Short forms of [`sliding`](Sliding::sliding) and [`periodic`](Compound::periodic), which say when
/// they emit. Each statistic says what it guarantees and costs.
///
/// ```
/// use timely::dataflow::operators::{Capture, ToStream, capture::Extract, vec::Map};
/// use timely_windows::{Event, Shorthands, Window};
///
/// let lows = timely::example(|scope| {
///     let prices = [(0, 7), (1, 9)].map(|(time, price)| Event::new(time, 0, (), price));
///     let lows = prices.to_stream(scope).container::<Vec<_>>().sliding_min(Window::rows(2).unwrap());
///     lows.unwrap().answers.map(|low| low.value).capture()
/// });
/// assert_eq!(lows.extract()[0].1, [Some(7), Some(7)]);
/// ```
pub trait Shorthands<'scope, T: Time, K: Key, V: Data>:
    Sliding<'scope, T, K, V> + Compound<'scope, T, K, V>
{
    /// [`Max`], after Sha and Tan.
    fn sliding_max(self, window: Window) -> Result<Output<'scope, T, K, V, Option<V>>>
    where
        V: PartialOrd,
    {
        self.sliding(window, Max)
    }

    /// [`Min`], after Sha and Tan.
    fn sliding_min(self, window: Window) -> Result<Output<'scope, T, K, V, Option<V>>>
    where
        V: PartialOrd,
    {
        self.sliding(window, Min)
    }

    /// [`Search::top`], after Dani and Getta.
    fn sliding_top(self, window: Window, k: usize) -> Result<Output<'scope, T, K, V, Vec<Found<V>>>>
    where
        V: PartialOrd,
    {
        self.sliding(window, Search::top(k)?)
    }

    /// [`Distinct`], after Zhong, Zhu, Ren and Yang.
    fn periodic_distinct(self, window: Periodic) -> Result<Output<'scope, T, K, V, Refresh<u64>>>
    where
        V: PartialEq,
    {
        self.periodic(window, Distinct)
    }

    /// [`ApproxFrequent`], for the question of Nie and Lu.
    fn sliding_approx_frequent(
        self,
        window: Window,
        eps: f64,
    ) -> Result<Output<'scope, T, K, V, Frequencies<V>>>
    where
        V: PartialOrd,
    {
        self.sliding(window, ApproxFrequent::within(eps)?)
    }

    /// [`ApproxCount`], after Datar, Gionis, Indyk and Motwani.
    fn sliding_approx_count(self, window: Window, eps: f64) -> Result<Output<'scope, T, K, V, Estimate>> {
        self.sliding(window, ApproxCount::within(eps)?)
    }
}

impl<'scope, T: Time, K: Key, V: Data> Shorthands<'scope, T, K, V> for Events<'scope, T, K, V> {}

impl<'scope, T: Time, K: Key, V: Data> Shorthands<'scope, T, K, V> for ColumnStream<'scope, T, K, V> {}
