//! Reads a text's format from its first lines.

use super::grammar::Grammar;
use super::header::{self, Fit};
use super::json;
use super::syntax::Syntax;
use crate::files::input::options::{Decimal, Options, Quoting};
use crate::files::input::request::{Request, Tally};
use crate::files::input::{Moment, number};

/// How far down a header is looked for, and how many records settle the delimiter.
pub const SAMPLE: usize = 50;
/// Of those that fit equally well, the last wins.
const USUAL_DELIMITERS: [char; 4] = ['|', ',', ';', '\t'];
/// A delimiter for text of one column, where a comma is more likely a decimal mark.
pub const NO_DELIMITER: u8 = 0x1f;

#[derive(Clone, Debug, PartialEq)]
pub struct Dialect {
    pub syntax: Syntax,
    /// The names of the columns. JSON has none.
    pub header: Vec<String>,
    /// How many columns with no name follow those, as where a spreadsheet has notes beside its table.
    pub unnamed: usize,
    /// How many cells the first good row has, with any empty ones at its end.
    pub first_width: Option<usize>,
    /// The header as it was written, without its line break.
    pub header_line: String,
    /// Whether that is a `#Fields:` line. Such a log has more lines with a `#`, and `-` for no value.
    pub has_directives: bool,
    /// How many lines are skipped that are neither blank nor comments.
    pub titles: usize,
    /// How many lines come before the first row.
    pub lines_above: usize,
    /// Whether a blank line is among those, in a file of one column with no header.
    pub starts_with_gap: bool,
    /// Whether the header may have a word too many, since the first rows all end in a space or a tab.
    pub may_be_shifted: bool,
    /// Of the wanted columns.
    pub tally: Tally,
    /// How many rows were seen.
    pub rows: usize,
    /// With no header to tell: another delimiter that splits most rows as evenly.
    pub rival: Option<char>,
    /// The number of a later line that may be the header as well.
    pub rival_header: Option<usize>,
    /// Whether a cell of the first rows is a number such as 1,5.
    pub shows_decimal_comma: bool,
}

impl Dialect {
    pub fn bare(syntax: Syntax) -> Self {
        Self {
            syntax,
            header: Vec::new(),
            unnamed: 0,
            first_width: None,
            header_line: String::new(),
            has_directives: false,
            titles: 0,
            lines_above: 0,
            starts_with_gap: false,
            may_be_shifted: false,
            tally: Tally::default(),
            rows: 0,
            rival: None,
            rival_header: None,
            shows_decimal_comma: false,
        }
    }

    /// As the `0,1` that pandas writes for an array.
    pub fn has_numbers_as_names(&self) -> bool {
        !self.header_line.is_empty() && self.header.iter().all(|name| is_number(name))
    }

    /// How many cells a row must have, and how many it may fill.
    pub fn widths(&self) -> [usize; 2] {
        [self.header.len(), self.header.len() + self.unnamed]
    }
}

pub fn is_number(cell: &str) -> bool {
    number::readings(cell) != [None, None]
}

/// The delimiter that a line such as `sep=;` names, as Excel reads it.
pub fn declared_delimiter(line: &str) -> Option<u8> {
    match line.trim_end().trim_matches('"').as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', byte] if !b"\"\r\n\0".contains(byte) => Some(*byte),
        b"sep=" => Some(b'\t'),
        _ => None,
    }
}

pub fn is_blank(line: &str, delimiter: u8) -> bool {
    // Old DOS tools end a file with Ctrl-Z.
    line.bytes().all(|byte| byte == delimiter || byte.is_ascii_whitespace() || byte == 0x1a)
}

/// Whether a record has nothing in any cell. A lone `""` is how a column by itself writes a missing value.
pub fn is_empty_row(line: &str, delimiter: u8) -> bool {
    let mark = char::from(delimiter);
    let are_empty_quotes =
        || line.contains(mark) && line.split(mark).all(|cell| matches!(cell.trim(), "" | "\"\""));
    is_blank(line, delimiter) || (line.starts_with(['"', mark]) && are_empty_quotes())
}

