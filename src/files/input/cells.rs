//! A column of text, as stretches of one string.

use std::ops::Range;
use std::sync::Arc;

/// Where a cell lies in a text.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Place {
    pub start: u32,
    pub end: u32,
}

impl Place {
    pub const EMPTY: Self = Self { start: 0, end: 0 };

    #[inline]
    pub fn of(range: Range<usize>) -> Self {
        Self { start: range.start as u32, end: range.end as u32 }
    }

    /// Where `part`, which is a slice of `text`, lies in it.
    pub fn within(text: &str, part: &str) -> Self {
        let start = part.as_ptr().addr() - text.as_ptr().addr();
        Self::of(start..start + part.len())
    }

    /// Puts a cell at the end of `text`.
    pub fn appended(text: &mut String, cell: &str) -> Self {
        text.push_str(cell);
        Self::of(text.len() - cell.len()..text.len())
    }

    #[inline]
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    #[inline]
    pub fn len(self) -> usize {
        (self.end - self.start) as usize
    }
}

/// The columns of a chunk share its text. A missing cell is empty.
#[derive(Clone, Debug, Default)]
pub struct Cells {
    pub text: Arc<String>,
    pub places: Vec<Place>,
}

impl Cells {
    /// A cell for each item, which `write` appends to the text.
    pub fn written<T>(items: impl Iterator<Item = T>, mut write: impl FnMut(&mut String, T)) -> Self {
        let mut text = String::new();
        let places = items.map(|item| {
            let start = text.len();
            write(&mut text, item);
            Place::of(start..text.len())
        });
        Self { places: places.collect(), text: Arc::new(text) }
    }

    pub fn len(&self) -> usize {
        self.places.len()
    }

    #[inline]
    pub fn get(&self, row: usize) -> &str {
        &self.text[self.places[row].range()]
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> {
        let text = self.text.as_str();
        self.places.iter().map(move |place| &text[place.range()])
    }

    /// Of the cells of JSON: whether one is no string. The text of a string follows a quote.
    #[inline]
    pub fn is_bare(&self, place: Place) -> bool {
        place.start.checked_sub(1).is_some_and(|before| self.text.as_bytes()[before as usize] != b'"')
    }

    /// The cells of `rows`, in that order.
    pub fn picked(&self, rows: &[u32]) -> Self {
        Self { text: self.text.clone(), places: rows.iter().map(|&row| self.places[row as usize]).collect() }
    }

    /// With `filler`, as a string, in place of each field that a row of JSON lacks.
    pub fn filled_with(&self, filler: &str) -> Self {
        let is_all_absent = self.places.iter().all(|place| *place == Place::EMPTY);
        let mut text = [if is_all_absent { "" } else { &self.text }, "\""].concat();
        let filler = Place::appended(&mut text, filler);
        let places = self.places.iter().map(|&place| if place == Place::EMPTY { filler } else { place });
        Self { places: places.collect(), text: Arc::new(text) }
    }

    /// With nothing in place of each cell that passes `test`.
    pub fn emptied_where(&self, test: impl Fn(&str) -> bool) -> Self {
        let kept = |(cell, &place)| if test(cell) { Place::EMPTY } else { place };
        Self { text: self.text.clone(), places: self.iter().zip(&self.places).map(kept).collect() }
    }
}

/// The `N` bytes from `start` on, with zeros for those beyond the end.
///
/// To load a fixed number of bytes and mask them is quicker than any loop over a short cell.
#[inline]
pub fn bytes_at<const N: usize>(text: &[u8], start: usize) -> [u8; N] {
    #[cold]
    fn padded<const N: usize>(rest: &[u8]) -> [u8; N] {
        let mut bytes = [0; N];
        bytes[..rest.len()].copy_from_slice(rest);
        bytes
    }
    match text.get(start..start + N).and_then(<[u8]>::first_chunk) {
        Some(bytes) => *bytes,
        None => padded(text.get(start..).unwrap_or_default()),
    }
}
