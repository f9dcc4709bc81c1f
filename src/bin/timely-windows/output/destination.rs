//! Where output goes. A file is written under another name, and renamed when it is complete.

use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::mpsc::{SyncSender, sync_channel};

use xxhash_rust::xxh3::Xxh3;

use super::{Format, OutputFlags};
use crate::digest::hash_all;
use crate::failure::{Failure, Result, fault, usage};

/// The files to remove if the run does not finish.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

pub fn remove_unfinished() {
    crate::lock(&UNFINISHED).drain(..).for_each(|path| _ = fs::remove_file(path));
}

#[derive(Clone, Debug)]
pub enum Destination {
    Stdout,
    /// A device or a pipe.
    Direct(PathBuf),
    Renamed {
        path: PathBuf,
        partial: PathBuf,
        is_resumable: bool,
    },
}

/// The path with its links followed, whether or not its last part exists.
fn resolved(path: &Path) -> io::Result<PathBuf> {
    path.canonicalize().or_else(|cause| {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        Ok(folder.canonicalize()?.join(path.file_name().ok_or(cause)?))
    })
}

impl Destination {
    /// Refuses to replace any of `taken`, and adds itself to them.
    pub fn new(path: Option<&Path>, taken: &mut Vec<PathBuf>, is_resumable: bool) -> Result<Self> {
        let Some(given) = path.filter(|path| *path != Path::new("-")) else { return Ok(Self::Stdout) };
        match fs::metadata(given) {
            Ok(metadata) if metadata.is_dir() => {
                return usage!("{} is a folder, and cannot be an output", given.display());
            }
            Ok(metadata)
                if !metadata.is_file()
                    || given.starts_with("/dev/fd")
                    || given == Path::new("/dev/stdout") =>
            {
                return Ok(Self::Direct(given.into()));
            }
            _ => {}
        }
        let path = resolved(given).map_err(Failure::writing(given.display()))?;
        let mut partial = path.clone().into_os_string();
        partial.push(if is_resumable {
            ".partial".into()
        } else {
            format!(".{}.partial", std::process::id())
        });
        let partial = PathBuf::from(partial);
        let as_file = |other: &PathBuf| {
            resolved(if other == Path::new("-") { Path::new("/dev/stdin") } else { other }).ok()
        };
        if taken.iter().filter_map(as_file).any(|other| other == path || other == partial) {
            return usage!("{} is an input or another output, and would be replaced", given.display());
        }
        taken.push(path.clone());
        Ok(Self::Renamed { path, partial, is_resumable })
    }

    fn name(&self) -> String {
        match self {
            Self::Stdout => "the output".into(),
            Self::Direct(path) | Self::Renamed { path, .. } => path.display().to_string(),
        }
    }

    /// Opens it afresh, or after the bytes that a snapshot has marked.
    pub fn open(&self, mark: Option<Mark>) -> Result<Sink> {
        let mut sink = Sink { name: self.name(), file: None, length: 0, hasher: None, flusher: None };
        let failed = || Failure::writing(self.name());
        match self {
            Self::Stdout => {}
            Self::Direct(path) => {
                sink.file = Some(File::options().append(true).open(path).map_err(failed())?)
            }
            Self::Renamed { partial, is_resumable: false, .. } => {
                crate::lock(&UNFINISHED).push(partial.clone());
                sink.file = Some(File::create(partial).map_err(failed())?);
            }
            Self::Renamed { path, partial, .. } => {
                let mark = mark.unwrap_or(Mark { length: 0, hash: Xxh3::new().digest() });
                let Some((file, hasher)) = reopen(path, partial, mark).map_err(failed())? else {
                    return fault!(
                        "{} does not hold what was written before the snapshot; to start afresh, give --snapshots an empty folder",
                        partial.display()
                    );
                };
                (sink.file, sink.length, sink.hasher) = (Some(file), mark.length, Some(hasher));
                sink.flusher = Some(start_flusher(partial).map_err(failed())?);
            }
        }
        Ok(sink)
    }

    pub fn commit(&self) -> Result<()> {
        let Self::Renamed { path, partial, .. } = self else { return Ok(()) };
        if let Ok(replaced) = fs::metadata(path) {
            _ = fs::set_permissions(partial, replaced.permissions());
        }
        fs::rename(partial, path).map_err(Failure::writing(path.display()))
    }

    /// Writes a whole file, or standard output.
    pub fn write_whole(&self, write: impl FnOnce(&mut Sink) -> Result<()>) -> Result<()> {
        write(&mut self.open(None)?)?;
        self.commit()
    }
}

