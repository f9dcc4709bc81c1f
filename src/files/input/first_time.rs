//! The first readable time of a job, which says what kind all its times are.

use std::borrow::Cow;

use super::cells::Cells;
use super::options::OnError;
use super::sheet::{Column, Sheet};
use super::{Input, Source, TopicForm, number, typed_times};
use crate::files::clock::{Instant, Span, TimeKind};
use crate::files::failure::{Result, say, usage};

/// Dates that pass for numbers, by their length. Those that start with the year are in order even so.
const DATES_IN_DIGITS: [(usize, &str); 10] = [
    (6, "%Y%m"),
    (7, "%Y.%m"),
    (7, "%m.%Y"),
    (8, "%Y%m%d"),
    (8, "%d%m%Y"),
    (8, "%m%d%Y"),
    (10, "%Y%m%d%H"),
    (12, "%Y%m%d%H%M"),
    (14, "%Y%m%d%H%M%S"),
    (17, "%Y%m%d%H%M%S%f"),
];

/// Many a counter would pass for one of these, so all the first times have to.
const DATES_IN_SIX_DIGITS: [&str; 4] = ["%y%m%d", "%d%m%y", "%m%d%y", "%m%Y"];

/// Earlier years would take in the seconds since 1970.
fn is_date(pattern: &str, number: &str) -> bool {
    let time = jiff::fmt::strtime::parse(pattern, number).ok();
    time.and_then(|time| time.year()).is_some_and(|year| (1900..2100).contains(&year))
}

/// The pattern by which a number would be a date.
fn pattern_of_digits(number: &str) -> Option<&'static str> {
    DATES_IN_DIGITS
        .into_iter()
        .find(|&(length, pattern)| length == number.len() && is_date(pattern, number))
        .map(|(_, pattern)| pattern)
}

/// As a number, a date loses the zero that it starts with.
fn pattern_of_number(number: &str) -> Option<&'static str> {
    pattern_of_digits(number).or_else(|| pattern_of_digits(&format!("0{number}")))
}

/// The patterns of six digits that all these numbers fit, if there are any.
fn patterns_of_six_digits(numbers: &Cells) -> Option<String> {
    let numbers = || numbers.iter().filter(|cell| !number::is_missing(cell)).map(whole_part);
    let fits = |pattern: &&str| {
        numbers().all(|number| matches!(number.len(), 5 | 6) && is_date(pattern, &format!("{number:0>6}")))
    };
    let patterns = Vec::from_iter(DATES_IN_SIX_DIGITS.into_iter().filter(fits));
    (!patterns.is_empty() && numbers().any(|number| number.len() == 6)).then(|| patterns.join(" or "))
}

/// A column with gaps becomes one of floats in pandas, and a clock may have a fraction.
fn whole_part(number: &str) -> &str {
    number.trim().split(['.', ',']).next().unwrap_or(number)
}

impl Input {
    pub(super) fn find_time_kind(&mut self, spans: &[Span], stored: Option<&TopicForm>) -> Result<()> {
        let (mut first, mut short_patterns) = (None, None);
        if let Some((times, is_in_two)) = self.first_times()? {
            first = self.first_time_in(&times, is_in_two);
            self.calendar.first_text =
                times.cells().iter().find(|cell| !number::is_missing(cell)).map(String::from);
            short_patterns = patterns_of_six_digits(&times.cells());
            self.calendar.reads_months = false;
            self.calendar.reads_months = self.first_time_in(&times, is_in_two) != first;
        }
        let is_in_two = self.sources.iter().any(|source| source.recipe.has_time_in_two);
        let unknown = if self.options.time_format.is_some() || is_in_two {
            TimeKind::Dates
        } else {
            TimeKind::fitting(spans, self.options.time_unit)
        };
        self.calendar.reads_months = stored.map_or(self.calendar.reads_months, |form| form.reads_months);
        self.time_kind = match stored.map(|form| form.has_dates) {
            Some(true) => TimeKind::Dates,
            Some(false) => TimeKind::Numbers(self.options.time_unit),
            None => first.map_or(unknown, |(kind, _)| kind),
        };
        self.first_time = first.filter(|(kind, _)| *kind == self.time_kind).map(|(_, time)| time);
        if self.time_kind == TimeKind::Dates && self.options.time_unit.is_some() {
            let input = self.sources.first().map_or("the input", |source| &source.name);
            return usage!(
                "--time-unit is for times that are plain numbers, and these are dates, in {input}"
            );
        }
        if let (TimeKind::Numbers(_), Some(text)) = (self.time_kind, &self.calendar.first_text)
            && let Some(pattern) = [text.trim(), whole_part(text)]
                .into_iter()
                .find_map(pattern_of_number)
                .or(short_patterns.as_deref())
            && (!spans.is_empty() || self.options.has_other_spans || !pattern.starts_with("%Y"))
        {
            say!(
                "warning: the time {text} is read as a number; if it is a date, give a pattern such as --time-format {pattern}"
            );
        }
        Ok(())
    }

    /// A time of day is a count, unless a pattern is to read its clock.
    pub(super) fn as_times<'a>(&self, column: &'a Column) -> Cow<'a, Column> {
        match &self.options.time_format {
            Some(pattern) if !pattern.contains("%s") => Cow::Borrowed(column),
            _ => column.counted(),
        }
    }

    /// The first stretch of the time column that has a readable one, and whether it is made of two columns.
    fn first_times(&self) -> Result<Option<(Column, bool)>> {
        let with_a_time = |source: &Source, sheet: Sheet| {
            let (times, is_in_two) = (self.as_times(&sheet.columns[0]), source.recipe.has_time_in_two);
            self.first_time_in(&times, is_in_two).map(|_| (times.into_owned(), is_in_two))
        };
        for source in &self.sources {
            if let Some(found) = with_a_time(source, source.reader.head(1).map_err(source.unreadable())?) {
                return Ok(Some(found));
            }
        }
        // Unless bad rows are skipped, the first of them ends the run.
        let mut searched = self.sources.iter().filter(|_| self.options.on_error == OnError::Skip);
        Ok(searched.find_map(|source| source.search(1, |sheet| with_a_time(source, sheet))))
    }

    /// The first readable time of a column, and its kind.
    fn first_time_in(&self, column: &Column, is_in_two: bool) -> Option<(TimeKind, Instant)> {
        if let Column::Typed(typed) = column
            && let Some(times) = typed_times::dates(typed, &self.calendar)
        {
            return (0..times.len()).find_map(|row| Some((TimeKind::Dates, times.get(row).ok()?)));
        }
        // A number that is named as missing may stand among dates.
        let unnamed = column.without(&self.options.missing);
        [&unnamed, column].into_iter().find_map(|column| self.first_among(&column.cells(), is_in_two))
    }

    fn first_among(&self, cells: &Cells, is_in_two: bool) -> Option<(TimeKind, Instant)> {
        cells.iter().find_map(|text| {
            let number =
                number::readings(text).into_iter().flatten().find_map(|plain| Instant::parse(&plain));
            if let Some(time) = number.filter(|_| !self.calendar.has_pattern() && !is_in_two) {
                return Some((TimeKind::Numbers(self.options.time_unit), time));
            }
            let date = |day_first| self.calendar.parse(text, || Some(day_first)).ok();
            Some((TimeKind::Dates, date(false).or_else(|| date(true))?))
        })
    }
}
