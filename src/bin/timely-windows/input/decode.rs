//! From a record's cells to its time, key and row.

use super::source::Line;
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
    fn time(&self, line: Line<'_>, row: u64) -> Result<Instant, &'static str> {
        match self.input.time_kind {
            TimeKind::Rows => Ok(Instant::whole(row as i64 + 1)),
            TimeKind::Numbers(_) => number::digits(line.cell(0).as_bytes())
                .map_or_else(|| self.odd_time(line.cell(0)), |whole| Ok(Instant::whole(whole))),
            TimeKind::Dates => {
                self.input.calendar.parse(line.cell(0), || self.input.convention(self.source, 0))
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
    fn text<'c>(&self, line: Line<'c>, column: usize) -> &'c str {
        let text = line.cell(column);
        if self.input.flags.missing.iter().any(|missing| missing == text.trim()) { "" } else { text }
    }

    /// Fills in a cell that is missing, unless it is.
    #[inline(always)]
    fn read(&self, line: Line<'_>, column: usize, cell: &mut Cell) -> Result<(), &'static str> {
        let text = self.text(line, column);
        match self.source.wanted[column].1 {
            role @ (Role::Number | Role::NonZero | Role::Time) => match self.number(column, text)? {
                Some(number) if number != 0.0 || role != Role::NonZero => *cell = Cell::Number(number),
                _ => {}
            },
            Role::Verbatim => *cell = Cell::Text(line.cell(column).into()),
            Role::Text | Role::Presence if text.is_empty() => {}
            Role::Text => *cell = Cell::Text(text.into()),
            Role::Presence if number::is_missing(text) && self.input.convention(self.source, column) != Some(true) => {}
            Role::Presence => *cell = Cell::Number(1.0),
        }
        Ok(())
    }

    /// The time of a row, if it has one that can be read.
    #[inline(always)]
    pub fn readable_time(&self, line: Line<'_>, row: u64) -> Option<Instant> {
        if line.flaw().is_some() { None } else { self.time(line, row).ok() }
    }

    /// Appends the event of the row with this number, or says what is wrong with it.
    ///
    /// The event is filled in where it will stay. To build it first and then move it stalls the
    /// processor, which cannot forward narrow stores to a wide load.
    #[inline(always)]
    pub fn append(&self, line: Line<'_>, row: u64, clock: &Clock, check: Option<&Check<'_>>, records: &mut Vec<Record>) -> Result<(), String> {
        if let Some(expected) = line.flaw() {
            return Err(self.complain(line, None, expected));
        }
        let time = self.time(line, row).map_err(|expected| self.complain(line, Some(0), expected))?;
        let time = clock.ticks(time).map_err(|expected| self.complain(line, Some(0), &expected))?;
        let Record { key, value, .. } = records.push_mut(Record::new(time, row, Text::default(), Row::One(Cell::Missing)));
        match self.fields - self.key {
            0 => {}
            1 => *key = Text::from(self.text(line, self.key)),
            _ => *key = join_key((self.key..self.fields).map(|column| self.text(line, column))),
        }
        if self.source.wanted.len() != self.fields + 1 {
            *value = Row::of(self.source.wanted.len() - self.fields, |_| Cell::Missing);
        }
        let mut cells = value.as_mut_slice().iter_mut().enumerate();
        let read = cells.try_for_each(|(field, cell)| self.read(line, self.fields + field, cell).map_err(|expected| (field, expected)));
        read.and_then(|()| check.map_or(Ok(()), |check| check(value))).map_err(|(field, expected)| {
            records.pop();
            self.complain(line, Some(self.fields + field), expected)
        })
    }

    /// Names the file, the line, the column if one is at fault, and the text.
    #[cold]
    pub fn complain(&self, line: Line<'_>, column: Option<usize>, expected: &str) -> String {
        let (place, text) = match column.and_then(|column| Some((column, &self.source.wanted.get(column)?.0))) {
            Some((column, name)) => (format!(", column {}", quoted(name)), line.cell(column)),
            None => (String::new(), line.raw()),
        };
        let found = if text.is_empty() { "nothing".into() } else { quoted(text) };
        format!("{}, line {}{place}: found {found}, expected {expected}", self.source.name, line.number())
    }
}
