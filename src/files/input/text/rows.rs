//! From the records of delimited text to rows.

use super::csv::{Record, Records};
use super::dialect::{Dialect, is_empty_row};
use super::grammar::{Grammar, Oddity};
use super::head::BYTE_ORDER_MARK;
use super::header::listed_fields;
use super::lines::Lines;
use crate::files::input::cells::{Place, bytes_at};
use crate::files::input::options::Quoting;
use crate::files::input::sheet::Flaw;

const CLOSING_QUOTE: &str =
    "a closing quote that leaves a well-formed record of at most 16 MiB (--quote none takes quotes as text)";
const TEXT_AFTER_QUOTE: &str = "text follows a closing quote, and is read without the quotes; --quote none keeps them, and --quote backslash reads \\\"";
pub const BLANK_LINE: &str =
    "a blank line is no row; in a file of one column, a missing value is written \"\"";
const LIKE_THE_HEADER: &str =
    "this line is the same as the header, but has only numbers, and is read as a row";
const HEADER_IN_OTHER_CASE: &str = "this line is the header in another case, and is skipped, as are all such";
const SHIFTED: &str = "this row and the first differ in their number of cells, so one may be shifted; a delimiter in a cell needs quotes around it";
pub const LINES_LIKE_ROWS: &str = "a quoted cell spans lines that look like rows, and they are read as one; --quote none takes quotes as text";

/// The cells that a job wants.
pub struct Wanted<'a> {
    pub indexes: &'a [usize],
    /// Whether each holds whole date-times.
    pub are_times: &'a [bool],
}

/// `text` ends with a line break. It is given back with the place of any line that gives a log other columns.
pub fn split(
    mut text: String,
    dialect: &Dialect,
    grammar: Grammar,
    wanted: Wanted<'_>,
) -> Result<Lines, (String, u32)> {
    // Old DOS tools end a file with Ctrl-Z.
    let has_end_mark = text.as_bytes().ends_with(&[0x1a, grammar.newline]);
    if has_end_mark {
        text.remove(text.len() - 2);
    }
    let mut records = Records::split(&text, grammar);
    let (mut places, mut doubt) = (records.places(), None);
    if !are_plainly_rows(&text, &places, &dialect.header_line, grammar.delimiter) {
        doubt = places
            .iter()
            .find_map(|place| Some((place.start, doubt_about_header(&text[place.range()], dialect)?)));
        // Each of the files that were joined may have a byte-order mark, which hides a quote after it.
        if places.iter().any(|place| text[place.range()].starts_with(BYTE_ORDER_MARK)) {
            let bare = |place: &Place| text[place.range()].trim_start_matches(BYTE_ORDER_MARK);
            if let Some((start, _)) = &mut doubt {
                let before = places.iter().take_while(|place| place.start < *start);
                *start = before.map(|place| bare(place).len() as u32).sum();
            }
            text = places.iter().map(bare).collect();
            records = Records::split(&text, grammar);
            places = records.places();
        }
        let has_other_fields = |place: &&Place| {
            listed_fields(&text[place.range()])
                .is_some_and(|names| Some(names) != listed_fields(&dialect.header_line))
        };
        if let Some(place) = places.iter().filter(|_| dialect.has_directives).find(has_other_fields) {
            return Err((text, place.start));
        }
        let is_row = |place: Place| is_row(&text[place.range()], dialect, grammar.delimiter);
        if !places.iter().copied().all(is_row) {
            let is_gap = |place: &&Place| dialect.header.len() == 1 && !is_row(**place);
            let lines = &places[..places.len() - usize::from(has_end_mark)];
            doubt = doubt.or(lines.iter().find(is_gap).map(|blank| (blank.start, BLANK_LINE)));
            records.retain(is_row);
            places = records.places();
        }
    }
    let flaws = flaws(&text, &records, grammar, dialect.widths());
    let mut columns: Vec<_> = wanted.indexes.iter().map(|&index| records.column(&mut text, index)).collect();
    if dialect.has_directives {
        columns
            .iter_mut()
            .flatten()
            .filter(|place| &text[place.range()] == "-")
            .for_each(|place| *place = Place::EMPTY);
    }
    for (times, _) in
        columns.iter_mut().zip(wanted.are_times).filter(|(_, is)| **is && grammar.delimiter == b' ')
    {
        times.iter_mut().zip(&places).for_each(|(time, record)| extend_to_bracket(&text, time, *record));
    }
    let first =
        |(kind, warning)| Some((records.oddities.iter().find(|(_, oddity)| *oddity == kind)?.0, warning));
    let kinds = [(Oddity::TextAfterQuote, TEXT_AFTER_QUOTE), (Oddity::LinesLikeRows, LINES_LIKE_ROWS)];
    // Spaces at the end of a line change its width, and mean nothing.
    let shifted = (grammar.delimiter != b' ')
        .then(|| first_shifted(&text, &records, dialect))
        .flatten()
        .map(|start| (start, SHIFTED));
    let warnings = kinds.into_iter().filter_map(first).chain(shifted).chain(doubt).collect();
    Ok(Lines { text, records: places, columns, flaws, warnings })
}

