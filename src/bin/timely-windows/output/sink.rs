//! An open output.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{SyncSender, sync_channel};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

use super::encoding::{Encoder, Encoding};
use super::typed::Field;
use crate::digest::hash_all;
use crate::failure::{Failure, Result};

/// How much of a file is written, for a snapshot.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Mark {
    length: u64,
    hash: u64,
}

/// Takes the plain form of an output. Plain text is written at once.
pub struct Sink {
    name: String,
    way: Way,
}

enum Way {
    Plain(Box<dyn Write + Send>),
    Encoded(Encoder),
    Spooled(Box<Spool>),
}

impl Sink {
    pub(super) fn new(
        name: String,
        out: Box<dyn Write + Send>,
        encoding: Option<Encoding>,
        fields: &[Field],
    ) -> io::Result<Self> {
        let way = match encoding {
            Some(encoding) => Way::Encoded(Encoder::start(encoding, fields.to_vec(), out)?),
            None => Way::Plain(out),
        };
        Ok(Self { name, way })
    }

    pub(super) fn spooled(name: String, spool: Spool) -> Self {
        Self { name, way: Way::Spooled(Box::new(spool)) }
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let written = match &mut self.way {
            Way::Plain(out) => out.write_all(bytes).and_then(|()| out.flush()),
            Way::Encoded(encoder) => encoder.write(bytes),
            Way::Spooled(spool) => spool.write(bytes),
        };
        written.map_err(Failure::writing(&self.name))
    }

    /// Waits until what is written would survive a loss of power. Only a spool has a mark.
    pub(super) fn mark(&mut self) -> Result<Option<Mark>> {
        let Way::Spooled(spool) = &self.way else { return Ok(None) };
        spool.file.sync_data().map_err(Failure::writing(&self.name))?;
        Ok(Some(Mark { length: spool.length, hash: spool.hasher.digest() }))
    }

    pub(super) fn close(self) -> Result<()> {
        let closed = match self.way {
            Way::Plain(_) => Ok(()),
            Way::Encoded(encoder) => encoder.finish(),
            Way::Spooled(spool) => spool.finish(),
        };
        closed.map_err(Failure::writing(&self.name))
    }
}

/// How a spool becomes its finished file, where the two differ.
pub struct Conversion {
    pub encoding: Encoding,
    pub fields: Vec<Field>,
    pub target: PathBuf,
}

/// The plain form of an output, in a file that a resumed run can cut back and continue.
pub struct Spool {
    file: File,
    length: u64,
    hasher: Xxh3,
    flusher: SyncSender<()>,
    conversion: Option<Conversion>,
}

impl Spool {
    /// Opens `path`, cut back to `mark`. After a run that finished it is gone, and is made again from
    /// `finished`. If neither holds what was marked, there is none.
    pub fn open(
        path: &Path,
        finished: &Path,
        conversion: Option<Conversion>,
        mark: Option<Mark>,
    ) -> io::Result<Option<Self>> {
        let mark = mark.unwrap_or(Mark { length: 0, hash: Xxh3::new().digest() });
        let verified = |plain: io::Result<Box<dyn Read>>| {
            let mut hasher = Xxh3::new();
            let length = plain.and_then(|plain| hash_all(plain.take(mark.length), &mut hasher)).unwrap_or(0);
            (Mark { length, hash: hasher.digest() } == mark).then_some(hasher)
        };
        let read = |path| Ok(Box::new(File::open(path)?) as Box<dyn Read>);
        let read_finished = || match &conversion {
            Some(conversion) => conversion.encoding.decode(File::open(finished)?, &conversion.fields),
            None => read(finished),
        };
        let hasher = match verified(read(path)) {
            Some(hasher) => hasher,
            None => {
                let Some(hasher) = verified(read_finished()) else { return Ok(None) };
                io::copy(&mut read_finished()?.take(mark.length), &mut File::create(path)?)?;
                hasher
            }
        };
        let mut file = File::options().read(true).write(true).create(true).truncate(false).open(path)?;
        file.set_len(mark.length)?;
        file.seek(io::SeekFrom::End(0))?;
        Ok(Some(Self { file, length: mark.length, hasher, flusher: start_flusher(path)?, conversion }))
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        const FLUSH_BYTES: u64 = 8 << 20;
        if self.length % FLUSH_BYTES + bytes.len() as u64 >= FLUSH_BYTES {
            _ = self.flusher.try_send(());
        }
        self.length += bytes.len() as u64;
        self.hasher.update(bytes);
        self.file.write_all(bytes)
    }

    /// The finished file has to be on disk before it has its name, or a loss of power could leave it cut short.
    fn finish(mut self) -> io::Result<()> {
        let Some(Conversion { encoding, fields, target }) = &self.conversion else {
            return self.file.sync_data();
        };
        let mut out = File::create(target)?;
        self.file.rewind()?;
        encoding.encode(&mut self.file, fields, &mut out)?;
        out.sync_data()
    }
}

/// A thread that flushes a file to disk when asked, so that a snapshot has little left to wait for.
fn start_flusher(path: &Path) -> io::Result<SyncSender<()>> {
    // A failed flush is reported once to each opening of a file. With a clone, the snapshot would miss it.
    let (file, (sender, requests)) = (File::open(path)?, sync_channel(1));
    std::thread::Builder::new().spawn(move || requests.iter().try_for_each(|()| file.sync_data()))?;
    Ok(sender)
}
