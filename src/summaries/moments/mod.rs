//! How many, how much, and how spread out.

mod backlog;
mod count;
mod covariance;
pub(crate) mod exact_sum;
pub(super) mod floats;
mod rounding;
mod sum;
pub(super) mod totals;
mod variance;

pub use count::Count;
pub(super) use count::Tally;
pub use covariance::{Correlation, Covariance, PopulationCovariance};
pub use sum::{Mean, Sum, Unrounded, WeightedMean};
pub use variance::{PopulationStdDev, PopulationVariance, StdDev, Variance};
