//! From answers to bytes. Each worker formats its own, and one merges them in order.

mod cells;
mod destination;
mod lines;
mod merge;
mod writer;

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};

pub use cells::{push_csv_text, push_date_time, push_decimal, written};
pub use destination::{Destination, Destinations, remove_unfinished};
pub use lines::{Block, Layout, Lines, Sort, format_stream};
pub use writer::{Aside, Note, Tally, Writer, WriterMark};

#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Output")]
pub struct OutputFlags {
    /// Write to FILE, which appears only when it is complete [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// [default: csv, or jsonl for a file of that name]
    #[arg(long, value_enum, value_name = "FORMAT")]
    pub output_format: Option<Format>,
    /// Add a row when a key's window empties
    #[arg(long)]
    pub emit_empty: bool,
    /// Write the rows that --lateness and --max-jump leave out to FILE
    #[arg(long, value_name = "FILE")]
    pub late: Option<PathBuf>,
    /// Write the rows that --on-error skip leaves out to FILE
    #[arg(long, value_name = "FILE")]
    pub rejects: Option<PathBuf>,
    /// Give each process a file of its own in DIR, in place of one output
    #[arg(long, value_name = "DIR", conflicts_with_all = ["output", "snapshots"])]
    pub parts: Option<PathBuf>,
    /// Do not put an apostrophe before text that a spreadsheet would run as a formula
    #[arg(long)]
    pub verbatim: bool,
    /// Show no progress and no closing summary
    #[arg(short, long)]
    pub quiet: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Format {
    Csv,
    Jsonl,
}

impl OutputFlags {
    pub fn format(&self) -> Format {
        let is_jsonl = |path: &Path| {
            path.extension().is_some_and(|extension| extension == "jsonl" || extension == "ndjson")
        };
        self.output_format.unwrap_or(if self.output.as_deref().is_some_and(is_jsonl) {
            Format::Jsonl
        } else {
            Format::Csv
        })
    }
}
