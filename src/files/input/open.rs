//! Tells the format and the encoding of a file or a pipe by its first bytes.

use std::collections::HashSet;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::foreign;
use super::options::Options;
use super::seat::Seat;
use super::store::{Body, Spool, Store, Stream};
use super::unpack::{peek, unpack};
use crate::files::failure::{Result, usage};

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
    ArrowStream(Body),
}

pub fn is_stdin(path: &Path) -> bool {
    path == "-"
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
    /// That of the file's text, unless it is UTF-8.
    encoding: Option<&'static Encoding>,
}

impl Unpacked<'_> {
    /// Whether these are not the bytes that the file holds.
    fn is_changed(&self) -> bool {
        self.is_compressed || self.encoding.is_some()
    }
}

fn as_utf8(stream: Stream, encoding: Option<&'static Encoding>) -> Stream {
    match encoding {
        Some(_) => Box::new(DecodeReaderBytesBuilder::new().encoding(encoding).build(stream)),
        None => stream,
    }
}

/// For a header in another script: its line break shows the order of the bytes, and the digits below it that this is no chance.
fn utf_16_by_its_rows(start: &[u8]) -> Option<&'static Encoding> {
    let pairs = start.as_chunks().0;
    let (first_line, rest) =
        pairs.split_at(pairs.iter().position(|pair| matches!(pair, [b'\n', 0] | [0, b'\n']))?);
    let (encoding, unit): (_, fn([u8; 2]) -> u16) =
        if rest[0][1] == 0 { (UTF_16LE, u16::from_le_bytes) } else { (UTF_16BE, u16::from_be_bytes) };
    let is_text = |pair: &[u8; 2]| matches!(unit(*pair), 9 | 10 | 13 | 32..);
    let digits = rest.iter().filter(|pair| (0x30..0x3a).contains(&unit(**pair))).count();
    (first_line.iter().chain(rest).all(is_text) && 16 * digits > rest.len()).then_some(encoding)
}

/// After its four letters, a Parquet file has the control characters of a page's header.
fn starts_as_text(start: &[u8]) -> bool {
    let line = start.iter().take_while(|byte| **byte == b'\t' || !byte.is_ascii_control()).count();
    line > 4 && matches!(start.get(line), Some(b'\r' | b'\n'))
}

impl Opener {
    pub fn new(options: &Options, one_pass: bool, dealt_to: Option<Seat>) -> Self {
        Self { encoding: options.encoding, one_pass, dealt_to, dealt: 0, spool: Spool::default() }
    }

    /// Also gives the process that alone reads the file, if one does.
    pub fn open(&mut self, path: &Path, length: u64) -> io::Result<(Opened, Option<usize>)> {
        let (stream, is_compressed) = unpack(path)?;
        let mut content = Unpacked { path, length, stream, is_compressed, encoding: None };
        let magic = peek(&mut content.stream, 4)?;
        if let Some(objection) = foreign::objection(&magic) {
            return Err(io::Error::other(objection));
        }
        let table = match &magic[..magic.len().min(4)] {
            b"PAR1" if !starts_as_text(&magic) => Packaged::Parquet(self.store(content, "Parquet")?),
            b"ARRO" if peek(&mut content.stream, 8)?.starts_with(b"ARROW1\0\0") => {
                Packaged::ArrowFile(self.store(content, "an Arrow file, unlike an Arrow stream,")?)
            }
            [0xff, 0xff, 0xff, 0xff] => Packaged::ArrowStream(self.body(content, false)?),
            _ => {
                content.encoding = self.encoding_of(&magic);
                content.stream = as_utf8(content.stream, content.encoding);
                let seat = self.dealt_to.filter(|_| is_compressed);
                let owner = seat.map(|seat| self.dealt % seat.processes);
                self.dealt += usize::from(is_compressed);
                let is_foreign = owner != seat.map(|seat| seat.process);
                return Ok((Opened::Text(self.body(content, is_foreign)?), owner));
            }
        };
        Ok((Opened::Table(table), None))
    }

    /// The encoding of a text, unless it is UTF-8.
    fn encoding_of(&self, magic: &[u8]) -> Option<&'static Encoding> {
        match magic {
            [0xef, 0xbb, 0xbf, ..] => None,
            [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
            [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
            _ => self.encoding.or_else(|| utf_16_by_its_rows(magic)).filter(|encoding| *encoding != UTF_8),
        }
    }

    /// For a format that is read from front to back.
    fn body(&mut self, content: Unpacked<'_>, is_foreign: bool) -> io::Result<Body> {
        if is_pipe(content.path) {
            return Ok(Body::Flowing(Mutex::new(Some(content.stream))));
        }
        if (self.one_pass || is_foreign) && content.is_changed() {
            let (path, encoding) = (content.path.to_owned(), content.encoding);
            return Ok(Body::Packed(Box::new(move || Ok(as_utf8(unpack(&path)?.0, encoding)))));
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
            Ok(Store::of_file(content.path, content.length))
        }
    }
}
