//! A day as text.

use std::fmt::Write;

use jiff::SignedDuration;
use jiff::civil::date;

/// Writes the day that is so many after 1970-01-01. A year outside 0 to 9999 has a sign.
pub fn write_date(text: &mut String, days: i64) {
    // The calendar repeats after 400 years, which brings any day within jiff's range.
    const CYCLE: i64 = 146_097;
    let civil = date(1970, 1, 1).saturating_add(SignedDuration::from_hours(24 * days.rem_euclid(CYCLE)));
    _ = match i64::from(civil.year()) + 400 * days.div_euclid(CYCLE) {
        year @ 0..=9999 => write!(text, "{year:04}"),
        year => write!(text, "{year:+07}"),
    };
    _ = write!(text, "-{:02}-{:02}", civil.month(), civil.day());
}
