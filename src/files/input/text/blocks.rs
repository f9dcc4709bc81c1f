//! Finds the delimiters and line breaks of CSV that are not in quotes, 64 bytes at a time.
//!
//! Each kind of byte becomes a bit mask, and the bytes in quotes are those after an odd number of
//! quotes, as in Langdale and Lemire's simdjson. That is right only while each pair of quotes encloses
//! a cell within a line. Any other text is left to the [`grammar`](super::grammar).

use wide::u8x16;

use super::grammar::Grammar;
use crate::files::input::cells::bytes_at;
use crate::files::input::options::Quoting;

pub const BLOCK: usize = 64;

pub struct Scanner {
    delimiter: u8,
    newline: u8,
    in_quotes: bool,
    /// Whether the last byte was a separator.
    at_cell_start: bool,
    after_closing_quote: bool,
    /// Whether a cell has had a quote in its text.
    pub has_escapes: bool,
    /// Whether what it has found is right.
    pub is_regular: bool,
}

impl Scanner {
    /// Nothing if it cannot be right on `text`, which starts with a record.
    pub fn new(grammar: &Grammar, text: &[u8]) -> Option<Self> {
        let may_have_backslashes =
            grammar.quoting == Quoting::Backslash && memchr::memchr(b'\\', text).is_some();
        (!may_have_backslashes && !grammar.is_aligned()).then_some(Self {
            delimiter: grammar.delimiter,
            newline: grammar.newline,
            in_quotes: false,
            at_cell_start: true,
            after_closing_quote: false,
            has_escapes: false,
            is_regular: true,
        })
    }

    /// A bit for each separator among the next bytes: from 1 to [`BLOCK`] of them.
    #[inline(always)]
    pub fn scan(&mut self, bytes: &[u8]) -> u64 {
        let block = bytes_at::<BLOCK>(bytes, 0);
        let newlines = positions_of(&block, [self.newline]);
        let mut separators = positions_of(&block, [self.delimiter]) | newlines;
        let quotes = positions_of(&block, [b'"']);
        let last = 1 << (bytes.len() - 1);
        if quotes != 0 || self.in_quotes || self.after_closing_quote {
            // From each opening quote to just before its closing one.
            let inside = odd_prefixes(quotes) ^ if self.in_quotes { u64::MAX } else { 0 };
            let (opening, closing) = (quotes & inside, quotes & !inside);
            let cell_starts = separators << 1 | u64::from(self.at_cell_start);
            // The second quote of an escape opens again what the first has closed.
            let after_closing = closing << 1 | u64::from(self.after_closing_quote);
            let cell_ends = separators | positions_of(&block, [b'\r']);
            let misplaced =
                (opening & !(cell_starts | after_closing)) | (after_closing & !(cell_ends | quotes));
            self.is_regular &= misplaced | (newlines & inside) == 0;
            self.has_escapes |= opening & after_closing != 0;
            (self.in_quotes, self.after_closing_quote) = (inside & last != 0, closing & last != 0);
            separators &= !inside;
        }
        self.at_cell_start = separators & last != 0;
        separators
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
