//! Keeps a job from writing over what it reads.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

#[derive(Default)]
pub(super) struct Paths {
    pub read: Vec<PathBuf>,
    pub written: Vec<PathBuf>,
}

/// The same for every spelling of a path, whether or not its file is there yet.
fn resolved(path: &Path) -> PathBuf {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(".".as_ref());
    let in_folder = || Some(folder.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_folder).unwrap_or_else(|| path.into())
}

/// Whether reading `input` takes in `file`. A folder leaves out the names that start with `.` or `_`.
fn covers(input: &Path, file: &Path) -> bool {
    let is_listed = |name: &std::ffi::OsStr| !matches!(name.as_encoded_bytes(), [b'.' | b'_', ..]);
    file.strip_prefix(input).is_ok_and(|within| within.iter().all(is_listed))
}

impl Paths {
    pub fn check(&self) -> Result<()> {
        for (index, path) in self.written.iter().enumerate() {
            let file = resolved(path);
            if let Some(input) = self.read.iter().find(|input| covers(&resolved(input), &file)) {
                let expected = format!("outside the input {}", input.display());
                return Err(Error::setting("the output", path.display(), expected));
            }
            if self.written[..index].iter().any(|other| resolved(other) == file) {
                return Err(Error::setting("the output", path.display(), "that of one sink only"));
            }
        }
        Ok(())
    }
}
