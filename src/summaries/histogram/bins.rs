//! A histogram of values, with given edges.

use serde::{Deserialize, Serialize};

use super::binned::Edges;
use super::{Cells, Precision};
use crate::error::{Result, fraction};
use crate::estimate::Estimate;
use crate::summaries::number::{Number, comparable};
use crate::summaries::summary::{Place, Suffix, Summary};
use crate::window::Window;

/// How many values lie between each pair of edges, each count within a share `eps` of its truth.
///
/// Each bin is an [`ApproxCount`](crate::ApproxCount), with its accuracy and cost. Values below the
/// first edge, or from the last one up, appear in an outer bin that is listed only when it is in use.
///
/// ```
/// use timely_windows::{ApproxHistogram, Slider, Window};
///
/// let mut slider = Slider::new(Window::rows(100)?, ApproxHistogram::within(0.01, &[0.0, 10.0, 60.0])?)?;
/// for delay in [3, 10, 59, 75] {
///     slider.push(0, &delay)?;
/// }
/// let counts: Vec<_> = slider.answer().iter().map(|bin| (bin.to, bin.count.value)).collect();
/// assert_eq!(counts, [(10.0, 1.0), (60.0, 2.0), (f64::INFINITY, 1.0)]);
/// # Ok::<(), timely_windows::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ApproxHistogram {
    eps: f64,
    precision: Precision,
    edges: Edges,
}

/// One bin of an [`ApproxHistogram`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Bin {
    /// The lower edge, inclusive.
    pub from: f64,
    /// The upper edge, exclusive.
    pub to: f64,
    /// How many values lie between them.
    pub count: Estimate,
}

impl ApproxHistogram {
    /// Fails unless `eps` is between 0 and 1, and there are two or more finite edges that rise.
    pub fn within(eps: f64, edges: &[f64]) -> Result<Self> {
        Ok(Self { eps, precision: Precision::within(fraction("eps", eps)?), edges: Edges::new(edges)? })
    }
}

impl<N: Number> Summary<N> for ApproxHistogram {
    type State = Cells;
    type Answer = Vec<Bin>;

    fn start(&self, _: Window) -> Cells {
        Cells::default()
    }

    fn expire(&self, state: &mut Cells, before: i64) {
        state.expire(before);
    }

    fn oldest(&self, state: &Cells) -> Option<i64> {
        state.oldest()
    }

    fn answer(&self, state: &Cells) -> Vec<Bin> {
        Suffix::<N>::answer_since(self, state, i64::MIN)
    }

    #[inline]
    fn insert(&self, state: &mut Cells, at: Place, value: &N) {
        let bin = self.edges.bin_of(value.to_f64());
        state.add(at.pane, bin as u32, 1, self.precision);
    }

    fn check_value(&self, value: &N) -> Result<(), &'static str> {
        comparable(value)
    }

    fn settings(&self) -> String {
        format!("approx_histogram(eps={}, edges={:?})", self.eps, self.edges.0)
    }
}

impl<N: Number> Suffix<N> for ApproxHistogram {
    fn answer_since(&self, state: &Cells, since: i64) -> Vec<Bin> {
        let bin = |(cell, (from, to, is_inner))| {
            let count = state.get(cell, since).estimate();
            (is_inner || count.upper > 0.0).then_some(Bin { from, to, count })
        };
        (0..).zip(self.edges.bins()).filter_map(bin).collect()
    }
}
