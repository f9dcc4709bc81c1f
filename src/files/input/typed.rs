//! A column whose file says what its values are, and their usual text.

#![cfg_attr(not(feature = "files-parquet"), allow(dead_code))]

use std::fmt::Write;

use super::cells::Cells;
use crate::files::clock::write_date;

pub const SECONDS_A_DAY: i64 = 86_400;

#[derive(Clone, Debug)]
pub struct Typed {
    /// That of a null is arbitrary.
    pub values: Values,
    /// Whether each row is null. It may be empty if none is.
    pub nulls: Vec<bool>,
}

#[derive(Clone, Debug)]
pub enum Values {
    Counts(Vec<i64>, Unit),
    /// Some need more than 64 bits.
    WideCounts(Vec<i128>, Unit),
    Floats(Vec<f64>),
    /// Decimals of which some need more than 128 bits, written out with all their decimal places.
    Digits(Cells),
}

/// What a count is a count of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unit {
    /// Of 10^-scale. Integers have the scale 0.
    Number {
        scale: u8,
    },
    Boolean,
    /// Of days since 1970.
    Date,
    /// Of 10^-decimals seconds since midnight.
    TimeOfDay {
        decimals: u8,
    },
    /// Of 10^-decimals seconds since 1970, in UTC or else on a local clock.
    Timestamp {
        decimals: u8,
        is_utc: bool,
    },
}

impl Unit {
    pub const INTEGER: Self = Self::Number { scale: 0 };
}

impl Values {
    /// In 64 bits, if they all fit.
    pub fn of_wide(counts: Vec<i128>, unit: Unit) -> Self {
        match counts.iter().all(|&count| i64::try_from(count).is_ok()) {
            true => Self::Counts(counts.iter().map(|&count| count as i64).collect(), unit),
            false => Self::WideCounts(counts, unit),
        }
    }
}

impl Typed {
    pub fn len(&self) -> usize {
        match &self.values {
            Values::Counts(counts, _) => counts.len(),
            Values::WideCounts(counts, _) => counts.len(),
            Values::Floats(floats) => floats.len(),
            Values::Digits(cells) => cells.len(),
        }
    }

    #[inline]
    pub fn is_null(&self, row: usize) -> bool {
        self.nulls.get(row) == Some(&true)
    }

    /// The unit of a column of counts.
    pub fn unit(&self) -> Option<Unit> {
        match self.values {
            Values::Counts(_, unit) | Values::WideCounts(_, unit) => Some(unit),
            Values::Floats(_) | Values::Digits(_) => None,
        }
    }

    /// A row's count, if the column has counts and this one is not null.
    #[inline]
    pub fn count(&self, row: usize) -> Option<i128> {
        match &self.values {
            _ if self.is_null(row) => None,
            Values::Counts(counts, _) => Some(counts[row].into()),
            Values::WideCounts(counts, _) => Some(counts[row]),
            Values::Floats(_) | Values::Digits(_) => None,
        }
    }

    /// False only if no typed value has `word` as its text.
    pub fn may_be_written(word: &str) -> bool {
        word.contains(|c: char| c.is_ascii_digit()) || ["true", "false", "NaN", "inf", "-inf"].contains(&word)
    }

    /// The usual text of each of `rows`. That of a null is empty.
    pub fn texts(&self, rows: &mut dyn Iterator<Item = usize>) -> Cells {
        Cells::written(rows, |text, row| match &self.values {
            _ if self.is_null(row) => {}
            Values::Counts(counts, unit) => write_count(text, counts[row].into(), *unit),
            Values::WideCounts(counts, unit) => write_count(text, counts[row], *unit),
            Values::Floats(floats) => _ = write!(text, "{:?}", floats[row]),
            Values::Digits(cells) => text.push_str(cells.get(row)),
        })
    }
}

fn write_count(text: &mut String, count: i128, unit: Unit) {
    match unit {
        Unit::Number { scale } => write_decimal(text, itoa::Buffer::new().format(count), scale),
        Unit::Boolean => text.push_str(if count == 0 { "false" } else { "true" }),
        Unit::Date => write_date(text, count as i64),
        Unit::TimeOfDay { decimals } => write_time(text, count as i64, decimals),
        Unit::Timestamp { decimals, is_utc } => {
            let day = i128::from(SECONDS_A_DAY) * 10i128.pow(decimals.into());
            write_date(text, count.div_euclid(day) as i64);
            text.push('T');
            write_time(text, count.rem_euclid(day) as i64, decimals);
            text.extend(is_utc.then_some('Z'));
        }
    }
}

/// Writes an integer with a point before its last `scale` digits.
pub fn write_decimal(text: &mut String, integer: &str, scale: u8) {
    if scale == 0 {
        return text.push_str(integer);
    }
    let (sign, digits) = integer.split_at(usize::from(integer.starts_with('-')));
    let (whole, fraction) = digits.split_at(digits.len().saturating_sub(scale.into()));
    text.extend([sign, if whole.is_empty() { "0" } else { whole }, "."]);
    text.extend(std::iter::repeat_n('0', usize::from(scale) - fraction.len()));
    text.push_str(fraction);
}

fn write_time(text: &mut String, count: i64, decimals: u8) {
    let second = 10u64.pow(decimals.into());
    let (seconds, fraction) = (count.unsigned_abs() / second, count.unsigned_abs() % second);
    text.extend((count < 0).then_some('-'));
    _ = write!(text, "{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    if fraction != 0 {
        text.extend([".", itoa::Buffer::new().format(second + fraction)[1..].trim_end_matches('0')]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_unit_has_its_usual_text() {
        let cases = [
            (-5, Unit::Number { scale: 2 }, "-0.05"),
            (1200, Unit::Number { scale: 2 }, "12.00"),
            (-7, Unit::INTEGER, "-7"),
            (1, Unit::Boolean, "true"),
            (19_783, Unit::Date, "2024-03-01"),
            (i32::MAX.into(), Unit::Date, "+5881580-07-11"),
            (28_800_500, Unit::TimeOfDay { decimals: 3 }, "08:00:00.5"),
            (-250, Unit::Timestamp { decimals: 3, is_utc: true }, "1969-12-31T23:59:59.75Z"),
            (61, Unit::Timestamp { decimals: 0, is_utc: false }, "1970-01-01T00:01:01"),
        ];
        for (count, unit, expected) in cases {
            let typed = Typed { values: Values::Counts(vec![count, count], unit), nulls: vec![false, true] };
            assert!(typed.texts(&mut (0..2)).iter().eq([expected, ""]), "{expected}");
        }
    }
}
