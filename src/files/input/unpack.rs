//! Opens a file or a pipe, and takes off its compression.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;

use flate2::bufread::GzDecoder;

use super::open::is_stdin;
use super::store::{Stream, read_once_into};

enum Codec {
    Gzip,
    Zstd,
}

fn codec_of(start: &[u8]) -> Option<Codec> {
    match start {
        [0x1f, 0x8b, ..] => Some(Codec::Gzip),
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Codec::Zstd),
        _ => None,
    }
}

/// Not for a pipe. A failure is left for [`unpack`] to report.
pub fn is_compressed(path: &Path) -> bool {
    let mut start = [0; 4];
    File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok() && codec_of(&start).is_some()
}

/// The content, and whether it was compressed.
pub fn unpack(path: &Path) -> io::Result<(Stream, bool)> {
    unpacked(if is_stdin(path) { Box::new(io::stdin()) } else { Box::new(File::open(path)?) })
}

/// The same for a file that is open.
pub fn unpacked(mut raw: Stream) -> io::Result<(Stream, bool)> {
    /// What `zstd --long=31` needs. Memory is taken only as a file asks for it.
    const LONGEST_WINDOW_LOG: u32 = if usize::BITS > 32 { 31 } else { 30 };
    let stream: Stream = match codec_of(&peek(&mut raw, 4)?) {
        Some(Codec::Gzip) => Box::new(Members(Some(GzDecoder::new(BufReader::with_capacity(1 << 15, raw))))),
        Some(Codec::Zstd) => {
            let mut decoder = zstd::Decoder::new(raw)?;
            decoder.window_log_max(LONGEST_WINDOW_LOG)?;
            Box::new(decoder)
        }
        None => return Ok((raw, false)),
    };
    Ok((Box::new(Explained(stream)), true))
}

/// Puts the error of a codec that has run out of bytes in plain words.
struct Explained(Stream);

impl Read for Explained {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|cause| match cause.kind() {
            io::ErrorKind::UnexpectedEof => {
                io::Error::other("its compressed data ends early: is it cut short, or still being written?")
            }
            _ => cause,
        })
    }
}

/// The first bytes, which are left in the stream: `least` of them, and those that come with them.
pub fn peek(stream: &mut Stream, least: usize) -> io::Result<Vec<u8>> {
    let mut first = Vec::new();
    while first.len() < least && read_once_into(stream, &mut [0; 1 << 12], &mut first)? > 0 {}
    let rest = std::mem::replace(stream, Box::new(io::empty()));
    *stream = Box::new(Cursor::new(first.clone()).chain(rest));
    Ok(first)
}

/// The members of a gzip file. Tapes and some servers pad them with zeros or a line break.
struct Members(Option<GzDecoder<BufReader<Stream>>>);

impl Read for Members {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let read = member.read(buffer)?;
            if read > 0 || buffer.is_empty() {
                return Ok(read);
            }
            let rest = member.get_mut().fill_buf()?;
            match rest.iter().take_while(|byte| **byte == 0 || byte.is_ascii_whitespace()).count() {
                _ if rest.is_empty() => self.0 = None,
                0 if rest[0] != 0x1f => return Err(io::Error::other("something else follows its gzip data")),
                0 => self.0 = self.0.take().map(|ended| GzDecoder::new(ended.into_inner())),
                padding => member.get_mut().consume(padding),
            }
        }
        Ok(0)
    }
}
