//! Text that is not UTF-8.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Arc, Once};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::store::{Stream, read_up_to};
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
    pub fn of(file: String, start: &[u8], named: Option<&'static Encoding>) -> Option<Self> {
        let encoding = match start {
            [0xef, 0xbb, 0xbf, ..] => None,
            [0xff, 0xfe, ..] => Some(UTF_16LE),
            [0xfe, 0xff, ..] => Some(UTF_16BE),
            // A letter such as 开 has its zero on the other side.
            [1..=255, 0, 1..=255, 0, ..] => utf_16_by_its_rows(start).or(Some(UTF_16LE)),
            [0, 1..=255, 0, 1..=255, ..] => utf_16_by_its_rows(start).or(Some(UTF_16BE)),
            _ if named.is_some() => named.filter(|encoding| *encoding != UTF_8),
            _ if starts_with_ascii_line(start) => None,
            _ => utf_16_by_its_rows(start),
        };
        encoding.map(|encoding| Self { encoding, file, warning: Arc::new(Once::new()) })
    }

    pub fn convert(&self, stream: Stream) -> Stream {
        let text = Box::new(DecodeReaderBytesBuilder::new().encoding(Some(self.encoding)).build(stream));
        Box::new(Watched { text, transcoder: self.clone(), ends_with_line_feed: false })
    }
}

/// Whether the raw text of a file has a line break at `offset`.
pub fn has_line_break_at(path: &Path, offset: u64, named: Option<&'static Encoding>) -> io::Result<bool> {
    let (mut file, mut start, mut there) = (File::open(path)?, Vec::new(), Vec::new());
    read_up_to(&mut file, 1 << 12, &mut start)?;
    file.seek(SeekFrom::Start(offset))?;
    read_up_to(&mut file, 2, &mut there)?;
    let encoding =
        Transcoder::of(String::new(), &start, named).map_or(UTF_8, |transcoder| transcoder.encoding);
    Ok(encoding.decode_without_bom_handling(&there).0.starts_with(['\n', '\r']))
}

/// Warns of what was not in the encoding.
struct Watched {
    text: Stream,
    transcoder: Transcoder,
    /// Whether the last two characters so far are what UTF-16LE makes of some ASCII and a line feed.
    ends_with_line_feed: bool,
}

impl Read for Watched {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (length, Transcoder { encoding, file, warning }) = (self.text.read(buffer)?, &self.transcoder);
        let has = |mark: &str| memchr::memmem::find(&buffer[..length], mark.as_bytes()).is_some();
        // U+0A0D is no character, but the bytes of CRLF.
        if *encoding == UTF_16LE && (has("\u{a0d}") || (length == 0 && self.ends_with_line_feed)) {
            warning.call_once(|| {
                say!("warning: {file} changes from UTF-16 to another encoding, and that part is misread")
            });
        } else if has("\u{fffd}") {
            warning.call_once(|| {
                say!(
                    "warning: {file} is not all {}, or was damaged earlier: it is read with U+FFFD in places",
                    encoding.name()
                );
            });
        }
        self.ends_with_line_feed = matches!(buffer[..length], [.., 0xe2..=0xe7, _, _, 0xe0, 0xa8 | 0xa9, _]);
        Ok(length)
    }
}

/// Whether text that is read as UTF-8 has two ASCII characters of UTF-16 in a row.
pub fn has_utf_16(text: &[u8]) -> bool {
    memchr::memchr_iter(0, text).any(|zero| matches!(text[zero..], [0, 1..=127, 0, 1..=127, 0, ..]))
}

/// In UTF-16 a zero stands beside the line feed, but its byte may be half of a letter, as of 上. So a delimiter is needed too.
fn starts_with_ascii_line(start: &[u8]) -> bool {
    let line = start.iter().take_while(|byte| matches!(byte, b'\t' | b'\r' | b' '..=b'~')).count();
    start[..line].iter().skip(1).any(|byte| b",;\t\r".contains(byte))
        && matches!(start[line..], [b'\n', 1..=255, ..])
}

/// For a header in another script: its line break shows the order of the bytes, and the ASCII below it that this is no chance.
fn utf_16_by_its_rows(start: &[u8]) -> Option<&'static Encoding> {
    let pairs = start.as_chunks().0;
    let (first_line, rest) =
        pairs.split_at(pairs.iter().position(|pair| matches!(pair, [b'\n', 0] | [0, b'\n']))?);
    let (encoding, unit): (_, fn([u8; 2]) -> u16) =
        if rest[0][1] == 0 { (UTF_16LE, u16::from_le_bytes) } else { (UTF_16BE, u16::from_be_bytes) };
    let is_text = |pair: &[u8; 2]| matches!(unit(*pair), 9 | 10 | 13 | 32..);
    let ascii = rest.iter().filter(|pair| unit(**pair) < 128).count();
    (first_line.iter().chain(rest).all(is_text) && 32 * ascii > rest.len()).then_some(encoding)
}
