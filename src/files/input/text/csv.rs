//! Splits delimited text into records and cells.
//!
//! All of a chunk's separators are found first, and the wanted cells are then picked out a column at a
//! time. Tight loops are much faster than one that does everything. Only a cell with a quote in its
//! text is copied.

use std::borrow::Cow;

use memchr::{memchr, memchr_iter};

use super::blocks::Scanner;
use super::grammar::{Grammar, Oddity};
use super::starts::{find_among_quotes, find_plain};
use crate::files::input::cells::Place;

#[derive(Clone, Copy)]
pub struct Record {
    /// The index of its first cell's start.
    first: u32,
    pub width: u32,
}

pub struct Records {
    /// Where each cell starts. It ends one byte before the next does.
    starts: Vec<u32>,
    shape: Shape,
    grammar: Grammar,
    quotes: Quotes,
    has_returns: bool,
    /// Each with the start of its record.
    pub oddities: Vec<(u32, Oddity)>,
}

#[derive(PartialEq)]
enum Quotes {
    None,
    /// Each is the first or the last byte of a cell.
    Enclosing,
    Any,
}

enum Shape {
    /// All the cells, in records of one width.
    Grid {
        width: usize,
    },
    Listed(Vec<Record>),
}

impl Records {
    /// `text` is empty, or ends with `newline`.
    pub fn split(text: &str, grammar: Grammar) -> Self {
        let (bytes, Grammar { delimiter, newline, .. }) = (text.as_bytes(), grammar);
        let quickly = || {
            if !grammar.finds_quotes_in(bytes) && !grammar.is_aligned() {
                return Some((find_plain(bytes, [delimiter, newline]), Quotes::None));
            }
            let mut scanner = Scanner::new(&grammar, bytes)?;
            let starts = find_among_quotes(bytes, &mut scanner)?;
            Some((starts, if scanner.has_escapes { Quotes::Any } else { Quotes::Enclosing }))
        };
        match quickly() {
            Some((starts, quotes)) => {
                Self::new(bytes, grammar, starts, memchr_iter(newline, bytes).count(), quotes)
            }
            None => Self::walk(bytes, grammar),
        }
    }

    fn walk(text: &[u8], grammar: Grammar) -> Self {
        let (mut starts, mut oddities, mut count, mut start) = (vec![0], Vec::new(), 0, 0);
        while let Some(walked) = grammar.record(text, start, true, &mut starts) {
            oddities.extend(walked.oddity.map(|oddity| (start as u32, oddity)));
            (start, count) = (walked.end, count + 1);
        }
        Self { oddities, ..Self::new(text, grammar, starts, count, Quotes::Any) }
    }

    fn new(text: &[u8], grammar: Grammar, starts: Vec<u32>, count: usize, quotes: Quotes) -> Self {
        let shape = shape_of(&starts, count, |start| text[start as usize - 1] == grammar.newline);
        Self {
            starts,
            shape,
            grammar,
            quotes,
            has_returns: memchr(b'\r', text).is_some(),
            oddities: Vec::new(),
        }
    }

    pub fn has_stray_quote(&self, record: Record) -> bool {
        let found = self.oddities.binary_search_by_key(&self.place_of(record).start, |(start, _)| *start);
        found.is_ok_and(|index| self.oddities[index].1 == Oddity::StrayQuote)
    }

    pub fn all_have(&self, cells: usize) -> bool {
        matches!(self.shape, Shape::Grid { width } if width == cells)
    }

    pub fn list(&self) -> Vec<Record> {
        match self.shape {
            Shape::Grid { width } => {
                let firsts = (0..self.starts.len() as u32 - 1).step_by(width);
                firsts.map(|first| Record { first, width: width as u32 }).collect()
            }
            Shape::Listed(ref records) => records.clone(),
        }
    }

    pub fn retain(&mut self, are_kept: Vec<bool>) {
        let kept =
            self.list().into_iter().zip(are_kept).filter_map(|(record, is_kept)| is_kept.then_some(record));
        self.shape = Shape::Listed(kept.collect());
    }

    /// With its line break.
    pub fn place_of(&self, record: Record) -> Place {
        let first = record.first as usize;
        Place { start: self.starts[first], end: self.starts[first + record.width as usize] }
    }

