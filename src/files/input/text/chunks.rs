//! Cuts text into chunks of whole records.

use std::io;

use memchr::memchr_iter;

use super::objects;
use super::syntax::Syntax;
use crate::files::input::reader::Start;
use crate::files::input::store::{Stream, read_once, read_up_to};

/// Small enough that a chunk and its rows stay in cache. Snapshots depend on where chunks end.
pub const CHUNK_BYTES: usize = 1 << 18;
pub const LONGEST_RECORD: usize = 16 << 20;

#[derive(Clone, Debug, Default)]
pub struct Chunk {
    pub offset: u64,
    pub first_line: u64,
    /// How many line breaks it holds.
    pub lines: u64,
    pub bytes: Vec<u8>,
}

/// A chunk ends with the last record that ends by the next line of a grid, so it follows from its start alone.
pub struct Cutter {
    reader: Stream,
    syntax: Syntax,
    /// Whether to hand over what has come, without waiting for a whole chunk.
    is_live: bool,
    /// Whether the text has yet to end with a closing bracket.
    is_in_array: bool,
    /// Where the grid starts: at the text's first row.
    origin: u64,
    /// The start of the next chunk.
    next: Chunk,
}

impl Cutter {
    pub fn new(reader: Stream, syntax: Syntax, is_live: bool, origin: u64, start: Start) -> Self {
        let is_in_array = matches!(syntax, Syntax::JsonObjects { is_array: true, .. });
        let next = Chunk { offset: start.offset, first_line: start.line, ..Chunk::default() };
        Self { reader, syntax, is_live, is_in_array, origin, next }
    }

    /// Where the next chunk starts.
    pub fn offset(&self) -> u64 {
        self.next.offset
    }

    /// The first line of the grid from `at` on. Both count from the start of the next chunk.
    fn grid_line(&self, at: usize) -> usize {
        let behind = self.next.offset - self.origin;
        ((behind + at as u64).next_multiple_of(CHUNK_BYTES as u64) - behind) as usize
    }

    /// Says whether there was more.
    fn read_more(&mut self) -> io::Result<bool> {
        let wanted = self.grid_line(self.next.bytes.len() + 1) - self.next.bytes.len();
        let bytes = &mut self.next.bytes;
        if !self.is_live {
            bytes.reserve(wanted + 1);
            return Ok(read_up_to(&mut self.reader, wanted as u64, bytes)? > 0);
        }
        Ok(read_once(&mut self.reader, bytes)? > 0)
    }

    /// Reads until the next record is whole, and gives its length.
    fn first_record(&mut self) -> io::Result<usize> {
        let scratch = &mut Vec::new();
        loop {
            let reach = &self.next.bytes[..self.next.bytes.len().min(LONGEST_RECORD)];
            let is_longest = reach.len() == LONGEST_RECORD;
            match self.syntax.record_end(reach, 0, is_longest, scratch) {
                Some(end) => return Ok(end),
                None if is_longest => return Err(self.refusal("is longer than the limit of 16 MiB")),
                None if self.read_more()? => {}
                None => return self.first_of_the_last(),
            }
        }
    }

    /// The same at the end of the text, whose last line may lack its line break.
    fn first_of_the_last(&mut self) -> io::Result<usize> {
        let (syntax, bytes) = (self.syntax, &mut self.next.bytes);
        bytes.push(syntax.newline());
        let end = syntax.record_end(bytes, 0, true, &mut Vec::new());
        bytes.pop();
        match end {
            Some(end) => Ok(end.min(bytes.len())),
            None if objects::next_start(bytes, 0) < bytes.len() => {
                Err(self.refusal("has a brace that is never closed"))
            }
            None if std::mem::take(&mut self.is_in_array) && !bytes.contains(&b']') => {
                Err(io::Error::other("its JSON array is cut short, or text follows its closing bracket"))
            }
            None => Ok(bytes.len()),
        }
    }

