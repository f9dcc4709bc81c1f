//! Lp norms of the items' frequencies.

mod approximate;
mod blocks;
mod exact;
mod format_1;
mod projection;
mod stable;

pub use approximate::{ApproxNorm, WeightedNorm};
pub use exact::{Norm, NormOfWeights};
