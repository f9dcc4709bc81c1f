//! The real binary, on files and pipes.

mod bad_rows;
mod cluster;
mod compare;
mod digits;
mod folders;
mod formats;
mod golden;
mod growth;
mod joins;
mod limits;
mod live;
mod logs;
mod order;
mod output;
mod output_formats;
#[cfg(feature = "parquet")]
mod parquet;
mod quotes;
mod shapes;
mod snapshots;
mod statistics;
mod support;
#[cfg(feature = "parquet")]
mod tables;
#[cfg(feature = "parquet")]
mod typed_output;
mod values;
mod windows;
