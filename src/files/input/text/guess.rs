//! Guesses where a record ends, from the text just before some place. A wrong guess costs only time.

use memchr::{memchr_iter, memmem, memrchr};

use super::grammar::Grammar;
use super::objects;
use super::syntax::Syntax;

/// What the objects of some JSON seem to start with, going by the first in `head`: all up to its first colon.
pub fn opening_of(head: &[u8]) -> Vec<u8> {
    const LONGEST: usize = 200;
    let object = &head[objects::next_start(head, 0)..];
    object
        .iter()
        .take(LONGEST)
        .position(|&byte| byte == b':')
        .map_or(Vec::new(), |colon| object[..=colon].into())
}

/// The end of the last whole record in `text`, which may start anywhere in one.
pub fn last_record_end(text: &[u8], syntax: Syntax, opening: &[u8]) -> Option<usize> {
    match syntax {
        Syntax::Delimited(grammar) if grammar.finds_quotes_in(text) => {
            /// Each try may read all the text.
            const MOST_TRIES: usize = 200;
            let starts = memchr_iter(grammar.newline, text).map(|newline| newline + 1);
            starts.take(MOST_TRIES).find_map(|start| end_of_sound_records(text, start, grammar))
        }
        Syntax::Delimited(_) | Syntax::JsonLines { .. } => Some(memrchr(syntax.newline(), text)? + 1),
        Syntax::JsonObjects { .. } => {
            let end_before = |start: usize| {
                let before = text[..start].trim_ascii_end();
                let before = before.strip_suffix(b",").unwrap_or(before).trim_ascii_end();
                before.ends_with(b"}").then_some(before.len())
            };
            let anchor = memmem::rfind_iter(text, opening).find_map(end_before)?;
            Some(anchor + syntax.whole_records(&text[anchor..]))
        }
    }
}

/// Within a quoted cell, lines hardly ever have the header's width and their quotes in place.
fn end_of_sound_records(text: &[u8], mut end: usize, grammar: Grammar) -> Option<usize> {
    let cells = &mut Vec::new();
    while let Some(record) = grammar.record(text, end, false, cells) {
        if record.oddity.is_some() || grammar.width.is_some_and(|width| cells.len() < width) {
            return None;
        }
        end = record.end;
        cells.clear();
    }
    Some(end)
}
