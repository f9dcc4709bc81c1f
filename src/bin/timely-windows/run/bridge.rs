//! From columns to the records that the engine takes.

use std::sync::Arc;

use crate::clock::{Clock, Span};
use crate::columns::{Field, Fields, Rows};
use crate::failure::Result;
use crate::input::Input;
use crate::input::decode::Check;
use crate::row::{Cell, Record, Row};

/// Refuses a row by naming a field, and what was expected of it.
pub type RowCheck = dyn Fn(&Row) -> Result<(), (usize, &'static str)>;

fn row(fields: &Fields, row: usize) -> Row {
    Row::of(fields.0.len(), |field| match &fields.0[field] {
        Field::Numbers(numbers) if !numbers.floats[row].is_nan() => Cell::Number(numbers.floats[row]),
        Field::Texts(texts) if !texts[row].is_empty() => Cell::Text(texts[row].clone()),
        _ => Cell::Missing,
    })
}

pub fn records(batches: &[Rows]) -> Vec<Record> {
    let record = |rows: &Rows, index: usize| {
        let key = rows.dictionary[rows.codes[index] as usize].clone();
        Record::new(rows.times[index], rows.orders[index], key, row(&rows.fields, index))
    };
    batches.iter().flat_map(|rows| (0..rows.len()).map(move |index| record(rows, index))).collect()
}

/// A record's cells are floats, so this also refuses the integers that those would round.
pub fn check(check: Option<Box<RowCheck>>) -> Box<Check<'static>> {
    const EXACT: &str = "an integer of at most 2^53, beyond which it would be rounded (write it with an exponent to allow that)";
    Box::new(move |fields, refuse| {
        let mut rows = 0;
        for (index, field) in fields.0.iter().enumerate() {
            let Field::Numbers(numbers) = field else { continue };
            rows = numbers.floats.len();
            for (row, exact) in numbers.exact.iter().enumerate() {
                if exact.is_some() && numbers.floats[row].abs() >= (1u64 << 53) as f64 {
                    refuse(row, index, EXACT);
                }
            }
        }
        let Some(check) = &check else { return };
        for index in 0..rows {
            check(&row(fields, index)).unwrap_or_else(|(field, expected)| refuse(index, field, expected));
        }
    })
}

/// All the rows of an input, for each side, in order of time.
pub fn load(input: Arc<Input>, spans: &[Span]) -> Result<(Vec<Vec<Record>>, Clock)> {
    let (sides, clock) = super::load::load(input, spans, Some(&check(None)))?;
    let mut sides: Vec<_> = sides.iter().map(|batches| records(batches)).collect();
    sides.iter_mut().for_each(|records| records.sort_by_key(|record| (record.time, record.order)));
    Ok((sides, clock))
}
