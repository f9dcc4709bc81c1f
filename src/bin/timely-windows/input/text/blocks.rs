//! Finds the delimiters and line breaks of CSV that are not in quotes, 64 bytes at a time.
//!
//! Each kind of byte becomes a bit mask, and the bytes in quotes are those after an odd number of
//! quotes, as in Langdale and Lemire's simdjson.

use wide::u8x16;

use crate::input::cells::bytes_at;

pub const BLOCK: usize = 64;

/// A bit for each byte of a block.
pub struct Block {
    /// The line breaks that end records.
    pub newlines: u64,
    /// Those, and the delimiters that end cells.
    pub separators: u64,
}

#[derive(Clone, Copy)]
pub struct Scanner {
    delimiter: u8,
    newline: u8,
    pub in_quotes: bool,
    /// Whether the last byte was a separator.
    at_cell_start: bool,
    after_closing_quote: bool,
    /// Whether a quote has been seen that is part of a cell's text.
    pub has_inner_quotes: bool,
}

impl Scanner {
    /// For the start of a record.
    pub fn new(delimiter: u8, newline: u8) -> Self {
        Self {
            delimiter,
            newline,
            in_quotes: false,
            at_cell_start: true,
            after_closing_quote: false,
            has_inner_quotes: false,
        }
    }

    /// Passes over bytes that hold no quote and are in none, of which this is the last.
    pub fn pass_plain(&mut self, last: u8) {
        self.at_cell_start = last == self.delimiter || last == self.newline;
        self.after_closing_quote = false;
    }

    /// Scans the next bytes: from 1 to [`BLOCK`] of them.
    #[inline(always)]
    pub fn scan(&mut self, bytes: &[u8]) -> Block {
        let block = bytes_at::<BLOCK>(bytes, 0);
        let newlines = positions_of(&block, [self.newline]);
        let separators = positions_of(&block, [self.delimiter]) | newlines;
        let quotes = positions_of(&block, [b'"']);
        let last = 1 << (bytes.len() - 1);
        let mut outside = u64::MAX;
        if quotes != 0 || self.in_quotes {
            outside = !self.quoted(quotes, separators, last);
        } else {
            self.after_closing_quote = false;
        }
        self.at_cell_start = separators & outside & last != 0;
        Block { newlines: newlines & outside, separators: separators & outside }
    }

    /// The bytes from each opening quote to just before its closing one.
    #[inline]
    fn quoted(&mut self, mut quotes: u64, separators: u64, last: u64) -> u64 {
        let cell_starts = separators << 1 | u64::from(self.at_cell_start);
        loop {
            let inside = odd_prefixes(quotes) ^ if self.in_quotes { u64::MAX } else { 0 };
            let (opening, closing) = (quotes & inside, quotes & !inside);
            // The second quote of an escape opens again what the first has closed.
            let escapes = closing << 1 | u64::from(self.after_closing_quote);
            self.has_inner_quotes |= opening & !cell_starts != 0;
            // A quote inside a field, as in 5" pipe, opens nothing.
            let strays = opening & !(cell_starts | escapes);
            if strays == 0 {
                self.in_quotes = inside & last != 0;
                self.after_closing_quote = closing & last != 0;
                return inside;
            }
            quotes ^= 1 << strays.trailing_zeros();
        }
    }
}

/// A bit for each byte that is one of `sought`.
#[inline]
pub fn positions_of<const N: usize>(block: &[u8; BLOCK], sought: [u8; N]) -> u64 {
    let mut positions = 0;
    for (index, lanes) in block.as_chunks().0.iter().enumerate() {
        let matches = |byte| u8x16::from_array(*lanes).simd_eq(u8x16::splat(byte));
        let any = sought.into_iter().fold(u8x16::ZERO, |any, byte| any | matches(byte));
        positions |= u64::from(any.to_bitmask()) << (16 * index);
    }
    positions
}

/// Each bit says whether an odd number of bits is set up to it, itself included.
#[inline]
fn odd_prefixes(bits: u64) -> u64 {
    [1, 2, 4, 8, 16, 32].into_iter().fold(bits, |bits, shift| bits ^ bits << shift)
}
