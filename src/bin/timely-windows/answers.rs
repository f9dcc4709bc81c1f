//! What a job hands to the output: rows of answers, held by column.

use serde::{Deserialize, Serialize};
use timely_windows::{Binned, Counted, Estimate};

use timely_windows::files::columns::{Precision, Text};

/// Some rows of the output, in order of time.
pub struct Answers<'a> {
    /// With `orders`, each row's place in the output. They are not written.
    pub times: &'a [i64],
    /// Rows that have none follow all others of their time, in order of key, and may come in any order.
    pub orders: Option<&'a [u64]>,
    pub keys: &'a [&'a Text],
    /// One for each [`Kind`] of the output, from left to right.
    pub columns: Vec<Cells>,
}

/// The type of a column of the output, which is known before any row is read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// The key, which is a column for each of its parts, and so none in one stream.
    Key {
        parts: usize,
    },
    Time,
    Integer,
    Float,
    /// The least or greatest of a field's numbers.
    Extreme(Precision),
    /// Their sum.
    Total(Precision),
    Text,
    /// Three columns: a value and its two bounds.
    Estimate,
    Floats,
    Counts,
    Weights,
    Estimates,
    Bins {
        of: Measure,
        has_bounds: bool,
    },
}

/// What each bin of a histogram has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Measure {
    Count,
    Sum,
    Mean,
}

/// A column's cells.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Cells {
    /// The rows' own keys.
    Key,
    /// No row has an answer. It serves for any kind.
    Nothing,
    /// These two also serve for signed numbers of the kind `Integer`, such as the edges of a row window.
    Times(Vec<i64>),
    OptionalTimes(Vec<Option<i64>>),
    Integers(Vec<u64>),
    /// Of the kind `Integer` too.
    WideIntegers(Vec<u128>),
    /// Of the kind `Float`, and of `Extreme` and `Total` where floats hold every digit.
    Floats(Vec<Option<f64>>),
    Amounts(Vec<Option<Amount>>),
    Texts(Vec<Text>),
    Estimates(Vec<Option<Estimate>>),
    FloatLists(Vec<Vec<f64>>),
    CountLists(Vec<Vec<Counted<Text>>>),
    EstimateLists(Vec<Vec<Counted<Text, Estimate<u64>>>>),
    WeightLists(Vec<Vec<Counted<Text, f64>>>),
    BinLists(Vec<Vec<Binned<Option<Estimate>>>>),
    /// Cells, with whether each row has an answer.
    Masked(Box<Cells>, Vec<bool>),
}

/// A number that may have more digits than a float holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Amount {
    Float(f64),
    /// Units of the last decimal of the column's [`Precision`], or else of 1.
    Units(i128),
    /// The same, for a sum that is beyond 128 bits.
    Huge(Box<num_bigint::BigInt>),
}

impl Answers<'_> {
    /// Whether the columns are of these kinds, and each row has an order or else a key.
    pub fn are_of(&self, kinds: impl ExactSizeIterator<Item = Kind>) -> bool {
        self.orders.map_or(self.keys.len(), <[u64]>::len) == self.times.len()
            && kinds.len() == self.columns.len()
            && kinds.zip(&self.columns).all(|(kind, cells)| cells.are_of(kind))
    }
}

impl Kind {
    pub fn precision(self) -> Precision {
        match self {
            Self::Extreme(precision) | Self::Total(precision) => precision,
            _ => Precision::Mixed,
        }
    }

    /// The names of what a bin has beside its edges.
    pub fn bin_fields(self) -> Vec<&'static str> {
        let Self::Bins { of, has_bounds } = self else { return Vec::new() };
        let name = match of {
            Measure::Count => "count",
            Measure::Sum => "sum",
            Measure::Mean => "mean",
        };
        if has_bounds { vec![name, "lo", "hi"] } else { vec![name] }
    }

    /// How many decimals the units of an [`Amount`] have.
    pub fn scale(self) -> u8 {
        if let Precision::Decimal { scale } = self.precision() { scale } else { 0 }
    }
}

impl Cells {
    /// The same cells, with no answer in the rows that are not `shown`.
    pub fn masked(mut self, shown: Vec<bool>) -> Self {
        // A typed column must not refuse a number that it is not given.
        fn hide<T>(cells: &mut [Option<T>], shown: &[bool]) {
            cells.iter_mut().zip(shown).for_each(|(cell, shown)| _ = cell.take_if(|_| !shown));
        }
        match &mut self {
            _ if !shown.contains(&false) => return self,
            Self::Floats(floats) => hide(floats, &shown),
            Self::Amounts(amounts) => hide(amounts, &shown),
            _ => {}
        }
        Self::Masked(Box::new(self), shown)
    }

    fn are_of(&self, kind: Kind) -> bool {
        match self {
            Self::Key => matches!(kind, Kind::Key { .. }),
            Self::Nothing => true,
            Self::Masked(cells, _) => cells.are_of(kind),
            Self::Times(_) | Self::OptionalTimes(_) => matches!(kind, Kind::Time | Kind::Integer),
            Self::Integers(_) | Self::WideIntegers(_) => kind == Kind::Integer,
            Self::Floats(_) | Self::Amounts(_) => {
                matches!(kind, Kind::Float | Kind::Extreme(_) | Kind::Total(_))
            }
            Self::Texts(_) => kind == Kind::Text,
            Self::Estimates(_) => kind == Kind::Estimate,
            Self::FloatLists(_) => kind == Kind::Floats,
            Self::CountLists(_) => kind == Kind::Counts,
            Self::EstimateLists(_) => kind == Kind::Estimates,
            Self::WeightLists(_) => kind == Kind::Weights,
            Self::BinLists(_) => matches!(kind, Kind::Bins { .. }),
        }
    }
}

impl Amount {
    /// In units of 10^-scale, where `scale` is its column's, if that takes no rounding and fits.
    #[inline]
    pub fn units(&self, scale: u8) -> Option<i128> {
        match self {
            Self::Float(number) => units_of_float(*number, scale),
            Self::Units(units) => Some(*units),
            Self::Huge(units) => i128::try_from(&**units).ok(),
        }
    }

    /// The float that equals an amount with no decimals, if there is one.
    #[inline]
    pub fn exact_float(&self) -> Option<f64> {
        if let Self::Float(number) = self {
            return Some(*number);
        }
        let units = self.units(0)?;
        let significant = units.unsigned_abs().unbounded_shr(units.trailing_zeros());
        (significant < 1 << f64::MANTISSA_DIGITS).then_some(units as f64)
    }
}

/// A float stands for the shortest decimal that reads back as it.
fn units_of_float(number: f64, scale: u8) -> Option<i128> {
    if let Some(one) = 10u64.checked_pow(scale.into()).map(|one| one as f64) {
        let units = (number * one + 0.5f64.copysign(number)) as i64;
        if units.unsigned_abs() < 10u64.pow(15) && units as f64 / one == number {
            return Some(units.into());
        }
    }
    let text = number.to_string();
    let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
    let scale = usize::from(scale);
    format!("{whole}{fraction:0<scale$}").parse().ok().filter(|_| fraction.len() <= scale)
}

/// The three columns of an estimate.
pub fn with_bounds<N>(estimate: Estimate<N>) -> [N; 3] {
    [estimate.value, estimate.lower, estimate.upper]
}
