//! Reads a column of numbers.

use std::borrow::Cow;

use multiversion::multiversion;

use super::{Decoder, Faults};
use crate::files::clock::extremes;
use crate::files::columns::{Numbers, Precision, TOLD_UNITS};
use crate::files::input::cells::Cells;
use crate::files::input::doubts::Doubt;
use crate::files::input::number;
use crate::files::input::options::Decimal;
use crate::files::input::plain::{FLOAT_INTEGERS, FLOAT_POWERS, Plain, nearest_float};
use crate::files::input::reader::PointIs;
use crate::files::input::sheet::Column;
use crate::files::input::typed::{Typed, Unit, Values};

const NUMBER: &str = "a number (--missing names text that stands for none)";
const BOOLEAN: &str =
    "a number, or a boolean as `true` or `false` (--missing names text that stands for none)";
const INTEGER: &str = "an integer of at most 38 digits (write it with an exponent to have it rounded)";
const DECIMAL: &str = "a decimal of at most 38 digits, counting all the decimal places of its column";
const OTHER_CURRENCY: &str = "an amount in the currency of the column's first";
/// The least number of 39 digits.
const TOO_LONG: u128 = 10u128.pow(38);

/// One entry of [`Numbers`].
#[derive(Clone, Copy, PartialEq)]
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
            size if size < FLOAT_INTEGERS.into() => Ok(Self::rounded(integer as i64 as f64)),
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

    /// Whether a cell has this number. A long integer and a float are alike if one is a way to write the other.
    fn names(self, cell: Self) -> bool {
        self.float == cell.float
            && match (self.exact, cell.exact) {
                (Some(named), Some(own)) => named == own,
                (None, Some(own)) => self.float as i128 == own || self.float.to_string() == own.to_string(),
                (Some(_), None) => cell.float.abs() >= FLOAT_INTEGERS as f64,
                (None, None) => true,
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

/// A number as `--missing` compares it.
#[derive(Clone, Copy)]
pub(super) struct Value {
    number: Number,
    /// In the units of a column of decimals, if it is written out and is a whole number of them.
    units: Option<i128>,
}

impl Value {
    /// From the form that Rust reads.
    pub fn parse(text: &str, precision: Precision) -> Option<Self> {
        let units = || {
            let Precision::Decimal { scale } = precision else { return None };
            let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
            let (fraction, width) = (fraction.trim_end_matches('0'), usize::from(scale));
            format!("{whole}{fraction:0<width$}").parse().ok().filter(|_| fraction.len() <= width)
        };
        Some(Self { number: Number::parse(text).ok()?, units: units() })
    }

    pub fn float(&self) -> f64 {
        self.number.float
    }

    pub fn names(&self, cell: &Self) -> bool {
        self.units.zip(cell.units).map_or(self.number.names(cell.number), |(a, b)| a == b)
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
        let mut numbers = self.numbers_as_written(column, precision, faults);
        for Value { number: missing, units } in self.numbers_named_missing(column, precision) {
            let Numbers { floats, exact } = &mut numbers;
            for (row, float) in floats.iter_mut().enumerate().filter(|(_, float)| **float == missing.float) {
                // Long numbers share a float.
                let is_same = match (exact.get(row).copied().flatten(), precision) {
                    (own, Precision::Decimal { .. }) => {
                        own.zip(units).is_none_or(|(own, units)| own == units)
                    }
                    (exact, _) => missing.names(Number { float: *float, exact }),
                };
                let is_boolean = || {
                    [0.0, 1.0].contains(float)
                        && number::truth(&self.sheet.columns[column].cell(row)).is_some()
                };
                if is_same && !is_boolean() {
                    *float = f64::NAN;
                    exact.get_mut(row).map(Option::take);
                }
            }
        }
        numbers
    }

    /// The words of `--missing` that are numbers, but for those that only a column could tell.
    pub(super) fn numbers_named_missing(&self, column: usize, precision: Precision) -> Vec<Value> {
        let value = |word: &String| Value::parse(&self.clear_spelling(word)?, precision);
        let has_floats = self.source.reader.precision(column) == Some(Precision::Float);
        let as_single =
            |word: &String| Value::parse(&number::as_single(word).filter(|_| has_floats)?, precision);
        self.input.options.missing.iter().flat_map(|word| [value(word), as_single(word)]).flatten().collect()
    }

    fn clear_spelling(&self, text: &str) -> Option<String> {
        let (_, amount) = number::split_currency(text);
        match number::readings(&amount) {
            [None, only] | [only, None] => only,
            [point, comma] if point == comma => point,
            [point, comma] => {
                let Some(is_comma) = self.presumes_comma(text) else {
                    self.input.doubts.warn_once(Doubt::MissingNumber, || {
                        format!("--missing {text} has two readings, so only that very text is missing; write it with no separator, or give --decimal")
                    });
                    return None;
                };
                if is_comma { comma } else { point }
            }
        }
    }

    /// Whether the mark of a text with two readings is a comma, as far as the flags and the delimiter say.
    pub(super) fn presumes_comma(&self, text: &str) -> Option<bool> {
        let is_doubtful = self.source.reader.point_is() == PointIs::Doubtful;
        let presumed = (text.contains(',') == is_doubtful).then_some(is_doubtful);
        self.input.options.decimal.map(|mark| mark == Decimal::Comma).or(presumed)
    }

    fn numbers_as_written(&self, column: usize, precision: Precision, faults: &mut Faults) -> Numbers {
        let content = match &self.sheet.columns[column] {
            // To compare their values spares writing them out.
            numbers @ Column::Typed(Typed {
                values: Values::Floats(_) | Values::Counts(_, Unit::Number { .. }),
                ..
            }) => Cow::Borrowed(numbers),
            _ => self.column(column),
        };
        let content = content.counted();
        if let Column::Typed(typed) = &*content
            && let Some(numbers) = as_they_are(typed, precision)
        {
            return numbers;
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
        let has_decimal_point = self.input.is_known_to_have_point(self.source, filling.column);
        let is_json = self.source.reader.point_is() == PointIs::CertainIfBare;
        for row in read_plain(cells, &mut filling.numbers.floats, has_decimal_point, is_json) {
            filling.set(row, self.odd_number(filling.column, cells.get(row)));
        }
        self.warn_of_marks(filling.column, cells);
    }

    #[inline(never)]
    fn odd_number(&self, column: usize, text: &str) -> Reading {
        match fast_float2::parse::<f64, _>(text) {
            Ok(float) if float.abs() < 9e15 && self.is_plain(column, text) => Ok(Number::rounded(float)),
            _ if number::is_missing(text) => Ok(Number::MISSING),
            _ => match (text.parse(), number::truth(text)) {
                (Ok(integer), _) => Number::integer(integer),
                (_, Some(truth)) => Ok(Number::rounded(truth)),
                // In records of rain, `T` is a trace.
                _ if ["t", "f", "y", "n", "yes", "no"]
                    .iter()
                    .any(|word| text.trim().eq_ignore_ascii_case(word)) =>
                {
                    Err(BOOLEAN)
                }
                _ => self.amount(column, text),
            },
        }
    }

    fn amount(&self, column: usize, text: &str) -> Reading {
        let (sign, amount) = number::split_currency(text);
        let plain = self.respelled(column, &amount, NUMBER)?;
        // Where people pay in these or write the sign last, a point is usually between thousands.
        if sign.is_some_and(|sign| "€₫₺".contains(sign) || text.trim_end().ends_with(sign))
            && number::may_be_grouped(plain.as_bytes())
            && !amount.contains(',')
            && self.input.options.decimal.is_none()
        {
            self.input.doubts.warn_once(Doubt::Thousands, || {
                "in an amount such as 1.234 €, the point is taken as the decimal mark; --decimal settles it".into()
            });
        }
        let number = Number::parse(&plain)?;
        match sign {
            Some(sign) if sign != self.input.currency(self.source, column, sign) => Err(OTHER_CURRENCY),
            _ => Ok(number),
        }
    }
}

/// Fills in the numbers that are plain, and lists the other rows that are not empty.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2+popcnt"))]
fn read_plain(cells: &Cells, floats: &mut [f64], has_decimal_point: bool, is_json: bool) -> Vec<usize> {
    let (text, mut others) = (cells.text.as_bytes(), Vec::new());
    for (row, (float, &place)) in floats.iter_mut().zip(&cells.places).enumerate() {
        // Only three decimals can be mistaken for a group of thousands.
        let is_clear =
            |plain: &Plain| has_decimal_point || plain.decimals != 3 || (is_json && cells.is_bare(place));
        let plain = Plain::at(text, place).filter(is_clear);
        match plain.and_then(Plain::float) {
            Some(number) => *float = number,
            None if place.len() == 0 => {}
            None => others.push(row),
        }
    }
    others
}

/// The numbers, if none of them needs a closer look.
fn as_they_are(typed: &Typed, precision: Precision) -> Option<Numbers> {
    let mut numbers = match &typed.values {
        Values::Floats(floats) => Numbers { floats: floats.clone(), exact: Vec::new() },
        Values::Counts(counts, Unit::Boolean) => of_small_counts(counts, 0, precision)?,
        Values::Counts(counts, Unit::Number { scale }) => of_small_counts(counts, *scale, precision)?,
        _ => return None,
    };
    for row in (0..typed.nulls.len()).filter(|&row| typed.nulls[row]) {
        numbers.floats[row] = f64::NAN;
    }
    Some(numbers)
}

fn of_small_counts(counts: &[i64], scale: u8, precision: Precision) -> Option<Numbers> {
    let greatest = match precision {
        Precision::Decimal { scale: finest } if finest != scale => return None,
        Precision::Decimal { .. } => TOLD_UNITS - 1,
        _ => FLOAT_INTEGERS - 1,
    };
    let are_small = extremes(counts).iter().all(|count| count.unsigned_abs() <= greatest);
    let power = FLOAT_POWERS.get(usize::from(scale)).filter(|_| are_small)?;
    Some(Numbers { floats: counts.iter().map(|&count| count as f64 / power).collect(), exact: Vec::new() })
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

#[cfg(test)]
mod tests {
    use super::*;

    fn parts(reading: Reading) -> Result<(f64, Option<i128>), &'static str> {
        reading.map(|number| (number.float, number.exact))
    }

    #[test]
    fn an_integer_keeps_every_digit_once_a_float_cannot() {
        let read = |text: &str| parts(Number::parse(text));
        assert_eq!(read("9007199254740991"), Ok((9007199254740991.0, None)));
        assert_eq!(read("9007199254740992"), Ok((9007199254740992.0, Some(1 << 53))));
        assert_eq!(read("-9007199254740993"), Ok((-9007199254740992.0, Some(-9007199254740993))));
        assert_eq!(read("9007199254740993.0"), Ok((9007199254740992.0, None)));
        assert_eq!(read(&"9".repeat(38)), Ok((1e38, Some(TOO_LONG as i128 - 1))));
        assert_eq!([read(&TOO_LONG.to_string()), read(&"9".repeat(50))], [Err(INTEGER); 2]);
    }

    #[test]
    fn a_decimal_is_counted_in_the_finest_unit_of_its_field() {
        let fine = Precision::Decimal { scale: 4 };
        assert_eq!(parts(Number::decimal(-105, 2, fine)), Ok((-1.05, Some(-10500))));
        assert_eq!(parts(Number::decimal(7, 0, fine)), Ok((7.0, Some(70000))));
        assert_eq!(parts(Number::decimal(10i128.pow(34), 0, fine)), Err(DECIMAL));
        assert_eq!(parts(Number::decimal(-105, 2, Precision::Mixed)), Ok((-1.05, None)));
        let wide = format!("{}.25", "1".repeat(40));
        assert_eq!(parts(wide_decimal(&wide, fine)), Err(DECIMAL));
        assert_eq!(parts(wide_decimal(&wide, Precision::Mixed)), Ok((wide.parse().unwrap(), None)));
        assert_eq!(parts(wide_decimal("0.25", fine)), Ok((0.25, Some(2500))));
    }

    #[test]
    fn a_column_of_small_decimals_needs_only_its_floats() {
        let values = Values::Counts(vec![-5, 9, 0], Unit::Number { scale: 2 });
        let typed = Typed { values, nulls: vec![false, true, false] };
        let numbers = as_they_are(&typed, Precision::Decimal { scale: 2 }).unwrap();
        assert_eq!(format!("{:?}", numbers.floats), "[-0.05, NaN, 0.0]");
        assert_eq!(numbers.exact, []);
        let values = Values::Counts(vec![1 << 50], Unit::Number { scale: 2 });
        assert!(as_they_are(&Typed { values, nulls: Vec::new() }, Precision::Decimal { scale: 2 }).is_none());
    }
}
