//! How many, how much, and how spread out.

mod count;
pub(super) mod exact_sum;
mod sum;
mod variance;

pub use count::Count;
pub(super) use count::Tally;
pub use sum::{Mean, Sum, WeightedMean};
pub use variance::{StdDev, Variance};
