//! The flags that say what is written, and where.

use std::path::{Path, PathBuf};

use clap::Args;
use timely_windows::files::failure::{Result, usage};

use super::format::{Compression, Format, Name};

#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Output")]
pub struct OutputFlags {
    /// Write to FILE, which appears only when it is complete. Its name picks the format, and may end in
    /// .gz or .zst. It may be a topic, kafka://HOST:PORT/TOPIC [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// [default: by the name of the file, or else csv]
    #[arg(long, value_enum, value_name = "FORMAT", ignore_case = true)]
    pub output_format: Option<Format>,
    /// Add a row when a key's window empties
    #[arg(long)]
    pub emit_empty: bool,
    /// Write the rows that --lateness, --grace and --max-jump leave out to FILE
    #[arg(long, value_name = "FILE")]
    pub late: Option<PathBuf>,
    /// Write the rows that --on-error skip leaves out to FILE
    #[arg(long, value_name = "FILE")]
    pub rejects: Option<PathBuf>,
    /// Give each process a file of its own in DIR, in place of one output
    #[arg(long, value_name = "DIR", conflicts_with = "output")]
    pub parts: Option<PathBuf>,
    /// Do not put an apostrophe before text that a spreadsheet would run as a formula
    #[arg(long)]
    pub verbatim: bool,
    /// Show no progress and no closing summary
    #[arg(short, long)]
    pub quiet: bool,
    #[arg(skip)]
    never_compresses: bool,
    #[arg(skip)]
    pub(super) is_for_topic: bool,
}

impl OutputFlags {
    pub fn format(&self) -> Format {
        self.output_format.or(Name::of(self.output.as_deref()).format).unwrap_or(Format::Csv)
    }

    pub(super) fn compression_of(&self, path: Option<&Path>) -> Option<Compression> {
        Name::of(path).compression.filter(|_| !self.never_compresses)
    }

    /// Leaves the answers to another sink, as lines of JSON with their keys.
    pub fn divert_to_topic(&mut self) -> Result<()> {
        if self.output_format.is_some_and(|format| format != Format::Jsonl) {
            return usage!(
                "a topic gets a JSON object for each answer, so --output-format can only be jsonl"
            );
        }
        (self.output, self.output_format, self.is_for_topic) = (None, Some(Format::Jsonl), true);
        Ok(())
    }

    pub fn goes_to_stdout(&self) -> bool {
        self.output.is_none() && self.parts.is_none() && !self.is_for_topic
    }

    /// Reads the files' names as a run did that took a snapshot of format 1: nothing is compressed, and
    /// all is CSV but for `.jsonl`, `.ndjson` and `--output-format`.
    #[cfg_attr(not(test), allow(dead_code))]
    pub fn force_plain_text(&mut self) {
        let extension = self.output.as_deref().and_then(Path::extension);
        let is_jsonl = extension.is_some_and(|extension| extension == "jsonl" || extension == "ndjson");
        self.output_format.get_or_insert(if is_jsonl { Format::Jsonl } else { Format::Csv });
        self.never_compresses = true;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_can_be_made_to_mean_plain_text() {
        for (name, word) in [("a.parquet", "csv"), ("a.jsonl.gz", "csv"), ("a.ndjson", "jsonl")] {
            let mut flags = OutputFlags { output: Some(name.into()), ..OutputFlags::default() };
            flags.force_plain_text();
            assert_eq!(flags.format().to_string(), word);
            assert_eq!(flags.compression_of(flags.output.as_deref()), None);
        }
    }
}
