//! Finds the header of delimited text, under its titles and comments.

use super::csv::{Record, Records};
use super::dialect::{Dialect, SAMPLE, Sample, is_empty_row, is_number};
use super::grammar::{Grammar, Oddity};
use super::head::BYTE_ORDER_MARK;
use super::syntax::Syntax;
use crate::files::input::request::{Tally, among};
use crate::files::input::{Moment, number};

pub const MOST_COLUMNS: usize = 100_000;

/// The dialect under one grammar, and how well that fits.
pub struct Fit {
    pub dialect: Dialect,
    /// How many records have misplaced quotes, or not the header's width.
    pub oddities: usize,
    /// How many of the first lines are in records of the commonest width.
    alike: usize,
    /// Whether no record is odd, and one has a cell of several lines. Another delimiter would find rows in that cell.
    explains_quotes: bool,
    pub width: usize,
    /// Whether its header has an empty cell, or with no header any of the first rows.
    pub has_gaps: bool,
}

impl Fit {
    pub fn score(&self) -> impl Ord + use<> {
        let Dialect { tally, header, .. } = &self.dialect;
        (self.explains_quotes, tally.found, header.len() > 1, self.alike, header.len())
    }

    /// A few bad rows must not hide the right delimiter.
    pub fn is_nearly_as_even_as(&self, other: &Self) -> bool {
        self.width > 1
            && self.dialect.tally.found >= other.dialect.tally.found
            && 2 * self.alike > other.alike
    }
}

struct Line<'a> {
    record: Record,
    raw: &'a str,
    cells: Vec<String>,
}

impl Line<'_> {
    /// How many cells it has, without the empty ones at its end.
    fn filled(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.trim().is_empty()).map_or(0, |last| last + 1)
    }

    /// How many lines of the text it takes.
    fn height(&self, grammar: Grammar) -> usize {
        1 + memchr::memchr_iter(grammar.newline, self.raw.as_bytes()).count()
    }

    /// Of a comment. In what is read as one column, it goes by their words.
    fn is_as_wide_as(&self, line: &Self) -> bool {
        let words = |line: &Self| line.raw.trim_start_matches('#').split_whitespace().count();
        match self.filled() {
            0 | 1 => line.cells.len() == 1 && words(self) > 0 && words(self) == words(line),
            filled => filled == line.filled() || filled == line.cells.len(),
        }
    }

    /// Whether it names the job's columns as well as `header` does, and is no row or repeat of that.
    /// A banner such as `Site,Oslo` may name the only one, or the job may want none.
    fn rivals(&self, header: &Self, sample: &Sample<'_>) -> bool {
        let found = |line: &Self| sample.request.tally(&among(&line.cells)).found;
        let (are_names, is_wider) =
            (|| !self.cells.iter().any(|cell| is_value(cell)), self.filled() > header.filled());
        let may_be_header = match sample.request.needs_nothing() && found(header) == 0 {
            true => is_wider && are_names(),
            false => found(self) >= found(header).max(1) && (is_wider || are_names()),
        };
        may_be_header && self.filled() > 1 && !is_repeat(self.raw, header.raw)
    }
}

/// Without a byte-order mark, its quotes, its padding and its line break.
pub fn spelling(line: &str) -> impl Iterator<Item = u8> {
    let line = line.trim_start_matches(BYTE_ORDER_MARK).trim_end_matches(['\r', '\n']);
    line.bytes().filter(|byte| !b"\" ".contains(byte))
}

/// Whether a line is the `header` again, in any case.
pub fn is_repeat(line: &str, header: &str) -> bool {
    let folded = |line| spelling(line).map(|byte| byte.to_ascii_lowercase());
    folded(line).eq(folded(header))
}

/// Whether a cell is a number or a date, as a name hardly is.
pub fn is_value(cell: &str) -> bool {
    // A row may be an array of JSON.
    let cell = cell.trim_matches(['[', ']', '"', ' ']);
    is_number(cell) || Moment::is_one(cell)
}

