//! Where columns become rows.
//!
//! A few rows at a time, each column is formatted into slots of one size, by a loop that knows its type.
//! The slots are then joined by copies of that one size, which need no call and no branch on a length.

use super::block::Strings;
use super::order::{Ranked, word_of};
use timely_windows::files::columns::{Text, split_key};

/// How many rows a grid holds. Their slots stay in the first cache.
pub const ROWS: usize = 128;
const SLOT_BYTES: usize = 32;

/// Room for a short cell. The last byte is its length.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub struct Slot([u8; SLOT_BYTES]);

impl Slot {
    pub const CAPACITY: usize = SLOT_BYTES - 1;
    /// In place of a length: the slot says where in the overflow the cell is.
    const OVERFLOWN: usize = 255;

    /// `bytes` may run past the cell's end, but not past the capacity.
    #[inline]
    pub fn put<const N: usize>(&mut self, at: usize, bytes: [u8; N]) {
        self.0[at..at + N].copy_from_slice(&bytes);
    }

    /// Puts `bytes` as whole words, and shows `inspect` each word with how many of its bytes count.
    #[inline(always)]
    pub fn put_words(&mut self, mut at: usize, mut bytes: &[u8], mut inspect: impl FnMut(u64, u32)) {
        loop {
            let word = word_of(bytes);
            self.put(at, word.to_le_bytes());
            inspect(word, bytes.len().min(8) as u32);
            if bytes.len() <= 8 {
                return;
            }
            (at, bytes) = (at + 8, &bytes[8..]);
        }
    }

    #[inline]
    pub fn end_at(&mut self, length: usize) {
        self.0[Self::CAPACITY] = length as u8;
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.0[Self::CAPACITY].into()
    }

    #[inline]
    pub fn set(&mut self, bytes: &[u8]) {
        self.0[..bytes.len()].copy_from_slice(bytes);
        self.end_at(bytes.len());
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0[..self.len()]
    }

    /// Copies the cell to the start of `target`, with some bytes after it, and gives its length.
    #[inline]
    fn copy_to(&self, target: &mut [u8], overflow: &Strings) -> usize {
        if self.len() == Self::OVERFLOWN {
            return self.copy_overflown_to(target, overflow);
        }
        target[..SLOT_BYTES].copy_from_slice(&self.0);
        self.len()
    }

    #[inline(never)]
    fn copy_overflown_to(&self, target: &mut [u8], overflow: &Strings) -> usize {
        let cell = overflow.get(usize::from_ne_bytes(std::array::from_fn(|index| self.0[index])));
        target[..cell.len()].copy_from_slice(cell);
        cell.len()
    }
}

/// A cell that is yet to be written: to its slot if it is sure to fit, and otherwise by [`Self::write`].
pub struct Cell<'a> {
    pub slot: &'a mut Slot,
    overflow: &'a mut Strings,
}

impl Cell<'_> {
    /// `push` appends the cell, of any length.
    pub fn write(self, push: impl FnOnce(&mut Vec<u8>)) {
        self.slot.put(0, self.overflow.ends.len().to_ne_bytes());
        self.slot.end_at(Slot::OVERFLOWN);
        push(&mut self.overflow.bytes);
        self.overflow.ends.push(self.overflow.bytes.len());
    }
}

/// What holds the cells of a row together.
pub enum Joints {
    /// A byte between each two, and a line break at the end.
    Delimiter(u8),
    /// A text before each, and one at the end.
    Texts { leads: Vec<Vec<u8>>, end: Vec<u8> },
    /// Their length comes first, in four bytes.
    Length,
}

pub struct Grid {
    width: usize,
    /// Row by row.
    slots: Vec<Slot>,
    overflow: Strings,
    joints: Joints,
    /// The most that a row can take, beside its overflow.
    row_bytes: usize,
    joined: Vec<u8>,
}

impl Grid {
    pub fn new(width: usize, mut joints: Joints) -> Self {
        let joint_bytes = match &mut joints {
            Joints::Delimiter(_) => width,
            Joints::Length => size_of::<u32>(),
            Joints::Texts { leads, end } => leads.iter_mut().chain([end]).map(pad).sum(),
        };
        Self {
            width,
            slots: vec![Slot::default(); ROWS * width],
            overflow: Strings::default(),
            joints,
            row_bytes: width * SLOT_BYTES + joint_bytes,
            joined: Vec::new(),
        }
    }

    /// The grid from `column` on, as a place for `rows`.
    pub fn tile<'a>(&'a mut self, rows: &'a [Ranked], column: usize) -> Tile<'a> {
        Tile { grid: self, rows, column }
    }