/// The partial file, cut back to `mark`. A run that finished has renamed it, and then it is copied back.
fn reopen(path: &Path, partial: &Path, mark: Mark) -> io::Result<Option<(File, Box<Xxh3>)>> {
    let verified = |path: &Path| {
        let mut hasher = Box::new(Xxh3::new());
        let length =
            File::open(path).and_then(|file| hash_all(file.take(mark.length), &mut hasher)).unwrap_or(0);
        (Mark { length, hash: hasher.digest() } == mark).then_some(hasher)
    };
    let hasher = match verified(partial) {
        Some(hasher) => hasher,
        None => {
            let Some(hasher) = verified(path) else { return Ok(None) };
            io::copy(&mut File::open(path)?.take(mark.length), &mut File::create(partial)?)?;
            hasher
        }
    };
    let mut file = File::options().write(true).create(true).truncate(false).open(partial)?;
    file.set_len(mark.length)?;
    file.seek(io::SeekFrom::End(0))?;
    Ok(Some((file, hasher)))
}

/// A thread that flushes a file to disk when asked, so that a snapshot has little left to wait for.
fn start_flusher(path: &Path) -> io::Result<SyncSender<()>> {
    // A failed flush is reported once to each opening of a file. With a clone, the snapshot would miss it.
    let (file, (sender, requests)) = (File::open(path)?, sync_channel(1));
    std::thread::Builder::new().spawn(move || requests.iter().try_for_each(|()| file.sync_data()))?;
    Ok(sender)
}

/// How much of a file is written, for a snapshot.
#[derive(Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Mark {
    length: u64,
    hash: u64,
}

/// An open destination. It does no buffering.
pub struct Sink {
    name: String,
    /// None for standard output.
    file: Option<File>,
    length: u64,
    hasher: Option<Box<Xxh3>>,
    flusher: Option<SyncSender<()>>,
}

impl Sink {
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        const FLUSH_BYTES: u64 = 8 << 20;
        if self.length % FLUSH_BYTES + bytes.len() as u64 >= FLUSH_BYTES {
            self.flusher.iter().for_each(|flusher| _ = flusher.try_send(()));
        }
        self.length += bytes.len() as u64;
        self.hasher.iter_mut().for_each(|hasher| hasher.update(bytes));
        let written = match &mut self.file {
            Some(file) => file.write_all(bytes),
            None => io::stdout().write_all(bytes).and_then(|()| io::stdout().flush()),
        };
        written.map_err(Failure::writing(&self.name))
    }

    /// Waits until what is written would survive a loss of power.
    pub fn mark(&mut self) -> Result<Mark> {
        self.file.iter().try_for_each(File::sync_data).map_err(Failure::writing(&self.name))?;
        Ok(Mark { length: self.length, hash: self.hasher.as_ref().map_or(0, |hasher| hasher.digest()) })
    }
}

/// The results, the late rows and the rejected rows, as far as this process writes them.
#[derive(Clone, Debug, Default)]
pub struct Destinations(pub [Option<Destination>; 3]);

impl Destinations {
    pub fn new(
        flags: &OutputFlags,
        process: usize,
        mut inputs: Vec<PathBuf>,
        is_resumable: bool,
    ) -> Result<Self> {
        let part = flags.parts.as_ref().map(|folder| {
            fs::create_dir_all(folder).map_err(Failure::writing(folder.display()))?;
            let extension = if flags.format() == Format::Csv { "csv" } else { "jsonl" };
            Ok::<_, Failure>(folder.join(format!("part-{process}.{extension}")))
        });
        let results = part.transpose()?.or(flags.output.clone());
        let is_written = [
            process == 0 || flags.parts.is_some(),
            process == 0 && flags.late.is_some(),
            process == 0 && flags.rejects.is_some(),
        ];
        let mut all = Self::default();
        for (index, path) in [&results, &flags.late, &flags.rejects]
            .into_iter()
            .enumerate()
            .filter(|(index, _)| is_written[*index])
        {
            let destination = Destination::new(path.as_deref(), &mut inputs, is_resumable)?;
            if is_resumable && !matches!(destination, Destination::Renamed { .. }) {
                return usage!(
                    "--snapshots needs ordinary files to write to, as with -o FILE, so that a resumed run can continue them"
                );
            }
            all.0[index] = Some(destination);
        }
        Ok(all)
    }

    /// The results go last, since they mark the run as complete.
    pub fn commit(&self) -> Result<()> {
        self.0.iter().rev().flatten().try_for_each(Destination::commit)
    }
}
