//! Runs methods beside the exact answer, and says how they did.

mod bench;
mod joins;
mod judge;
mod metrics;
mod plot;
mod report;
mod slices;
mod statistics;
mod table;
mod truth;

pub use bench::Bench;
pub use joins::compare_joins;
pub use report::html;
pub use statistics::Contest;
pub use table::{Format, render};

use metrics::Score;
use timely_windows::files::clock::Clock;
use timely_windows::files::columns::Text;

/// What was tried.
#[derive(Clone)]
pub struct Label {
    /// The statistic or the join, as the user put it.
    pub question: String,
    pub window: String,
    /// A short name, which the points of one curve share.
    pub method: String,
    pub eps: Option<f64>,
    /// The flags that make `replay` or `join-size` use it.
    pub flags: String,
}

pub struct Outcome {
    pub label: Label,
    pub score: Score,
    pub peak_bytes: usize,
    /// Events a second, for each number of workers.
    pub speeds: Vec<(usize, f64)>,
}

/// Everything that a comparison found, and what it takes to repeat it.
pub struct Findings {
    pub command: String,
    pub input: String,
    pub seed: u64,
    pub rows: usize,
    pub clock: Clock,
    /// The key that is plotted, if there are keys.
    pub plotted: Option<Text>,
    pub outcomes: Vec<Outcome>,
}
