//! Counts and sums in logarithmic space, after Datar, Gionis, Indyk and Motwani.

pub(crate) mod binned;
mod bins;
mod buckets;
mod cells;
mod exponential;
mod form;
mod hashed;
mod mean;
mod panes;
mod totals;

pub use bins::{ApproxHistogram, Bin};
pub(super) use buckets::BucketList;
pub use buckets::{Buckets, Composable};
pub(super) use cells::Cells;
pub(super) use exponential::{Bounds, Histogram, Precision};
pub(super) use hashed::Grid;
pub use hashed::{CountTable, HashedCounts};
pub use mean::ApproxMean;
pub use totals::{ApproxCount, ApproxSum};
