//! Splits delimited text into records and cells.
//!
//! A record with no quote is split in place, from a vector search for its delimiters. Any other goes
//! through `csv_core`, which copies each byte and is several times slower.

use csv_core::{ReadRecordResult, Terminator};
use wide::u8x16;

pub struct CsvRecord<'a> {
    /// From 0, within the text.
    pub line: u64,
    /// Where it lies in the text, with its line break.
    pub range: std::ops::Range<usize>,
    pub is_closed: bool,
    /// Holds the cells, which lie at `spans`.
    pub text: &'a str,
    pub spans: &'a [(usize, usize)],
}

impl CsvRecord<'_> {
    pub fn cells(&self) -> impl DoubleEndedIterator<Item = &str> + ExactSizeIterator {
        self.spans.iter().map(|&(start, end)| &self.text[start..end])
    }
}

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

/// Calls `visit` for each record of `text`, which ends with `newline`.
#[inline]
pub fn each_record(text: &str, delimiter: u8, newline: u8, mut visit: impl FnMut(&CsvRecord<'_>)) {
    let bytes = text.as_bytes();
    let mut marks = Marks { bytes, needles: [delimiter, newline, b'"'].map(u8x16::splat), block: 0, mask: 0 };
    marks.seek(0);
    let (mut unquoter, mut spans) = (None, Vec::new());
    let (mut line, mut start, mut cell_start) = (0, 0, 0);
    while let Some(mark) = marks.next() {
        if bytes[mark] == delimiter {
            spans.push((std::mem::replace(&mut cell_start, mark + 1), mark));
            continue;
        }
        let (cells, end, lines, is_closed) = if bytes[mark] == newline {
            spans.push((cell_start, mark));
            (text, mark + 1, 1, true)
        } else {
            let unquoter = unquoter.get_or_insert_with(|| Unquoter::new(delimiter, newline));
            let (cells, length, is_closed) = unquoter.read(&bytes[start..], &mut spans);
            marks.seek(start + length);
            (
                cells,
                start + length,
                memchr::memchr_iter(newline, &bytes[start..start + length]).count(),
                is_closed,
            )
        };
        if let Some((start, end)) = spans.last_mut() {
            while end > start && cells.as_bytes()[*end - 1] == b'\r' {
                *end -= 1;
            }
        }
        visit(&CsvRecord { line, range: start..end, is_closed, text: cells, spans: &spans });
        spans.clear();
        (line, start, cell_start) = (line + lines as u64, end, end);
    }
}

struct Unquoter {
    reader: csv_core::Reader,
    cells: Vec<u8>,
    ends: Vec<usize>,
}

impl Unquoter {
    #[cold]
    fn new(delimiter: u8, newline: u8) -> Box<Self> {
        let reader =
            csv_core::ReaderBuilder::new().delimiter(delimiter).terminator(Terminator::Any(newline)).build();
        let mut unquoter = Box::new(Self { reader, cells: vec![0; 256], ends: vec![0; 16] });
        // The reader drops a byte-order mark from its first input, which must not depend on the chunking.
        unquoter.read(&[newline], &mut Vec::new());
        unquoter
    }

    /// The cells of the first record, its length, and whether its quotes were closed.
    #[inline(never)]
    fn read(&mut self, bytes: &[u8], spans: &mut Vec<(usize, usize)>) -> (&str, usize, bool) {
        let (mut read, mut written, mut ended) = (0, 0, 0);
        let is_closed = loop {
            let (result, more_read, more_written, more_ended) =
                self.reader.read_record(&bytes[read..], &mut self.cells[written..], &mut self.ends[ended..]);
            (read, written, ended) = (read + more_read, written + more_written, ended + more_ended);
            match result {
                ReadRecordResult::Record => break true,
                _ if read == bytes.len() => break false,
                ReadRecordResult::OutputEndsFull => self.ends.resize(2 * self.ends.len(), 0),
                _ => self.cells.resize(2 * self.cells.len(), 0),
            }
        };
        spans.clear();
        spans.extend(
            self.ends[..ended].iter().scan(0, |start, &end| Some((std::mem::replace(start, end), end))),
        );
        let cells = str::from_utf8(&self.cells[..written]).expect("only ASCII has been taken out of UTF-8");
        (cells, read, is_closed)
    }
}
