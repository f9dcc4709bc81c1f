//! From the records of delimited text to rows.

use super::csv::{Record, Records};
use super::dialect::{Dialect, declared_delimiter, is_empty_row, is_number};
use super::grammar::{Grammar, Oddity};
use super::head::BYTE_ORDER_MARK;
use super::header::{is_repeat, listed_fields, spelling};
use super::lines::{Lines, Warnings};
use crate::files::input::cells::{Place, bytes_at};
use crate::files::input::number::split_currency;
use crate::files::input::options::Quoting;
use crate::files::input::sheet::Flaw;

const CLOSING_QUOTE: &str =
    "a closing quote that leaves a well-formed record of at most 16 MiB (--quote none takes quotes as text)";
const BACKSLASH: &str = " (\\\" is read as a quote here, and not with --quote double)";
const NO_BACKSLASH: &str = " (--quote backslash reads \\\" as a quote)";
const TEXT_AFTER_QUOTE: &str = "text follows a closing quote, and is read without the quotes; --quote none keeps them, and --quote backslash reads \\\"";
pub const BLANK_LINE: &str =
    "a blank line is no row; in a file of one column, a missing value is written \"\"";
const LIKE_THE_HEADER: &str =
    "this line is the same as the header, but has only numbers, and is read as a row";
const HEADER_IN_OTHER_CASE: &str = "this line is the header in another case, and is skipped, as are all such";
const LIKE_A_COMMENT: &str =
    "this line starts as a comment does, but stands below the header, and is read as a row";
const BARE_RETURN: &str = "a carriage return alone ends no line here, since other lines end in a line feed";
const RULE: &str = "a line of dashes is skipped, as are all such";
const SHIFTED: &str = "this row and the first differ in their number of cells, so one may be shifted; a delimiter in a cell needs quotes around it";
const SPILLED: &str = "a number stands in a column with no name, which is not read; a delimiter in a cell needs quotes around it";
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
    let (mut places, mut warnings) = (records.places(), Warnings::default());
    if !are_plainly_rows(&text, &places, &dialect.header_line, grammar.delimiter) {
        // Each of the files that were joined may have a byte-order mark, which hides a quote after it.
        let mut file_starts = Vec::new();
        if places.iter().any(|place| text[place.range()].starts_with(BYTE_ORDER_MARK)) {
            (text, file_starts) = without_marks(&text, &places);
            records = Records::split(&text, grammar);
            places = records.places();
        }
        let mut are_rows = Vec::with_capacity(places.len());
        for place in &places {
            let starts_a_file = file_starts.binary_search(&place.start).is_ok();
            let kind = Kind::of(&text[place.range()], dialect, grammar.delimiter, starts_a_file);
            let warning = match kind {
                Kind::OtherFields => return Err((text, place.start)),
                Kind::Blank if has_end_mark && place.end as usize == text.len() => None,
                Kind::Blank => (dialect.header.len() == 1).then_some(BLANK_LINE),
                Kind::HeaderInOtherCase => Some(HEADER_IN_OTHER_CASE),
                Kind::RowLikeTheHeader => Some(LIKE_THE_HEADER),
                Kind::RowLikeAComment => Some(LIKE_A_COMMENT),
                Kind::Rule => Some(RULE),
                Kind::Row | Kind::Heading => None,
            };
            warnings.extend(warning.map(|warning| (place.start, warning)));
            are_rows.push(matches!(kind, Kind::Row | Kind::RowLikeTheHeader | Kind::RowLikeAComment));
        }
        if are_rows.contains(&false) {
            records.retain(are_rows);
            places = records.places();
        }
    }
    // In wider files, lines that run together are bad rows.
    if dialect.header.len() == 1 && grammar.newline == b'\n' && text.contains('\r') {
        let is_several = |line: &str| !line.starts_with('"') && line.trim().contains('\r');
        let first = places.iter().find(|place| is_several(&text[place.range()]));
        warnings.extend(first.map(|place| (place.start, BARE_RETURN)));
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
    let find_shifted = if grammar.delimiter == b' ' { first_short } else { first_shifted };
    let shifted = find_shifted(&text, &records, dialect).map(|start| (start, SHIFTED));
    let spilled = first_spilled(&text, &records, dialect).map(|start| (start, SPILLED));
    warnings.extend(kinds.into_iter().filter_map(first).chain(shifted).chain(spilled));
    Ok(Lines { text, records: places, columns, flaws, warnings })
}

/// Where the last columns are often empty, a delimiter too many or too few changes nothing but the width of a row.
fn first_shifted(text: &str, records: &Records, dialect: &Dialect) -> Option<u32> {
    let width = dialect.first_width.filter(|width| !records.all_have(*width))?;
    let is_shifted =
        |record: &Record| record.width as usize != width && records.fits(text, *record, dialect.widths());
    records.list().into_iter().find(is_shifted).map(|record| records.place_of(record).start)
}

/// Where lines end in a space, which means nothing, it can stand in for a cell that a row lacks.
fn first_short(text: &str, records: &Records, dialect: &Dialect) -> Option<u32> {
    let named = dialect.header.len();
    let is_mixed = dialect.first_width.is_some_and(|width| !records.all_have(width));
    let all = is_mixed.then(|| records.list())?;
    let is_short = |record: &&Record| {
        record.width as usize == named
            && records.written_cells(text, **record).last().is_some_and(|last| last.trim().is_empty())
    };
    let has_wider =
        dialect.first_width > Some(named) || all.iter().any(|record| record.width as usize > named);
    all.iter().filter(|_| has_wider).find(is_short).map(|record| records.place_of(*record).start)
}

