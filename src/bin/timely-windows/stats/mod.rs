//! From the text of `--stat` to a statistic over columns.

mod at_least;
mod catalog;
mod condition;
mod exact;
mod list;
mod member;
mod options;
mod quantiles;
mod recipes;
mod spec;
mod values;

pub use catalog::{HELP, Planned, methods_of, takes_option};
pub use list::Statistics;
pub use member::{Member, Placement, member};
pub use spec::Spec;
