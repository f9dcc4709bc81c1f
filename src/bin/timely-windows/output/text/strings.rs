//! Text as a cell: quoted or escaped where it must be.

use std::sync::Once;

use crate::output::format::Format;
use crate::output::grid::{Cell, Slot};
use crate::output::layout::Layout;
use timely_windows::files::failure::{quoted, say};

#[derive(Clone, Copy, PartialEq)]
pub enum Quoting {
    Delimited { delimiter: u8, disarms_formulas: bool },
    Json,
}

impl Quoting {
    pub fn of(layout: &Layout) -> Self {
        let disarms_formulas = !layout.is_verbatim;
        match layout.format {
            Format::Csv => Self::Delimited { delimiter: b',', disarms_formulas },
            Format::Tsv => Self::Delimited { delimiter: b'\t', disarms_formulas },
            _ => Self::Json,
        }
    }

    #[inline(always)]
    pub fn write(self, cell: Cell<'_>, text: &str) {
        if !put_if_harmless(cell.slot, text.as_bytes(), self == Self::Json) {
            cell.write(|line| self.push(line, text));
        }
    }

    #[inline(never)]
    pub fn push(self, line: &mut Vec<u8>, text: &str) {
        match self {
            Self::Json => push_json_text(line, text),
            Self::Delimited { delimiter, disarms_formulas: true } if is_formula(text) => {
                push_disarmed(line, text, delimiter)
            }
            Self::Delimited { delimiter, .. } => push_delimited(line, text.as_bytes(), delimiter),
        }
    }
}

/// Copies a short text a word at a time, and says whether every format takes it as it is.
#[inline(always)]
fn put_if_harmless(slot: &mut Slot, text: &[u8], is_quoted: bool) -> bool {
    const LONGEST: usize = 24;
    if text.len() > LONGEST {
        return false;
    }
    let (quotes, mut special) = (usize::from(is_quoted), 0);
    slot.put(0, [b'"']);
    slot.put_words(quotes, text, |word, length| {
        special |= special_bytes(word).unbounded_shl(64 - 8 * length)
    });
    slot.put(quotes + text.len(), [b'"']);
    slot.end_at(text.len() + 2 * quotes);
    special == 0 && !matches!(text.first(), Some(b'=' | b'@' | b'+' | b'-'))
}

/// The first control character, quote, comma or backslash of a word has its top bit set, and no byte
/// before it has.
#[inline]
fn special_bytes(word: u64) -> u64 {
    let each = |byte: u8| u64::from_ne_bytes([byte; 8]);
    let equal = |byte: u8| (word ^ each(byte)).wrapping_sub(each(1));
    (word.wrapping_sub(each(b' ')) | equal(b'"') | equal(b',') | equal(b'\\')) & !word & each(0x80)
}

pub fn push_delimited(line: &mut Vec<u8>, text: &[u8], delimiter: u8) {
    let needs_quotes = |byte: u8| byte == delimiter || matches!(byte, b'"' | b'\n' | b'\r');
    if !text.iter().fold(false, |any, &byte| any | needs_quotes(byte)) {
        return line.extend(text);
    }
    line.push(b'"');
    for stretch in text.split_inclusive(|byte| *byte == b'"') {
        line.extend(stretch);
        line.extend(stretch.last().filter(|byte| **byte == b'"'));
    }
    line.push(b'"');
}

pub fn push_csv_text(line: &mut Vec<u8>, text: &str) {
    push_delimited(line, text.as_bytes(), b',');
}

pub fn push_json_text(line: &mut Vec<u8>, text: &str) {
    serde_json::to_writer(line, text).expect("a vector takes any string");
}

/// Whether a spreadsheet would run a cell. A signed number is safe, and so is a sign alone.
fn is_formula(text: &str) -> bool {
    match text.as_bytes() {
        [b'=' | b'@' | b'\t' | b'\r', ..] => true,
        [b'+' | b'-', rest @ ..] => {
            !rest.iter().all(|byte| b"0123456789.,".contains(byte)) && !text.parse().is_ok_and(f64::is_finite)
        }
        _ => false,
    }
}

#[cold]
fn push_disarmed(line: &mut Vec<u8>, text: &str, delimiter: u8) {
    static NOTED: Once = Once::new();
    NOTED.call_once(|| {
        say!("note: text that a spreadsheet would run, such as {}, has an apostrophe put before it; --verbatim turns that off", quoted(text));
    });
    push_delimited(line, format!("'{text}").as_bytes(), delimiter);
}
