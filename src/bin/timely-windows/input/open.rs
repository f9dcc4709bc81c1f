//! Turns a file or a pipe into text, by what its first bytes say it is.

use std::fs::{self, File};
use std::io::{self, BufWriter, Cursor, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::flags::InputFlags;

pub type Stream = Box<dyn Read + Send>;

/// Text that is UTF-8, or else Windows-1252.
pub enum Body {
    /// It can be read again, from any place.
    Stored { store: Store, length: u64 },
    /// It can be read once.
    Flowing(Mutex<Option<Stream>>),
}

pub enum Store {
    /// Opened for each read, so that there may be more files than handles.
    File(PathBuf),
    Spool {
        file: Arc<Mutex<File>>,
        start: u64,
    },
}

impl Store {
    pub fn read_from(&self, offset: u64) -> io::Result<Stream> {
        match self {
            Self::File(path) => {
                let mut file = File::open(path)?;
                file.seek(io::SeekFrom::Start(offset))?;
                Ok(Box::new(file))
            }
            Self::Spool { file, start } => {
                Ok(Box::new(SpoolReader { file: file.clone(), position: start + offset }))
            }
        }
    }
}

struct SpoolReader {
    file: Arc<Mutex<File>>,
    position: u64,
}

impl Read for SpoolReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = crate::lock(&self.file);
        file.seek(io::SeekFrom::Start(self.position))?;
        file.read(buffer).inspect(|read| self.position += *read as u64)
    }
}

pub fn is_stdin(path: &Path) -> bool {
    path == "-"
}

pub fn is_pipe(path: &Path) -> bool {
    is_stdin(path) || fs::metadata(path).is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
}

pub struct Opener {
    encoding: Option<&'static encoding_rs::Encoding>,
    one_pass: bool,
    /// A nameless temporary file, for decoded text that has to be read twice.
    spool: Option<Arc<Mutex<File>>>,
}

impl Opener {
    pub fn new(flags: &InputFlags, one_pass: bool) -> Self {
        Self { encoding: flags.encoding, one_pass, spool: None }
    }

    /// Of a Parquet file, only the `wanted` columns are read.
    pub fn open(&mut self, path: &Path, wanted: &[&str]) -> io::Result<Body> {
        let raw: Stream = if is_stdin(path) { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
        let (magic, raw) = peek(raw)?;
        let (is_packed, unpacked): (bool, Stream) = match &magic[..] {
            [0x1f, 0x8b, ..] => (true, Box::new(flate2::read::MultiGzDecoder::new(raw))),
            [0x28, 0xb5, 0x2f, 0xfd] | [0x50..=0x5f, 0x2a, 0x4d, 0x18] => {
                (true, Box::new(zstd::Decoder::new(raw)?))
            }
            b"PAR1" => return self.keep(path, parquet_as_csv(path, wanted)?),
            _ => (false, raw),
        };
        let (magic, unpacked) = peek(unpacked)?;
        let encoding = match &magic[..] {
            b"PK\x03\x04" | b"\xd0\xcf\x11\xe0" => {
                return Err(io::Error::other(
                    "it is a zip archive or a workbook: unpack it, or save it as CSV",
                ));
            }
            [b'B', b'Z', b'h', b'1'..=b'9'] | b"\xfd7zX" => {
                return Err(io::Error::other(
                    "of compressed files, only gzip and zstd are read: unpack it first",
                ));
            }
            [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff] => {
                return Err(io::Error::other("UTF-32 is not read: save it as UTF-8"));
            }
            [0xef, 0xbb, 0xbf, ..] => None,
            [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0] => Some(UTF_16LE),
            [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255] => Some(UTF_16BE),
            _ => self.encoding.filter(|encoding| *encoding != UTF_8),
        };
        match encoding {
            Some(_) => {
                self.keep(path, Box::new(DecodeReaderBytesBuilder::new().encoding(encoding).build(unpacked)))
            }
            None if is_packed || is_pipe(path) => self.keep(path, unpacked),
            None => Ok(Body::Stored { store: Store::File(path.into()), length: fs::metadata(path)?.len() }),
        }
    }

    fn keep(&mut self, path: &Path, mut text: Stream) -> io::Result<Body> {
        if self.one_pass || is_pipe(path) {
            return Ok(Body::Flowing(Mutex::new(Some(text))));
        }
        let in_spool = |cause: io::Error| {
            io::Error::other(format!(
                "cannot unpack it into {} ({cause}); TMPDIR names another folder",
                std::env::temp_dir().display()
            ))
        };
        let file = match &self.spool {
            Some(file) => file.clone(),
            None => self.spool.insert(Arc::new(Mutex::new(tempfile::tempfile().map_err(in_spool)?))).clone(),
        };
        let spool = crate::lock(&file);
        let start = (&*spool).seek(io::SeekFrom::End(0)).map_err(in_spool)?;
        let mut writer = BufWriter::with_capacity(1 << 18, &*spool);
        let copied = io::copy(&mut text, &mut writer).and_then(|length| writer.flush().map(|()| length));
        let length = copied.map_err(|cause| {
            if cause.kind() == io::ErrorKind::StorageFull { in_spool(cause) } else { cause }
        })?;
        Ok(Body::Stored { store: Store::Spool { file: file.clone(), start }, length })
    }
}

/// The first four bytes, and the stream with them put back.
fn peek(mut stream: Stream) -> io::Result<(Vec<u8>, Stream)> {
    let mut magic = Vec::new();
    stream.by_ref().take(4).read_to_end(&mut magic)?;
    Ok((magic.clone(), Box::new(Cursor::new(magic).chain(stream))))
}

#[cfg(feature = "parquet")]
fn parquet_as_csv(path: &Path, wanted: &[&str]) -> io::Result<Stream> {
    if is_pipe(path) {
        return Err(io::Error::other("Parquet has its index at the end, so it cannot come from a pipe"));
    }
    super::parquet::as_csv(File::open(path)?, wanted)
}

#[cfg(not(feature = "parquet"))]
fn parquet_as_csv(_: &Path, _: &[&str]) -> io::Result<Stream> {
    Err(io::Error::other("it is Parquet, which needs a build with `--features parquet`"))
}
