//! Reads a statistic's values from the fields of a batch.

use std::borrow::Cow;

use timely_windows::Data;
use timely_windows::internal::Masked;

use timely_windows::files::columns::{Field, Fields, Numbers, Text};

/// A value for each row, with a mask that is empty if none is missing.
pub struct Values<'a, V: Clone> {
    pub values: Cow<'a, [V]>,
    pub is_present: Vec<bool>,
}

impl<V: Clone> Values<'_, V> {
    pub fn masked(&self) -> Masked<'_, V> {
        Masked { values: &self.values, is_present: &self.is_present }
    }
}

/// What a statistic can be of.
pub trait FromFields: Data {
    fn column<'a>(batch: &'a Fields, fields: &[usize], rows: usize) -> Cow<'a, [Self]>;

    /// A row has a value if it has all of the fields.
    fn read<'a>(batch: &'a Fields, fields: &[usize], rows: usize) -> Values<'a, Self> {
        Values { values: Self::column(batch, fields, rows), is_present: presence(batch, fields, rows) }
    }
}

fn presence(batch: &Fields, fields: &[usize], rows: usize) -> Vec<bool> {
    fn mark<V>(is_present: &mut Vec<bool>, values: &[V], rows: usize, is_missing: impl Fn(&V) -> bool) {
        if values.iter().fold(false, |any, value| any | is_missing(value)) {
            is_present.resize(rows, true);
            is_present
                .iter_mut()
                .zip(values)
                .for_each(|(is_present, value)| *is_present &= !is_missing(value));
        }
    }
    let mut is_present = Vec::new();
    for &field in fields {
        match &batch.0[field] {
            Field::Numbers(numbers) => mark(&mut is_present, &numbers.floats, rows, |number| number.is_nan()),
            Field::Texts(texts) => mark(&mut is_present, texts, rows, Text::is_empty),
        }
    }
    is_present
}

const WRONG_ROLE: &str = "a field has the type that its role gave it";

pub fn numbers(batch: &Fields, field: usize) -> &Numbers {
    if let Field::Numbers(numbers) = &batch.0[field] { numbers } else { unreachable!("{WRONG_ROLE}") }
}

pub fn texts(batch: &Fields, field: usize) -> &[Text] {
    if let Field::Texts(texts) = &batch.0[field] { texts } else { unreachable!("{WRONG_ROLE}") }
}

impl FromFields for () {
    fn column<'a>(_: &'a Fields, _: &[usize], rows: usize) -> Cow<'a, [()]> {
        vec![(); rows].into()
    }
}

impl FromFields for f64 {
    fn column<'a>(batch: &'a Fields, fields: &[usize], _: usize) -> Cow<'a, [f64]> {
        Cow::Borrowed(&numbers(batch, fields[0]).floats)
    }
}

impl FromFields for Text {
    fn column<'a>(batch: &'a Fields, fields: &[usize], _: usize) -> Cow<'a, [Text]> {
        texts(batch, fields[0]).into()
    }
}

/// A value and its weight, which is 1 if there is no second field.
impl<V: FromFields> FromFields for (V, f64) {
    fn column<'a>(batch: &'a Fields, fields: &[usize], rows: usize) -> Cow<'a, [Self]> {
        let weights = fields.get(1).map_or(&[][..], |&field| &numbers(batch, field).floats);
        let weighted = |(row, value): (usize, &V)| (value.clone(), weights.get(row).copied().unwrap_or(1.0));
        V::column(batch, fields, rows).iter().enumerate().map(weighted).collect()
    }
}

/// A score, and the cell that it picks, which may be missing. The score is the second field.
impl FromFields for (f64, Text) {
    fn column<'a>(batch: &'a Fields, fields: &[usize], _: usize) -> Cow<'a, [Self]> {
        numbers(batch, fields[1])
            .floats
            .iter()
            .copied()
            .zip(texts(batch, fields[0]).iter().cloned())
            .collect()
    }

    fn read<'a>(batch: &'a Fields, fields: &[usize], rows: usize) -> Values<'a, Self> {
        Values { values: Self::column(batch, fields, rows), is_present: presence(batch, &fields[1..], rows) }
    }
}

/// An item, for a statistic that counts the rows without one too.
impl FromFields for Option<Text> {
    fn column<'a>(batch: &'a Fields, fields: &[usize], _: usize) -> Cow<'a, [Self]> {
        texts(batch, fields[0])
            .iter()
            .map(|text| Some(text.clone()).filter(|text| !text.is_empty()))
            .collect()
    }

    fn read<'a>(batch: &'a Fields, fields: &[usize], rows: usize) -> Values<'a, Self> {
        Values { values: Self::column(batch, fields, rows), is_present: Vec::new() }
    }
}
