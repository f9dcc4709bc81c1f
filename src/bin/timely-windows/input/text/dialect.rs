//! Reads a text's format and header from its first lines.

use super::chunks::{Syntax, whole_records};
use super::csv::{Record, Records};
use crate::input::flags::InputFlags;
use crate::input::wanted::normalised;

pub const MOST_COLUMNS: usize = 100_000;
/// How far down a header is looked for, and how many records settle the delimiter.
const SAMPLE: usize = 50;
/// A delimiter for text of one column, where a comma is more likely a decimal mark.
const NO_DELIMITER: u8 = 0x1f;

#[derive(Clone, Debug, PartialEq)]
pub struct Dialect {
    pub syntax: Syntax,
    /// The names of the columns. JSON Lines has none.
    pub header: Vec<String>,
    /// The header as it was written, without its line break.
    pub header_line: String,
    /// Whether the header has spaces after its delimiters, so that the cells are likely to.
    pub is_padded: bool,
    /// How many lines that are not blank stand above the header.
    pub titles: usize,
    /// How many lines come before the first row.
    pub lines_above: usize,
    /// How many of the wanted columns it lacks.
    pub lacking: usize,
    /// How many rows were seen.
    pub rows: usize,
}

pub fn is_blank(line: &str, delimiter: u8) -> bool {
    // Old DOS tools end a file with Ctrl-Z.
    line.bytes().all(|byte| byte == delimiter || byte.is_ascii_whitespace() || byte == 0x1a)
}

/// The byte that ends lines: a line feed, unless the first line ends in carriage returns alone.
pub fn newline_of(head: &[u8]) -> u8 {
    let mut in_quotes = false;
    let first = head.iter().position(|&byte| {
        in_quotes ^= byte == b'"';
        !in_quotes && (byte == b'\r' || byte == b'\n')
    });
    let first = first.or_else(|| head.iter().position(|byte| b"\r\n".contains(byte)));
    let after = first.and_then(|first| head[first..].iter().find(|&&byte| byte != b'\r'));
    if after.is_none_or(|&byte| byte == b'\n') { b'\n' } else { b'\r' }
}

/// `head` is whole lines, with no byte-order mark.
pub fn sniff(head: &str, newline: u8, wanted: &[&str], flags: &InputFlags) -> Dialect {
    let first_line = head.trim_start().split(char::from(newline)).next().unwrap_or("").trim_end();
    let after_brace = first_line.strip_prefix('{').map(str::trim_start);
    if flags.delimiter.is_none()
        && after_brace.is_some_and(|rest| rest.is_empty() || rest.starts_with(['"', '}']))
    {
        let (syntax, rows) =
            (Syntax { newline, delimiter: None }, head.trim().split(char::from(newline)).count());
        return Dialect {
            syntax,
            header: vec![],
            header_line: String::new(),
            is_padded: false,
            titles: 0,
            lines_above: 0,
            lacking: 0,
            rows,
        };
    }
    let declared = match first_line.trim_matches('"').as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', byte] if !b"\"\r\n\0".contains(byte) => Some(*byte),
        b"sep=" => Some(b'\t'),
        _ => None,
    };
    let fit = |delimiter| {
        read_as(head, Syntax { newline, delimiter: Some(delimiter) }, declared.is_some(), wanted, flags)
    };
    if let Some(delimiter) = flags.delimiter.or(declared) {
        return fit(delimiter).1;
    }
    // Of equals, the last wins.
    let best = [b'|', b',', b';', b'\t'].map(fit).into_iter().max_by_key(|(score, _)| *score);
    best.filter(|(_, dialect)| {
        dialect.header.len() > 1 || dialect.header_line.ends_with([',', ';', '\t', '|'])
    })
    .unwrap_or_else(|| fit(NO_DELIMITER))
    .1
}

struct Line {
    number: usize,
    /// The line after its last.
    end: usize,
    raw: String,
    cells: Vec<String>,
}

