//! What is read from a log: rows, held by column.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

/// Up to 24 bytes need no allocation.
pub type Text = compact_str::CompactString;

/// A decimal of fewer units than this is its float times the power of ten, rounded.
pub const TOLD_UNITS: u64 = 1 << 50;

/// Some rows of one log, in any order.
#[derive(Clone, Debug, Default)]
pub struct Rows {
    pub times: Vec<i64>,
    /// Each row's number in its log, from 0.
    pub orders: Vec<u64>,
    /// The rows' keys. One may be unused, or stand here twice.
    pub dictionary: Vec<Text>,
    /// The place of each row's key in the dictionary.
    pub codes: Vec<u32>,
    pub fields: Fields,
}

/// The columns that a job reads, in the order of its fields.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Fields(pub Vec<Field>);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Field {
    Numbers(Numbers),
    /// A missing text is empty.
    Texts(Vec<Text>),
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Numbers {
    /// The float nearest to each number. A missing one is NaN.
    pub floats: Vec<f64>,
    /// Every digit of the numbers whose floats may not tell them: integers beyond 2^53, and decimals of
    /// [`TOLD_UNITS`] or more, in units of the field's scale. It is empty, or as long as `floats`.
    pub exact: Vec<Option<i128>>,
}

impl Rows {
    pub(super) fn len(&self) -> usize {
        self.times.len()
    }

    /// Takes out the rows at `indexes`, which are in order.
    pub fn remove(&mut self, indexes: &[usize]) {
        if indexes.is_empty() {
            return;
        }
        remove(&mut self.times, indexes);
        remove(&mut self.orders, indexes);
        remove(&mut self.codes, indexes);
        for field in &mut self.fields.0 {
            match field {
                Field::Texts(texts) => remove(texts, indexes),
                Field::Numbers(numbers) => {
                    remove(&mut numbers.floats, indexes);
                    remove(&mut numbers.exact, indexes);
                    numbers.drop_unused_exact();
                }
            }
        }
    }
}

fn remove<T>(column: &mut Vec<T>, indexes: &[usize]) {
    let (mut rows, mut indexes) = (0.., indexes.iter().copied().peekable());
    column.retain(|_| rows.next().is_some_and(|row| indexes.next_if_eq(&row).is_none()));
}

impl Numbers {
    /// With each 0 made missing.
    pub fn without_zeros(mut self) -> Self {
        self.floats.iter_mut().filter(|float| **float == 0.0).for_each(|float| *float = f64::NAN);
        self.exact.iter_mut().for_each(|exact| _ = exact.take_if(|exact| *exact == 0));
        self.drop_unused_exact();
        self
    }

    fn drop_unused_exact(&mut self) {
        if self.exact.iter().all(Option::is_none) {
            self.exact.clear();
        }
    }
}

/// What all the files of a log promise of a field's numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Precision {
    /// Nothing: integers and fractions can mix, as they do in text.
    Mixed,
    #[cfg_attr(not(feature = "files-parquet"), allow(dead_code, reason = "only tables have types"))]
    Float,
    #[cfg_attr(not(feature = "files-parquet"), allow(dead_code, reason = "only tables have types"))]
    Integer,
    /// Each is a whole number of units of 10^-scale.
    Decimal { scale: u8 },
}

impl Precision {
    /// Of a field that has numbers of both.
    pub fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Float, Self::Float) => Self::Float,
            (Self::Mixed | Self::Float, _) | (_, Self::Mixed | Self::Float) => Self::Mixed,
            (Self::Integer, other) | (other, Self::Integer) => other,
            (Self::Decimal { scale }, Self::Decimal { scale: other }) => {
                Self::Decimal { scale: scale.max(other) }
            }
        }
    }
}

/// One text for several columns, which sorts as their list would.
pub fn join_key<'a>(parts: impl Iterator<Item = &'a str>) -> Text {
    let mut key = Text::default();
    for (index, part) in parts.enumerate() {
        if index > 0 {
            key.push('\0');
        }
        if part.bytes().any(|byte| byte < 2) {
            key.push_str(&part.replace('\x01', "\x01\x03").replace('\0', "\x01\x02"));
        } else {
            key.push_str(part);
        }
    }
    key
}

/// The inverse of [`join_key`].
pub fn split_key(key: &str) -> impl Iterator<Item = Cow<'_, str>> {
    key.split('\0').map(|part| match part.contains('\x01') {
        true => part.replace("\x01\x02", "\0").replace("\x01\x03", "\x01").into(),
        false => part.into(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn joined_keys_split_again_and_sort_as_their_parts() {
        let texts = ["", "\0", "\x01", "\x01\x02", "\x02", "a", "a\0", "ab"];
        let keys: Vec<[&str; 2]> = texts.iter().flat_map(|a| texts.map(|b| [*a, b])).collect();
        let joined: Vec<Text> = keys.iter().map(|parts| join_key(parts.iter().copied())).collect();
        assert!(keys.is_sorted() && joined.is_sorted_by(|a, b| a < b));
        keys.iter().zip(&joined).for_each(|(parts, key)| assert!(split_key(key).eq(parts.iter().copied())));
    }
}
