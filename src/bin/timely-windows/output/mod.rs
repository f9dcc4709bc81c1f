//! From answers to bytes.
//!
//! Each worker's [`Formatter`] turns columns of answers into a [`Block`] of rows: lines of [`text`], or
//! for Parquet and Arrow the packed rows of [`typed`]. One [`writer`] merges the blocks in order, which
//! gives the plain form of the output. An [`encoding`] may then compress it, or make a table of it.

mod block;
mod destination;
mod encoding;
mod flags;
mod format;
mod formatter;
mod grid;
mod layout;
mod merge;
mod order;
mod outputs;
mod parts;
mod pieces;
mod sink;
#[cfg(test)]
mod tests;
mod text;
mod typed;
mod writer;

pub use block::Block;
pub use destination::{Destination, remove_unfinished};
pub use flags::OutputFlags;
pub use format::{Format, Name};
pub use formatter::Formatter;
pub use layout::{Column, Layout};
pub use outputs::{Outputs, Written};
pub use parts::Parts;
pub use text::{push_csv_text, push_date_time, push_decimal, written};
pub use writer::Style;
