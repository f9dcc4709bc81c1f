//! Tables of Delta Lake, Hudi and Iceberg. Only a log of theirs says which of their files are current.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use crate::files::failure::{Result, fault, say};

/// The kind of table that a folder is, with its article.
fn format_of(folder: &Path) -> Option<&'static str> {
    let is_of_iceberg =
        |entry: fs::DirEntry| entry.file_name().as_encoded_bytes().ends_with(b".metadata.json");
    if folder.join("_delta_log").exists() {
        Some("a Delta Lake")
    } else if folder.join(".hoodie").exists() {
        Some("a Hudi")
    } else {
        fs::read_dir(folder.join("metadata")).ok()?.flatten().any(is_of_iceberg).then_some("an Iceberg")
    }
}

fn objection_to(folder: &Path) -> Option<String> {
    let format = format_of(folder)?;
    Some(format!(
        "{} is {format} table, whose files also hold rows that were replaced or deleted",
        folder.display()
    ))
}

/// To the table of which a folder is the root, a partition, or Iceberg's `data`.
fn objection_to_part(folder: &Path) -> Option<String> {
    let is_within = |folder: &Path| {
        folder.file_name().is_some_and(|name| name == "data" || name.as_encoded_bytes().contains(&b'='))
    };
    let real = Path::new(".").join(folder).canonicalize().ok()?;
    let depth = real.ancestors().take_while(|folder| is_within(folder)).count();
    real.ancestors().take(depth + 1).find_map(objection_to)
}

fn refusal(objection: Option<String>) -> Result<()> {
    objection.map_or(Ok(()), |objection| fault!("{objection}; export it as Parquet first"))
}

pub fn refuse(folder: &Path) -> Result<()> {
    refusal(objection_to(folder))
}

pub fn refuse_part(folder: &Path) -> Result<()> {
    refusal(objection_to_part(folder))
}

/// Whoever names a table's files may have picked the current ones, but a shell's `*` does not.
pub fn warn_of_files(paths: &[PathBuf]) {
    let folders =
        BTreeSet::from_iter(paths.iter().filter(|path| path.is_file()).filter_map(|file| file.parent()));
    for objection in BTreeSet::from_iter(folders.into_iter().filter_map(objection_to_part)) {
        say!("warning: {objection}; all that are named are read");
    }
}
