//! From the text of `--stat` to a statistic over rows.

mod catalog;
mod dynamic;
mod spec;

pub use catalog::{HELP, Planned, edges, methods_of, option};
pub use dynamic::{Answer, State, Statistic, Statistics};
pub use spec::Spec;
