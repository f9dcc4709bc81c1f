//! A file that is opened anew for each read, and must still be the one that the run began with.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Take};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::files::inode;

#[derive(Clone)]
pub struct Original {
    path: PathBuf,
    length: u64,
    inode: u64,
    modified: Option<SystemTime>,
}

impl Original {
    /// What is appended beyond `length` is not read.
    pub fn at(path: &Path, length: u64) -> io::Result<Self> {
        let metadata = path.metadata()?;
        Ok(Self { path: path.into(), length, inode: inode(&metadata), modified: metadata.modified().ok() })
    }

    pub fn read_from(&self, offset: u64) -> io::Result<Rest> {
        let mut file = File::open(&self.path)?;
        let now = file.metadata()?;
        // Some file systems give a file another inode from time to time.
        let is_replaced = inode(&now) != self.inode && now.modified().ok() != self.modified;
        if is_replaced || now.len() < self.length {
            return Err(changed());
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
    io::Error::other("it has changed during the run: was it rotated, replaced or cut short?")
}

#[cfg(all(test, unix))]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn a_file_may_grow_but_not_shrink_or_be_replaced() {
        let folder = tempfile::tempdir().unwrap();
        let [path, other] = ["log", "other"].map(|name| folder.path().join(name));
        fs::write(&path, "1\n2\n").unwrap();
        let original = Original::at(&path, 4).unwrap();
        fs::write(&path, "1\n2\n3\n").unwrap();
        assert_eq!(io::read_to_string(original.read_from(2).unwrap()).unwrap(), "2\n");

        let begun = original.read_from(0).unwrap();
        fs::write(&path, "1\n").unwrap();
        assert!(io::read_to_string(begun).is_err() && original.read_from(0).is_err());

        fs::write(&other, "7\n8\n").unwrap();
        File::options().write(true).open(&other).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap();
        fs::rename(other, path).unwrap();
        assert!(original.read_from(0).is_err());
    }
}
