//! A chunk, split into records and cells.
//!
//! A whole chunk is split before any cell is read. Two tight loops are much faster than one that does both.

use std::borrow::Cow;

#[derive(Clone, Copy)]
pub struct Entry {
    /// From 0, within the chunk.
    pub line: u32,
    /// Where it lies in the text, with its line break.
    pub start: u32,
    pub end: u32,
    /// The index of its first cell's mark.
    pub first_mark: u32,
    pub width: u32,
    /// 0, or one more than an index into the flaws.
    pub flaw: u32,
}

pub struct Records<'a> {
    /// The chunk, and after it the cells that had to be unescaped, each followed by one spare byte.
    pub text: Cow<'a, str>,
    /// Where each cell starts. It ends one byte before the next mark, and each record has a closing mark.
    pub marks: Vec<u32>,
    pub entries: Vec<Entry>,
    flaws: Vec<String>,
}

impl<'a> Records<'a> {
    pub fn new(text: Cow<'a, str>) -> Self {
        let (marks, entries) = (Vec::with_capacity(text.len() / 4), Vec::with_capacity(text.len() / 24));
        Self { text, marks, entries, flaws: Vec::new() }
    }

    /// Adds a record whose cells are not in the text as they are to be read.
    pub fn push_copied<'c>(
        &mut self,
        line: u32,
        range: std::ops::Range<usize>,
        cells: impl Iterator<Item = &'c str>,
    ) {
        let first_mark = self.marks.len() as u32;
        self.marks.push(self.text.len() as u32);
        for cell in cells {
            self.text.to_mut().extend([cell, "\n"]);
            self.marks.push(self.text.len() as u32);
        }
        let width = self.marks.len() as u32 - first_mark - 1;
        self.entries.push(Entry {
            line,
            start: range.start as u32,
            end: range.end as u32,
            first_mark,
            width,
            flaw: 0,
        });
    }

    /// Says what was expected in place of a record, unless that has been said.
    #[cold]
    pub fn find_fault(&mut self, index: usize, expected: String) {
        if self.entries[index].flaw == 0 {
            self.flaws.push(expected);
            self.entries[index].flaw = self.flaws.len() as u32;
        }
    }

    #[inline(always)]
    pub fn flaw(&self, entry: &Entry) -> Option<&str> {
        entry.flaw.checked_sub(1).map(|index| &self.flaws[index as usize][..])
    }

    pub fn cell(&self, entry: &Entry, index: usize) -> &str {
        let mark = entry.first_mark as usize + index;
        &self.text[self.marks[mark] as usize..self.marks[mark + 1] as usize - 1]
    }

    /// One cell of each record. That of a record with a flaw is empty.
    #[inline(always)]
    pub fn column(&self, index: usize) -> impl ExactSizeIterator<Item = &str> {
        let (text, marks) = (&self.text[..], self.marks.get(index..).unwrap_or_default());
        self.entries.iter().map(
            #[inline(always)]
            move |entry| match marks.get(entry.first_mark as usize..) {
                Some(&[start, next, ..]) if entry.flaw == 0 => &text[start as usize..next as usize - 1],
                _ => "",
            },
        )
    }

    pub fn has_flaws(&self) -> bool {
        !self.flaws.is_empty()
    }

    pub fn cells(&self, entry: &Entry) -> impl Iterator<Item = &str> {
        (0..entry.width as usize).map(move |index| self.cell(entry, index))
    }

    /// With its line break.
    pub fn raw(&self, entry: &Entry) -> &str {
        &self.text[entry.start as usize..entry.end as usize]
    }
}
