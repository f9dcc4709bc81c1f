//! Reads a column of numbers.

use super::{Decoder, Faults};
use crate::columns::{Numbers, Precision};
use crate::input::cells::Cells;
use crate::input::number;
use crate::input::plain::{FLOAT_INTEGERS, Plain, nearest_float};
use crate::input::sheet::Column;
use crate::input::typed::{Typed, Unit, Values};

const NUMBER: &str = "a number (--missing names text that stands for none)";
const INTEGER: &str = "an integer of at most 38 digits (write it with an exponent to have it rounded)";
const DECIMAL: &str = "a decimal of at most 38 digits, counting all the decimal places of its column";
/// The least number of 39 digits.
const TOO_LONG: u128 = 10u128.pow(38);

/// One entry of [`Numbers`].
#[derive(Clone, Copy)]
struct Number {
    float: f64,
    exact: Option<i128>,
}

type Reading = Result<Number, &'static str>;

impl Number {
    const MISSING: Self = Self::rounded(f64::NAN);

    const fn rounded(float: f64) -> Self {
        Self { float, exact: None }
    }

    fn integer(integer: i128) -> Reading {
        match integer.unsigned_abs() {
            size if size <= FLOAT_INTEGERS.into() => Ok(Self::rounded(integer as i64 as f64)),
            ..TOO_LONG => Ok(Self { float: integer as f64, exact: Some(integer) }),
            _ => Err(INTEGER),
        }
    }

    /// `units` of 10^-scale, in a field of this `precision`.
    #[inline]
    fn decimal(units: i128, scale: u8, precision: Precision) -> Reading {
        let float = nearest_float(units, scale);
        match precision {
            Precision::Decimal { scale: finest } => {
                let exact = match finest - scale {
                    0 => Some(units),
                    _ if units == 0 => Some(0),
                    more => 10i128.checked_pow(more.into()).and_then(|step| units.checked_mul(step)),
                };
                let exact = exact.filter(|exact| exact.unsigned_abs() < TOO_LONG).ok_or(DECIMAL)?;
                Ok(Self { float, exact: Some(exact) })
            }
            _ if scale == 0 => Self::integer(units),
            _ => Ok(Self::rounded(float)),
        }
    }

    /// From the form that Rust reads.
    fn parse(text: &str) -> Reading {
        if text.trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit()) {
            return match text.parse().map_err(|_| INTEGER)? {
                0 if text.starts_with('-') => Ok(Self::rounded(-0.0)),
                integer => Self::integer(integer),
            };
        }
        match text.parse::<f64>().map_err(|_| NUMBER)? {
            float if float.is_infinite() && !text.ends_with("inf") => Err("a number of at most 1.8e308"),
            float => Ok(Self::rounded(float)),
        }
    }
}

/// Numbers that are being filled in, from all missing.
struct Filling<'a> {
    numbers: Numbers,
    column: usize,
    faults: &'a mut Faults,
}

impl Filling<'_> {
    #[inline]
    fn set(&mut self, row: usize, reading: Reading) {
        let Numbers { floats, exact } = &mut self.numbers;
        match reading {
            Ok(number) => {
                floats[row] = number.float;
                if number.exact.is_some() {
                    exact.resize(floats.len(), None);
                    exact[row] = number.exact;
                }
            }
            Err(expected) => self.faults.note(row, Some(self.column), expected),
        }
    }
}

