//! Bytes that can be read again, and bytes that cannot.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::{Arc, Mutex};

use super::original::Original;
use crate::files::threads::lock;

pub type Stream = Box<dyn Read + Send>;

/// Appends `most` bytes, or fewer at the end, and says how many.
pub fn read_up_to(reader: &mut dyn Read, most: u64, bytes: &mut Vec<u8>) -> io::Result<u64> {
    reader.take(most).read_to_end(bytes).map(|read| read as u64)
}

/// Appends what one read gives, which is nothing only at the end, and says how much.
pub fn read_once(reader: &mut dyn Read, bytes: &mut Vec<u8>) -> io::Result<usize> {
    read_once_into(reader, &mut [0; 1 << 16], bytes)
}

/// The same, but no more than fits in `buffer`.
pub fn read_once_into(reader: &mut dyn Read, buffer: &mut [u8], bytes: &mut Vec<u8>) -> io::Result<usize> {
    loop {
        match reader.read(buffer) {
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            read => return read.inspect(|&length| bytes.extend(&buffer[..length])),
        }
    }
}

/// Just `length` bytes.
pub fn read_exactly(reader: &mut dyn Read, length: u64) -> io::Result<Vec<u8>> {
    /// A length that a damaged file names must not take all memory.
    const MOST_RESERVED: u64 = 64 << 20;
    let mut bytes = Vec::with_capacity(length.min(MOST_RESERVED) as usize);
    if read_up_to(reader, length, &mut bytes)? == length { Ok(bytes) } else { Err(cut_short()) }
}

pub fn cut_short() -> io::Error {
    io::Error::other("it is damaged or cut short")
}

pub enum Body {
    Stored(Store),
    /// It is unpacked from its start for each read, and holds no handle in between.
    Packed(Box<dyn Fn() -> io::Result<Stream> + Send + Sync>),
    /// It can be read once.
    Flowing(Mutex<Option<Stream>>),
}

impl Body {
    /// Whether it ends at `offset`, but its file has since grown.
    pub fn is_outgrown_at(&self, offset: u64) -> bool {
        matches!(self, Self::Stored(Store { home: Home::File(file), length }) if *length == offset && file.has_grown())
    }

    /// The bytes from `offset` on, or what is left of a stream.
    pub fn read_from(&self, offset: u64) -> io::Result<Stream> {
        match self {
            Self::Stored(store) => store.read_from(offset),
            Self::Packed(unpack) => {
                let mut stream = unpack()?;
                io::copy(&mut stream.by_ref().take(offset), &mut io::sink())?;
                Ok(stream)
            }
            Self::Flowing(stream) => Ok(lock(stream).take().unwrap_or_else(|| Box::new(io::empty()))),
        }
    }
}

/// It can be read from any place.
#[derive(Clone)]
pub struct Store {
    home: Home,
    pub length: u64,
}

#[derive(Clone)]
enum Home {
    /// Opened for each read, so that there may be more files than handles.
    File(Original),
    Spool(SpoolReader),
}

impl Store {
    /// What is appended to the file later is not read.
    pub fn of_file(path: &Path, length: u64) -> io::Result<Self> {
        Ok(Self { home: Home::File(Original::at(path, length)?), length })
    }

    pub fn read_from(&self, offset: u64) -> io::Result<Stream> {
        let offset = offset.min(self.length);
        let left = self.length - offset;
        match &self.home {
            Home::File(file) => Ok(Box::new(file.read_from(offset)?)),
            Home::Spool(SpoolReader { file, position }) => {
                Ok(Box::new(SpoolReader { file: file.clone(), position: position + offset }.take(left)))
            }
        }
    }

    #[cfg(feature = "files-parquet")]
    pub fn read(&self, range: std::ops::Range<u64>) -> io::Result<Vec<u8>> {
        if range.start > range.end || range.end > self.length {
            return Err(cut_short());
        }
        read_exactly(&mut self.read_from(range.start)?, range.end - range.start)
    }
}

#[derive(Clone)]
struct SpoolReader {
    file: Arc<Mutex<File>>,
    position: u64,
}

impl Read for SpoolReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = lock(&self.file);
        file.seek(SeekFrom::Start(self.position))?;
        file.read(buffer).inspect(|read| self.position += *read as u64)
    }
}

/// A nameless temporary file, for what has been unpacked and has to be read twice.
#[derive(Default)]
pub struct Spool(Option<Arc<Mutex<File>>>);

impl Spool {
    pub fn keep(&mut self, mut stream: Stream) -> io::Result<Store> {
        let in_spool = |cause: io::Error| {
            io::Error::other(format!(
                "cannot unpack it into {} ({cause}); TMPDIR names another folder",
                std::env::temp_dir().display()
            ))
        };
        let file = match &self.0 {
            Some(file) => file.clone(),
            None => self.0.insert(Arc::new(Mutex::new(tempfile::tempfile().map_err(in_spool)?))).clone(),
        };
        let spool = lock(&file);
        let position = (&*spool).seek(SeekFrom::End(0)).map_err(in_spool)?;
        let mut writer = BufWriter::with_capacity(1 << 18, &*spool);
        let copied = io::copy(&mut stream, &mut writer).and_then(|length| writer.flush().map(|()| length));
        let length = copied.map_err(|cause| {
            use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
            if matches!(cause.kind(), FileTooLarge | QuotaExceeded | StorageFull) {
                in_spool(cause)
            } else {
                cause
            }
        })?;
        Ok(Store { home: Home::Spool(SpoolReader { file: file.clone(), position }), length })
    }
}
