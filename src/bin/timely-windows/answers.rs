//! What a job hands to the output: rows of answers, held by column.

use timely_windows::{Bin, Counted, Estimate};

use crate::columns::{Precision, Text};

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
    Estimates,
    Bins,
}

/// A column's cells.
#[derive(Clone, Debug, PartialEq)]
pub enum Cells {
    /// The rows' own keys.
    Key,
    /// No row has an answer. It serves for any kind.
    Nothing,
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
    BinLists(Vec<Vec<Bin>>),
}

/// A number that may have more digits than a float holds.
#[derive(Clone, Debug, PartialEq)]
pub enum Amount {
    Float(f64),
    /// Units of the last decimal of the column's [`Precision`], or else of 1.
    Units(i128),
    /// The same, for a sum that is beyond 128 bits.
    Huge(Box<num_bigint::BigInt>),
}