/// The byte that ends lines: a line feed, unless the first line and most of the later ones end in
/// carriage returns alone.
pub fn newline_of(head: &[u8]) -> u8 {
    let is_break = |at: &usize| b"\r\n".contains(&head[*at]);
    let mut in_quotes = false;
    let mut unquoted = (0..head.len()).filter(|&at| {
        in_quotes ^= head[at] == b'"';
        !in_quotes && is_break(&at)
    });
    let first = unquoted.next().or_else(|| (0..head.len()).find(is_break));
    let after = first.and_then(|first| head[first..].iter().find(|&&byte| byte != b'\r'));
    if after.is_none_or(|&byte| byte == b'\n') {
        return b'\n';
    }
    // A line of progress may stand before the log.
    let later = (head.len() / 2).max(1)..head.trim_ascii_end().len();
    let mut breaks = Vec::from_iter(unquoted.filter(|at| later.contains(at)));
    // Stray quotes hide all that lie between them.
    if breaks.is_empty() && (in_quotes || head.ends_with(b"\n")) {
        breaks.extend(later.filter(is_break));
    }
    let bare_feeds = breaks.iter().filter(|&&at| head[at] == b'\n' && head[at - 1] != b'\r').count();
    let bare_returns = breaks.iter().filter(|&&at| head[at] == b'\r' && !is_break(&(at + 1))).count();
    if bare_feeds > bare_returns { b'\n' } else { b'\r' }
}

/// Its cells stand between spaces, and its quoted user agent is full of other delimiters.
fn is_of_access_log(line: &str) -> bool {
    let Some((start, rest)) = line.split_once(" \"") else { return false };
    let has_bracketed_time = start.ends_with(']') && start.contains(" [");
    let are_others_quoted = rest.contains(USUAL_DELIMITERS)
        && !rest.split('"').skip(1).step_by(2).any(|bare| bare.contains(USUAL_DELIMITERS));
    !start.contains(USUAL_DELIMITERS)
        && (has_bracketed_time || (are_others_quoted && start.contains(' ') && !start.contains('"')))
}

/// The start of a text, with no byte-order mark.
pub struct Sample<'a> {
    pub text: &'a str,
    pub newline: u8,
    /// Then it ends with a line break.
    pub is_all: bool,
    pub request: &'a Request<'a>,
    pub options: &'a Options,
}

