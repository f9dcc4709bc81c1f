//! From the text of `--stat` to a statistic over columns.

mod at_least;
mod catalog;
mod exact;
mod list;
mod member;
mod spec;
mod values;

pub use catalog::{HELP, Planned, edges, methods_of, option};
pub use list::Statistics;
pub use member::{Member, Placement, member};
pub use spec::Spec;