    fn refusal(&self, why: &str) -> io::Error {
        let Chunk { first_line, bytes, .. } = &self.next;
        let start =
            if let Syntax::JsonObjects { .. } = self.syntax { objects::next_start(bytes, 0) } else { 0 };
        let line = first_line + memchr_iter(self.syntax.newline(), &bytes[..start]).count() as u64;
        io::Error::other(format!("the record at line {line} {why}"))
    }

    fn next_chunk(&mut self) -> io::Result<Option<Chunk>> {
        let first = self.first_record()?;
        // Only the search for a closing quote reads further ahead than this.
        let reach = if self.is_live { first + CHUNK_BYTES } else { self.grid_line(first) };
        let others = &self.next.bytes[first..self.next.bytes.len().min(reach)];
        let end = first + self.syntax.whole_records(others);
        let rest = self.next.bytes.split_off(end);
        self.next.lines = memchr_iter(self.syntax.newline(), &self.next.bytes).count() as u64;
        let next = Chunk {
            offset: self.next.offset + end as u64,
            first_line: self.next.first_line + self.next.lines,
            lines: 0,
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

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;
    use crate::files::input::options::Quoting;
    use crate::files::input::text::csv::Records;
    use crate::files::input::text::grammar::Grammar;
    use crate::files::testing::garbled;

    struct Trickle {
        bytes: io::Cursor<String>,
        bytes_a_read: usize,
    }

    impl Read for Trickle {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.bytes.read(&mut buffer[..self.bytes_a_read])
        }
    }

    /// The line and the cells of each record, or no cells if it has a stray quote.
    fn records(text: &str, grammar: Grammar, bytes_a_read: usize) -> Vec<(u64, Vec<String>)> {
        let trickle = Box::new(Trickle { bytes: io::Cursor::new(text.into()), bytes_a_read });
        let mut all = Vec::new();
        for chunk in Cutter::new(trickle, Syntax::Delimited(grammar), true, 0, Start { offset: 0, line: 1 }) {
            let Chunk { first_line, bytes, .. } = chunk.unwrap();
            let mut text = String::from_utf8(bytes).unwrap();
            text.extend((!text.ends_with('\n')).then_some('\n'));
            let records = Records::split(&text, grammar);
            for record in records.list() {
                let line =
                    first_line + text[..records.place_of(record).start as usize].matches('\n').count() as u64;
                all.push((
                    line,
                    records.cells(&text, record, 0).filter(|_| !records.has_stray_quote(record)).collect(),
                ));
            }
        }
        all
    }

    fn of_width(width: usize, quoting: Quoting) -> Grammar {
        Grammar { width: Some(width), ..Grammar::new(b',', b'\n', quoting) }
    }

    #[test]
    fn any_chunking_gives_the_same_records() {
        let long = "x".repeat(61);
        let pieces = [
            "\"", "\"\"", ",", ",\"", "\n", "\r\n", "\"\n", "a", "é", "\u{feff}", "\\", ", \"", ",\t\"",
            &long,
        ];
        for (index, text) in garbled(&pieces, 20_000).enumerate() {
            let plain = of_width(1 + index % 3, [Quoting::Double, Quoting::Backslash][index / 3 % 2]);
            let grammar = Grammar { is_padded: index / 6 % 2 == 0, ..plain };
            let whole = records(&text, grammar, 1 << 16);
            (1..4).for_each(|bytes| {
                assert_eq!(records(&text, grammar, bytes), whole, "{text:?} by {grammar:?}")
            });
        }
    }

    #[test]
    fn quotes_hold_line_breaks_and_delimiters() {
        let cells = |cells: &[&str]| cells.iter().map(|cell| cell.to_string()).collect::<Vec<_>>();
        let expected = [(1, cells(&["a\n\"b\",", "5\" pipe"])), (3, cells(&["", "c"]))];
        assert_eq!(
            records("\"a\n\"\"b\"\",\",5\" pipe\r\n,\"c\"\r\n", of_width(2, Quoting::Double), 1),
            expected
        );
    }
}
