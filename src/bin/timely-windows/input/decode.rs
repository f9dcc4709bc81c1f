//! From a record's cells to its time, key and row.

use super::source::{Cells, Line};
use super::{Input, Role, Source, number};
use crate::clock::{Clock, Instant, TimeKind};
use crate::failure::quoted;
use crate::row::{Cell, Record, Row, Text, join_key};

/// Refuses a row by naming a field, and what was expected of it.
pub type Check<'a> = dyn Fn(&Row) -> Result<(), (usize, &'static str)> + 'a;

const AMBIGUOUS: &str =
    "a number whose decimal mark is clear: settle it with --decimal point or --decimal comma";
const OTHER_MARK: &str = "a number with the same decimal mark as the column's others (--decimal sets it)";

/// Reads the rows of one source.
pub struct Decoder<'a> {
    input: &'a Input,
    source: &'a Source,
    /// Where the key and the fields start among the source's wanted columns.
    key: usize,
    fields: usize,
}

impl<'a> Decoder<'a> {
    pub fn new(input: &'a Input, source: &'a Source) -> Self {
        let key = usize::from(input.time_kind != TimeKind::Rows);
        Self { input, source, key, fields: key + input.sides[source.side].key.len() }
    }

    /// The time of the row with this number, from 0.
    #[inline(always)]
    pub fn time(&self, cells: &Cells<'_>, row: u64) -> Result<Instant, &'static str> {
        match self.input.time_kind {
            TimeKind::Rows => Ok(Instant::whole(row as i64 + 1)),
            TimeKind::Numbers(_) => digits(cells.get(0).as_bytes())
                .map_or_else(|| self.odd_time(cells.get(0)), |whole| Ok(Instant::whole(whole))),
            TimeKind::Dates => {
                self.input.calendar.parse(cells.get(0), || self.input.convention(self.source, 0))
            }
        }
    }

    #[inline(never)]
    fn odd_time(&self, text: &str) -> Result<Instant, &'static str> {
        const EXPECTED: &str = "a time that is a number of at most 19 digits, like the first";
        match Instant::parse(text) {
            Some(time) if self.is_plain(0, text) => Ok(time),
            _ => Instant::parse(&self.plain(0, text, EXPECTED)?).ok_or(EXPECTED),
        }
    }

    /// Whether a text that Rust reads as a number means what Rust takes it to.
    #[inline(always)]
    fn is_plain(&self, column: usize, text: &str) -> bool {
        !number::may_be_grouped(text.as_bytes())
            || self.input.has_decimal_comma(self.source, column, text) == Some(false)
    }

    /// Any spelling of a number, in the form that Rust reads.
    fn plain(&self, column: usize, text: &str, otherwise: &'static str) -> Result<String, &'static str> {
        match number::readings(text) {
            [None, None] => Err(otherwise),
            [Some(point), comma]
                if comma.as_ref().is_none_or(|comma| *comma == point) && !text.contains(',') =>
            {
                Ok(point)
            }
            [point, comma] => match self.input.has_decimal_comma(self.source, column, text) {
                Some(is_comma) => (if is_comma { comma } else { point }).ok_or(OTHER_MARK),
                None => Err(AMBIGUOUS),
            },
        }
    }

    #[inline(always)]
    fn number(&self, column: usize, text: &str) -> Result<Option<f64>, &'static str> {
        match fast_float2::parse::<f64, _>(text) {
            Ok(value) if value.abs() < 9e15 && self.is_plain(column, text) => Ok(Some(value)),
            _ => self.odd_number(column, text),
        }
    }

    #[inline(never)]
    fn odd_number(&self, column: usize, text: &str) -> Result<Option<f64>, &'static str> {
        const EXPECTED: &str = "a number (--missing names text that stands for none)";
        if number::is_missing(text) {
            return Ok(None);
        }
        let plain = self.plain(column, text, EXPECTED)?;
        number::check_size(plain.parse().map_err(|_| EXPECTED)?, &plain).map(Some)
    }

    /// A cell, or nothing if the user has named its text as missing.
    #[inline(always)]
    fn text<'c>(&self, cells: &Cells<'c>, column: usize) -> &'c str {
        let text = cells.get(column);
        if self.input.flags.missing.iter().any(|missing| missing == text.trim()) { "" } else { text }
    }

    #[inline(always)]
    fn cell(&self, cells: &Cells<'_>, column: usize) -> Result<Cell, &'static str> {
        let text = self.text(cells, column);
        Ok(match self.source.wanted[column].1 {
            Role::Number | Role::Time => self.number(column, text)?.map_or(Cell::Missing, Cell::Number),
            Role::NonZero => {
                self.number(column, text)?.filter(|value| *value != 0.0).map_or(Cell::Missing, Cell::Number)
            }
            Role::Verbatim => Cell::Text(cells.get(column).into()),
            Role::Text | Role::Presence if text.is_empty() => Cell::Missing,
            Role::Text => Cell::Text(text.into()),
            Role::Presence
                if number::is_missing(text) && self.input.convention(self.source, column) != Some(true) =>
            {
                Cell::Missing
            }
            Role::Presence => Cell::Number(1.0),
        })
    }

    /// The event of the row with this number, or a message that says what is wrong with it.
    #[inline(always)]
    pub fn record(
        &self,
        line: &Line<'_>,
        row: u64,
        clock: &Clock,
        check: Option<&Check<'_>>,
    ) -> Result<Record, String> {
        let cells = line.cells.as_ref().map_err(|expected| self.complain(line, None, expected))?;
        let time = self.time(cells, row).map_err(|expected| self.complain(line, Some(0), expected))?;
        let time = clock.ticks(time).map_err(|expected| self.complain(line, Some(0), &expected))?;
        let key = match self.fields - self.key {
            1 => Text::from(self.text(cells, self.key)),
            _ => join_key((self.key..self.fields).map(|column| self.text(cells, column))),
        };
        let mut flaw = None;
        let value = Row::of(self.source.wanted.len() - self.fields, |field| {
            self.cell(cells, self.fields + field).unwrap_or_else(|expected| {
                flaw.get_or_insert((field, expected));
                Cell::Missing
            })
        });
        match flaw.or_else(|| check?(&value).err()) {
            Some((field, expected)) => Err(self.complain(line, Some(self.fields + field), expected)),
            None => Ok(Record::new(time, row, key, value)),
        }
    }

    /// Names the file, the line, the column if one is at fault, and the text.
    #[cold]
    pub fn complain(&self, line: &Line<'_>, column: Option<usize>, expected: &str) -> String {
        let (place, text) =
            match (column.zip(column.and_then(|column| self.source.wanted.get(column))), &line.cells) {
                (Some((column, (name, _))), Ok(cells)) => {
                    (format!(", column {}", quoted(name)), cells.get(column))
                }
                _ => (String::new(), line.raw()),
            };
        let found = if text.is_empty() { "nothing".into() } else { quoted(text) };
        format!("{}, line {}{place}: found {found}, expected {expected}", self.source.name, line.number)
    }
}

/// A whole number of up to 18 digits, and nothing else.
#[inline(always)]
fn digits(text: &[u8]) -> Option<i64> {
    let (mut value, mut is_number) = (0i64, (1..=18).contains(&text.len()));
    for byte in text {
        let digit = byte.wrapping_sub(b'0');
        is_number &= digit < 10;
        value = value.wrapping_mul(10).wrapping_add(digit.into());
    }
    is_number.then_some(value)
}