/// Under a header that ends in a delimiter, `1,234` has the room to fall into two cells.
fn first_spilled(text: &str, records: &Records, dialect: &Dialect) -> Option<u32> {
    let named = (dialect.unnamed > 0).then_some(dialect.header.len())?;
    let has_spilled = |record: &Record| {
        let is_filled = records.written_cells(text, *record).nth(named).is_some_and(|cell| !cell.is_empty());
        is_filled
            && records
                .cells(text, *record, named)
                .next()
                .is_some_and(|cell| is_number(&split_currency(&cell).1))
    };
    records.list().into_iter().find(has_spilled).map(|record| records.place_of(record).start)
}

/// Whether the first bytes of each record show that it is a row.
fn are_plainly_rows(text: &str, places: &[Place], header_line: &str, delimiter: u8) -> bool {
    let mut header = spelling(header_line).chain([0; 2]).map(|byte| byte | 0x20);
    let [header_first, header_second] = [(); 2].map(|()| header.next().unwrap_or(0));
    places.iter().all(|place| {
        let start: [u8; 4] = bytes_at(text.as_bytes(), place.start as usize);
        let [first, second] = if start[0] == b'"' { [start[1], start[2]] } else { [start[0], start[1]] };
        let may_be_header =
            first | 0x20 == header_first && (second | 0x20 == header_second || matches!(second, b'"' | b' '));
        let may_be_other = match start {
            [b'-' | b'+' | b':', second, ..] => is_of_rule(second, delimiter),
            [b'"', word @ ..] | [word @ .., b'='] if word.eq_ignore_ascii_case(b"sep") => true,
            [first, ..] => first == b'#',
        };
        first.is_ascii_graphic() && first != delimiter && first != b'"' && !may_be_header && !may_be_other
    })
}

/// The text with no byte-order mark before any record, and where those that had one now start.
fn without_marks(text: &str, places: &[Place]) -> (String, Vec<u32>) {
    let (mut bare, mut starts) = (String::with_capacity(text.len()), Vec::new());
    for record in places.iter().map(|place| &text[place.range()]) {
        starts.extend(record.starts_with(BYTE_ORDER_MARK).then_some(bare.len() as u32));
        bare += record.trim_start_matches(BYTE_ORDER_MARK);
    }
    (bare, starts)
}

/// What a record below the header is.
#[derive(Clone, Copy)]
enum Kind {
    Row,
    RowLikeTheHeader,
    RowLikeAComment,
    Blank,
    /// As Markdown and the shells of databases draw under a header.
    Rule,
    /// Files that were joined end to end repeat their header, their `sep=` and their directives.
    Heading,
    HeaderInOtherCase,
    OtherFields,
}

impl Kind {
    fn of(record: &str, dialect: &Dialect, delimiter: u8, starts_a_file: bool) -> Self {
        let header = &dialect.header_line;
        if dialect.has_directives && record.starts_with('#') {
            let has_others = listed_fields(record).is_some_and(|names| Some(names) != listed_fields(header));
            if has_others { Self::OtherFields } else { Self::Heading }
        } else if is_empty_row(record, delimiter) {
            Self::Blank
        } else if declared_delimiter(record) == Some(delimiter) {
            Self::Heading
        } else if dialect.header.len() > 1 && is_rule(record, delimiter) {
            Self::Rule
        } else if record.starts_with("# ") && dialect.lines_above > 1 && !is_repeat(record, header) {
            Self::RowLikeAComment
        } else if dialect.header.len() < 2 || !is_repeat(record, header) {
            Self::Row
        } else if dialect.has_numbers_as_names() {
            Self::RowLikeTheHeader
        } else if starts_a_file || spelling(record).eq(spelling(header)) {
            Self::Heading
        } else {
            Self::HeaderInOtherCase
        }
    }
}

fn is_rule(line: &str, delimiter: u8) -> bool {
    line.trim_end().bytes().all(|byte| is_of_rule(byte, delimiter)) && line.contains("---")
}

fn is_of_rule(byte: u8, delimiter: u8) -> bool {
    byte == delimiter || matches!(byte, b'-' | b'+' | b':' | b' ')
}

fn flaws(text: &str, records: &Records, grammar: Grammar, widths: [usize; 2]) -> Vec<Flaw> {
    let [_, width] = widths;
    if records.all_have(width) && records.oddities.is_empty() {
        return Vec::new();
    }
    let flaw = |(row, record)| {
        let line = &text[records.place_of(record).range()];
        if records.has_stray_quote(record) {
            let advice = match grammar.quoting {
                Quoting::Backslash => BACKSLASH,
                _ if line.contains("\\\"") => NO_BACKSLASH,
                _ => "",
            };
            return Some(Flaw { row, expected: [CLOSING_QUOTE, advice].concat() });
        }
        if records.fits(text, record, widths) {
            return None;
        }
        let advice = match (line, grammar.quoting) {
            (line, Quoting::Double) if line.contains("\\\"") => NO_BACKSLASH,
            (line, Quoting::Backslash) if line.contains("\\\"") || !records.oddities.is_empty() => BACKSLASH,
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
