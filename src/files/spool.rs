//! An output that a resumed run can cut back and continue.

use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{SyncSender, sync_channel};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

use super::digest::hash_all;
use super::inode;

/// How much of a file is written, for a snapshot.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Mark {
    length: u64,
    hash: u64,
}

pub struct Spool {
    path: PathBuf,
    file: File,
    length: u64,
    hasher: Xxh3,
    flusher: SyncSender<()>,
}

impl Spool {
    /// Opens `path`, cut back to `mark`. After a run that finished it is gone, and is made again from what
    /// `read_finished` gives. If neither holds what was marked, there is none.
    pub fn open(
        path: &Path,
        mark: Option<Mark>,
        read_finished: &dyn Fn() -> io::Result<Box<dyn Read>>,
    ) -> io::Result<Option<Self>> {
        let mark = mark.unwrap_or(Mark { length: 0, hash: Xxh3::new().digest() });
        let verified = |plain: io::Result<Box<dyn Read>>| {
            let mut hasher = Xxh3::new();
            let length = plain.and_then(|plain| hash_all(plain.take(mark.length), &mut hasher)).unwrap_or(0);
            (Mark { length, hash: hasher.digest() } == mark).then_some(hasher)
        };
        let hasher = match verified(read(path)) {
            Some(hasher) => hasher,
            None => {
                let Some(hasher) = verified(read_finished()) else { return Ok(None) };
                io::copy(&mut read_finished()?.take(mark.length), &mut File::create(path)?)?;
                hasher
            }
        };
        if mark.length == 0 {
            // A run that still writes to the old file must not write to this one. A lock would outlive a failed job.
            _ = fs::remove_file(path);
        }
        let mut file = File::options().read(true).write(true).create(true).truncate(false).open(path)?;
        file.set_len(mark.length)?;
        file.seek(io::SeekFrom::End(0))?;
        sync_folder_of(path);
        Ok(Some(Self { path: path.into(), file, length: mark.length, hasher, flusher: start_flusher(path)? }))
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        const FLUSH_BYTES: u64 = 8 << 20;
        if self.length % FLUSH_BYTES + bytes.len() as u64 >= FLUSH_BYTES {
            _ = self.flusher.try_send(());
        }
        self.length += bytes.len() as u64;
        self.hasher.update(bytes);
        self.file.write_all(bytes)
    }

    /// Waits until what is written would survive a loss of power.
    pub fn mark(&mut self) -> io::Result<Mark> {
        self.file.sync_data()?;
        let own = self.file.metadata()?;
        if own.len() != self.length || !self.path.metadata().is_ok_and(|named| inode(&named) == inode(&own)) {
            let path = self.path.display();
            return Err(io::Error::other(format!(
                "{path} was replaced or removed: does another run write there?"
            )));
        }
        Ok(Mark { length: self.length, hash: self.hasher.digest() })
    }

    /// All that was written.
    pub fn into_reader(mut self) -> io::Result<File> {
        self.file.rewind().map(|()| self.file)
    }
}

pub fn read(path: &Path) -> io::Result<Box<dyn Read>> {
    Ok(Box::new(File::open(path)?))
}

/// Gives a finished file its name, and the permissions of the one that it replaces.
pub fn rename(partial: &Path, path: &Path) -> io::Result<()> {
    if let Ok(replaced) = fs::metadata(path) {
        _ = fs::set_permissions(partial, replaced.permissions());
    }
    fs::rename(partial, path)
}

/// Makes a file's name last. Not every system can sync a folder.
pub fn sync_folder_of(path: &Path) {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    _ = File::open(folder).and_then(|folder| folder.sync_all());
}

/// A thread that flushes a file to disk when asked, so that a snapshot has little left to wait for.
fn start_flusher(path: &Path) -> io::Result<SyncSender<()>> {
    // A failed flush is reported once to each opening of a file. With a clone, the snapshot would miss it.
    let (file, (sender, requests)) = (File::open(path)?, sync_channel(1));
    std::thread::Builder::new().spawn(move || requests.iter().try_for_each(|()| file.sync_data()))?;
    Ok(sender)
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn of_two_runs_that_overlap_the_earlier_fails_and_spoils_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out.partial");
        let [mut earlier, mut later] =
            [(); 2].map(|()| Spool::open(&path, None, &|| read(&path)).unwrap().unwrap());
        later.write(b"later").unwrap();
        earlier.write(b"first").unwrap();
        assert!(earlier.mark().is_err() && later.mark().is_ok());
        assert_eq!(fs::read(path).unwrap(), b"later");
    }
}