    pub fn places(&self) -> Vec<Place> {
        match &self.shape {
            Shape::Grid { width } => {
                let mut end = 0;
                let place =
                    |nexts: &[u32]| Place { start: std::mem::replace(&mut end, nexts[width - 1]), end };
                self.starts[1..].chunks_exact(*width).map(place).collect()
            }
            Shape::Listed(records) => records.iter().map(|record| self.place_of(*record)).collect(),
        }
    }

    /// One cell of each record, or nothing if the record is too short. Copies are appended to `text`.
    pub fn column(&self, text: &mut String, index: usize) -> Vec<Place> {
        let width = match self.shape {
            Shape::Grid { width } if index < width => width,
            _ => return self.list().into_iter().map(|record| self.cell(text, record, index)).collect(),
        };
        let records = self.starts.chunks_exact(width).zip(self.starts[1..].chunks_exact(width));
        let mut places: Vec<Place> =
            records.map(|(starts, nexts)| Place { start: starts[index], end: nexts[index] - 1 }).collect();
        let may_have_returns = self.has_returns && index + 1 == width;
        if may_have_returns {
            places.iter_mut().for_each(|place| *place = without_returns(text.as_bytes(), *place));
        }
        if self.grammar.is_padded {
            places.iter_mut().for_each(|place| *place = self.content(text, *place, may_have_returns));
        } else if self.quotes != Quotes::None {
            for place in &mut places {
                *place = match text.as_bytes()[place.range()] {
                    [b'"', .., last, b'"'] if self.quotes == Quotes::Enclosing && last != b'\r' => {
                        Place { start: place.start + 1, end: place.end - 1 }
                    }
                    [b'"' | b' ' | b'\t', ..] => self.content(text, *place, may_have_returns),
                    _ => *place,
                };
            }
        }
        places
    }

    fn cell(&self, text: &mut String, record: Record, index: usize) -> Place {
        match record.width as usize {
            width if index < width => self.content(text, self.written(record, index), index + 1 == width),
            _ => Place::EMPTY,
        }
    }

    /// The cells of a record, from the one at `from` on.
    pub fn cells<'a>(
        &'a self,
        text: &'a str,
        record: Record,
        from: usize,
    ) -> impl Iterator<Item = String> + 'a {
        let width = record.width as usize;
        (from..width).map(move |index| {
            self.read(&text[self.written(record, index).range()], index + 1 == width).into()
        })
    }

    /// With their quotes and padding.
    pub fn written_cells<'a>(&'a self, text: &'a str, record: Record) -> impl Iterator<Item = &'a str> {
        (0..record.width as usize).map(move |index| &text[self.written(record, index).range()])
    }

    /// Whether a record has just the `most` cells, or the `least` and after them only empty ones.
    pub fn fits(&self, text: &str, record: Record, [least, most]: [usize; 2]) -> bool {
        let width = record.width as usize;
        width == most
            || (width >= least && self.cells(text, record, least).all(|cell| cell.trim().is_empty()))
    }

    fn written(&self, record: Record, index: usize) -> Place {
        let cell = record.first as usize + index;
        Place { start: self.starts[cell], end: self.starts[cell + 1] - 1 }
    }

    /// Where the text of a cell is. One that is nowhere in `text` is appended.
    fn content(&self, text: &mut String, written: Place, is_last: bool) -> Place {
        match self.read(&text[written.range()], is_last) {
            cell if cell.is_empty() => Place::EMPTY,
            Cow::Borrowed(cell) => Place::within(text, cell),
            Cow::Owned(cell) => Place::appended(text, &cell),
        }
    }

    /// A cell without its quotes and padding, and the last of a record without carriage returns.
    fn read<'a>(&self, written: &'a str, is_last: bool) -> Cow<'a, str> {
        let unquoted = self.grammar.unquoted(written);
        // Where the padding is outside the quotes, what is inside is meant.
        let is_padded =
            self.grammar.is_padded && !(unquoted.is_some() && written.starts_with(|c| self.grammar.pads(c)));
        let trim: fn(&str) -> &str = match (is_padded, is_last) {
            (true, _) => str::trim,
            (_, true) => |cell| cell.trim_end_matches('\r'),
            _ => |cell| cell,
        };
        match unquoted.unwrap_or(written.into()) {
            Cow::Borrowed(cell) => trim(cell).into(),
            Cow::Owned(cell) => trim(&cell).to_owned().into(),
        }
    }
}

