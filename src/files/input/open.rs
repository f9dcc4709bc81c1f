//! Tells the format and the encoding of a file or a pipe by its first bytes.

use std::collections::HashSet;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, mpsc};
use std::thread;
use std::time::Duration;

use encoding_rs::Encoding;

use super::encoding::Transcoder;
use super::foreign;
use super::options::Options;
use super::original::Original;
use super::seat::Seat;
use super::store::{Body, Spool, Store, Stream};
use super::unpack::{peek, unpack, unpacked};
use crate::files::failure::{Result, say, usage};

pub enum Opened {
    /// UTF-8, or else Windows-1252.
    Text(Body),
    Table(Packaged),
}

/// A table of typed columns.
#[cfg_attr(not(feature = "files-parquet"), allow(dead_code))]
pub enum Packaged {
    Parquet(Store),
    ArrowFile(Store),
    ArrowStream(Store),
    ArrowPipe(Stream),
}

pub fn is_stdin(path: &Path) -> bool {
    path == "-"
}

/// What messages call an input.
pub fn name_of(path: &Path) -> String {
    if is_stdin(path) { "standard input".into() } else { path.display().to_string() }
}

pub fn is_pipe(path: &Path) -> bool {
    is_stdin(path) || fs::metadata(path).is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
}

/// Two readers of one pipe would each get a part of it.
pub fn check_pipes_differ<'a>(paths: impl Iterator<Item = &'a PathBuf>) -> Result<()> {
    let mut seen = HashSet::new();
    for path in paths.filter(|path| is_pipe(path)) {
        let is_standard = is_stdin(path) || path == "/dev/stdin" || path == "/dev/fd/0";
        let name = if is_standard { "standard input".into() } else { format!("the pipe {}", path.display()) };
        if path != "/dev/null"
            && let Some(name) = seen.replace(name)
        {
            return usage!("{name} can be read only once");
        }
    }
    Ok(())
}

/// Says what the run waits for, unless the result is dropped within seconds. One writer may serve the pipes in turn.
pub fn note_if_slow(pipe: &Path) -> mpsc::Sender<()> {
    const PATIENCE: Duration = Duration::from_secs(2);
    let (name, (waiting, end)) = (name_of(pipe), mpsc::channel());
    _ = thread::Builder::new().spawn(move || {
        if end.recv_timeout(PATIENCE) == Err(mpsc::RecvTimeoutError::Timeout) {
            say!("note: waiting for the first rows of {name}; no pipe is read on until all have begun, so join those that are written in turn with cat");
        }
    });
    waiting
}

pub struct Opener {
    encoding: Option<&'static Encoding>,
    one_pass: bool,
    /// That of this process, if compressed files are dealt out, so that each is unpacked by one process.
    dealt_to: Option<Seat>,
    dealt: usize,
    spool: Spool,
}

/// The content of a file or a pipe, from its start.
struct Unpacked<'a> {
    path: &'a Path,
    /// That of the file itself.
    length: u64,
    stream: Stream,
    is_compressed: bool,
    transcoder: Option<Transcoder>,
}

impl Unpacked<'_> {
    /// Whether these are not the bytes that the file holds.
    fn is_changed(&self) -> bool {
        self.is_compressed || self.transcoder.is_some()
    }
}

fn as_utf8(stream: Stream, transcoder: Option<&Transcoder>) -> Stream {
    match transcoder {
        Some(transcoder) => transcoder.convert(stream),
        None => stream,
    }
}

/// After its four letters, a Parquet file has the control characters of a page's header.
fn starts_as_text(start: &[u8]) -> bool {
    let line = start.iter().take_while(|byte| **byte == b'\t' || !byte.is_ascii_control()).count();
    line > 4 && matches!(start.get(line), Some(b'\r' | b'\n'))
}

/// Before Arrow 0.15 a stream had no mark, and began with the length of its schema.
fn is_arrow_stream(start: &[u8]) -> bool {
    matches!(start, [0xff, 0xff, 0xff, 0xff, ..] | [_, _, _, 0, 16, 0, 0, 0, 0, 0, 10, 0, ..])
}

impl Opener {
    pub fn new(options: &Options, one_pass: bool, dealt_to: Option<Seat>) -> Self {
        Self { encoding: options.encoding, one_pass, dealt_to, dealt: 0, spool: Spool::default() }
    }

    /// Also gives the process that alone reads the file, if one does.
    pub fn open(&mut self, path: &Path, length: u64) -> io::Result<(Opened, Option<usize>)> {
        let (stream, is_compressed) = unpack(path)?;
        let mut content = Unpacked { path, length, stream, is_compressed, transcoder: None };
        let magic = peek(&mut content.stream, 4)?;
        if let Some(objection) = foreign::objection(&magic) {
            return Err(io::Error::other(objection));
        }
        let table = match &magic[..magic.len().min(4)] {
            b"PAR1" if !starts_as_text(&magic) => Packaged::Parquet(self.store(content, "Parquet")?),
            b"ARRO" if peek(&mut content.stream, 8)?.starts_with(b"ARROW1\0\0") => {
                Packaged::ArrowFile(self.store(content, "an Arrow file, unlike an Arrow stream,")?)
            }
            _ if is_arrow_stream(&magic) && is_pipe(path) => Packaged::ArrowPipe(content.stream),
            _ if is_arrow_stream(&magic) => Packaged::ArrowStream(self.keep(content)?),
            _ => {
                content.transcoder = Transcoder::of(name_of(path), &magic, self.encoding);
                content.stream = as_utf8(content.stream, content.transcoder.as_ref());
                let seat = self.dealt_to.filter(|_| is_compressed);
                let owner = seat.map(|seat| self.dealt % seat.processes);
                self.dealt += usize::from(is_compressed);
                let is_foreign = owner != seat.map(|seat| seat.process);
                return Ok((Opened::Text(self.body(content, is_foreign)?), owner));
            }
        };
        Ok((Opened::Table(table), None))
    }

    /// For text, which is read from front to back.
    fn body(&mut self, content: Unpacked<'_>, is_foreign: bool) -> io::Result<Body> {
        if is_pipe(content.path) {
            return Ok(Body::Flowing(Mutex::new(Some(content.stream))));
        }
        if (self.one_pass || is_foreign) && content.is_changed() {
            let (file, transcoder) = (Original::at(content.path, content.length)?, content.transcoder);
            let reopen = move || Ok(as_utf8(unpacked(Box::new(file.read_from(0)?))?.0, transcoder.as_ref()));
            return Ok(Body::Packed(Box::new(reopen)));
        }
        self.keep(content).map(Body::Stored)
    }

    /// For a format that is not.
    fn store(&mut self, content: Unpacked<'_>, format: &str) -> io::Result<Store> {
        if is_pipe(content.path) {
            let why = format!("{format} has its index at the end, so it cannot come from a pipe");
            return Err(io::Error::other(why));
        }
        self.keep(content)
    }

    fn keep(&mut self, content: Unpacked<'_>) -> io::Result<Store> {
        if content.is_changed() {
            self.spool.keep(content.stream)
        } else {
            Store::of_file(content.path, content.length)
        }
    }
}
