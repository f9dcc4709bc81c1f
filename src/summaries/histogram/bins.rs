//! A histogram of values, with given edges.

use serde::{Deserialize, Serialize};

use super::binned::Edges;
use super::form::Form;
use super::panes::PaneCounts;
use super::{Bounds, Cells, Precision};
use crate::error::{Result, fraction};
use crate::estimate::Estimate;
use crate::summaries::number::{Number, comparable};
use crate::summaries::summary::{Place, Suffix, Summary};
use crate::window::Window;

/// How many values lie between each pair of edges, each count within a share `eps` of its truth.
///
/// It is exact while a key has at most 2 / `eps` positions or basic windows, with a record in each for every
/// two bins. Then each bin is an [`ApproxCount`](crate::ApproxCount), with its accuracy and cost. Values below
/// the first edge, or from the last one up, appear in an outer bin that is listed only when it is in use.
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

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BinCounts(#[serde(deserialize_with = "Form::of_any_format")] Form<PaneCounts, Cells>);

impl ApproxHistogram {
    #[inline(never)]
    fn open_pane(&self, form: &mut Form<PaneCounts, Cells>, pane: i64) {
        if let Form::Exact(counts) = form
            && !counts.open(pane, self.edges.0.len() + 1, self.precision)
        {
            *form = Form::Sketched(counts.to_cells(self.precision));
        }
    }
}

impl<N: Number> Summary<N> for ApproxHistogram {
    type State = BinCounts;
    type Answer = Vec<Bin>;

    fn start(&self, _: Window) -> BinCounts {
        BinCounts(Form::Exact(PaneCounts::default()))
    }

    #[inline]
    fn expire(&self, BinCounts(form): &mut BinCounts, before: i64) {
        match form {
            Form::Exact(counts) => counts.expire(before),
            Form::Sketched(cells) => cells.expire(before),
        }
    }

    fn oldest(&self, BinCounts(form): &BinCounts) -> Option<i64> {
        match form {
            Form::Exact(counts) => counts.oldest(),
            Form::Sketched(cells) => cells.oldest(),
        }
    }

    fn answer(&self, state: &BinCounts) -> Vec<Bin> {
        Suffix::<N>::answer_since(self, state, i64::MIN)
    }

    #[inline]
    fn insert(&self, BinCounts(form): &mut BinCounts, at: Place, value: &N) {
        if matches!(form, Form::Exact(counts) if !counts.is_open(at.pane)) {
            self.open_pane(form, at.pane);
        }
        let bin = self.edges.bin_of(*value);
        match form {
            Form::Exact(counts) => counts.add(bin),
            Form::Sketched(cells) => cells.add(at.pane, bin as u32, 1, self.precision),
        }
    }

    fn check_value(&self, value: &N) -> Result<(), &'static str> {
        comparable(value)
    }

    fn settings(&self) -> String {
        format!("approx_histogram(eps={}, edges={:?})", self.eps, self.edges.0)
    }
}

impl<N: Number> Suffix<N> for ApproxHistogram {
    fn answer_since(&self, BinCounts(form): &BinCounts, since: i64) -> Vec<Bin> {
        let bin = |(cell, (from, to, is_inner))| {
            let bounds = match form {
                Form::Exact(counts) => Bounds::exact(counts.count_since(cell as usize, since).into()),
                Form::Sketched(cells) => cells.get(cell, since),
            };
            let count = bounds.estimate();
            (is_inner || count.upper > 0.0).then_some(Bin { from, to, count })
        };
        let mut bins = Vec::with_capacity(self.edges.0.len() + 1);
        bins.extend((0..).zip(self.edges.bins()).filter_map(bin));
        bins
    }
}
