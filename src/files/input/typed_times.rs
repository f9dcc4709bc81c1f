//! Typed values as times.

use std::ops::Range;

use super::dates::Calendar;
use super::times::Times;
use super::typed::{SECONDS_A_DAY, Typed, Unit, Values};
use crate::files::clock::{Instant, extremes};

/// The years 0 to 9999, in seconds since 1970. Writers mean infinity by the times beyond them.
const YEARS: Range<i64> = -62_167_219_200..253_402_300_800;
const DATE_TIME: &str = "a date-time in the years 0 to 9999";

/// The times of a column of integers or decimals, if their counts serve as they are.
pub fn numbers(typed: &Typed) -> Option<Times> {
    let Values::Counts(counts, unit) = &typed.values else { return None };
    let decimals = match *unit {
        Unit::Number { scale: scale @ 0..=9 } => scale.into(),
        _ => return None,
    };
    (!typed.nulls.contains(&true)).then(|| Times::Counts { counts: counts.clone(), decimals })
}

/// The times of a column of timestamps or dates.
pub fn dates(typed: &Typed, calendar: &Calendar) -> Option<Times> {
    let (seconds_each, decimals, is_utc) = match typed.unit()? {
        Unit::Date => (SECONDS_A_DAY, 0, false),
        Unit::Timestamp { decimals, is_utc } => (1, decimals.into(), is_utc),
        _ => return None,
    };
    let instant = |count: i128| {
        let time = match i64::try_from(count * i128::from(seconds_each)) {
            Ok(count) => Instant::of_count(count, decimals),
            Err(_) => Instant::from_billionths(count * i128::from(seconds_each) * 10i128.pow(9 - decimals))?,
        };
        YEARS.contains(&time.whole).then_some(time)
    };
    let needs_zone = !is_utc && calendar.has_zone();
    if !is_utc && !needs_zone {
        calendar.presume_utc();
    }
    if let Values::Counts(counts, _) = &typed.values
        && !needs_zone
        && !typed.nulls.contains(&true)
        && extremes(counts).into_iter().all(|count| instant(count.into()).is_some())
    {
        return Some(Times::Counts {
            counts: counts.iter().map(|count| count * seconds_each).collect(),
            decimals,
        });
    }
    let mut local_clock = calendar.local_clock();
    let read = |row| {
        let time = instant(typed.count(row)?)?;
        Some(if needs_zone { Instant { whole: local_clock.in_utc(time.whole)?, ..time } } else { time })
    };
    Some(Times::Each((0..typed.len()).map(read).map(|time| time.ok_or(DATE_TIME)).collect()))
}