/// The commonest width of some lines.
fn usual_width(lines: &[Line<'_>]) -> usize {
    let mut widths = Vec::from_iter(lines.iter().map(|line| line.cells.len()));
    widths.sort_unstable();
    widths.chunk_by(|a, b| a == b).max_by_key(|equal| equal.len()).map_or(0, |equal| equal[0])
}

pub fn find(sample: &Sample<'_>, mut grammar: Grammar, skips_first: bool) -> Fit {
    let text = sample.whole_records(grammar);
    let records = Records::split(text, grammar);
    let raw = |record: Record| text[records.place_of(record).range()].trim_end_matches(['\r', '\n']);
    let lines_before =
        |end: u32| memchr::memchr_iter(grammar.newline, &text.as_bytes()[..end as usize]).count();
    let mut all = records.list();
    all.retain(|record| !is_empty_row(raw(*record), grammar.delimiter));
    let declaration = (skips_first && !all.is_empty()).then(|| all.remove(0));

    let marked = all.iter().take_while(|record| raw(**record).starts_with('#')).count();
    let line = |&record: &Record| Line {
        record,
        raw: raw(record),
        cells: records.cells(text, record, 0).take(MOST_COLUMNS + 1).collect(),
    };
    let mut lines: Vec<Line<'_>> = all.iter().take(marked + SAMPLE).map(line).collect();
    let unmarked = &lines[if marked < lines.len() { marked } else { 0 }..];
    let width = usual_width(unmarked);
    let heights = unmarked.iter().filter(|line| line.cells.len() == width).map(|line| line.height(grammar));
    let alike = heights.sum::<usize>().min(SAMPLE);
    let comments = count_comments(&mut lines, marked, width, grammar.delimiter, sample);

    let mut dialect = Dialect::bare(Syntax::Delimited(grammar));
    dialect.lines_above = declaration.map_or(0, |record| lines_before(records.place_of(record).end));
    let first_row = if sample.options.no_header {
        if let Some(first) = lines.get(comments) {
            dialect.header = (1..=first.cells.len()).map(|number| number.to_string()).collect();
            dialect.lines_above = lines_before(records.place_of(first.record).start);
            dialect.starts_with_gap =
                first.cells.len() == 1 && dialect.lines_above > comments + usize::from(skips_first);
        }
        comments
    } else if let Some(index) = header_among(&lines, comments, sample) {
        let line = &lines[index];
        (dialect.header, dialect.header_line) = (line.cells[..line.filled()].to_vec(), line.raw.into());
        dialect.unnamed =
            if line.filled() > 0 && line.cells.len() == width { width - line.filled() } else { 0 };
        (dialect.titles, dialect.lines_above) =
            (index.saturating_sub(comments), lines_before(records.place_of(line.record).end));
        // With no column to go by, a comment that is as wide as the header may be the header.
        if sample.request.needs_nothing()
            && let Some(first) = lines[..index].iter().position(|above| above.is_as_wide_as(line))
        {
            dialect.titles = dialect.titles.max(index - first);
        }
        dialect.rival_header = lines[index + 1..]
            .iter()
            .find(|later| later.rivals(line, sample))
            .map(|later| lines_before(records.place_of(later.record).start) + 1);
        let starts_with_mark =
            !line.cells[0].is_empty() && line.cells[0].bytes().all(|byte| b"#%".contains(&byte));
        let lacks_last = |row: &Line<'_>| row.cells.len() == line.filled() && row.filled() < line.filled();
        dialect.may_be_shifted = (grammar.delimiter == b' '
            || (grammar.delimiter == b'\t' && starts_with_mark))
            && index + 1 < lines.len()
            && lines[index + 1..].iter().all(lacks_last);
        let mut padded = dialect.header.iter().zip(records.written_cells(text, line.record));
        grammar.is_padded |= grammar.delimiter != b' '
            && padded.any(|(name, written)| name.trim() != name || written.starts_with([' ', '\t']));
        index + 1
    } else {
        0
    };
    dialect.tally = sample.request.tally(&among(&dialect.header));
    dialect.rows = all.len() - if dialect.tally.found > 0 { first_row } else { first_row.max(comments) };
    let has_decimal_comma = |cell: &String| {
        cell.contains(',') && matches!(number::readings(&number::split_currency(cell).1), [None, Some(_)])
    };
    dialect.shows_decimal_comma =
        lines[first_row..].iter().flat_map(|line| &line.cells).any(has_decimal_comma);
    grammar.width = Some(dialect.header.len() + dialect.unnamed);
    dialect.syntax = Syntax::Delimited(grammar);

    let widths = dialect.widths();
    let is_misshapen = |record: &&Record| !records.fits(text, **record, widths);
    dialect.first_width =
        all[first_row..].iter().find(|record| !is_misshapen(record)).map(|record| record.width as usize);
    let has_gaps = match sample.options.no_header {
        true => lines[comments..].iter().any(|line| line.cells[..line.filled()].iter().any(String::is_empty)),
        false => dialect.header.iter().any(String::is_empty),
    };
    let misquoted = records.oddities.iter().filter(|(_, oddity)| *oddity != Oddity::LinesLikeRows).count();
    let oddities = misquoted + all[first_row..].iter().filter(is_misshapen).count();
    let has_tall_row = lines[first_row..].iter().any(|line| line.height(grammar) > 1);
    Fit {
        explains_quotes: oddities == 0 && dialect.header.len() > 1 && has_tall_row,
        oddities,
        alike,
        width,
        has_gaps,
        dialect,
    }
}

/// How many of the first lines, which are `marked` by a `#`, are comments. Most rows have `width` cells.
fn count_comments(
    lines: &mut [Line<'_>],
    marked: usize,
    width: usize,
    delimiter: u8,
    sample: &Sample<'_>,
) -> usize {
    let is_prose =
        |line: &Line<'_>| line.raw.starts_with("# ") || line.raw == "#" || (line.filled() == 1 && width > 1);
    if sample.options.no_header {
        let is_title = |line: &Line<'_>| line.raw.starts_with("# ") && line.filled() == 1;
        let is_as_wide = |line: &Line<'_>| line.filled() == width || line.cells.len() == width;
        let may_be_row = |line: &Line<'_>| width > 1 && is_as_wide(line) && !is_title(line);
        return lines[..marked].iter().take_while(|line| is_prose(line) && !may_be_row(line)).count();
    }
    // A line such as `#,name`, or a row that starts with a colour, is as wide as the rest.
    let filled = lines.get(marked).map_or(width, Line::filled);
    let is_as_wide = |line: &Line<'_>| line.cells.len() == width || line.filled() == filled;
    let is_comment = |line: &Line<'_>| {
        is_prose(line) || width == 1 || !is_as_wide(line) || listed_fields(line.raw).is_some()
    };
    let comments = lines[..marked].iter().rposition(is_comment).map_or(0, |last| last + 1);

    // Straight above numbers, or if it alone names a wanted column, the last one is the header, as NumPy writes it.
    let Some([.., last, row]) = lines.get_mut(..=marked).filter(|_| comments == marked) else {
        return comments;
    };
    let names_none = sample.request.tally(&among(&row.cells)).found == 0;
    let first = row.cells[0].trim_start().trim_start_matches(['-', '+', '.']);
    let is_numeric = first.starts_with(|c: char| c.is_ascii_digit())
        || ["nan", "inf"].iter().any(|word| first.split(' ').next() == Some(word));
    let first_name =
        last.cells[0].strip_prefix("# ").filter(|name| sample.request.mentions(name)).map(String::from);
    let names_some = sample.request.tally(&among(last.cells.iter().chain(&first_name))).found > 0;
    if !(names_none && (is_numeric || names_some)) {
        return comments;
    }
    if delimiter == b' ' && last.cells[0] == "#" && last.filled() == filled + 1 {
        last.cells.remove(0);
    } else if let Some(name) = first_name {
        last.cells[0] = name;
    }
    comments - usize::from(is_as_wide(last))
}

/// The first line that names the most wanted columns. Of equals, comments and titles go last.
fn header_among(lines: &[Line<'_>], comments: usize, sample: &Sample<'_>) -> Option<usize> {
    // A title is one cell, though a spreadsheet pads it with delimiters.
    let are_most_wider =
        lines[comments..].iter().filter(|line| line.filled() > 1).count() * 2 > lines.len() - comments;
    let merit = |&index: &usize| {
        let line = &lines[index];
        (
            // A file need not have a column that its path gives, and a row may hold that name.
            if sample.request.needs_nothing() { 0 } else { sample.request.tally(&among(&line.cells)).found },
            index >= comments,
            !(line.filled() == 1 && are_most_wider),
        )
    };
    (0..lines.len()).rev().max_by_key(merit)
}

/// The names in a line such as `#Fields: date time`, as web servers and Zeek write it.
pub fn listed_fields(line: &str) -> Option<&str> {
    let (word, names) = line.trim_start_matches('\u{feff}').split_at_checked("#fields".len())?;
    names.strip_prefix([':', '\t']).filter(|_| word.eq_ignore_ascii_case("#fields")).map(str::trim)
}

/// The dialect of a log whose header is such a line.
pub fn by_fields_line(sample: &Sample<'_>) -> Option<Dialect> {
    let whole_lines = || {
        sample
            .lines()
            .filter(|line| line.as_bytes().ends_with(&[sample.newline]) && !sample.options.no_header)
    };
    let above =
        Vec::from_iter(whole_lines().take_while(|line| line.starts_with('#') || line.trim().is_empty()));
    let (line, names) = above.iter().rev().find_map(|line| Some((line, listed_fields(line)?)))?;
    let first_row = whole_lines().nth(above.len()).unwrap_or("");
    let has_tabs = first_row.contains('\t');
    let in_names = names.bytes().find(|byte| b"\t,;|".contains(byte));
    let delimiter = sample.options.delimiter.or(has_tabs.then_some(b'\t')).or(in_names).unwrap_or(b' ');
    let header: Vec<String> = match in_names {
        Some(between) => names.split(char::from(between)).map(|name| name.trim().into()).collect(),
        None => names.split_whitespace().map(String::from).collect(),
    };
    // Above a header, it is a comment like any other.
    let cells =
        Vec::from_iter(first_row.trim_end().split([',', ';', '|', char::from(delimiter)]).map(String::from));
    let are_names = || !cells.iter().any(|cell| is_value(cell));
    if cells == header
        || (matches!(sample.request.tally(&among(&cells)), Tally { found: 1.., lacking: 0 }) && are_names())
    {
        return None;
    }
    let grammar = Grammar { width: Some(header.len()), ..sample.grammar(delimiter) };
    let tally = sample.request.tally(&among(&header));
    Some(Dialect {
        header,
        header_line: line.trim_end().into(),
        has_directives: true,
        lines_above: above.len(),
        tally,
        rows: whole_lines().count() - above.len(),
        ..Dialect::bare(Syntax::Delimited(grammar))
    })
}
