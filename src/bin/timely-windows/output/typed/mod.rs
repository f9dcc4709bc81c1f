//! The typed columns of Parquet and Arrow.
//!
//! Workers pack their answers into rows of bytes, so that they are merged, and kept for a snapshot, just as
//! lines of text are. A run resumes from such rows, so their form is part of the snapshot format.
//! All numbers in it are little-endian.
//!
//! | what | bytes |
//! |---|---|
//! | a row, or an item of a list | its length in 4 bytes, then a cell for each column or field |
//! | a missing cell | 0 |
//! | an integer, a timestamp or a float | 1, then 8 bytes |
//! | a decimal | 1, then its units in 16 bytes |
//! | a text or a list | 1, then its length in 4 bytes, then the text or the items |

#[cfg(feature = "parquet")]
mod arrays;
#[cfg(feature = "parquet")]
pub mod files;
mod pack;
mod packed;
mod schema;

pub use pack::Packer;
pub use schema::{Field, fields_of};
