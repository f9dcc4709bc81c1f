//! A file that is opened anew for each read, and must still be the one that the run began with.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Take};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Once};
use std::time::SystemTime;

use crate::files::digest::hash_ends;
use crate::files::failure::say;
use crate::files::inode;

const END_BYTES: u64 = 1 << 12;

#[derive(Clone)]
pub struct Original {
    path: PathBuf,
    length: u64,
    inode: u64,
    modified: Option<SystemTime>,
    /// The hashes of its first and last bytes.
    ends: [u64; 2],
    warning: Arc<Once>,
}

impl Original {
    /// What is appended beyond `length` is not read.
    pub fn at(path: &Path, length: u64) -> io::Result<Self> {
        let metadata = path.metadata()?;
        Ok(Self {
            path: path.into(),
            length,
            inode: inode(&metadata),
            modified: metadata.modified().ok(),
            ends: hash_ends(path, length, END_BYTES)?,
            warning: Arc::new(Once::new()),
        })
    }

    pub fn has_grown(&self) -> bool {
        self.path.metadata().is_ok_and(|now| now.len() > self.length)
    }

    pub fn read_from(&self, offset: u64) -> io::Result<Rest> {
        let mut file = File::open(&self.path)?;
        let now = file.metadata()?;
        // Some file systems give a file another inode, or another time, of their own accord.
        let is_modified = now.modified().ok() != self.modified;
        if now.len() < self.length
            || (is_modified
                && (inode(&now) != self.inode || hash_ends(&self.path, self.length, END_BYTES)? != self.ends))
        {
            return Err(changed());
        }
        if is_modified && now.len() == self.length {
            self.warning.call_once(|| {
                say!("warning: {} was modified during the run; if it was written over, the answers may mix its two versions", self.path.display());
            });
        }
        file.seek(SeekFrom::Start(offset))?;
        Ok(Rest(file.take(self.length - offset)))
    }
}

/// It fails if the file ends early.
pub struct Rest(Take<File>);

impl Read for Rest {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.0.read(buffer)? {
            0 if self.0.limit() > 0 && !buffer.is_empty() => Err(changed()),
            read => Ok(read),
        }
    }
}

fn changed() -> io::Error {
    io::Error::other("it has changed during the run: was it rotated, replaced, written over or cut short?")
}

#[cfg(all(test, unix))]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn a_file_may_grow_but_not_shrink_or_change() {
        let folder = tempfile::tempdir().unwrap();
        let [path, other] = ["log", "other"].map(|name| folder.path().join(name));
        fs::write(&path, "1\n2\n").unwrap();
        let original = Original::at(&path, 4).unwrap();
        fs::write(&path, "1\n2\n3\n").unwrap();
        assert_eq!(io::read_to_string(original.read_from(2).unwrap()).unwrap(), "2\n");

        let write_at_another_time = |text: &str| {
            fs::write(&path, text).unwrap();
            File::options().write(true).open(&path).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap();
        };
        write_at_another_time("1\n5\n3\n");
        assert!(original.read_from(0).is_err());
        write_at_another_time("1\n2\n3\n");

        let begun = original.read_from(0).unwrap();
        fs::write(&path, "1\n").unwrap();
        assert!(io::read_to_string(begun).is_err() && original.read_from(0).is_err());

        fs::write(&other, "1\n2\n").unwrap();
        File::options().write(true).open(&other).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap();
        fs::rename(other, path).unwrap();
        assert!(original.read_from(0).is_err());
    }
}