fn shape_of(starts: &[u32], records: usize, starts_record: impl Fn(u32) -> bool) -> Shape {
    let cells = starts.len() - 1;
    let width = cells.checked_div(records).unwrap_or(1);
    if width * records == cells
        && starts[1..].chunks_exact(width).all(|nexts| starts_record(nexts[width - 1]))
    {
        return Shape::Grid { width };
    }
    let mut first = 0;
    let ends = (1..=cells as u32).filter(|&cell| starts_record(starts[cell as usize]));
    Shape::Listed(
        ends.map(|end| Record { width: end - first, first: std::mem::replace(&mut first, end) }).collect(),
    )
}

#[inline]
fn without_returns(text: &[u8], mut place: Place) -> Place {
    while place.end > place.start && text[place.end as usize - 1] == b'\r' {
        place.end -= 1;
    }
    place
}

#[cfg(test)]
mod tests {
    use csv_core::{ReadFieldResult, ReaderBuilder, Terminator};

    use super::*;
    use crate::files::input::options::Quoting;
    use crate::files::testing::garbled;

    /// The records that the `csv` crate finds, which has none for an empty line.
    fn expected(text: &str) -> Vec<Vec<String>> {
        let mut reader = ReaderBuilder::new().terminator(Terminator::Any(b'\n')).build();
        let (mut rest, mut records, mut record) = (text.as_bytes(), Vec::new(), Vec::new());
        let mut buffer = [0; 1000];
        while !rest.is_empty() {
            let (result, read, written) = reader.read_field(rest, &mut buffer);
            rest = &rest[read..];
            let cell = str::from_utf8(&buffer[..written]).unwrap();
            if let ReadFieldResult::Field { record_end } = result {
                record.push(if record_end { cell.trim_end_matches('\r') } else { cell }.to_string());
                records.extend(record_end.then(|| std::mem::take(&mut record)));
            }
        }
        records
    }

    fn cells_of(records: &Records, text: &str) -> Vec<Vec<String>> {
        records.list().into_iter().map(|record| records.cells(text, record, 0).collect()).collect()
    }

    #[test]
    fn cells_are_those_of_the_csv_crate_unless_a_quote_is_stray() {
        let (long, mut compared) = ("x".repeat(61), 0);
        let pieces = ["\"", "\"\"", ",", ",\"", "\",", "\n", "a\r", "\"\n", "\"\r\n", "a", "é", &long];
        for text in garbled(&pieces, 40_000) {
            let mut text = text + "\n";
            let expected = expected(&text);
            let mut records = Records::split(&text, Grammar::new(b',', b'\n', Quoting::Double));
            if records.list().into_iter().any(|record| records.has_stray_quote(record)) {
                continue;
            }
            if records.places().iter().any(|place| place.len() == 1) {
                records.retain(records.places().iter().map(|place| place.len() > 1).collect());
            }
            assert_eq!(cells_of(&records, &text), expected, "{text:?}");
            for index in 0..3 {
                let column = records.column(&mut text, index);
                let cells = expected.iter().map(|cells| cells.get(index).map_or("", String::as_str));
                assert!(column.iter().map(|place| &text[place.range()]).eq(cells), "{text:?}");
            }
            compared += 1;
        }
        assert!(compared > 20_000, "{compared}");
    }

    #[test]
    fn blocks_give_what_the_grammar_does() {
        let long = "x".repeat(61);
        let pieces = ["\"", "\"\"", ",", ",\"a,\",", "\"\n", "\n", "\r\n", "\\", " ", "\"é\"", &long];
        for (index, text) in garbled(&pieces, 60_000).enumerate() {
            let quoting = [Quoting::Double, Quoting::Backslash, Quoting::None][index % 3];
            let plain = Grammar::new([b',', b' '][index / 3 % 2], b'\n', quoting);
            let grammar = Grammar { is_padded: index / 6 % 2 == 0, width: Some(2), ..plain };
            let text = text + "\n";
            let [quick, walked] = [Records::split(&text, grammar), Records::walk(text.as_bytes(), grammar)]
                .map(|records| {
                    let mut text = text.clone();
                    let column = records.column(&mut text, 1);
                    let column = Vec::from_iter(column.iter().map(|place| text[place.range()].to_owned()));
                    (cells_of(&records, &text), column, records.oddities)
                });
            assert_eq!(quick, walked, "{text:?} by {grammar:?}");
        }
    }
}