/// Where the last columns are often empty, a delimiter too many or too few changes nothing but the width of a row.
fn first_shifted(text: &str, records: &Records, dialect: &Dialect) -> Option<u32> {
    let width = dialect.first_width.filter(|width| !records.all_have(*width))?;
    let is_shifted =
        |record: &Record| record.width as usize != width && records.fits(text, *record, dialect.widths());
    records.list().into_iter().find(is_shifted).map(|record| records.place_of(record).start)
}

/// Whether the first bytes of each record show that it is a row.
fn are_plainly_rows(text: &str, places: &[Place], header_line: &str, delimiter: u8) -> bool {
    // The start of the first cell, whatever its quotes and case.
    let name = |start: [u8; 3]| {
        let [first, second] = if start[0] == b'"' { [start[1], start[2]] } else { [start[0], start[1]] };
        [first | 0x20, if second == b'"' { delimiter } else { second } | 0x20]
    };
    let header_name = name(bytes_at(header_line.trim_start().as_bytes(), 0));
    places.iter().all(|place| {
        let start @ [first, second, _] = bytes_at(text.as_bytes(), place.start as usize);
        let may_be_empty = first == delimiter || [first, second] == *b"\"\"";
        first.is_ascii_graphic() && first != b'#' && !may_be_empty && name(start) != header_name
    })
}

/// Without its quotes, its padding and its line break.
fn spelling(line: &str) -> impl Iterator<Item = u8> {
    line.trim_end_matches(['\r', '\n']).bytes().filter(|byte| !b"\" ".contains(byte))
}

fn is_like_the_header(record: &str, dialect: &Dialect) -> bool {
    let folded = |line| spelling(line).map(|byte| byte.to_ascii_lowercase());
    dialect.header.len() > 1 && folded(record).eq(folded(&dialect.header_line))
}

/// The warning for a record that may be a row as well as a repeat of the header.
fn doubt_about_header(record: &str, dialect: &Dialect) -> Option<&'static str> {
    let starts_a_file = record.starts_with(BYTE_ORDER_MARK);
    match is_like_the_header(record.trim_start_matches(BYTE_ORDER_MARK), dialect) {
        true if dialect.has_numbers_as_names() => Some(LIKE_THE_HEADER),
        true if !starts_a_file && spelling(record).ne(spelling(&dialect.header_line)) => {
            Some(HEADER_IN_OTHER_CASE)
        }
        _ => None,
    }
}

fn is_row(record: &str, dialect: &Dialect, delimiter: u8) -> bool {
    // Files that were joined end to end repeat their header.
    let is_header = is_like_the_header(record, dialect) && !dialect.has_numbers_as_names();
    !(is_empty_row(record, delimiter) || is_header || (dialect.has_directives && record.starts_with('#')))
}

fn flaws(text: &str, records: &Records, grammar: Grammar, widths: [usize; 2]) -> Vec<Flaw> {
    let [_, width] = widths;
    if records.all_have(width) && records.oddities.is_empty() {
        return Vec::new();
    }
    let flaw = |(row, record)| {
        if records.has_stray_quote(record) {
            return Some(Flaw { row, expected: CLOSING_QUOTE.into() });
        }
        if records.fits(text, record, widths) {
            return None;
        }
        let advice = match (&text[records.place_of(record).range()], grammar.quoting) {
            (line, Quoting::Double) if line.contains("\\\"") => " (--quote backslash reads \\\" as a quote)",
            (line, Quoting::Double | Quoting::Backslash)
                if line.contains('"') && (record.width as usize) < width =>
            {
                " (--quote none takes quotes as text)"
            }
            _ if record.width as usize == width + 1 && b" \t".contains(&grammar.delimiter) => {
                " (a cell with the delimiter needs quotes; if rows start with a name, as R writes them, the header needs a cell above it)"
            }
            _ => "",
        };
        Some(Flaw { row, expected: format!("{width} fields, not {}{advice}", record.width) })
    };
    records.list().into_iter().enumerate().filter_map(flaw).collect()
}

/// An access log's `[10/Oct/2000:13:55:36 -0700]` is one time in two cells.
fn extend_to_bracket(text: &str, cell: &mut Place, record: Place) {
    if cell.end <= record.end
        && text[cell.range()].starts_with('[')
        && let Some(closing) = text[cell.start as usize..record.end as usize].find(']')
    {
        cell.end = cell.end.max(cell.start + closing as u32 + 1);
    }
}
