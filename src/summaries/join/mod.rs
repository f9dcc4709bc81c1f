//! How many pairs a join would have.
//!
//! Every method is a sum over cells: join values, or the cells of a sketch. The cells are dealt into
//! shards, which any worker can hold. Each shard reports its [`Part`] of the sum, and the method
//! reads the answer from their total.

mod agms;
mod method;
mod products;
mod sample;
mod shard;

pub use method::{JoinMethod, JoinSize};
use shard::Contribution;
pub(crate) use shard::{Contributions, Part, Shard, ShardId};