impl Decoder<'_> {
    pub(super) fn numbers(&self, column: usize, faults: &mut Faults) -> Numbers {
        let side = self.source.side;
        let precision = self.input.precision(side, column - self.input.sides[side].first_field());
        let content = self.column(column);
        if let Column::Typed(typed) = &*content
            && let Some(mut floats) = as_floats(typed, precision)
        {
            floats
                .iter_mut()
                .zip(&typed.nulls)
                .filter(|(_, is_null)| **is_null)
                .for_each(|(float, _)| *float = f64::NAN);
            return Numbers { floats, exact: Vec::new() };
        }
        let numbers = Numbers { floats: vec![f64::NAN; self.sheet.rows], exact: Vec::new() };
        let mut filling = Filling { numbers, column, faults };
        match &*content {
            Column::Typed(typed) => fill_typed(&mut filling, typed, precision),
            _ => self.fill_from_text(&mut filling, &content.cells()),
        }
        filling.numbers
    }

    fn fill_from_text(&self, filling: &mut Filling<'_>, cells: &Cells) {
        let (text, column) = (cells.text.as_bytes(), filling.column);
        for (row, &place) in cells.places.iter().enumerate() {
            // Only three decimals can be mistaken for a group of thousands.
            let plain = Plain::at(text, place)
                .filter(|plain| plain.decimals != 3 || self.is_plain(column, cells.get(row)));
            match plain.and_then(Plain::float) {
                Some(float) => filling.numbers.floats[row] = float,
                None if place.len() == 0 => {}
                None => filling.set(row, self.odd_number(column, cells.get(row))),
            }
        }
    }

    #[inline(never)]
    fn odd_number(&self, column: usize, text: &str) -> Reading {
        match fast_float2::parse::<f64, _>(text) {
            Ok(float) if float.abs() < 9e15 && self.is_plain(column, text) => Ok(Number::rounded(float)),
            _ if number::is_missing(text) => Ok(Number::MISSING),
            _ => match text.parse() {
                Ok(integer) => Number::integer(integer),
                Err(_) => Number::parse(&self.respelled(column, text, NUMBER)?),
            },
        }
    }

    /// 1 for each row that has a value.
    pub(super) fn presences(&self, column: usize) -> Numbers {
        let mark = |is_present| if is_present { 1.0 } else { f64::NAN };
        let floats = match &*self.column(column) {
            Column::Typed(typed) => {
                let is_nan =
                    |row: usize| matches!(&typed.values, Values::Floats(floats) if floats[row].is_nan());
                (0..typed.len()).map(|row| mark(!typed.is_null(row) && !is_nan(row))).collect()
            }
            content => {
                let is_text =
                    |cell: &str| !cell.is_empty() && self.input.convention(self.source, column) == Some(true);
                content.cells().iter().map(|cell| mark(!number::is_missing(cell) || is_text(cell))).collect()
            }
        };
        Numbers { floats, exact: Vec::new() }
    }
}

/// The values, if floats hold all there is to them.
fn as_floats(typed: &Typed, precision: Precision) -> Option<Vec<f64>> {
    match &typed.values {
        Values::Floats(floats) => Some(floats.clone()),
        Values::Counts(counts, Unit::INTEGER | Unit::Boolean)
            if !matches!(precision, Precision::Decimal { .. })
                && crate::clock::extremes(counts)
                    .iter()
                    .all(|count| count.unsigned_abs() <= FLOAT_INTEGERS) =>
        {
            Some(counts.iter().map(|&count| count as f64).collect())
        }
        _ => None,
    }
}

fn fill_typed(filling: &mut Filling<'_>, typed: &Typed, precision: Precision) {
    for row in (0..typed.len()).filter(|&row| !typed.is_null(row)) {
        let reading = match (&typed.values, typed.unit().zip(typed.count(row))) {
            (_, Some((Unit::Number { scale }, units))) => Number::decimal(units, scale, precision),
            (Values::Digits(cells), _) => wide_decimal(cells.get(row), precision),
            _ => Err(NUMBER),
        };
        filling.set(row, reading);
    }
}

fn wide_decimal(text: &str, precision: Precision) -> Reading {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    match [whole, fraction].concat().parse() {
        Ok(units) => Number::decimal(units, fraction.len() as u8, precision),
        Err(_) if precision == Precision::Mixed => Number::parse(text),
        Err(_) => Err(DECIMAL),
    }
}
