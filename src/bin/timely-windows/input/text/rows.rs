//! From the records of delimited text to rows.

use super::csv::{self, Record};
use super::dialect::{Dialect, is_blank};
use super::lines::Lines;
use crate::input::cells::Place;
use crate::input::sheet::Flaw;

/// Picks out the cells at `indexes`. `text` ends with a line break.
pub fn split(mut text: String, dialect: &Dialect, delimiter: u8, indexes: &[usize]) -> Lines {
    let (mut records, marks) = csv::split(&text, delimiter, dialect.syntax.newline);
    let width = dialect.header.len();
    let header_start = dialect.header_line.as_bytes().first_chunk::<2>();
    let is_plainly_a_row = |line: &[u8]| {
        line[0].is_ascii_graphic() && line[0] != delimiter && line.first_chunk::<2>() != header_start
    };
    let mut places: Vec<Place> = records.iter().map(|record| marks.place_of(*record)).collect();
    if !places.iter().all(|place| is_plainly_a_row(&text.as_bytes()[place.start as usize..])) {
        // Files that were joined end to end repeat their header.
        let is_header = |line: &str| {
            width > 1
                && line.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']) == dialect.header_line
        };
        let is_row = |line: &str| !is_blank(line, delimiter) && !is_header(line);
        records.retain(|record| is_row(&text[marks.place_of(*record).range()]));
        places = records.iter().map(|record| marks.place_of(*record)).collect();
    }

    let is_unclosed = |row: usize| marks.ends_in_quotes() && places[row].end as usize == text.len();
    let has_other_width = |record: Record| {
        (record.width as usize) < width
            || marks.cells(&text, record, width as u32).any(|cell| !cell.trim().is_empty())
    };
    let mut flaws = Vec::new();
    for (row, &record) in records.iter().enumerate() {
        if is_unclosed(row) {
            flaws.push(Flaw { row, expected: "a closing quote".into() });
        } else if record.width as usize != width && has_other_width(record) {
            flaws.push(Flaw { row, expected: format!("{width} fields, not {}", record.width) });
        }
    }

    let mut columns: Vec<_> =
        indexes.iter().map(|&index| marks.column(&mut text, &records, index as u32)).collect();
    if dialect.is_padded {
        columns.iter_mut().flatten().for_each(|place| *place = unpadded(&text, *place));
    }
    Lines { text, records: places, columns, flaws }
}

fn unpadded(text: &str, place: Place) -> Place {
    let cell = text[place.range()].trim_start();
    let start = place.end as usize - cell.len();
    let cell = cell.trim_end();
    let quotes = usize::from(cell.len() >= 2 && cell.starts_with('"') && cell.ends_with('"'));
    Place::of(start + quotes..start + cell.len() - quotes)
}
