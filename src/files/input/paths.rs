//! The files that a folder stands for, and the columns that a path gives.

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::io;
use std::path::{Component, Path, PathBuf};

use super::lakes;
use super::open::is_stdin;
use crate::files::failure::{Failure, Result, fault, say};
use crate::snapshot;

const STREAMING_LOG: &str = "_spark_metadata";

/// Whether a name is one that Spark and its kin leave beside their rows.
fn is_bookkeeping(name: &OsStr) -> bool {
    let name = name.to_string_lossy();
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    ["_SUCCESS", "_metadata", "_common_metadata", "_temporary", STREAMING_LOG].contains(&&*name)
        || ["_committed_", "_committed_vacuum", "_started_"].contains(&stem)
}

/// With each folder replaced by its files, in order of path.
pub fn expanded(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    // A shell's `*` takes in what its folder would leave out.
    let is_rows = |path: &&PathBuf| !path.file_name().is_some_and(is_bookkeeping);
    let has_rows = paths.iter().any(|path| is_rows(&path));
    for path in paths.iter().filter(|path| is_rows(path) || !has_rows) {
        let before = files.len();
        if is_stdin(path) || !path.is_dir() {
            files.push(path.clone());
        } else {
            lakes::refuse_part(path)?;
            add_files(path, &mut Vec::new(), &mut files)?;
            let all = files.split_off(before);
            files.extend(each_once(path, all)?);
        }
        if files.len() == before {
            return fault!(
                "the folder {} has no files, apart from any whose names start with . or _, or end in .partial",
                path.display()
            );
        }
    }
    lakes::warn_of_files(paths);
    warn_of_packed_copies(&files);
    let streamed = paths.iter().filter(|path| path.ends_with(STREAMING_LOG)).filter_map(|log| log.parent());
    streamed.filter(|_| has_rows).for_each(warn_of_streaming);
    let mut seen = HashSet::new();
    let is_repeat =
        |file: &&PathBuf| file.is_file() && file.canonicalize().is_ok_and(|real| !seen.insert(real));
    if paths.len() > 1
        && let Some(file) = files.iter().find(is_repeat)
    {
        say!("warning: {} is among the inputs twice, and its rows count twice", file.display());
    }
    Ok(files)
}

/// The `files` of a folder, without the links to others of them. A file's own path has its labels.
fn each_once(folder: &Path, files: Vec<PathBuf>) -> Result<Vec<PathBuf>> {
    let real = |path: &Path| path.canonicalize().map_err(Failure::reading(path.display()));
    let root = real(folder)?;
    let direct = |file: &Path| root.join(file.strip_prefix(folder).unwrap_or(file));
    let mut taken = HashSet::<_>::from_iter(files.iter().map(|file| direct(file)));
    let mut kept = Vec::new();
    for file in files {
        let target = real(&file)?;
        if target == direct(&file) || taken.insert(target) {
            kept.push(file);
        } else {
            say!("note: {} is a file of its folder under another name, and is read once", file.display());
        }
    }
    Ok(kept)
}

/// `above` are the folders on the way to this one.
fn add_files(folder: &Path, above: &mut Vec<PathBuf>, files: &mut Vec<PathBuf>) -> Result<()> {
    let unreadable = |path: &Path| Failure::reading(path.display().to_string());
    let real = folder.canonicalize().map_err(unreadable(folder))?;
    if above.contains(&real) {
        return fault!("{} is a link to a folder that it lies in", folder.display());
    }
    above.push(real);
    let names = fs::read_dir(folder)
        .and_then(|entries| entries.map(|entry| Ok(entry?.file_name())).collect::<io::Result<Vec<_>>>());
    let mut names = names.map_err(unreadable(folder))?;
    lakes::refuse(folder)?;
    if names.iter().any(|name| name == STREAMING_LOG) {
        warn_of_streaming(folder);
    }
    names.sort();
    names.retain(|name| match name.as_encoded_bytes() {
        [b'_', rest @ ..] if !rest.contains(&b'=') => {
            if !is_bookkeeping(name) {
                say!("note: {} is skipped for the _ that its name starts with", folder.join(name).display());
            }
            false
        }
        bytes => !bytes.starts_with(b"."),
    });
    // An unfinished output is no part of a log.
    let is_unfinished = |name: &OsString| Path::new(name).extension().is_some_and(|end| end == "partial");
    // Nor are the job's snapshots, which may lie beside it.
    let is_lock = |name: &OsString| {
        name == snapshot::LOCK
            && fs::metadata(folder.join(name)).is_ok_and(|file| file.is_file() && file.len() == 0)
    };
    let is_own = |name: &OsString| {
        is_unfinished(name) || is_lock(name) || name.to_str().and_then(snapshot::id_of).is_some()
    };
    names.retain(|name| !is_own(name) || folder.join(name).is_dir());
    for path in names.iter().map(|name| folder.join(name)) {
        match fs::metadata(&path).map_err(unreadable(&path))? {
            entry if entry.is_dir() => add_files(&path, above, files)?,
            entry if entry.is_file() => files.push(path),
            _ => return fault!("{} is neither a file nor a folder", path.display()),
        }
    }
    above.pop();
    Ok(())
}

/// `gzip -k` leaves both files.
fn warn_of_packed_copies(files: &[PathBuf]) {
    let all = HashSet::<_>::from_iter(files);
    let is_copy = |file: &&PathBuf| {
        file.extension().is_some_and(|end| end == "gz" || end == "zst")
            && all.contains(&file.with_extension(""))
    };
    if let Some(file) = files.iter().find(is_copy) {
        say!("warning: {} may be a copy of the file beside it, and both are read", file.display());
    }
}

fn warn_of_streaming(folder: &Path) {
    say!(
        "warning: every file of {} is read, also any that Spark's streaming left uncommitted",
        folder.display()
    );
}

/// The name and value of each folder `name=value` on the way to a file, the innermost first.
pub fn labels(file: &Path) -> Vec<(String, String)> {
    /// How Hive and Spark write a null.
    const MISSING: &str = "__HIVE_DEFAULT_PARTITION__";
    let mut folders = Vec::new();
    for part in file.parent().into_iter().flat_map(Path::components) {
        if part == Component::ParentDir { _ = folders.pop() } else { folders.push(part) }
    }
    let label = |folder: Component<'_>| {
        let (name, value) = folder.as_os_str().to_str()?.split_once('=')?;
        Some((unescaped(name), if value == MISSING { String::new() } else { unescaped(value) }))
    };
    folders.into_iter().rev().filter_map(label).collect()
}

/// With `%20` and its kin decoded, unless that leaves no text.
fn unescaped(text: &str) -> String {
    let mut parts = text.split('%');
    let mut bytes = Vec::from(parts.next().unwrap_or(""));
    for part in parts {
        let code = part.get(..2).filter(|code| code.bytes().all(|digit| digit.is_ascii_hexdigit()));
        match code.and_then(|code| u8::from_str_radix(code, 16).ok()) {
            Some(byte) => bytes.extend([byte].into_iter().chain(part[2..].bytes())),
            None => bytes.extend("%".bytes().chain(part.bytes())),
        }
    }
    String::from_utf8(bytes).unwrap_or_else(|_| text.into())
}
