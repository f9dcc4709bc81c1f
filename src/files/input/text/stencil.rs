//! Splits a line of JSON that is laid out like an earlier one.
//!
//! The rows of a log mostly differ in their values alone. A stencil is a line that has been parsed in
//! full, with holes where its values were. Another line that has the same bytes around the holes, and a
//! valid value in each, is valid too and has the same fields.

use serde_json::value::RawValue;
use wide::u8x16;

use crate::files::input::cells::{Place, bytes_at};

/// A value of the line that a stencil is cut from.
pub struct Hole {
    pub place: Place,
    /// The wanted columns that it is a cell of.
    pub columns: Vec<usize>,
    /// Whether wanted fields could lie here.
    pub is_parent: bool,
}

/// Whether some JSON is an object, a list, or either written as a string.
pub fn may_hold_fields(json: &str) -> bool {
    matches!(json.as_bytes(), [b'{' | b'[', ..] | [b'"', b'{' | b'[', ..])
}

pub struct Stencil {
    /// Each hole, after the text that leads up to it.
    steps: Vec<(Literal, Hole)>,
    /// With the line break, if that ends a record.
    ending: Literal,
    /// Whether it has a wanted field in another case, which may hold what a row seems to lack.
    pub may_hide_a_cell: bool,
}

impl Stencil {
    /// `holes` are in order, and lie in `line`.
    pub fn cut(text: &[u8], line: Place, holes: Vec<Hole>, may_hide_a_cell: bool) -> Self {
        let mut start = line.start;
        let steps = holes.into_iter().map(|hole| {
            let before =
                Place { start: std::mem::replace(&mut start, hole.place.end), end: hole.place.start };
            (Literal::new(&text[before.range()]), hole)
        });
        Self {
            steps: steps.collect(),
            ending: Literal::new(&text[start as usize..line.end as usize]),
            may_hide_a_cell,
        }
    }

    /// The end of the line at `start`, if it fits. Then `values` has the JSON of each wanted field.
    /// With no `newline`, a value may span lines.
    #[inline]
    pub fn fit(&self, text: &str, start: usize, newline: Option<u8>, values: &mut [Value]) -> Option<usize> {
        values.fill(Value::ABSENT);
        let mut at = start;
        for (literal, hole) in &self.steps {
            let value = value_at(text, literal.end_at(text.as_bytes(), at)?, newline)?;
            if hole.is_parent && may_hold_fields(&text[value.place.range()]) {
                return None;
            }
            hole.columns.iter().for_each(|&column| values[column] = value);
            at = value.place.end as usize;
        }
        self.ending.end_at(text.as_bytes(), at)
    }
}

struct Literal {
    bytes: Vec<u8>,
    /// Its first 16 bytes, and a bit for each of them that there is.
    start: u8x16,
    lanes: u32,
}

impl Literal {
    fn new(bytes: &[u8]) -> Self {
        let lanes = (1 << bytes.len().min(16)) - 1;
        Self { bytes: bytes.into(), start: u8x16::from_array(bytes_at(bytes, 0)), lanes }
    }

    /// Its end, if it stands at `at`.
    #[inline]
    fn end_at(&self, text: &[u8], at: usize) -> Option<usize> {
        let starts_alike = lanes_at(text, at).simd_eq(self.start).to_bitmask() & self.lanes == self.lanes;
        let is_there = starts_alike && (self.bytes.len() <= 16 || text[at..].starts_with(&self.bytes));
        is_there.then_some(at + self.bytes.len())
    }
}

#[derive(Clone, Copy)]
pub struct Value {
    pub place: Place,
    pub form: Form,
}

#[derive(Clone, Copy)]
pub enum Form {
    /// Its cell is its JSON.
    Bare,
    /// A string with no escape.
    Quoted,
    /// Any valid value.
    Other,
}

impl Value {
    pub const ABSENT: Self = Self { place: Place::EMPTY, form: Form::Bare };
}

/// The value at `start`, if there is a valid one that ends in this line.
#[inline]
fn value_at(text: &str, start: usize, newline: Option<u8>) -> Option<Value> {
    let bytes = text.as_bytes();
    let (end, form) = match bytes.get(start)? {
        b'"' => (end_of_plain_string(bytes, start), Form::Quoted),
        b'-' => (end_of_plain_number(bytes, start + 1), Form::Bare),
        b'0'..=b'9' => (end_of_plain_number(bytes, start), Form::Bare),
        b't' => (bytes[start..].starts_with(b"true").then_some(start + 4), Form::Bare),
        b'f' => (bytes[start..].starts_with(b"false").then_some(start + 5), Form::Bare),
        b'n' => (bytes[start..].starts_with(b"null").then_some(start + 4), Form::Other),
        b'[' | b'{' => (None, Form::Other),
        _ => return None,
    };
    match end {
        Some(end) => Some(Value { place: Place::of(start..end), form }),
        None => Some(Value { place: Place::of(start..end_of_any(text, start, newline)?), form: Form::Other }),
    }
}

#[inline(never)]
fn end_of_any(text: &str, start: usize, newline: Option<u8>) -> Option<usize> {
    let line_length = newline.and_then(|newline| memchr::memchr(newline, &text.as_bytes()[start..]));
    let rest = &text[start..line_length.map_or(text.len(), |length| start + length)];
    let value = serde_json::Deserializer::from_str(rest).into_iter::<&RawValue>().next()?.ok()?;
    Some(start + value.get().len())
}

#[inline]
fn end_of_plain_string(text: &[u8], start: usize) -> Option<usize> {
    let is_special = |lanes: u8x16| {
        let is_control = lanes.min(u8x16::splat(0x1f)).simd_eq(lanes);
        (lanes.simd_eq(u8x16::splat(b'"')) | lanes.simd_eq(u8x16::splat(b'\\')) | is_control).to_bitmask()
    };
    let stop = first_where(text, start + 1, is_special);
    (text.get(stop) == Some(&b'"')).then_some(stop + 1)
}

/// Of an unsigned number with no exponent.
#[inline]
fn end_of_plain_number(text: &[u8], start: usize) -> Option<usize> {
    let is_no_digit = |lanes: u8x16| {
        let digits = lanes ^ u8x16::splat(b'0');
        digits.max(u8x16::splat(10)).simd_eq(digits).to_bitmask()
    };
    let after_digits = |from| Some(first_where(text, from, is_no_digit)).filter(|end| *end > from);
    let mut end = after_digits(start).filter(|end| text[start] != b'0' || *end == start + 1)?;
    if text.get(end) == Some(&b'.') {
        end = after_digits(end + 1)?;
    }
    (!matches!(text.get(end), Some(b'e' | b'E'))).then_some(end)
}

/// `test` gives a bit for each of 16 bytes. It must hold for 0, which stands beyond the text's end.
#[inline]
fn first_where(text: &[u8], mut at: usize, test: impl Fn(u8x16) -> u32) -> usize {
    loop {
        match test(lanes_at(text, at)) {
            0 => at += 16,
            found => return at + found.trailing_zeros() as usize,
        }
    }
}

#[inline]
fn lanes_at(text: &[u8], at: usize) -> u8x16 {
    u8x16::from_array(bytes_at(text, at))
}