    /// Appends the first `count` rows to `rows`.
    #[inline(never)]
    pub fn join(&mut self, count: usize, rows: &mut Strings) {
        let room = count * self.row_bytes + self.overflow.bytes.len();
        if self.joined.len() < room {
            self.joined.resize(room, 0);
        }
        let (joined, overflow) = (&mut self.joined[..], &self.overflow);
        let (start, mut at) = (rows.bytes.len(), 0);
        let slots = self.slots[..count * self.width].chunks_exact(self.width);
        let mut ends = [0; ROWS];
        match &self.joints {
            &Joints::Delimiter(delimiter) => {
                for (row, row_end) in slots.zip(&mut ends) {
                    for slot in row {
                        at += slot.copy_to(&mut joined[at..], overflow);
                        joined[at] = delimiter;
                        at += 1;
                    }
                    joined[at - 1] = b'\n';
                    *row_end = start + at;
                }
            }
            Joints::Texts { leads, end } => {
                for (row, row_end) in slots.zip(&mut ends) {
                    for (slot, lead) in row.iter().zip(leads) {
                        at += copy_padded(lead, &mut joined[at..]);
                        at += slot.copy_to(&mut joined[at..], overflow);
                    }
                    at += copy_padded(end, &mut joined[at..]);
                    *row_end = start + at;
                }
            }
            Joints::Length => {
                for (row, row_end) in slots.zip(&mut ends) {
                    let (length_at, cells_at) = (at, at + size_of::<u32>());
                    at = row.iter().fold(cells_at, |at, slot| at + slot.copy_to(&mut joined[at..], overflow));
                    joined[length_at..cells_at].copy_from_slice(&((at - cells_at) as u32).to_le_bytes());
                    *row_end = start + at;
                }
            }
        }
        rows.ends.extend_from_slice(&ends[..count]);
        rows.bytes.extend_from_slice(&joined[..at]);
        self.overflow.bytes.clear();
        self.overflow.ends.clear();
    }
}

/// Adds a slot's worth of bytes to a text, so that a short one can be copied like a slot.
fn pad(text: &mut Vec<u8>) -> usize {
    text.extend([0; SLOT_BYTES]);
    text.len()
}

#[inline]
fn copy_padded(padded: &[u8], target: &mut [u8]) -> usize {
    let length = padded.len() - SLOT_BYTES;
    if length <= SLOT_BYTES {
        target[..SLOT_BYTES].copy_from_slice(&padded[..SLOT_BYTES]);
    } else {
        target[..length].copy_from_slice(&padded[..length]);
    }
    length
}

/// The columns of a grid that one column of answers fills.
pub struct Tile<'a> {
    grid: &'a mut Grid,
    rows: &'a [Ranked],
    column: usize,
}

impl Tile<'_> {
    /// Writes a cell for each row, from its value. `part` counts the tile's columns.
    #[inline]
    pub fn fill<T>(&mut self, part: usize, values: &[T], mut write: impl FnMut(Cell<'_>, &T)) {
        self.fill_rows(part, |cell, row| write(cell, &values[row]));
    }

    /// The same, from each row's index in the answers.
    #[inline]
    pub fn fill_rows(&mut self, part: usize, mut write: impl FnMut(Cell<'_>, usize)) {
        let rows = self.rows;
        self.fill_from(part, rows, |cell, ranked| write(cell, ranked.row));
    }

    /// Fills the first column, with all its values fetched beforehand. Rows that were sorted by key lie
    /// scattered in memory, and a loop that only fetches waits for many at once.
    #[inline]
    pub fn fill_fetched<T: Copy + Default>(
        &mut self,
        fetch: impl Fn(usize) -> T,
        write: impl FnMut(Cell<'_>, T),
    ) {
        let mut values = [T::default(); ROWS];
        values.iter_mut().zip(self.rows).for_each(|(value, ranked)| *value = fetch(ranked.row));
        self.fill_from(0, &values[..self.rows.len()], write);
    }

    #[inline]
    fn fill_from<T: Copy>(&mut self, part: usize, values: &[T], mut write: impl FnMut(Cell<'_>, T)) {
        let Grid { width, slots, overflow, .. } = &mut *self.grid;
        for (row, value) in slots.chunks_exact_mut(*width).zip(values) {
            write(Cell { slot: &mut row[self.column + part], overflow }, *value);
        }
    }

    /// The time of all the rows, if they have one.
    pub fn only(&self, times: &[i64]) -> Option<i64> {
        let last = times[self.rows.last()?.row];
        self.rows.iter().all(|ranked| times[ranked.row] == last).then_some(last)
    }

    /// Writes the same short cell to `parts` columns.
    pub fn fill_with(&mut self, parts: usize, bytes: &[u8]) {
        let mut same = Slot::default();
        same.set(bytes);
        (0..parts).for_each(|part| self.fill_rows(part, |cell, _| *cell.slot = same));
    }

    /// Lets `fill` write `parts` columns, and then puts `nothing` into the rows that are not `shown`.
    pub fn fill_masked<R>(
        &mut self,
        parts: usize,
        shown: &[bool],
        nothing: &[u8],
        fill: impl FnOnce(Tile<'_>) -> R,
    ) -> R {
        let outcome = fill(Tile { grid: self.grid, ..*self });
        for part in 0..parts {
            self.fill(part, shown, |cell, shown| {
                if !shown {
                    cell.slot.set(nothing)
                }
            });
        }
        outcome
    }

    /// Writes a cell for each part of each row's key.
    #[inline]
    pub fn fill_keys(&mut self, parts: usize, keys: &[&Text], write: impl Fn(Cell<'_>, &str)) {
        match parts {
            0 => {}
            1 => self.fill_fetched(|row| keys[row].as_str(), write),
            _ => self.fill_key_parts(parts, keys, &write),
        }
    }

    fn fill_key_parts(&mut self, parts: usize, keys: &[&Text], write: &dyn Fn(Cell<'_>, &str)) {
        let Grid { width, slots, overflow, .. } = &mut *self.grid;
        for (row, ranked) in slots.chunks_exact_mut(*width).zip(self.rows) {
            for (slot, part) in row[self.column..][..parts].iter_mut().zip(split_key(keys[ranked.row])) {
                write(Cell { slot, overflow }, &part);
            }
        }
    }
}
