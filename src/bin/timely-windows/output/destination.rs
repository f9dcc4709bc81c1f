//! Where output goes. A file is written under another name, and renamed when it is complete.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::encoding::Encoding;
use super::format::Name;
use super::sink::{Conversion, Sink};
use super::typed::Field;
use timely_windows::files::failure::{Failure, Result, fault, usage};
use timely_windows::files::spool::{self, Mark, Spool};
use timely_windows::files::threads::lock;

/// The files to remove if the run does not finish.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

pub fn remove_unfinished() {
    lock(&UNFINISHED).drain(..).for_each(|path| _ = fs::remove_file(path));
}

#[derive(Clone, Debug)]
pub struct Destination {
    target: Target,
    encoding: Option<Encoding>,
}

#[derive(Clone, Debug)]
enum Target {
    /// The answers go to a topic.
    Nowhere,
    Stdout,
    /// A device or a pipe.
    Direct(PathBuf),
    Renamed {
        path: PathBuf,
        /// What is renamed to `path`.
        partial: PathBuf,
        /// Where a run with snapshots keeps the plain form. For plain text that is `partial`.
        spool: Option<PathBuf>,
    },
}

/// The path with its links followed, whether or not its last part exists.
fn resolved(path: &Path) -> io::Result<PathBuf> {
    path.canonicalize().or_else(|cause| {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        Ok(folder.canonicalize()?.join(path.file_name().ok_or(cause)?))
    })
}

fn refuse_terminal(out: &impl IsTerminal, encoding: Option<Encoding>) -> Result<()> {
    if encoding.is_some() && out.is_terminal() {
        return usage!("the output is binary, and is not for a terminal; name a file with -o, or pipe it");
    }
    Ok(())
}

impl Destination {
    pub(super) const NOWHERE: Self = Self { target: Target::Nowhere, encoding: None };

    /// For a text that is written whole, and compressed if its name says so. It refuses to replace any of
    /// `taken`, and adds itself to them.
    pub fn of_text(path: Option<&Path>, taken: &mut Vec<PathBuf>) -> Result<Self> {
        Self::new(path, Name::of(path).compression.map(Encoding::Compressed), taken, false)
    }

    pub(super) fn new(
        path: Option<&Path>,
        encoding: Option<Encoding>,
        taken: &mut Vec<PathBuf>,
        is_resumable: bool,
    ) -> Result<Self> {
        let Some(given) = path.filter(|path| *path != Path::new("-")) else {
            return refuse_terminal(&io::stdout(), encoding)
                .map(|()| Self { target: Target::Stdout, encoding });
        };
        match fs::metadata(given) {
            Ok(metadata) if metadata.is_dir() => {
                return usage!("{} is a folder, and cannot be an output", given.display());
            }
            Ok(metadata)
                if !metadata.is_file()
                    || given.starts_with("/dev/fd")
                    || given == Path::new("/dev/stdout") =>
            {
                return Ok(Self { target: Target::Direct(given.into()), encoding });
            }
            _ => {}
        }
        let path = resolved(given).map_err(Failure::writing(given.display()))?;
        let spool = is_resumable.then(|| path.with_added_extension("partial"));
        let partial = match &spool {
            None => path.with_added_extension(format!("{}.partial", std::process::id())),
            Some(_) if encoding.is_some() => path.with_added_extension("encoded.partial"),
            Some(spool) => spool.clone(),
        };
        let as_file = |other: &PathBuf| {
            resolved(if other == Path::new("-") { Path::new("/dev/stdin") } else { other }).ok()
        };
        let is_written = |other: PathBuf| other == path || other == partial || Some(other) == spool;
        if taken.iter().filter_map(as_file).any(is_written) {
            return usage!("{} is an input or another output, and would be replaced", given.display());
        }
        taken.push(path.clone());
        Ok(Self { target: Target::Renamed { path, partial, spool }, encoding })
    }

    pub(super) fn is_ordinary_file(&self) -> bool {
        matches!(self.target, Target::Renamed { .. })
    }

    fn name(&self) -> String {
        match &self.target {
            Target::Nowhere | Target::Stdout => "the output".into(),
            Target::Direct(path) | Target::Renamed { path, .. } => path.display().to_string(),
        }
    }

    /// Opens it afresh, or after the bytes that a snapshot has marked. `fields` are for a typed format.
    pub(super) fn open(&self, fields: &[Field], mark: Option<Mark>) -> Result<Sink> {
        let failed = || Failure::writing(self.name());
        let out: Box<dyn Write + Send> = match &self.target {
            Target::Nowhere => Box::new(io::sink()),
            Target::Stdout => Box::new(io::stdout()),
            Target::Direct(path) => {
                let file = File::options().append(true).open(path).map_err(failed())?;
                refuse_terminal(&file, self.encoding)?;
                Box::new(file)
            }
            Target::Renamed { partial, spool: None, .. } => {
                lock(&UNFINISHED).push(partial.clone());
                Box::new(File::create(partial).map_err(failed())?)
            }
            Target::Renamed { path, partial, spool: Some(spool) } => {
                let conversion = self.encoding.map(|encoding| {
                    lock(&UNFINISHED).push(partial.clone());
                    Conversion { encoding, fields: fields.to_vec(), target: partial.clone() }
                });
                let read_finished = || match self.encoding {
                    Some(encoding) => encoding.decode(File::open(path)?, fields),
                    None => spool::read(path),
                };
                return match Spool::open(spool, mark, &read_finished).map_err(failed())? {
                    Some(spool) => Ok(Sink::spooled(self.name(), spool, conversion)),
                    None => fault!(
                        "{} does not hold what was written before the snapshot; move the earlier output here, or to start afresh, give --snapshots an empty folder",
                        spool.display()
                    ),
                };
            }
        };
        Sink::new(self.name(), out, self.encoding, fields).map_err(failed())
    }

    /// Gives a closed file its name.
    pub(super) fn commit(&self) -> Result<()> {
        let Target::Renamed { path, partial, spool } = &self.target else { return Ok(()) };
        spool::rename(partial, path).map_err(Failure::writing(path.display()))?;
        // The new name has to outlast the spool.
        spool.iter().for_each(|_| spool::sync_folder_of(path));
        spool.iter().filter(|spool| *spool != partial).for_each(|spool| _ = fs::remove_file(spool));
        Ok(())
    }

    /// Writes a whole file, or standard output.
    pub fn write_whole(&self, write: impl FnOnce(&mut Sink) -> Result<()>) -> Result<()> {
        let mut sink = self.open(&[], None)?;
        write(&mut sink)?;
        sink.close()?;
        self.commit()
    }
}