impl Sample<'_> {
    pub fn dialect(&self) -> Dialect {
        // A delimiter may be meant for the other files of a log.
        let is_delimited =
            |delimiter| self.options.no_header || self.fit(delimiter, false).dialect.tally.found > 0;
        if let Some(json) = self.json(self.text)
            && !self.options.delimiter.is_some_and(is_delimited)
        {
            return self.table_under_object().unwrap_or(json);
        }
        if let Some(log) = header::by_fields_line(self) {
            return log;
        }
        let declared = declared_delimiter(self.first_line(self.text));
        let is_access_log = self.options.no_header && is_of_access_log(self.first_line(self.text));
        if let Some(delimiter) = self.options.delimiter.or(declared).or(is_access_log.then_some(b' ')) {
            return self.fit(delimiter, declared.is_some()).dialect;
        }
        if self.options.decimal == Some(Decimal::Comma)
            && self.may_be_spaced(|word| number::readings(word)[1].is_some())
        {
            return self.fit(b' ', false).dialect;
        }
        let is_delimited = |Fit { dialect, .. }: &Fit| {
            // Under its name, 1,5 is a number and no header.
            let is_value = dialect.titles > 0 && dialect.tally.found == 0 && is_number(&dialect.header_line);
            (dialect.header.len() > 1 && !is_value) || dialect.header_line.ends_with(USUAL_DELIMITERS)
        };
        let Fit { dialect: usual, oddities, .. } = Some(self.best_of_the_usual())
            .filter(is_delimited)
            .unwrap_or_else(|| self.fit(NO_DELIMITER, false));
        if usual.tally.found > 0 && usual.tally.lacking == 0 {
            let rival = usual.rival.or(self.has_more_words_than(usual.header.len()).then_some(' '));
            return Dialect { rival, ..usual };
        }
        let is_table = oddities == 0 && usual.header.len() > 1;
        let by_spaces = || {
            let Fit { dialect, oddities, width, .. } = self.fit(b' ', false);
            // A table whose rows have names is refused later, with that cause.
            let is_even = 2 * oddities <= dialect.rows || width == dialect.header.len() + 1;
            // So are rows whose last column is free text.
            let has_prose = width > dialect.header.len() && dialect.tally.found > 1 && dialect.titles == 0;
            // A mistyped name must not turn out to be a word of the header, or of a comment.
            let is_header = !dialect.header_line.contains(USUAL_DELIMITERS)
                && dialect.header.first().is_some_and(|name| name != "#");
            (dialect.tally.found > usual.tally.found && is_header && (is_even || has_prose))
                .then_some(dialect)
        };
        self.json_under_banner(is_table).or_else(by_spaces).unwrap_or(usual)
    }

    /// A logger may write its settings as a line of JSON, above a table with the job's columns.
    fn table_under_object(&self) -> Option<Dialect> {
        let mut later = self.lines().map(str::trim).filter(|line| !line.is_empty()).skip(1).take(SAMPLE);
        let has_more_json = later.any(|line| line.starts_with(['{', '[']));
        (!has_more_json && self.first_line(self.text).ends_with('}')).then_some(())?;
        let Some(delimiter) = self.options.delimiter else {
            let table = self.best_of_the_usual().dialect;
            return (table.titles > 0 && table.tally.found > 0 && table.tally.lacking == 0).then_some(table);
        };
        let table = self.fit(delimiter, true).dialect;
        let is_table = table.header.len() > 1 && table.tally.lacking == 0;
        is_table.then_some(Dialect { titles: table.titles + 1, ..table })
    }

    fn best_of_the_usual(&self) -> Fit {
        let mut fits = USUAL_DELIMITERS.map(|delimiter| (delimiter, self.fit(delimiter as u8, false)));
        fits.sort_by_key(|(_, fit)| fit.score());
        let [others @ .., (_, mut best)] = fits;
        let rival =
            others.iter().rfind(|(_, other)| self.options.no_header && other.is_nearly_as_even_as(&best));
        best.dialect.rival = rival.map(|(delimiter, _)| *delimiter);
        if self.first_line(self.text).contains(' ') && self.may_be_spaced(is_number) {
            best.dialect.rival = Some(' ');
        }
        best
    }

    /// With no header to tell: whether spaces split all lines alike, and finer. Those of a date-time do not count.
    fn has_more_words_than(&self, columns: usize) -> bool {
        let is_time = |cell: &str| cell.contains(':') && Moment::is_one(cell);
        let words = |line: &str| {
            let cells = line.split(USUAL_DELIMITERS).map(str::trim).filter(|cell| !is_time(cell));
            1 + cells.map(|cell| cell.split_whitespace().skip(1).count()).sum::<usize>()
        };
        let lines =
            self.lines().filter(|line| !line.trim().is_empty() && !line.starts_with('#')).take(SAMPLE);
        let mut counts = lines.map(|line| if line.contains('"') { 0 } else { words(line) });
        self.options.no_header
            && counts.next().is_some_and(|first| first > columns && counts.all(|count| count == first))
    }

    /// With no header to tell: whether there is no delimiter but spaces, if each comma is part of a number.
    fn may_be_spaced(&self, is_number: fn(&str) -> bool) -> bool {
        let words = || self.lines().take(SAMPLE).flat_map(|line| line.trim().split(' '));
        self.options.no_header
            && words().any(|word| word.contains(','))
            && words()
                .all(|word| !word.contains(USUAL_DELIMITERS) || (!word.ends_with(',') && is_number(word)))
    }

    pub fn lines(&self) -> impl Iterator<Item = &str> {
        self.text.split_inclusive(char::from(self.newline))
    }

    fn first_line<'t>(&self, text: &'t str) -> &'t str {
        text.trim_start().split(char::from(self.newline)).next().unwrap_or("").trim_end()
    }

    pub fn grammar(&self, delimiter: u8) -> Grammar {
        Grammar::new(delimiter, self.newline, self.options.quote.unwrap_or(Quoting::Double))
    }

    /// The usual grammar for a delimiter, unless another leaves fewer odd records.
    fn fit(&self, delimiter: u8, skips_first: bool) -> Fit {
        let mut grammars = vec![self.grammar(delimiter)];
        if self.options.quote.is_none() && self.text.contains("\\\"") {
            grammars.push(Grammar { quoting: Quoting::Backslash, ..grammars[0] });
        }
        if delimiter == b' ' {
            grammars
                .extend(grammars.clone().into_iter().map(|grammar| Grammar { is_padded: true, ..grammar }));
        }
        if grammars.len() > 1 {
            // An open quote hides the rows behind it, so all are judged by those that none hides. If that
            // leaves a tie, one wins that also reads those rows with no oddity.
            let mut texts = Vec::from_iter(grammars.iter().map(|grammar| self.whole_records(*grammar)));
            texts.sort_by_key(|text| text.len());
            grammars.sort_by_cached_key(|grammar| {
                let [common, longest] = [texts[0], texts[texts.len() - 1]]
                    .map(|text| header::find(&Sample { text, is_all: true, ..*self }, *grammar, skips_first));
                (common.oddities, common.has_gaps, longest.oddities > common.oddities)
            });
        }
        header::find(self, grammars[0], skips_first)
    }

    pub fn whole_records(&self, grammar: Grammar) -> &str {
        match self.is_all {
            true => self.text,
            false => &self.text[..Syntax::Delimited(grammar).whole_records(self.text.as_bytes())],
        }
    }

    /// The dialect of `text`, if it starts as JSON does.
    fn json(&self, text: &str) -> Option<Dialect> {
        let (text, line, newline) = (text.trim_start(), self.first_line(text), self.newline);
        let syntax = if let Some(elements) = text.strip_prefix('[') {
            let first = elements.trim_start();
            let is_empty =
                first.strip_prefix(']').is_some_and(|rest| rest.trim().is_empty() || rest.starts_with('['));
            (first.starts_with('{') || first.starts_with("null,") || is_empty).then_some(())?;
            Syntax::JsonObjects { newline, is_array: true }
        } else if text.starts_with("\x1e{") {
            // A sequence of RFC 7464, as `jq --seq` writes it.
            Syntax::JsonObjects { newline, is_array: false }
        } else {
            let members = line.strip_prefix('{')?.trim_start();
            (members.is_empty() || members.starts_with(['"', '}'])).then_some(())?;
            let first = json::first_value(text, line);
            let is_cell = matches!(first, Ok(Some(length)) if line[length..].starts_with(['\t', '|', ';']));
            (!(is_cell && self.options.no_header)).then_some(())?;
            let is_in_lines = match first {
                Ok(length) => {
                    length.is_some_and(|length| !line[length..].trim_start().starts_with(['{', ',']))
                }
                Err(cause) => self.is_all || !cause.is_eof(),
            };
            if is_in_lines {
                Syntax::JsonLines { newline }
            } else {
                Syntax::JsonObjects { newline, is_array: false }
            }
        };
        let has_row = syntax.record_end(text.as_bytes(), 0, false, &mut Vec::new()).is_some();
        Some(Dialect { rows: has_row.into(), ..Dialect::bare(syntax) })
    }

    /// In what also `is_table`, only a whole object on a line of its own is more than a cell.
    fn json_under_banner(&self, is_table: bool) -> Option<Dialect> {
        let (mut start, mut titles) = (0, 0);
        for (lines_above, line) in self.lines().enumerate().take_while(|_| !self.options.no_header) {
            let content = line.trim();
            // A lone brace that starts no object is text.
            let is_sound =
                |json: &Dialect| content != "{" || matches!(json.syntax, Syntax::JsonObjects { .. });
            let is_whole =
                || json::first_value(content, content).is_ok_and(|length| length == Some(content.len()));
            if content.starts_with(['{', '['])
                && (!is_table || is_whole())
                && let Some(json) = self.json(&self.text[start..]).filter(is_sound)
            {
                // With no column to go by, a few objects may be cells among others.
                let rest = || self.lines().skip(lines_above).map(str::trim).filter(|line| !line.is_empty());
                let is_in_doubt =
                    self.request.needs_nothing() && matches!(json.syntax, Syntax::JsonLines { .. });
                let are_objects = || rest().count() >= titles && rest().all(|line| line.starts_with('{'));
                return (!is_in_doubt || are_objects()).then_some(Dialect { lines_above, titles, ..json });
            }
            start += line.len();
            titles += usize::from(!content.is_empty() && !content.starts_with('#'));
            if titles == SAMPLE {
                break;
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::files::input::Role;
    use crate::files::testing::garbled;

    #[test]
    fn no_head_panics_or_puts_the_rows_beyond_its_end() {
        let pieces = [
            "t", "v", ",", ";", "\t", "|", "\"", "\n", "\r", "sep=", "{", "}", "[", " ", "é", "1,5", "#",
            "#Fields:", "\\",
        ];
        let wanted = [("t".into(), Role::Time), ("v".into(), Role::Number)];
        for (index, text) in garbled(&pieces, 30_000).enumerate() {
            let (newline, is_all) = (newline_of(text.as_bytes()), index % 4 < 2);
            let text = &if is_all { format!("{text}{}", char::from(newline)) } else { text };
            let options = &Options { no_header: index % 2 == 0, ..Options::default() };
            let dialect =
                Sample { text, newline, is_all, request: &Request::new(&wanted, Vec::new()), options }
                    .dialect();
            assert!(dialect.lines_above <= text.bytes().filter(|&byte| byte == newline).count(), "{text:?}");
        }
    }
}
