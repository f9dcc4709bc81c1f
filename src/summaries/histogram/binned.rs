//! Any statistic, for each range of values.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::summaries::moments::Count;
use crate::summaries::number::{Number, comparable};
use crate::summaries::summary::{Place, Summary};
use crate::window::Window;

/// A statistic of the values between each pair of edges: their [`Count`], unless [`of`](Self::of) gives another.
///
/// Values below the first edge, or from the last one up, appear in an outer bin that is listed only when it is
/// in use. Each bin has its statistic's accuracy and space. An expiry and an answer visit every bin.
///
/// ```
/// use timely_windows::{ApproxSum, Histogram, Mean, Slider, Window};
///
/// let by_delay = Histogram::with_edges(&[0.0, 10.0, 60.0])?.of((Mean, ApproxSum::within(0.01)?));
/// let mut slider = Slider::new(Window::rows(100)?, by_delay)?;
/// for delay in [3, 10, 59] {
///     slider.push(0, &delay)?;
/// }
/// let bins: Vec<_> = slider.answer().iter().map(|bin| (bin.to, bin.answer.0, bin.answer.1.value)).collect();
/// assert_eq!(bins, [(10.0, Some(3.0), 3.0), (60.0, Some(34.5), 69.0)]);
/// # Ok::<(), timely_windows::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Histogram<S = Count> {
    edges: Edges,
    statistic: S,
}

/// One bin of a [`Histogram`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Binned<A> {
    /// The lower edge, inclusive.
    pub from: f64,
    /// The upper edge, exclusive.
    pub to: f64,
    /// The statistic of the values between them.
    pub answer: A,
}

impl<A> Binned<A> {
    /// A bin from its fields.
    pub fn new(from: f64, to: f64, answer: A) -> Self {
        Self { from, to, answer }
    }
}

/// Two or more finite numbers that rise.
#[derive(Clone, Debug)]
pub(super) struct Edges(pub Arc<[f64]>);

impl Edges {
    pub fn new(edges: &[f64]) -> Result<Self> {
        if edges.len() < 2 || !edges.is_sorted_by(|a, b| a < b) || !edges.iter().all(|edge| edge.is_finite())
        {
            return Err(Error::setting(
                "edges",
                format!("{edges:?}"),
                "two or more finite numbers that rise",
            ));
        }
        Ok(Self(edges.into()))
    }

    #[inline]
    pub fn bin_of(&self, value: impl Number) -> usize {
        // The steps of a search wait for each other, where these comparisons run side by side.
        const FEW: usize = 16;
        let is_reached = |edge: &f64| value.reaches(*edge);
        if self.0.len() <= FEW {
            self.0.iter().filter(|edge| is_reached(edge)).count()
        } else {
            self.0.partition_point(is_reached)
        }
    }

    /// Each bin's edges, with whether it is an inner one.
    pub fn bins(&self) -> impl Iterator<Item = (f64, f64, bool)> {
        let froms = [f64::NEG_INFINITY].into_iter().chain(self.0.iter().copied());
        let tos = self.0.iter().copied().chain([f64::INFINITY]);
        froms.zip(tos).map(|(from, to)| (from, to, from.is_finite() && to.is_finite()))
    }
}

impl Histogram {
    /// Fails unless there are two or more finite edges that rise.
    pub fn with_edges(edges: &[f64]) -> Result<Self> {
        Ok(Self { edges: Edges::new(edges)?, statistic: Count })
    }

    /// Gives each bin this statistic of its values.
    pub fn of<S>(self, statistic: S) -> Histogram<S> {
        Histogram { edges: self.edges, statistic }
    }
}

impl<N: Number, S: Summary<N>> Summary<N> for Histogram<S> {
    /// For each bin, its newest pane unless it is empty, and its state.
    type State = Vec<(Option<i64>, S::State)>;
    type Answer = Vec<Binned<S::Answer>>;

    fn start(&self, window: Window) -> Self::State {
        self.edges.bins().map(|_| (None, self.statistic.start(window))).collect()
    }

    fn insert(&self, bins: &mut Self::State, at: Place, value: &N) {
        let (newest, state) = &mut bins[self.edges.bin_of(*value)];
        *newest = Some(at.pane);
        self.statistic.insert(state, at, value);
    }

    fn expire(&self, bins: &mut Self::State, before: i64) {
        for (newest, state) in bins {
            newest.take_if(|newest| *newest < before);
            self.statistic.expire(state, before);
        }
    }

    fn oldest(&self, bins: &Self::State) -> Option<i64> {
        bins.iter().flat_map(|(newest, state)| [*newest, self.statistic.oldest(state)]).flatten().min()
    }

    fn answer(&self, bins: &Self::State) -> Self::Answer {
        let listed =
            self.edges.bins().zip(bins).filter(|((.., is_inner), (newest, _))| *is_inner || newest.is_some());
        listed
            .map(|((from, to, _), (_, state))| Binned { from, to, answer: self.statistic.answer(state) })
            .collect()
    }

    fn check_window(&self, window: Window) -> Result<()> {
        self.statistic.check_window(window)
    }

    fn check_value(&self, value: &N) -> Result<(), &'static str> {
        comparable(value).and(self.statistic.check_value(value))
    }

    fn settings(&self) -> String {
        format!("histogram(edges={:?}, {})", self.edges.0, self.statistic.settings())
    }

    fn merges(&self) -> bool {
        self.statistic.merges()
    }

    fn merge(&self, bins: &mut Self::State, others: Self::State) {
        for ((newest, state), (pane, other)) in
            bins.iter_mut().zip(others).filter(|(_, (pane, _))| pane.is_some())
        {
            *newest = pane;
            self.statistic.merge(state, other);
        }
    }
}
