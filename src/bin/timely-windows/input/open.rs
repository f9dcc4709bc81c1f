//! Unpacks a file or a pipe, and tells its format by its first bytes.

use std::fs::{self, File};
use std::io::{self, Cursor, Read};
use std::path::Path;
use std::sync::Mutex;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::flags::InputFlags;
use super::store::{Body, Spool, Store, Stream, read_up_to};

pub enum Opened {
    /// UTF-8, or else Windows-1252.
    Text(Body),
    Table(Packaged),
}

/// A table of typed columns.
#[cfg_attr(not(feature = "parquet"), allow(dead_code))]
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

pub struct Opener {
    encoding: Option<&'static Encoding>,
    one_pass: bool,
    spool: Spool,
}

/// The content of a file or a pipe, from its start.
struct Unpacked<'a> {
    path: &'a Path,
    stream: Stream,
    /// Whether these are not the bytes that the file holds.
    is_changed: bool,
}

impl Opener {
    pub fn new(flags: &InputFlags, one_pass: bool) -> Self {
        Self { encoding: flags.encoding, one_pass, spool: Spool::default() }
    }

    pub fn open(&mut self, path: &Path) -> io::Result<Opened> {
        let mut content = unpack(path)?;
        let magic = peek(&mut content.stream, 4)?;
        let table = match &magic[..] {
            b"PAR1" => Packaged::Parquet(self.store(content, "Parquet")?),
            b"ARRO" if peek(&mut content.stream, 8)? == b"ARROW1\0\0" => {
                Packaged::ArrowFile(self.store(content, "an Arrow file, unlike an Arrow stream,")?)
            }
            [0xff, 0xff, 0xff, 0xff] => Packaged::ArrowStream(self.body(content)?),
            _ => {
                if let Some(encoding) = self.encoding_of(&magic)? {
                    let decoder =
                        DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(content.stream);
                    content = Unpacked { path, stream: Box::new(decoder), is_changed: true };
                }
                return self.body(content).map(Opened::Text);
            }
        };
        Ok(Opened::Table(table))
    }

    /// The encoding of a text, unless it is UTF-8.
    fn encoding_of(&self, magic: &[u8]) -> io::Result<Option<&'static Encoding>> {
        let refuse = |why| Err(io::Error::other(why));
        match magic {
            b"PK\x03\x04" | b"\xd0\xcf\x11\xe0" => {
                refuse("it is a zip archive or a workbook: unpack it, or save it as CSV")
            }
            [b'B', b'Z', b'h', b'1'..=b'9'] | b"\xfd7zX" => {
                refuse("of compressed files, only gzip and zstd are read: unpack it first")
            }
            [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff] => refuse("UTF-32 is not read: save it as UTF-8"),
            [0xef, 0xbb, 0xbf, ..] => Ok(None),
            [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0] => Ok(Some(UTF_16LE)),
            [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255] => Ok(Some(UTF_16BE)),
            _ => Ok(self.encoding.filter(|encoding| *encoding != UTF_8)),
        }
    }

    /// For a format that is read from front to back.
    fn body(&mut self, content: Unpacked<'_>) -> io::Result<Body> {
        if is_pipe(content.path) || (self.one_pass && content.is_changed) {
            return Ok(Body::Flowing(Mutex::new(Some(content.stream))));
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
        if content.is_changed { self.spool.keep(content.stream) } else { Store::of_file(content.path) }
    }
}

fn unpack(path: &Path) -> io::Result<Unpacked<'_>> {
    let mut raw: Stream = if is_stdin(path) { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
    let stream: Stream = match peek(&mut raw, 4)?[..] {
        [0x1f, 0x8b, ..] => Box::new(flate2::read::MultiGzDecoder::new(raw)),
        [0x28, 0xb5, 0x2f, 0xfd] | [0x50..=0x5f, 0x2a, 0x4d, 0x18] => Box::new(zstd::Decoder::new(raw)?),
        _ => return Ok(Unpacked { path, stream: raw, is_changed: false }),
    };
    Ok(Unpacked { path, stream, is_changed: true })
}

/// The first `count` bytes, which are left in the stream.
fn peek(stream: &mut Stream, count: u64) -> io::Result<Vec<u8>> {
    let mut first = Vec::new();
    read_up_to(stream, count, &mut first)?;
    let rest = std::mem::replace(stream, Box::new(io::empty()));
    *stream = Box::new(Cursor::new(first.clone()).chain(rest));
    Ok(first)
}
