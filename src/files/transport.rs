//! How a log's columns move through the library's engine, and into snapshots.

use std::ops::Range;

use crate::engine::batch::{self, Keys};
use crate::engine::column::Column;
use crate::engine::stored::{Decoder, Encoder};
use serde::{Deserialize, Serialize};
use timely::dataflow::Stream;

use crate::files::columns::{Field, Fields, Numbers, Rows, Text};
use crate::files::input::{Columns, Role};

pub type Batch = batch::Batch<i64, Text, Fields>;
pub type Batches<'scope> = Stream<'scope, i64, Batch>;

impl From<Rows> for Batch {
    fn from(Rows { times, orders, dictionary, codes, fields }: Rows) -> Self {
        Self::new(times, orders, Keys::coded(dictionary, codes), fields)
    }
}

/// The stored form of one field of a row that waits.
#[derive(Serialize, Deserialize)]
enum Cell {
    Missing,
    Number(f64),
    Text(Text),
    Exact(f64, i128),
}

/// In format 1 a list starts with whether it has other than one item, and if so with its length.
pub fn skip_the_length_of_format_1(from: &mut Decoder<'_>) -> postcard::Result<()> {
    if from.take()? { from.take::<usize>().map(drop) } else { Ok(()) }
}

impl Numbers {
    fn append(&mut self, floats: &[f64], exact: &[Option<i128>]) {
        if !exact.is_empty() {
            self.exact.resize(self.floats.len(), None);
            self.exact.extend_from_slice(exact);
        }
        self.floats.extend_from_slice(floats);
        if !self.exact.is_empty() {
            self.exact.resize(self.floats.len(), None);
        }
    }
}

impl Field {
    fn deal(self, hands: &[Vec<u32>]) -> Vec<Self> {
        match self {
            Self::Texts(texts) => texts.deal(hands).into_iter().map(Self::Texts).collect(),
            Self::Numbers(Numbers { floats, exact }) => {
                let mut exact = if exact.is_empty() { Vec::new() } else { exact.deal(hands) }.into_iter();
                let numbers =
                    |floats| Self::Numbers(Numbers { floats, exact: exact.next().unwrap_or_default() });
                floats.deal(hands).into_iter().map(numbers).collect()
            }
        }
    }

    fn gather(&self, rows: &[u32]) -> Self {
        match self {
            Self::Texts(texts) => Self::Texts(texts.gather(rows)),
            Self::Numbers(Numbers { floats, exact }) => Self::Numbers(Numbers {
                floats: floats.gather(rows),
                exact: if exact.is_empty() { Vec::new() } else { exact.gather(rows) },
            }),
        }
    }

    fn split_off(&mut self, at: usize) -> Self {
        match self {
            Self::Texts(texts) => Self::Texts(texts.split_off(at)),
            Self::Numbers(Numbers { floats, exact }) => Self::Numbers(Numbers {
                floats: floats.split_off(at),
                exact: exact.split_off(at.min(exact.len())),
            }),
        }
    }

    fn without_rows(&self) -> Self {
        match self {
            Self::Texts(_) => Self::Texts(Vec::new()),
            Self::Numbers(_) => Self::Numbers(Numbers::default()),
        }
    }

    fn cell(&self, row: usize) -> Cell {
        match self {
            Self::Texts(texts) => Cell::Text(texts[row].clone()),
            Self::Numbers(Numbers { floats, exact }) => match exact.get(row) {
                Some(&Some(units)) => Cell::Exact(floats[row], units),
                _ => Cell::Number(floats[row]),
            },
        }
    }

    fn push(&mut self, cell: Cell) -> postcard::Result<()> {
        match (self, cell) {
            (Self::Texts(texts), Cell::Missing) => texts.push(Text::default()),
            (Self::Texts(texts), Cell::Text(text)) => texts.push(text),
            (Self::Numbers(numbers), Cell::Missing) => numbers.append(&[f64::NAN], &[]),
            (Self::Numbers(numbers), Cell::Number(float)) => numbers.append(&[float], &[]),
            (Self::Numbers(numbers), Cell::Exact(float, units)) => numbers.append(&[float], &[Some(units)]),
            _ => return Err(postcard::Error::DeserializeBadEnum),
        }
        Ok(())
    }
}

impl Fields {
    /// The fields that are read from a log, with no rows.
    pub fn of(columns: &Columns) -> Self {
        let field = |(_, role): &(String, Role)| match role {
            Role::Text | Role::Verbatim => Field::Texts(Vec::new()),
            _ => Field::Numbers(Numbers::default()),
        };
        Self(columns.fields.iter().map(field).collect())
    }

    pub fn without_rows(&self) -> Self {
        Self(self.0.iter().map(Field::without_rows).collect())
    }
}

impl Column for Fields {
    fn deal(self, hands: &[Vec<u32>]) -> Vec<Self> {
        let mut parts = vec![Self::default(); hands.len()];
        for field in self.0 {
            parts.iter_mut().zip(field.deal(hands)).for_each(|(part, field)| part.0.push(field));
        }
        parts
    }

    fn gather(&self, rows: &[u32]) -> Self {
        Self(self.0.iter().map(|field| field.gather(rows)).collect())
    }

    fn split_off(&mut self, at: usize) -> Self {
        Self(self.0.iter_mut().map(|field| field.split_off(at)).collect())
    }

    fn extend_from(&mut self, other: &Self, rows: Range<usize>) {
        if self.0.is_empty() {
            *self = other.without_rows();
        }
        for pair in self.0.iter_mut().zip(&other.0) {
            match pair {
                (Field::Texts(texts), Field::Texts(more)) => texts.extend_from_slice(&more[rows.clone()]),
                (Field::Numbers(numbers), Field::Numbers(more)) => {
                    numbers
                        .append(&more.floats[rows.clone()], more.exact.get(rows.clone()).unwrap_or_default());
                }
                _ => unreachable!("a job's batches all have the same fields"),
            }
        }
    }

    /// Each row of a log has an order of its own, so this never decides.
    fn fingerprint(&self, _: usize) -> u64 {
        0
    }

    fn save(&self, row: usize, to: &mut Encoder) -> postcard::Result<()> {
        self.0.iter().try_for_each(|field| to.put_view(&field.cell(row)))
    }

    fn restore(&mut self, from: &mut Decoder<'_>) -> postcard::Result<()> {
        if from.format == 1 {
            skip_the_length_of_format_1(from)?;
        }
        self.0.iter_mut().try_for_each(|field| field.push(from.take()?))
    }
}
