//! Where the records of a text end.

use memchr::{memchr, memrchr};

use super::blocks::Scanner;
use super::grammar::Grammar;
use super::{objects, starts};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Syntax {
    Delimited(Grammar),
    JsonLines {
        newline: u8,
    },
    /// In an array, or one after another, with line breaks anywhere.
    JsonObjects {
        newline: u8,
        is_array: bool,
    },
}

impl Syntax {
    pub fn newline(self) -> u8 {
        match self {
            Self::Delimited(Grammar { newline, .. })
            | Self::JsonLines { newline }
            | Self::JsonObjects { newline, .. } => newline,
        }
    }

    /// The end of the record at `start`, unless more text has to come first.
    pub fn record_end(
        self,
        text: &[u8],
        start: usize,
        is_all: bool,
        scratch: &mut Vec<u32>,
    ) -> Option<usize> {
        scratch.clear();
        match self {
            Self::Delimited(grammar) => Some(grammar.record(text, start, is_all, scratch)?.end),
            Self::JsonLines { newline } => Some(start + memchr(newline, &text[start..])? + 1),
            Self::JsonObjects { .. } => Some(objects::next(text, start)?.end),
        }
    }

    /// The length of the whole records at the start of a text that may go on.
    pub fn whole_records(self, text: &[u8]) -> usize {
        let lines = &text[..memrchr(self.newline(), text).map_or(0, |last| last + 1)];
        let is_line_a_record = match self {
            Self::Delimited(grammar) => {
                !grammar.finds_quotes_in(lines)
                    || Scanner::new(&grammar, lines)
                        .is_some_and(|mut scanner| starts::is_regular(lines, &mut scanner))
            }
            Self::JsonLines { .. } => true,
            Self::JsonObjects { .. } => false,
        };
        if is_line_a_record {
            return lines.len();
        }
        let scratch = &mut Vec::new();
        std::iter::successors(Some(0), |&end| self.record_end(text, end, false, scratch)).last().unwrap_or(0)
    }
}