/// The dialect under one delimiter, and how well that fits.
fn read_as(
    head: &str,
    syntax: Syntax,
    skip_first: bool,
    wanted: &[&str],
    flags: &InputFlags,
) -> ((usize, bool, usize, usize), Dialect) {
    let delimiter = syntax.delimiter.unwrap_or(NO_DELIMITER);
    let head = &head[..whole_records(head.as_bytes(), syntax)];
    let records = Records::split(head, delimiter, syntax.newline);
    let raw = |record: Record| &head[records.place_of(record).range()];
    let lines_before =
        |end: u32| memchr::memchr_iter(syntax.newline, &head.as_bytes()[..end as usize]).count();
    let line = |record: Record| Line {
        number: lines_before(records.place_of(record).start),
        end: lines_before(records.place_of(record).end),
        raw: raw(record).trim_end_matches(['\r', '\n']).into(),
        cells: records.cells(head, record, 0).take(MOST_COLUMNS + 1).collect(),
    };
    let mut lines: Vec<Line> = records
        .list()
        .into_iter()
        .filter(|record| !is_blank(raw(*record), delimiter))
        .take(SAMPLE)
        .map(line)
        .collect();
    let declaration = (skip_first && !lines.is_empty()).then(|| lines.remove(0));

    let as_wide = |width: usize| lines.iter().filter(|line| line.cells.len() == width).count();
    let usual_width =
        lines.iter().map(|line| line.cells.len()).max_by_key(|&width| (as_wide(width), width)).unwrap_or(0);
    let filled =
        |line: &Line| line.cells.iter().rposition(|cell| !cell.trim().is_empty()).map_or(0, |last| last + 1);
    let matches = |line: &Line| {
        let names: Vec<String> = line.cells.iter().map(|cell| normalised(cell)).collect();
        wanted.iter().filter(|name| names.contains(&normalised(name))).count()
    };
    // A title is one cell, though a spreadsheet pads it with delimiters.
    let is_title = |line: &Line| {
        filled(line) == 1 && lines.iter().filter(|line| filled(line) > 1).count() * 2 > lines.len()
    };
    let header = lines.iter().enumerate().rev().max_by_key(|(_, line)| (matches(line), !is_title(line)));

    let above = declaration.map_or(0, |line| line.end);
    let mut dialect = Dialect {
        syntax,
        header: vec![],
        header_line: String::new(),
        is_padded: false,
        titles: 0,
        lines_above: above,
        lacking: wanted.len(),
        rows: lines.len(),
    };
    if let Some(first) = lines.first().filter(|_| flags.no_header) {
        dialect.header = (1..=first.cells.len()).map(|number| number.to_string()).collect();
        (dialect.lines_above, dialect.lacking) = (first.number, 0);
    } else if let Some((titles, line)) = header {
        dialect.header = line.cells[..filled(line)].to_vec();
        dialect.is_padded = dialect.header.iter().any(|name| name.trim() != name);
        (dialect.header_line, dialect.titles, dialect.lines_above) = (line.raw.clone(), titles, line.end);
        (dialect.lacking, dialect.rows) = (wanted.len() - matches(line), lines.len() - titles - 1);
    }
    (
        (
            wanted.len() - dialect.lacking,
            dialect.header.len() > 1,
            as_wide(usual_width),
            dialect.header.len(),
        ),
        dialect,
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::garbled;

    #[test]
    fn no_head_panics_or_puts_the_rows_beyond_its_end() {
        let pieces = ["t", "v", ",", ";", "\t", "|", "\"", "\n", "\r", "sep=", "{", "}", " ", "é", "1,5"];
        for (text, no_header) in garbled(&pieces, 30_000).zip([false, true].into_iter().cycle()) {
            let newline = newline_of(text.as_bytes());
            let head = format!("{text}{}", char::from(newline));
            let dialect =
                sniff(&head, newline, &["t", "v"], &InputFlags { no_header, ..InputFlags::default() });
            assert!(dialect.lines_above <= head.bytes().filter(|&byte| byte == newline).count(), "{text:?}");
        }
    }
}
