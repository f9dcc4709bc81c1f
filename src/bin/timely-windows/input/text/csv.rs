//! Splits delimited text into records and cells.
//!
//! All of a chunk's separators are found first, and the wanted cells are then picked out a column at a
//! time. Tight loops are much faster than one that does everything. Only a cell with a quote in its
//! text is copied.

use memchr::{memchr, memchr_iter};

use super::blocks::Scanner;
use super::starts::{find_among_quotes, find_plain};
use crate::input::cells::Place;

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
    /// As it was at the end of the text, if that has quotes.
    scanner: Option<Scanner>,
    has_returns: bool,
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
    pub fn split(text: &str, delimiter: u8, newline: u8) -> Self {
        let bytes = text.as_bytes();
        let mut scanner = memchr(b'"', bytes).map(|_| Scanner::new(delimiter, newline));
        let (mut starts, mut count) = match &mut scanner {
            Some(scanner) => find_among_quotes(bytes, scanner),
            None => (find_plain(bytes, [delimiter, newline]), memchr_iter(newline, bytes).count()),
        };
        if scanner.is_some_and(|scanner| scanner.in_quotes) {
            starts.push(bytes.len() as u32);
            count += 1;
        }
        let shape = shape_of(&starts, count, |start| bytes[start as usize - 1] == newline);
        Self { starts, shape, scanner, has_returns: memchr(b'\r', bytes).is_some() }
    }

    /// Whether the last record has a quote that is never closed.
    pub fn ends_in_quotes(&self) -> bool {
        self.scanner.is_some_and(|scanner| scanner.in_quotes)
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

    /// Keeps the records whose places pass `test`.
    pub fn retain(&mut self, test: impl Fn(Place) -> bool) {
        self.shape =
            Shape::Listed(self.list().into_iter().filter(|record| test(self.place_of(*record))).collect());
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
        let Some(scanner) = self.scanner else { return places };
        for place in &mut places {
            *place = match text.as_bytes()[place.range()] {
                [b'"', .., last, b'"'] if !scanner.has_inner_quotes && last != b'\r' => {
                    Place { start: place.start + 1, end: place.end - 1 }
                }
                [b'"', ..] => self.content(text, *place, may_have_returns),
                _ => *place,
            };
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
            let cell = unescaped(&text[self.written(record, index).range()]);
            if index + 1 == width { cell.trim_end_matches('\r').into() } else { cell }
        })
    }

    fn written(&self, record: Record, index: usize) -> Place {
        let cell = record.first as usize + index;
        Place { start: self.starts[cell], end: self.starts[cell + 1] - 1 }
    }

    /// A cell without its quotes, and the last of a record without carriage returns.
    fn content(&self, text: &mut String, written: Place, is_last: bool) -> Place {
        let trimmed =
            |text: &str, place| if is_last { without_returns(text.as_bytes(), place) } else { place };
        let place = trimmed(text, written);
        let may_hold_quotes = self.scanner.is_some_and(|scanner| scanner.has_inner_quotes);
        let unquoted = match &text.as_bytes()[place.range()] {
            [b'"', inner @ .., b'"'] if !(may_hold_quotes && inner.contains(&b'"')) => {
                Place { start: place.start + 1, end: place.end - 1 }
            }
            [b'"', ..] => {
                let cell = unescaped(&text[place.range()]);
                Place::appended(text, &cell)
            }
            _ => return place,
        };
        trimmed(text, unquoted)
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

/// What follows the closing quote is taken as it is.
fn unescaped(mut rest: &str) -> String {
    let mut cell = String::with_capacity(rest.len());
    let mut is_first = true;
    while let Some(opened) = rest.strip_prefix('"') {
        let (inner, after) = opened.split_once('"').unwrap_or((opened, ""));
        cell.extend([if is_first { "" } else { "\"" }, inner]);
        (rest, is_first) = (after, false);
    }
    cell + rest
}

#[cfg(test)]
mod tests {
    use csv_core::{ReadFieldResult, ReaderBuilder, Terminator};

    use super::*;
    use crate::testing::garbled;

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

    #[test]
    fn cells_are_those_of_the_csv_crate() {
        let long = "x".repeat(61);
        for text in garbled(&["\"", "\"\"", ",", ",\"", "\",", "\n", "\r", "\"\n", "a", "é", &long], 20_000)
        {
            let mut text = text + "\n";
            let expected = expected(&text);
            let mut records = Records::split(&text, b',', b'\n');
            let unclosed_end = records.ends_in_quotes().then_some(text.len() as u32);
            let is_kept = |place: Place| place.len() > 1 && Some(place.end) != unclosed_end;
            if !records.places().into_iter().all(is_kept) {
                records.retain(is_kept);
            }
            let by_record: Vec<Vec<_>> =
                records.list().into_iter().map(|record| records.cells(&text, record, 0).collect()).collect();
            assert_eq!(by_record, expected, "{text:?}");
            for index in 0..3 {
                let column = records.column(&mut text, index);
                let cells = expected.iter().map(|cells| cells.get(index).map_or("", String::as_str));
                assert!(column.iter().map(|place| &text[place.range()]).eq(cells), "{text:?}");
            }
        }
    }
}
