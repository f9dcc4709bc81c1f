//! Cuts text into chunks of whole records.

use std::io::{self, Read};

use memchr::{memchr, memchr_iter, memrchr};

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

pub type Chunks = Box<dyn Iterator<Item = crate::failure::Result<Chunk>> + Send>;

/// Finds the last end of a record in bytes that keep coming, looking at each once.
#[derive(Default)]
struct Scan {
    scanned: usize,
    in_quotes: bool,
    /// Just after the last closing quote, where another quote is an escape.
    closed_at: Option<usize>,
    first_end: Option<usize>,
    last_end: usize,
}

impl Scan {
    fn advance(&mut self, bytes: &[u8], syntax: Syntax) {
        while self.scanned < bytes.len() {
            let rest = &bytes[self.scanned..];
            let quote = syntax.delimiter.and_then(|_| memchr(b'"', rest));
            let before = &rest[..quote.unwrap_or(rest.len())];
            if let Some(newline) = memrchr(syntax.newline, before).filter(|_| !self.in_quotes) {
                self.first_end =
                    self.first_end.or_else(|| Some(self.scanned + memchr(syntax.newline, before)? + 1));
                self.last_end = self.scanned + newline + 1;
            }
            self.scanned += before.len();
            if quote.is_some() {
                let at = self.scanned;
                // A quote inside a field, as in 5" pipe, opens nothing.
                let opens = at == self.last_end
                    || Some(bytes[at - 1]) == syntax.delimiter
                    || self.closed_at == Some(at);
                self.closed_at = self.in_quotes.then_some(at + 1);
                self.in_quotes = !self.in_quotes && opens;
                self.scanned += 1;
            }
        }
    }
}

/// The length of the whole records at the start of `bytes`.
pub fn whole_records(bytes: &[u8], syntax: Syntax) -> usize {
    let mut scan = Scan::default();
    scan.advance(bytes, syntax);
    scan.last_end
}

pub struct Cutter<R> {
    reader: R,
    syntax: Syntax,
    /// Whether to hand over what has come, without waiting for a whole chunk.
    is_live: bool,
    /// The start of the next chunk.
    next: Chunk,
}

impl<R: Read> Cutter<R> {
    pub fn new(reader: R, syntax: Syntax, is_live: bool, offset: u64, first_line: u64) -> Self {
        Self { reader, syntax, is_live, next: Chunk { offset, first_line, bytes: Vec::new() } }
    }

    /// Says whether there was more.
    fn read_more(&mut self) -> io::Result<bool> {
        let (old, bytes) = (self.next.bytes.len(), &mut self.next.bytes);
        if !self.is_live {
            bytes.reserve(CHUNK_BYTES + 1);
            return Ok(self.reader.by_ref().take(CHUNK_BYTES as u64).read_to_end(bytes)? > 0);
        }
        read_once(&mut self.reader, bytes)?;
        Ok(bytes.len() > old)
    }

    pub fn next_chunk(&mut self) -> io::Result<Option<Chunk>> {
        let mut scan = Scan::default();
        while scan.last_end == 0 {
            if !self.read_more()? {
                scan.last_end = self.next.bytes.len();
                break;
            }
            scan.advance(&self.next.bytes, self.syntax);
            if scan.first_end.unwrap_or(self.next.bytes.len()) > LONGEST_RECORD {
                let (line, hint) =
                    (self.next.first_line, if scan.in_quotes { ": is a quote never closed?" } else { "" });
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
    use crate::input::csv;
    use crate::testing::garbled;

    struct Trickle<'a>(&'a [u8], usize);

    impl Read for Trickle<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.0.read(&mut buffer[..self.1])
        }
    }

    /// The line, the cells and whether the quotes were closed, for each record.
    fn records(text: &str, bytes_a_read: usize) -> Vec<(u64, Vec<String>, bool)> {
        let syntax = Syntax { newline: b'\n', delimiter: Some(b',') };
        let (mut cutter, mut all) =
            (Cutter::new(Trickle(text.as_bytes(), bytes_a_read), syntax, true, 0, 1), Vec::new());
        while let Some(Chunk { first_line, bytes, .. }) = cutter.next_chunk().unwrap() {
            let mut text = String::from_utf8(bytes).unwrap();
            text.extend((!text.ends_with('\n')).then_some('\n'));
            let records = csv::split(text.into(), b',', b'\n');
            for entry in &records.entries {
                all.push((
                    first_line + u64::from(entry.line),
                    records.cells(entry).map(String::from).collect(),
                    entry.flaw == 0,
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
