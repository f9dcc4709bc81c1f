//! From the records of delimited text to rows.

use super::csv::Records;
use super::dialect::{Dialect, is_blank};
use super::lines::Lines;
use crate::input::cells::{Place, bytes_at};
use crate::input::sheet::Flaw;

/// Picks out the cells at `indexes`. `text` ends with a line break.
pub fn split(mut text: String, dialect: &Dialect, delimiter: u8, indexes: &[usize]) -> Lines {
    let mut records = Records::split(&text, delimiter, dialect.syntax.newline);
    let mut places = records.places();
    if !are_plainly_rows(&text, &places, &dialect.header_line, delimiter) {
        // Files that were joined end to end repeat their header.
        let is_header = |line: &str| {
            dialect.header.len() > 1
                && line.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']) == dialect.header_line
        };
        let is_row =
            |place: Place| !is_blank(&text[place.range()], delimiter) && !is_header(&text[place.range()]);
        if !places.iter().copied().all(is_row) {
            records.retain(is_row);
            places = records.places();
        }
    }
    let flaws = flaws(&text, &records, dialect.header.len());
    let mut columns: Vec<_> = indexes.iter().map(|&index| records.column(&mut text, index)).collect();
    if dialect.is_padded {
        columns.iter_mut().flatten().for_each(|place| *place = unpadded(&text, *place));
    }
    Lines { text, records: places, columns, flaws }
}

/// Whether the first two bytes of each record show that it is not blank, and no header.
fn are_plainly_rows(text: &str, places: &[Place], header_line: &str, delimiter: u8) -> bool {
    let header_start: [u8; 2] = bytes_at(header_line.as_bytes(), 0);
    places.iter().all(|place| {
        let start @ [first, _] = bytes_at(text.as_bytes(), place.start as usize);
        first.is_ascii_graphic() && first != delimiter && start != header_start
    })
}

fn flaws(text: &str, records: &Records, width: usize) -> Vec<Flaw> {
    if records.all_have(width) && !records.ends_in_quotes() {
        return Vec::new();
    }
    let mut flaws = Vec::new();
    for (row, record) in records.list().into_iter().enumerate() {
        if records.ends_in_quotes() && records.place_of(record).end as usize == text.len() {
            flaws.push(Flaw { row, expected: "a closing quote".into() });
        } else if (record.width as usize) < width
            || records.cells(text, record, width).any(|cell| !cell.trim().is_empty())
        {
            flaws.push(Flaw { row, expected: format!("{width} fields, not {}", record.width) });
        }
    }
    flaws
}

fn unpadded(text: &str, place: Place) -> Place {
    let cell = text[place.range()].trim_start();
    let start = place.end as usize - cell.len();
    let cell = cell.trim_end();
    let quotes = usize::from(cell.len() >= 2 && cell.starts_with('"') && cell.ends_with('"'));
    Place::of(start + quotes..start + cell.len() - quotes)
}
