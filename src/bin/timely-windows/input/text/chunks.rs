//! Cuts text into chunks of whole records.

use std::io::{self, Read};

use memchr::{memchr, memchr_iter, memrchr};

use super::blocks::{BLOCK, Scanner};
use crate::input::store::{Stream, read_up_to};

/// Small enough that a chunk and its rows stay in cache. Snapshots depend on where chunks end.
pub const CHUNK_BYTES: usize = 1 << 18;
pub const LONGEST_RECORD: usize = 16 << 20;

/// What ends a record.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Syntax {
    pub newline: u8,
    /// Between the fields of CSV. JSON Lines has none, and no line break inside quotes.
    pub delimiter: Option<u8>,
}

#[derive(Clone, Debug, Default)]
pub struct Chunk {
    pub offset: u64,
    pub first_line: u64,
    pub bytes: Vec<u8>,
}

/// Finds the last end of a record in bytes that keep coming, looking at each once.
struct Scan {
    newline: u8,
    /// JSON Lines needs none.
    scanner: Option<Scanner>,
    scanned: usize,
    first_end: Option<usize>,
    last_end: usize,
}

impl Scan {
    fn new(Syntax { newline, delimiter }: Syntax) -> Self {
        let scanner = delimiter.map(|delimiter| Scanner::new(delimiter, newline));
        Self { newline, scanner, scanned: 0, first_end: None, last_end: 0 }
    }

    fn in_quotes(&self) -> bool {
        self.scanner.is_some_and(|scanner| scanner.in_quotes)
    }

    fn advance(&mut self, bytes: &[u8]) {
        let start = std::mem::replace(&mut self.scanned, bytes.len());
        let rest = &bytes[start..];
        match self.scanner {
            Some(mut scanner) if scanner.in_quotes || memchr(b'"', rest).is_some() => {
                for (index, block) in rest.chunks(BLOCK).enumerate() {
                    let (offset, newlines) = (start + index * BLOCK, scanner.scan(block).newlines);
                    if newlines != 0 {
                        self.found(
                            offset + newlines.trailing_zeros() as usize,
                            offset + newlines.ilog2() as usize,
                        );
                    }
                }
                self.scanner = Some(scanner);
            }
            _ => {
                if let Some((first, last)) = memchr(self.newline, rest).zip(memrchr(self.newline, rest)) {
                    self.found(start + first, start + last);
                }
                if let Some((scanner, &last)) = self.scanner.as_mut().zip(rest.last()) {
                    scanner.pass_plain(last);
                }
            }
        }
    }

    fn found(&mut self, first_newline: usize, last_newline: usize) {
        self.first_end.get_or_insert(first_newline + 1);
        self.last_end = last_newline + 1;
    }
}

/// The length of the whole records at the start of `bytes`.
pub fn whole_records(bytes: &[u8], syntax: Syntax) -> usize {
    let mut scan = Scan::new(syntax);
    scan.advance(bytes);
    scan.last_end
}

pub struct Cutter {
    reader: Stream,
    syntax: Syntax,
    /// Whether to hand over what has come, without waiting for a whole chunk.
    is_live: bool,
    /// The start of the next chunk.
    next: Chunk,
}

impl Cutter {
    pub fn new(reader: Stream, syntax: Syntax, is_live: bool, offset: u64, first_line: u64) -> Self {
        Self { reader, syntax, is_live, next: Chunk { offset, first_line, bytes: Vec::new() } }
    }

    /// Says whether there was more.
    fn read_more(&mut self) -> io::Result<bool> {
        let (old, bytes) = (self.next.bytes.len(), &mut self.next.bytes);
        if !self.is_live {
            bytes.reserve(CHUNK_BYTES + 1);
            return Ok(read_up_to(&mut self.reader, CHUNK_BYTES as u64, bytes)? > 0);
        }
        read_once(&mut self.reader, bytes)?;
        Ok(bytes.len() > old)
    }

    fn next_chunk(&mut self) -> io::Result<Option<Chunk>> {
        let mut scan = Scan::new(self.syntax);
        while scan.last_end == 0 {
            if !self.read_more()? {
                scan.last_end = self.next.bytes.len();
                break;
            }
            scan.advance(&self.next.bytes);
            if scan.first_end.unwrap_or(self.next.bytes.len()) > LONGEST_RECORD {
                let (line, hint) =
                    (self.next.first_line, if scan.in_quotes() { ": is a quote never closed?" } else { "" });
                return Err(io::Error::other(format!(
                    "the record at line {line} is longer than the limit of 16 MiB{hint}"
                )));
            }
        }
        let rest = self.next.bytes.split_off(scan.last_end);
        let lines = memchr_iter(self.syntax.newline, &self.next.bytes).count() as u64;
        let next = Chunk {
            offset: self.next.offset + scan.last_end as u64,
            first_line: self.next.first_line + lines,
            bytes: rest,
        };
        Ok(Some(std::mem::replace(&mut self.next, next)).filter(|chunk| !chunk.bytes.is_empty()))
    }
}

impl Iterator for Cutter {
    type Item = io::Result<Chunk>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_chunk().transpose()
    }
}

/// Appends what one read gives, which is nothing only at the end.
pub fn read_once(reader: &mut impl Read, bytes: &mut Vec<u8>) -> io::Result<()> {
    let mut buffer = [0; 1 << 16];
    loop {
        match reader.read(&mut buffer) {
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            read => return read.map(|length| bytes.extend(&buffer[..length])),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::text::csv::Records;
    use crate::testing::garbled;

    struct Trickle {
        bytes: io::Cursor<String>,
        bytes_a_read: usize,
    }

    impl Read for Trickle {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.bytes.read(&mut buffer[..self.bytes_a_read])
        }
    }

    /// The line, the cells and whether the quotes were closed, for each record.
    fn records(text: &str, bytes_a_read: usize) -> Vec<(u64, Vec<String>, bool)> {
        let syntax = Syntax { newline: b'\n', delimiter: Some(b',') };
        let trickle = Box::new(Trickle { bytes: io::Cursor::new(text.into()), bytes_a_read });
        let mut all = Vec::new();
        for Chunk { first_line, bytes, .. } in Cutter::new(trickle, syntax, true, 0, 1).map(Result::unwrap) {
            let mut text = String::from_utf8(bytes).unwrap();
            text.extend((!text.ends_with('\n')).then_some('\n'));
            let records = Records::split(&text, b',', b'\n');
            for record in records.list() {
                let place = records.place_of(record).range();
                all.push((
                    first_line + text[..place.start].matches('\n').count() as u64,
                    records.cells(&text, record, 0).collect(),
                    !(records.ends_in_quotes() && place.end == text.len()),
                ));
            }
        }
        all
    }

    #[test]
    fn any_chunking_gives_the_same_records() {
        let long = "x".repeat(61);
        for text in
            garbled(&["\"", "\"\"", ",", ",\"", "\n", "\r\n", "\"\n", "a", "é", "\u{feff}", &long], 20_000)
        {
            let whole = records(&text, 1 << 16);
            (1..4).for_each(|bytes_a_read| assert_eq!(records(&text, bytes_a_read), whole, "{text:?}"));
        }
    }

    #[test]
    fn quotes_hold_line_breaks_and_delimiters() {
        let cells = |cells: &[&str]| cells.iter().map(|cell| cell.to_string()).collect::<Vec<_>>();
        let expected = [(1, cells(&["a\n\"b\",", "5\" pipe"]), true), (3, cells(&["", "c"]), true)];
        assert_eq!(records("\"a\n\"\"b\"\",\",5\" pipe\r\n,\"c\"\r\n", 1), expected);
    }
}
