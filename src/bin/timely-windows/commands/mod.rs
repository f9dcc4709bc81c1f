//! One file for each subcommand: its flags, and the job that they describe.

pub mod compare;
mod flags;
pub mod generate;
pub mod join_size;
mod keyed_rows;
mod relay;
pub mod replay;

use std::io::IsTerminal;
use std::path::PathBuf;

use timely_windows::files::failure::{Result, usage};

/// With no file named, the input is standard input, unless a person would have to type it.
fn files_or_stdin(files: &[PathBuf]) -> Result<Vec<PathBuf>> {
    match files {
        [] if std::io::stdin().is_terminal() => usage!("name an input file, or `-` for standard input"),
        [] => Ok(vec!["-".into()]),
        files => Ok(files.to_vec()),
    }
}
