//! How many, how much, and how spread out.

mod count;
pub(crate) mod exact_sum;
pub(super) mod floats;
mod rounding;
mod sum;
pub(super) mod totals;
mod variance;

pub use count::Count;
pub(super) use count::Tally;
pub use sum::{Mean, Sum, Unrounded, WeightedMean};
pub use variance::{StdDev, Variance};
