//! Which items occur most.

mod approximate;
mod exact;
pub(super) mod ranking;
mod subwindows;
mod tiers;
mod tokens;
mod waiting;

use serde::{Deserialize, Serialize};

pub use approximate::ApproxFrequent;
pub use exact::{Frequent, WeightedFrequent};
use ranking::by_rank;
pub use subwindows::{FrequentLevels, FrequentSubwindows};

use crate::estimate::Estimate;

/// An item, and how often it is in the window.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Counted<V, C = u64> {
    /// The item.
    pub item: V,
    /// Its count, exact or an [`Estimate`].
    pub count: C,
}

impl<V, C> Counted<V, C> {
    /// An item with its count.
    pub fn new(item: V, count: C) -> Self {
        Self { item, count }
    }
}

/// Lists, in order of rank, the candidates that may make up `eps` of a window of `size` records or more.
fn may_be_frequent<'a, V: PartialOrd + Clone + 'a>(
    candidates: impl Iterator<Item = (&'a V, Estimate<u64>)>,
    eps: f64,
    size: u64,
) -> Vec<Counted<V, Estimate<u64>>> {
    let threshold = eps * size as f64;
    let likely = candidates.filter(|(_, count)| count.value > 0 && count.upper as f64 >= threshold);
    let mut listed: Vec<_> = likely.map(|(item, count)| Counted { item: item.clone(), count }).collect();
    listed.sort_unstable_by(|a, b| by_rank((a.count.value, &a.item), (b.count.value, &b.item)));
    listed
}

/// The rows from `since` to `newest`, of which the first ever is 0.
fn rows_between(since: i64, newest: i64) -> u64 {
    (newest + 1 - since.max(0)).max(0) as u64
}
