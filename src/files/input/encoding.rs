//! Text that is not UTF-8.

use std::io::{self, Read};
use std::sync::{Arc, Once};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::store::Stream;
use crate::files::failure::say;

/// Turns one file into UTF-8, as often as it is read.
#[derive(Clone)]
pub struct Transcoder {
    encoding: &'static Encoding,
    file: String,
    warning: Arc<Once>,
}

impl Transcoder {
    /// That of a text by its `start`, or else by the `named` encoding. UTF-8 needs none.
    pub fn of(file: String, start: &[u8], named: Option<&'static Encoding>) -> io::Result<Option<Self>> {
        let encoding = match start {
            [0xef, 0xbb, 0xbf, ..] => None,
            [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
            [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
            _ if named.is_some() => named.filter(|encoding| *encoding != UTF_8),
            _ if utf_16_by_its_rows(start).is_some() && starts_with_ascii_line(start) => {
                return Err(io::Error::other(
                    "its encoding changes to UTF-16 part of the way, as after PowerShell's >>; convert that part to UTF-8",
                ));
            }
            _ => utf_16_by_its_rows(start),
        };
        Ok(encoding.map(|encoding| Self { encoding, file, warning: Arc::new(Once::new()) }))
    }

    pub fn convert(&self, stream: Stream) -> Stream {
        let text = Box::new(DecodeReaderBytesBuilder::new().encoding(Some(self.encoding)).build(stream));
        Box::new(Watched { text, transcoder: self.clone() })
    }
}

/// The decoder puts U+FFFD for what it cannot read, so that different keys would become one.
struct Watched {
    text: Stream,
    transcoder: Transcoder,
}

impl Read for Watched {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (length, Transcoder { encoding, file, warning }) = (self.text.read(buffer)?, &self.transcoder);
        if memchr::memmem::find(&buffer[..length], "\u{fffd}".as_bytes()).is_some() {
            warning.call_once(|| {
                let name = encoding.name();
                say!("warning: {file} is not all {name}, and each piece that is not is read as U+FFFD");
            });
        }
        Ok(length)
    }
}

/// In UTF-16, a zero stands beside the line feed.
fn starts_with_ascii_line(start: &[u8]) -> bool {
    let line = start.iter().take_while(|byte| matches!(byte, b'\t' | b'\r' | b' '..=b'~')).count();
    matches!(start[line..], [b'\n', 1..=255, ..])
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
