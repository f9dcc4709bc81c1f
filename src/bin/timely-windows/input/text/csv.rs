//! Splits delimited text into records and cells.
//!
//! All of a chunk's separators are found first, and the wanted cells are then picked out a column at a
//! time. Tight loops are much faster than one that does everything. Only a cell with a quote in its
//! text is copied.

use super::blocks::{BLOCK, Scanner};
use crate::input::cells::Place;

#[derive(Clone, Copy)]
pub struct Record {
    /// The index of its first cell's mark.
    first: u32,
    pub width: u32,
}

/// Where each cell starts. It ends one byte before the next mark.
pub struct Marks {
    starts: Vec<u32>,
    /// As it was at the end of the text.
    scanner: Scanner,
}

/// `text` is empty, or ends with `newline`.
pub fn split(text: &str, delimiter: u8, newline: u8) -> (Vec<Record>, Marks) {
    let (bytes, mut scanner) = (text.as_bytes(), Scanner::new(delimiter, newline));
    let mut starts = vec![0; bytes.len() / 5 + BLOCK + 1];
    let (mut marked, mut count) = (1, 0);
    for (index, block) in bytes.chunks(BLOCK).enumerate() {
        let found = scanner.scan(block);
        if starts.len() < marked + BLOCK {
            starts.resize(2 * starts.len(), 0);
        }
        mark(&mut starts[marked..marked + BLOCK], (index * BLOCK) as u32, found.separators);
        marked += found.separators.count_ones() as usize;
        count += found.newlines.count_ones() as usize;
    }
    starts.truncate(marked);
    if scanner.in_quotes {
        starts.push(bytes.len() as u32);
        count += 1;
    }
    (records(&starts, count, |start| bytes[start as usize - 1] == newline), Marks { starts, scanner })
}

/// Writes the place after each separator. To write a few too many saves a branch for each.
#[inline]
fn mark(starts: &mut [u32], offset: u32, mut separators: u64) {
    for four in starts.as_chunks_mut::<4>().0 {
        for start in four {
            *start = offset + separators.trailing_zeros() + 1;
            separators &= separators.wrapping_sub(1);
        }
        if separators == 0 {
            break;
        }
    }
}

fn records(starts: &[u32], count: usize, starts_record: impl Fn(u32) -> bool) -> Vec<Record> {
    let cells = starts.len() - 1;
    let width = cells.checked_div(count).unwrap_or(1);
    if width * count == cells
        && starts[1..].chunks_exact(width).all(|record| starts_record(record[width - 1]))
    {
        let width = width as u32;
        return (0..count as u32).map(|index| Record { first: index * width, width }).collect();
    }
    let mut first = 0;
    let ends = (1..=cells as u32).filter(|&mark| starts_record(starts[mark as usize]));
    ends.map(|end| Record { width: end - first, first: std::mem::replace(&mut first, end) }).collect()
}

impl Marks {
    /// Whether the last record has a quote that is never closed.
    pub fn ends_in_quotes(&self) -> bool {
        self.scanner.in_quotes
    }

    /// With its line break.
    #[inline]
    pub fn place_of(&self, record: Record) -> Place {
        let first = record.first as usize;
        Place { start: self.starts[first], end: self.starts[first + record.width as usize] }
    }

    /// One cell of each record, or nothing if the record is too short. Copies are appended to `text`.
    pub fn column(&self, text: &mut String, records: &[Record], index: u32) -> Vec<Place> {
        let bytes = text.as_bytes();
        let written = |record: &Record| {
            if index >= record.width {
                return Place::EMPTY;
            }
            let mark = (record.first + index) as usize;
            let place = Place { start: self.starts[mark], end: self.starts[mark + 1] - 1 };
            if index + 1 == record.width { without_returns(bytes, place) } else { place }
        };
        let mut places: Vec<Place> = records.iter().map(written).collect();
        if self.scanner.has_quotes {
            for (place, record) in places.iter_mut().zip(records) {
                *place = self.unquoted(text, *place);
                if index + 1 == record.width {
                    *place = without_returns(text.as_bytes(), *place);
                }
            }
        }
        places
    }

    /// The cells of a record, from the one at `from` on.
    pub fn cells<'a>(
        &'a self,
        text: &'a str,
        record: Record,
        from: u32,
    ) -> impl Iterator<Item = String> + 'a {
        (from..record.width).map(move |index| {
            let mark = (record.first + index) as usize;
            let cell = unescaped(&text[self.starts[mark] as usize..self.starts[mark + 1] as usize - 1]);
            if index + 1 == record.width { cell.trim_end_matches('\r').into() } else { cell }
        })
    }

    #[inline]
    fn unquoted(&self, text: &mut String, place: Place) -> Place {
        match &text.as_bytes()[place.range()] {
            [b'"', inner @ .., b'"'] if !(self.scanner.has_inner_quotes && inner.contains(&b'"')) => {
                Place { start: place.start + 1, end: place.end - 1 }
            }
            [b'"', ..] => {
                let cell = unescaped(&text[place.range()]);
                Place::appended(text, &cell)
            }
            _ => place,
        }
    }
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
            let (mut records, marks) = split(&text, b',', b'\n');
            records.pop_if(|_| marks.ends_in_quotes());
            records.retain(|record| marks.place_of(*record).len() > 1);
            let by_record: Vec<Vec<_>> =
                records.iter().map(|record| marks.cells(&text, *record, 0).collect()).collect();
            assert_eq!(by_record, expected, "{text:?}");
            for index in 0..3 {
                let column = marks.column(&mut text, &records, index as u32);
                let cells = expected.iter().map(|cells| cells.get(index).map_or("", String::as_str));
                assert!(column.iter().map(|place| &text[place.range()]).eq(cells), "{text:?}");
            }
        }
    }
}
