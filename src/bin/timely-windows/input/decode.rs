//! From the cells of a chunk to events, a column at a time.

use std::collections::BTreeMap;

use super::chunks::Chunk;
use super::{Input, Lines, Role, Source, number};
use crate::clock::{Clock, Instant, TimeKind};
use crate::failure::quoted;
use crate::row::{Cell, Record, Row, Text, join_key};

/// Refuses a row by naming a field, and what was expected of it.
pub type Check<'a> = dyn Fn(&Row) -> Result<(), (usize, &'static str)> + 'a;

const AMBIGUOUS: &str =
    "a number whose decimal mark is clear: settle it with --decimal point or --decimal comma";
const OTHER_MARK: &str = "a number with the same decimal mark as the column's others (--decimal sets it)";

/// The first thing that is wrong with each bad row, by its index: the column, if one is at fault, and
/// what was expected.
#[derive(Default)]
pub struct Faults(pub BTreeMap<usize, (Option<usize>, String)>);

impl Faults {
    #[cold]
    fn note(&mut self, index: usize, column: Option<usize>, expected: &str) {
        self.0.entry(index).or_insert_with(|| (column, expected.into()));
    }
}

/// Reads the rows of one chunk.
pub struct Decoder<'a> {
    input: &'a Input,
    source: &'a Source,
    pub lines: Lines<'a>,
    /// The number of the first row in its log, from 0.
    first_row: u64,
}

impl<'a> Decoder<'a> {
    pub fn new(input: &'a Input, source: &'a Source, chunk: &'a Chunk, first_row: u64) -> Self {
        Self { input, source, lines: source.lines(chunk), first_row }
    }

    /// Calls `visit` with each row's time, in order.
    #[inline(always)]
    pub fn each_time(&self, mut visit: impl FnMut(Result<Instant, &'static str>)) {
        let kind = self.input.time_kind;
        if kind == TimeKind::Rows {
            return (1..=self.lines.count() as u64)
                .for_each(|row| visit(Ok(Instant::whole((self.first_row + row) as i64))));
        }
        for text in self.lines.column(0) {
            match number::digits(text.as_bytes()).filter(|_| kind != TimeKind::Dates) {
                Some(whole) => visit(Ok(Instant::whole(whole))),
                None if kind == TimeKind::Dates => {
                    visit(self.input.calendar.parse(text, || self.input.convention(self.source, 0)))
                }
                None => visit(self.odd_time(text)),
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

    /// A column, with nothing for each cell whose text the user has named as missing.
    #[inline(always)]
    fn column(&self, column: usize) -> impl Iterator<Item = &str> {
        let missing = &self.input.flags.missing[..];
        self.lines.column(column).map(
            #[inline(always)]
            move |text| if missing.iter().any(|missing| missing == text.trim()) { "" } else { text },
        )
    }

    /// Fills in one field of each row, unless it is missing.
    #[inline(never)]
    fn read_field(&self, column: usize, field: usize, records: &mut [Record], faults: &mut Faults) {
        let (role, cells) = (
            self.source.wanted[column].1,
            records.iter_mut().map(|record| &mut record.value.as_mut_slice()[field]),
        );
        match role {
            Role::Number | Role::NonZero | Role::Time => {
                for (index, (cell, text)) in cells.zip(self.column(column)).enumerate() {
                    match self.number(column, text) {
                        Ok(Some(number)) if number != 0.0 || role != Role::NonZero => {
                            *cell = Cell::Number(number)
                        }
                        Ok(_) => {}
                        Err(expected) => faults.note(index, Some(column), expected),
                    }
                }
            }
            Role::Verbatim => {
                cells.zip(self.lines.column(column)).for_each(|(cell, text)| *cell = Cell::Text(text.into()))
            }
            Role::Text => {
                let present = cells.zip(self.column(column)).filter(|(_, text)| !text.is_empty());
                present.for_each(|(cell, text)| *cell = Cell::Text(text.into()));
            }
            Role::Presence => {
                let is_text =
                    |text: &str| !text.is_empty() && self.input.convention(self.source, column) == Some(true);
                let present = cells
                    .zip(self.column(column))
                    .filter(|(_, text)| !number::is_missing(text) || is_text(text));
                present.for_each(|(cell, _)| *cell = Cell::Number(1.0));
            }
        }
    }

    #[inline(never)]
    fn read_keys(&self, columns: std::ops::Range<usize>, records: &mut [Record]) {
        if columns.len() == 1 {
            return records
                .iter_mut()
                .zip(self.column(columns.start))
                .for_each(|(record, text)| record.key = text.into());
        }
        let mut columns: Vec<_> = columns.map(|column| self.column(column)).collect();
        records
            .iter_mut()
            .for_each(|record| record.key = join_key(columns.iter_mut().filter_map(Iterator::next)));
    }

    /// An event for each row, and which of them are not to be used.
    pub fn records(&self, clock: &Clock, check: Option<&Check<'_>>) -> (Vec<Record>, Faults) {
        let (mut faults, columns) = (Faults::default(), &self.input.sides[self.source.side]);
        self.lines.flaws().for_each(|(index, expected)| faults.note(index, None, expected));

        let blank =
            |row| Record::new(0, row, Text::const_new(""), Row::of(columns.fields.len(), |_| Cell::Missing));
        let mut records: Vec<Record> =
            (self.first_row..self.first_row + self.lines.count() as u64).map(blank).collect();
        let mut unfilled = records.iter_mut().enumerate();
        self.each_time(|time| {
            let Some((index, record)) = unfilled.next() else { return };
            match time.map(|time| clock.ticks(time).ok_or(time)) {
                Ok(Ok(ticks)) => record.time = ticks,
                Ok(Err(time)) => faults.note(index, Some(0), &clock.objection(time)),
                Err(expected) => faults.note(index, Some(0), expected),
            }
        });
        let first_field = self.source.wanted.len() - columns.fields.len();
        if !columns.key.is_empty() {
            self.read_keys(first_field - columns.key.len()..first_field, &mut records);
        }
        (0..columns.fields.len())
            .for_each(|field| self.read_field(first_field + field, field, &mut records, &mut faults));
        for (index, record) in records.iter().enumerate().take_while(|_| check.is_some()) {
            if let Some(Err((field, expected))) = check.map(|check| check(&record.value)) {
                faults.note(index, Some(first_field + field), expected);
            }
        }
        (records, faults)
    }

    /// Names the file, the line, the column if one is at fault, and the text.
    pub fn complain(&self, index: usize, column: Option<usize>, expected: &str) -> String {
        let (place, text) = match column.and_then(|column| Some((column, &self.source.wanted.get(column)?.0)))
        {
            Some((column, name)) => (format!(", column {}", quoted(name)), self.lines.cell(index, column)),
            None => (String::new(), self.lines.raw(index)),
        };
        let found = if text.is_empty() { "nothing".into() } else { quoted(text) };
        format!(
            "{}, line {}{place}: found {found}, expected {expected}",
            self.source.name,
            self.lines.line_number(index)
        )
    }
}
