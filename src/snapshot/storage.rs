//! Where snapshots are kept.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::PathBuf;
use std::thread;
use std::time::{Duration, Instant};

/// The empty file that a run holds while it uses a folder.
pub(crate) const LOCK: &str = "lock";

/// Named blobs that every worker of a job can reach.
///
/// Each blob carries a checksum, so a write that a crash tears needs no care here.
pub trait Storage {
    /// Stores a blob, and returns only when it would survive a loss of power.
    fn put(&mut self, name: &str, bytes: &[u8]) -> io::Result<()>;

    /// A blob, or `None` if there is none of that name.
    fn get(&mut self, name: &str) -> io::Result<Option<Vec<u8>>>;

    /// The names of all blobs.
    fn list(&mut self) -> io::Result<Vec<String>>;

    /// Deletes a blob.
    fn remove(&mut self, name: &str) -> io::Result<()>;

    /// Keeps other runs out for as long as this value lives, or fails if one is in. Only worker 0
    /// calls it.
    fn lock(&mut self) -> io::Result<()>;
}

/// A folder with a file for each blob. Processes on several hosts must all see the same one.
#[derive(Debug)]
pub struct Folder {
    path: PathBuf,
    lock: Option<File>,
}

impl Folder {
    /// The folder at `path`, which is made when a job opens it.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), lock: None }
    }

    fn explain(&self, name: &str) -> impl Fn(io::Error) -> io::Error {
        move |cause| io::Error::new(cause.kind(), format!("{}: {cause}", self.path.join(name).display()))
    }
}

impl Storage for Folder {
    fn put(&mut self, name: &str, bytes: &[u8]) -> io::Result<()> {
        let write = || {
            let mut file = File::create(self.path.join(name))?;
            file.write_all(bytes)?;
            file.sync_all()?;
            // The file's name is the folder's data.
            if cfg!(unix) { File::open(&self.path)?.sync_all() } else { Ok(()) }
        };
        write().map_err(self.explain(name))
    }

    fn get(&mut self, name: &str) -> io::Result<Option<Vec<u8>>> {
        match fs::read(self.path.join(name)) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
            read => read.map(Some).map_err(self.explain(name)),
        }
    }

    fn list(&mut self) -> io::Result<Vec<String>> {
        let name = |entry: io::Result<fs::DirEntry>| Ok(entry?.file_name().to_string_lossy().into_owned());
        fs::read_dir(&self.path).and_then(|entries| entries.map(name).collect()).map_err(self.explain(""))
    }

    fn remove(&mut self, name: &str) -> io::Result<()> {
        fs::remove_file(self.path.join(name)).map_err(self.explain(name))
    }

    fn lock(&mut self) -> io::Result<()> {
        /// A run that has just failed may hold the lock for a moment longer.
        const PATIENCE: Duration = Duration::from_secs(2);
        let lock = || {
            fs::create_dir_all(&self.path)?;
            let file = File::options().write(true).create(true).truncate(false).open(self.path.join(LOCK))?;
            // The system releases this when the process ends, however it ends.
            let asked = Instant::now();
            loop {
                match file.try_lock() {
                    Ok(()) => return Ok(file),
                    Err(TryLockError::WouldBlock) if asked.elapsed() < PATIENCE => {
                        thread::sleep(PATIENCE / 100)
                    }
                    Err(TryLockError::WouldBlock) => {
                        return Err(io::Error::other("another run is using this folder"));
                    }
                    Err(TryLockError::Error(cause)) => return Err(cause),
                }
            }
        };
        self.lock = Some(lock().map_err(self.explain(""))?);
        Ok(())
    }
}
