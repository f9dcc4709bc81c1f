//! `where=`: the rows that a statistic sees.

use std::cmp::Ordering;
use std::fmt::{self, Display};

use timely_windows::files::clock::Span;
use timely_windows::files::columns::{Field, Fields, Numbers, Precision, Text};
use timely_windows::files::failure::{quoted, say};
use timely_windows::files::input::{Columns, Moment, Role};

/// Longer ones first, so that `<=` is not read as `<`.
pub const SIGNS: [&str; 6] = ["==", "!=", "<=", ">=", "<", ">"];

#[derive(Clone, Debug, PartialEq)]
pub struct Condition {
    pub column: String,
    pub sign: &'static str,
    pub value: String,
    /// Then it is text, even if it looks like a number or a date.
    pub is_quoted: bool,
}

impl Condition {
    fn number(&self) -> Option<f64> {
        let is_number = self.value.contains(|c: char| c.is_ascii_digit()) || self.value.ends_with("inf");
        let truth = || self.value.to_lowercase().parse::<bool>().ok().map(f64::from);
        self.value.parse().ok().filter(|_| is_number).or_else(truth).filter(|_| !self.is_quoted)
    }

    /// Of a comparison of text: something else may have been meant, as in `ms>500ms` or `s=='a'`.
    fn warn_if_doubtful(&self) {
        let is_odd = self.sign.contains(['<', '>'])
            || self.value.contains(['\'', ' ', '“', '‘', '`', '|', '*', '−', '$', '€', '£'])
            || matches!(self.value.as_bytes(), [b'0'..=b'2', b'0'..=b'9', b':', b'0'..=b'5', _, ..])
            || (self.value.starts_with(|c: char| c.is_ascii_digit()) && self.value.contains(['_', '%']))
            || self.value.parse::<Span>().is_ok()
            || ["null", "nan"].iter().any(|word| self.value.eq_ignore_ascii_case(word));
        let advice = match self.is_quoted {
            _ if self.value.is_empty() && self.sign == "==" => {
                "an empty cell is missing, and passes no condition"
            }
            true if Moment::parse(&self.value).is_some() => "without the quotes it compares times",
            false if Moment::is_one(&self.value) => "a date such as 2024-03-01 compares times",
            false if self.value.parse().is_ok_and(f64::is_infinite) => "the number is written `inf`",
            false if is_odd => "double quotes say that this is meant",
            _ => return,
        };
        say!("warning: {self} compares text, letter by letter, with {}; {advice}", quoted(&self.value));
    }

    /// Adds its column to those that are read.
    pub fn test(&self, columns: &mut Columns) -> Test {
        let (role, number, value) = match (self.number(), Moment::parse(&self.value)) {
            (Some(number), _) => (Role::Number, number, &self.value[..]),
            // Such a field holds how each time compares with this one.
            (_, Some(moment)) if !self.is_quoted => (Role::Versus(moment), 0.0, "0"),
            _ => (Role::Text, f64::NAN, &self.value[..]),
        };
        if role == Role::Text {
            self.warn_if_doubtful();
        }
        let passes = ['<', '=', '>']
            .map(|sign| if self.sign == "!=" { sign != '=' } else { self.sign.contains(sign) });
        Test { field: columns.field(&self.column, role), passes, number, value: value.into() }
    }
}

/// In a form that reads back the same.
impl Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let quoted = |word: &str| format!("\"{}\"", word.replace('"', "\"\""));
        let is_plain =
            !self.column.is_empty() && self.column.chars().all(|c| c.is_alphanumeric() || "._".contains(c));
        let column = if is_plain { self.column.clone() } else { quoted(&self.column) };
        write!(
            f,
            "where={column}{}{}",
            self.sign,
            if self.is_quoted { quoted(&self.value) } else { self.value.clone() }
        )
    }
}

/// A condition on a field.
#[derive(Clone)]
pub struct Test {
    pub field: usize,
    /// Whether a cell passes that is less than the value, equal, or greater.
    passes: [bool; 3],
    number: f64,
    value: Text,
}

impl Test {
    /// The value in units of so many decimals, rounded toward 0, and how it compares with that.
    fn units(&self, scale: u8) -> Option<(i128, Ordering)> {
        let (digits, exponent) = self.value.split_once(['e', 'E']).unwrap_or((&self.value, "0"));
        let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
        let point =
            (whole.len() + usize::from(scale)).checked_add_signed(exponent.parse::<i8>().ok()?.into())?;
        let digits = format!("{:0<point$}", [whole, fraction].concat());
        let (kept, cut) = digits.split_at_checked(point)?;
        let units = kept.parse().ok()?;
        let rest = if cut.bytes().all(|digit| digit == b'0') {
            Ordering::Equal
        } else {
            self.number.total_cmp(&0.0)
        };
        cut.bytes().all(|digit| digit.is_ascii_digit()).then_some((units, rest))
    }

    fn rows(&self, batch: &Fields, precision: Precision) -> Vec<bool> {
        let passes = |order: Ordering| self.passes[(order as isize + 1) as usize];
        let Numbers { floats, exact } = match &batch.0[self.field] {
            Field::Texts(texts) => {
                return texts.iter().map(|text| !text.is_empty() && passes(text.cmp(&self.value))).collect();
            }
            Field::Numbers(numbers) => numbers,
        };
        let mut rows =
            Vec::from_iter(floats.iter().map(|float| float.partial_cmp(&self.number).is_some_and(passes)));
        // Long numbers that differ may share a float.
        let scale = if let Precision::Decimal { scale } = precision { scale } else { 0 };
        if let Some((units, rest)) = self.units(scale) {
            let is_long_integer = scale == 0 && self.number.abs() >= (1u64 << 53) as f64;
            for row in (0..rows.len()).filter(|_| is_long_integer || !exact.is_empty()) {
                let of_float = (is_long_integer && floats[row] == self.number).then(|| floats[row] as i128);
                if let Some(own) = exact.get(row).copied().flatten().or(of_float) {
                    rows[row] = passes(own.cmp(&units).then(rest.reverse()));
                }
            }
        }
        rows
    }

    /// Copies of some fields, in which the rows that do not pass have no value. The other fields are empty.
    pub fn apply(&self, batch: &Fields, fields: &[usize], precisions: &[Precision]) -> Fields {
        fn kept<T: Clone>(cells: &[T], passes: &[bool], missing: T) -> Vec<T> {
            cells
                .iter()
                .zip(passes)
                .map(|(cell, &passes)| if passes { cell } else { &missing }.clone())
                .collect()
        }
        let (passes, mut passing) = (&self.rows(batch, precisions[self.field]), batch.without_rows());
        for &field in fields {
            passing.0[field] = match &batch.0[field] {
                Field::Texts(texts) => Field::Texts(kept(texts, passes, Text::default())),
                Field::Numbers(Numbers { floats, exact }) => Field::Numbers(Numbers {
                    floats: kept(floats, passes, f64::NAN),
                    exact: kept(exact, passes, None),
                }),
            };
        }
        passing
    }
}
