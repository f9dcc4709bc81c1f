//! What is made of the plain form of an output: compressed text, or a table of typed columns.

use std::fs::File;
use std::io::{self, Read, Write};
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::JoinHandle;

use super::format::{Compression, Format};
use super::pieces::{Joined, PIECE_BYTES, read_piece};
use super::typed::Field;
#[cfg(feature = "parquet")]
use super::typed::files;
use timely_windows::files::failure::{Result, usage};

/// Either codec is quick at this level, and gains little at a higher one.
const LEVEL: u8 = 3;

#[derive(Clone, Copy, Debug)]
pub enum Encoding {
    Compressed(Compression),
    #[cfg(feature = "parquet")]
    Parquet,
    #[cfg(feature = "parquet")]
    Arrow,
}

// Only tables have fields.
#[cfg_attr(not(feature = "parquet"), allow(unused_variables))]
impl Encoding {
    /// None for plain text.
    pub fn of(format: Format, compression: Option<Compression>) -> Result<Option<Self>> {
        match (format, compression) {
            _ if format.is_text() => Ok(compression.map(Self::Compressed)),
            (_, Some(_)) => usage!(".gz and .zst go after a text format, and {format} is not one"),
            #[cfg(feature = "parquet")]
            (Format::Parquet, None) => Ok(Some(Self::Parquet)),
            #[cfg(feature = "parquet")]
            (_, None) => Ok(Some(Self::Arrow)),
            #[cfg(not(feature = "parquet"))]
            (_, None) => usage!("this build cannot write {format}; it needs one with `--features parquet`"),
        }
    }

    pub fn encode(
        self,
        plain: &mut dyn Read,
        fields: &[Field],
        out: &mut (dyn Write + Send),
    ) -> io::Result<()> {
        match self {
            Self::Compressed(Compression::Gzip) => {
                let mut encoder =
                    flate2::write::GzEncoder::new(&mut *out, flate2::Compression::new(LEVEL.into()));
                copy_pieces(plain, &mut encoder)?;
                encoder.finish()?;
            }
            Self::Compressed(Compression::Zstd) => {
                let mut encoder = zstd::Encoder::new(&mut *out, LEVEL.into())?;
                encoder.include_checksum(true)?;
                copy_pieces(plain, &mut encoder)?;
                encoder.finish()?;
            }
            #[cfg(feature = "parquet")]
            Self::Parquet => files::write_parquet(plain, fields, out)?,
            #[cfg(feature = "parquet")]
            Self::Arrow => files::write_arrow(plain, fields, out)?,
        }
        out.flush()
    }

    /// The plain form of a file that [`Self::encode`] wrote.
    pub fn decode(self, file: File, fields: &[Field]) -> io::Result<Box<dyn Read>> {
        match self {
            Self::Compressed(Compression::Gzip) => Ok(Box::new(flate2::read::MultiGzDecoder::new(file))),
            Self::Compressed(Compression::Zstd) => Ok(Box::new(zstd::Decoder::new(file)?)),
            #[cfg(feature = "parquet")]
            Self::Parquet => files::read_parquet(file, fields),
            #[cfg(feature = "parquet")]
            Self::Arrow => files::read_arrow(file, fields),
        }
    }
}

fn copy_pieces(plain: &mut dyn Read, encoder: &mut dyn Write) -> io::Result<()> {
    let mut piece = Vec::new();
    while read_piece(plain, &mut piece)? {
        encoder.write_all(&piece)?;
        piece.clear();
    }
    Ok(())
}

/// Encodes on a thread of its own, since every worker would wait for the one that did.
pub struct Encoder {
    /// `None` marks the end. Without it the run has failed, and a table gets no footer.
    pieces: SyncSender<Option<Vec<u8>>>,
    thread: Option<JoinHandle<io::Result<()>>>,
}

impl Encoder {
    pub fn start(encoding: Encoding, fields: Vec<Field>, mut out: Box<dyn Write + Send>) -> io::Result<Self> {
        const MOST_WAITING: usize = 32;
        let (pieces, received) = sync_channel(MOST_WAITING);
        let encode = move || {
            let pieces = std::iter::from_fn(|| received.recv().map_err(io::Error::other).transpose());
            encoding.encode(&mut Joined::new(pieces.fuse()), &fields, &mut out)
        };
        Ok(Self { pieces, thread: Some(std::thread::Builder::new().name("encoder".into()).spawn(encode)?) })
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        // The thread hangs up early only when it fails.
        bytes
            .chunks(PIECE_BYTES)
            .try_for_each(|piece| self.pieces.send(Some(piece.into())))
            .or_else(|_| self.join())
    }

    pub fn finish(mut self) -> io::Result<()> {
        _ = self.pieces.send(None);
        self.join()
    }

    fn join(&mut self) -> io::Result<()> {
        let outcome = self.thread.take().and_then(|thread| thread.join().ok());
        outcome.unwrap_or_else(|| Err(io::Error::other("its encoder has failed")))
    }
}
