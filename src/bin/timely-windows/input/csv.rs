//! Splits delimited text into records and cells.
//!
//! A record with no quote is split in place, from a vector search for its delimiters. Any other goes
//! through `csv_core`, which copies each byte and is several times slower.

use std::borrow::Cow;
use std::ops::Range;

use csv_core::{ReadRecordResult, Terminator};
use wide::u8x16;

use super::records::{Entry, Records};

/// A bit for each of the first 64 bytes that is the first needle, and one for each that is another.
#[inline(always)]
fn search(bytes: &[u8], [first, second, third]: [u8x16; 3]) -> (u64, u64) {
    let mut padded = [0; 64];
    let block = bytes.first_chunk::<64>().unwrap_or_else(|| {
        padded[..bytes.len()].copy_from_slice(bytes);
        &padded
    });
    block.as_chunks().0.iter().rev().map(|lanes| u8x16::from_array(*lanes)).fold(
        (0, 0),
        |(firsts, others), lanes| {
            let (is_first, is_other) = (lanes.simd_eq(first), lanes.simd_eq(second) | lanes.simd_eq(third));
            (firsts << 16 | u64::from(is_first.to_bitmask()), others << 16 | u64::from(is_other.to_bitmask()))
        },
    )
}

/// `text` ends with `newline`.
pub fn split(text: Cow<'_, str>, delimiter: u8, newline: u8) -> Records<'_> {
    let (end, mut records, mut unquoter) = (text.len(), Records::new(text), None);
    let (mut start, mut line) = (0, 0);
    loop {
        (start, line) = split_plain(&mut records, start..end, line, delimiter, newline);
        if start == end {
            return records;
        }
        let unquoter = unquoter.get_or_insert_with(|| Unquoter::new(delimiter, newline));
        let rest = &records.text.as_bytes()[start..end];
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
fn split_plain(
    records: &mut Records<'_>,
    range: Range<usize>,
    mut line: u32,
    delimiter: u8,
    newline: u8,
) -> (usize, u32) {
    let (bytes, needles) =
        (&records.text.as_bytes()[..range.end], [delimiter, newline, b'"'].map(u8x16::splat));
    let (mut marks, mut entries) = (std::mem::take(&mut records.marks), std::mem::take(&mut records.entries));
    let (mut start, mut first_mark) = (range.start, marks.len());
    marks.push(start as u32);
    'blocks: for block in range.step_by(64) {
        let (mut delimiters, mut stops) = search(&bytes[block..], needles);
        loop {
            // The bits below the next stop, or all if there is none.
            let mut before_stop = delimiters & stops.wrapping_sub(1) & !stops;
            delimiters ^= before_stop;
            while before_stop != 0 {
                marks.push(block as u32 + before_stop.trailing_zeros() + 1);
                before_stop &= before_stop - 1;
            }
            if stops == 0 {
                break;
            }
            let stop = block + stops.trailing_zeros() as usize;
            if bytes[stop] != newline {
                break 'blocks;
            }
            let returns = bytes[start..stop].iter().rev().take_while(|&&byte| byte == b'\r').count();
            let width = (marks.len() - first_mark) as u32;
            entries.push(Entry {
                line,
                start: start as u32,
                end: stop as u32 + 1,
                first_mark: first_mark as u32,
                width,
                flaw: 0,
            });
            (start, line, first_mark, stops) = (stop + 1, line + 1, marks.len() + 1, stops & (stops - 1));
            marks.extend_from_slice(&[(start - returns) as u32, start as u32]);
        }
    }
    marks.truncate(first_mark);
    (records.marks, records.entries) = (marks, entries);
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
        let reader =
            csv_core::ReaderBuilder::new().delimiter(delimiter).terminator(Terminator::Any(newline)).build();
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
            let (result, more_read, more_written, more_cells) = self.reader.read_record(
                &bytes[read..],
                &mut self.text[written..],
                &mut self.ends[self.width..],
            );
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
        let text = str::from_utf8(&self.text[..ends.last().copied().unwrap_or(0)])
            .expect("only ASCII has been taken out of UTF-8");
        let cell = move |(start, end): (&usize, &usize)| &text[*start..*end];
        let cells = [0].iter().chain(ends).zip(ends).map(cell).enumerate();
        cells.map(
            move |(index, cell)| if index + 1 == ends.len() { cell.trim_end_matches('\r') } else { cell },
        )
    }
}
