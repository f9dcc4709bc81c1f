//! The real binary, on files and pipes.

mod bad_rows;
mod cluster;
mod compare;
mod formats;
mod joins;
mod limits;
mod live;
mod output;
#[cfg(feature = "parquet")]
mod parquet;
mod snapshots;
mod statistics;
mod support;
#[cfg(feature = "parquet")]
mod tables;
mod values;
mod windows;
