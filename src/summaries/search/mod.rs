//! Which value, and where: statistics whose answer is among the records.

mod backlog;
mod blocks;
mod checkpoints;
mod extremes;
mod leaders;
mod longest_run;
mod staircase;
mod ties;

use serde::{Deserialize, Serialize};

pub use checkpoints::Search;
pub use extremes::{ArgMax, ArgMin, Max, Min, MinMax};
pub use leaders::{MaxBy, MinBy, Newest, Oldest};
pub use longest_run::{LongestRun, Run};
pub use ties::{AllMax, AllMin};

/// A value, and the time of the record that had it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Found<V> {
    /// The record's value.
    pub value: V,
    /// The record's time, in a row window too.
    pub time: i64,
}

impl<V> Found<V> {
    /// A find from its fields.
    pub fn new(value: V, time: i64) -> Self {
        Self { value, time }
    }
}
