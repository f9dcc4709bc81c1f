//! Splits delimited text into records and cells.
//!
//! A record with no quote is split in place, from a vector search for its delimiters. Any other goes
//! through `csv_core`, which copies each byte and is several times slower.

use std::borrow::Cow;

use csv_core::{ReadRecordResult, Terminator};
use wide::u8x16;

use super::records::{Entry, Records};

/// The positions of three bytes, found 64 at a time.
struct Marks<'a> {
    bytes: &'a [u8],
    needles: [u8x16; 3],
    block: usize,
    mask: u64,
}

impl Marks<'_> {
    #[inline(always)]
    fn seek(&mut self, block: usize) {
        let (rest, mut padded) = (&self.bytes[block..], [0; 64]);
        let bytes = rest.first_chunk::<64>().unwrap_or_else(|| {
            padded[..rest.len()].copy_from_slice(rest);
            &padded
        });
        let [a, b, c] = self.needles;
        let found =
            |lanes: u8x16| u64::from((lanes.simd_eq(a) | lanes.simd_eq(b) | lanes.simd_eq(c)).to_bitmask());
        self.mask = bytes
            .as_chunks()
            .0
            .iter()
            .rev()
            .fold(0, |mask, lanes| mask << 16 | found(u8x16::from_array(*lanes)));
        self.block = block;
    }

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        while self.mask == 0 {
            if self.block + 64 >= self.bytes.len() {
                return None;
            }
            self.seek(self.block + 64);
        }
        let position = self.block + self.mask.trailing_zeros() as usize;
        self.mask &= self.mask - 1;
        Some(position)
    }
}

/// `text` ends with `newline`.
pub fn split(text: Cow<'_, str>, delimiter: u8, newline: u8) -> Records<'_> {
    let (mut records, mut unquoter) = (Records::new(text), None);
    let (mut start, mut line) = (0, 0);
    loop {
        (start, line) = split_plain(&mut records, start, line, delimiter, newline);
        if start == records.text.len() {
            return records;
        }
        let unquoter = unquoter.get_or_insert_with(|| Unquoter::new(delimiter, newline));
        let rest = &records.text.as_bytes()[start..];
        let (length, is_closed) = unquoter.read(rest);
        let lines = memchr::memchr_iter(newline, &rest[..length]).count() as u32;
        records.push_copied(line, start..start + length, unquoter.cells());
        if !is_closed {
            records.find_fault(records.entries.len() - 1, "a closing quote".into());
        }
        (start, line) = (start + length, line + lines);
    }
}

/// Splits records up to the first that has a quote, and gives that one's start and line.
fn split_plain(records: &mut Records<'_>, mut start: usize, mut line: u32, delimiter: u8, newline: u8) -> (usize, u32) {
    let (bytes, mut cells, mut entries) = (records.text.as_bytes(), std::mem::take(&mut records.marks), std::mem::take(&mut records.entries));
    let mut marks = Marks { bytes, needles: [delimiter, newline, b'"'].map(u8x16::splat), block: 0, mask: 0 };
    marks.seek(start);
    let mut first_mark = cells.len();
    cells.push(start as u32);
    while let Some(mark) = marks.next() {
        if bytes[mark] == delimiter {
            cells.push(mark as u32 + 1);
        } else if bytes[mark] == newline {
            let mut end = mark;
            while end > start && bytes[end - 1] == b'\r' {
                end -= 1;
            }
            let width = (cells.len() - first_mark) as u32;
            entries.push(Entry { line, start: start as u32, end: mark as u32 + 1, first_mark: first_mark as u32, width, flaw: 0 });
            (start, line, first_mark) = (mark + 1, line + 1, cells.len() + 1);
            cells.extend([end as u32 + 1, start as u32]);
        } else {
            break;
        }
    }
    cells.truncate(first_mark);
    (records.marks, records.entries) = (cells, entries);
    (start, line)
}

struct Unquoter {
    reader: csv_core::Reader,
    text: Vec<u8>,
    ends: Vec<usize>,
    /// How many cells the last record had.
    width: usize,
}

impl Unquoter {
    fn new(delimiter: u8, newline: u8) -> Self {
        let reader = csv_core::ReaderBuilder::new().delimiter(delimiter).terminator(Terminator::Any(newline)).build();
        let mut unquoter = Self { reader, text: vec![0; 256], ends: vec![0; 16], width: 0 };
        // The reader drops a byte-order mark from its first input, which must not depend on the chunking.
        unquoter.read(&[newline]);
        unquoter
    }

    /// Reads the first record, and gives its length and whether its quotes were closed.
    fn read(&mut self, bytes: &[u8]) -> (usize, bool) {
        let (mut read, mut written) = (0, 0);
        self.width = 0;
        loop {
            let (result, more_read, more_written, more_cells) =
                self.reader.read_record(&bytes[read..], &mut self.text[written..], &mut self.ends[self.width..]);
            (read, written, self.width) = (read + more_read, written + more_written, self.width + more_cells);
            match result {
                ReadRecordResult::Record => return (read, true),
                _ if read == bytes.len() => return (read, false),
                ReadRecordResult::OutputEndsFull => self.ends.resize(2 * self.ends.len(), 0),
                _ => self.text.resize(2 * self.text.len(), 0),
            }
        }
    }

    fn cells(&self) -> impl Iterator<Item = &str> {
        let ends = &self.ends[..self.width];
        let text = str::from_utf8(&self.text[..ends.last().copied().unwrap_or(0)]).expect("only ASCII has been taken out of UTF-8");
        let cell = move |(start, end): (&usize, &usize)| &text[*start..*end];
        let cells = [0].iter().chain(ends).zip(ends).map(cell).enumerate();
        cells.map(move |(index, cell)| if index + 1 == ends.len() { cell.trim_end_matches('\r') } else { cell })
    }
}
