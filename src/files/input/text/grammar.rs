//! What a record of delimited text is, a byte at a time. The [`blocks`](super::blocks) of usual text
//! give the same, much faster.
//!
//! A quote that is opened by mistake would swallow the lines after it. So a record may span lines only if
//! it is well formed. Otherwise its first line is a bad row, and the next line starts afresh.

use std::borrow::Cow;

use memchr::{memchr, memchr2};

use crate::files::input::options::Quoting;

/// How many of a record's cells may span lines while its width is unknown. Stray quotes could chain a whole file.
const MOST_SPANNING: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grammar {
    pub delimiter: u8,
    pub newline: u8,
    pub quoting: Quoting,
    /// Whether spaces stand around the cells. If a space is the delimiter, any number of them is one.
    pub is_padded: bool,
    /// How many cells a record should have, once that is known.
    pub width: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Oddity {
    /// The record is one line, and one cell.
    StrayQuote,
    TextAfterQuote,
    /// It is well formed, but each of its lines would be a record too.
    LinesLikeRows,
}

pub struct Walked {
    pub end: usize,
    pub oddity: Option<Oddity>,
}

struct Cell {
    /// The place after its separator.
    next: usize,
    has_text_after_quote: bool,
}

impl Grammar {
    pub fn new(delimiter: u8, newline: u8, quoting: Quoting) -> Self {
        Self { delimiter, newline, quoting, is_padded: false, width: None }
    }

    pub fn is_aligned(&self) -> bool {
        self.delimiter == b' ' && self.is_padded
    }

    /// Whether it may stand before an opening quote.
    pub fn pads(&self, c: char) -> bool {
        c == ' ' || (c == '\t' && !b"\t ".contains(&self.delimiter))
    }

    pub fn finds_quotes_in(&self, text: &[u8]) -> bool {
        self.quoting != Quoting::None && memchr(b'"', text).is_some()
    }

    /// The record at `start`, unless more text has to come first. The place after each of its cells is
    /// added to `nexts`.
    pub fn record(&self, text: &[u8], start: usize, is_all: bool, nexts: &mut Vec<u32>) -> Option<Walked> {
        let line_end = start + memchr(self.newline, &text[start..])? + 1;
        let (first, mut at, mut has_text_after_quote, mut is_too_wide) = (nexts.len(), start, false, false);
        let mut spanning = 0;
        loop {
            let Some(cell) = self.cell(text, at, line_end) else { if is_all { break } else { return None } };
            nexts.push(cell.next as u32);
            let (cells, is_last) = (nexts.len() - first, text[cell.next - 1] == self.newline);
            has_text_after_quote |= cell.has_text_after_quote;
            is_too_wide |=
                self.width.is_some_and(|width| cells > width && !is_space(&text[at..cell.next - 1]));
            if self.width.is_none() && cell.next > line_end {
                spanning += usize::from(memchr(self.newline, &text[at..cell.next - 1]).is_some());
                is_too_wide |= spanning > MOST_SPANNING;
            }
            at = cell.next;
            let is_too_narrow = is_last && self.width.is_some_and(|width| cells < width);
            if at > line_end && (has_text_after_quote || is_too_wide || is_too_narrow) {
                break;
            }
            if is_last {
                let is_like_rows = at > line_end && self.are_like_rows(&text[start..at], cells);
                let oddity = has_text_after_quote.then_some(Oddity::TextAfterQuote);
                return Some(Walked {
                    end: at,
                    oddity: oddity.or(is_like_rows.then_some(Oddity::LinesLikeRows)),
                });
            }
        }
        nexts.truncate(first);
        nexts.push(line_end as u32);
        Some(Walked { end: line_end, oddity: Some(Oddity::StrayQuote) })
    }

    /// Whether most of these lines would be rows of so many cells, if quotes were text.
    pub fn are_like_rows(&self, lines: &[u8], cells: usize) -> bool {
        let is_like_row = |line: &&[u8]| {
            let all = line.split(|&byte| byte == self.delimiter);
            let mut all = all.filter(|cell| !(self.is_aligned() && is_space(cell)));
            all.nth(cells - 1).is_some() && all.all(is_space)
        };
        let lines = lines.split(|&byte| byte == self.newline).filter(|line| !is_space(line));
        cells > 0 && 2 * lines.clone().filter(is_like_row).count() > lines.count()
    }

    /// `line_end` is that of the record's first line.
    #[inline]
    fn cell(&self, text: &[u8], start: usize, line_end: usize) -> Option<Cell> {
        let may_be_padded = self.delimiter != b' ' || self.is_padded;
        let first =
            start + text[start..].iter().take_while(|&&byte| may_be_padded && self.pads(byte.into())).count();
        let next_after = |from: usize| {
            let is_separator = |&byte: &u8| byte == self.delimiter || byte == self.newline;
            let separator = from + text[from..].iter().position(is_separator)?;
            // Aligned cells are never empty, so spaces at the end of a line start none.
            let is_padding =
                |byte: &&u8| self.is_aligned() && **byte != self.newline && b" \r".contains(byte);
            let after_padding = separator + text[separator..].iter().take_while(is_padding).count();
            Some(1 + if text.get(after_padding) == Some(&self.newline) { after_padding } else { separator })
        };
        if self.quoting != Quoting::None && *text.get(first)? == b'"' {
            // After spaces, a quote that does not enclose its cell is text, unless it seems to span lines.
            let is_surely_opening = first == start || self.is_aligned();
            let closing = match is_surely_opening || self.is_padded {
                true => Some(self.closing(text, first)?),
                false => self.closing(&text[..line_end.max(first + 1)], first),
            };
            if let Some(closing) = closing {
                let next = next_after(closing + 1)?;
                let has_text_after_quote = !is_space(&text[closing + 1..next - 1]);
                if is_surely_opening || !has_text_after_quote || next > line_end {
                    return Some(Cell { next, has_text_after_quote });
                }
            }
        }
        Some(Cell { next: next_after(first)?, has_text_after_quote: false })
    }

    fn closing(&self, text: &[u8], opening: usize) -> Option<usize> {
        let mut at = opening + 1;
        loop {
            at += memchr2(b'"', self.escape(), text.get(at..)?)?;
            match text[at..] {
                [b'"', b'"', ..] | [b'\\', ..] => at += 2,
                _ => return Some(at),
            }
        }
    }

    fn escape(&self) -> u8 {
        if self.quoting == Quoting::Backslash { b'\\' } else { b'"' }
    }

    /// The text of a cell, if it is in quotes. What follows the closing one is taken as it is.
    pub fn unquoted<'a>(&self, cell: &'a str) -> Option<Cow<'a, str>> {
        let opened = Some(cell.trim_start_matches(|c| self.pads(c)))
            .filter(|rest| self.quoting != Quoting::None && rest.starts_with('"'))?;
        let closing = self.closing(opened.as_bytes(), 0)?;
        let (inner, after) = (&opened[1..closing], &opened[closing + 1..]);
        match is_space(after.as_bytes()) {
            true => Some(self.unescaped(inner)),
            false => (opened.len() == cell.len()).then(|| self.unescaped(inner) + after),
        }
    }

    fn unescaped<'a>(&self, mut rest: &'a str) -> Cow<'a, str> {
        let mut text = Cow::Borrowed("");
        while let Some(at) = memchr2(b'"', self.escape(), rest.as_bytes()) {
            // Before anything else, a backslash stands for itself.
            let escapes = usize::from(matches!(rest.as_bytes().get(at + 1), Some(b'"' | b'\\')));
            text.to_mut().extend([&rest[..at], &rest[at + escapes..][..1]]);
            rest = &rest[at + escapes + 1..];
        }
        text + rest
    }
}

fn is_space(text: &[u8]) -> bool {
    text.iter().all(u8::is_ascii_whitespace)
}
