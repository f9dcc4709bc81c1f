//! Between packed rows and Arrow's arrays.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Decimal128Type, Float64Type, Int64Type, TimestampMicrosecondType, TimestampNanosecondType,
};
use arrow_array::{
    Array, ArrayRef, ArrowPrimitiveType, ListArray, PrimitiveArray, RecordBatch, StringArray, StructArray,
};
use arrow_buffer::{NullBuffer, NullBufferBuilder, OffsetBuffer};
use arrow_schema::{ArrowError, DataType, Schema, SchemaRef, TimeUnit};

use super::packed::{MISSING, push_list, push_number, push_text, push_with_length, take_with_length};
use super::schema::{Field, Type};

type Result<T> = std::result::Result<T, ArrowError>;

pub fn schema_of(fields: &[Field]) -> SchemaRef {
    Arc::new(Schema::new(fields.iter().map(|field| arrow_field(&field.name, field.of)).collect::<Vec<_>>()))
}

fn arrow_field(name: &str, of: Type) -> arrow_schema::Field {
    // Parquet's own name for the items of a list.
    let list_of = |item| DataType::List(Arc::new(arrow_schema::Field::new("element", item, true)));
    let data_type = match of {
        Type::Integer => DataType::Int64,
        Type::Float => DataType::Float64,
        Type::Decimal { digits, scale } => DataType::Decimal128(digits, scale as i8),
        Type::Microseconds => DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into())),
        Type::Nanoseconds => DataType::Timestamp(TimeUnit::Nanosecond, Some("UTC".into())),
        Type::Text => DataType::Utf8,
        Type::Floats => list_of(DataType::Float64),
        Type::Structs(fields) => {
            list_of(DataType::Struct(fields.iter().map(|&(name, of)| arrow_field(name, of)).collect()))
        }
    };
    arrow_schema::Field::new(name, data_type, true)
}

/// Takes all the whole rows off the start of `packed`.
pub fn unpack(packed: &mut &[u8], schema: &SchemaRef) -> Result<RecordBatch> {
    let mut rows: Vec<&[u8]> = std::iter::from_fn(|| take_with_length(packed)).collect();
    RecordBatch::try_new(schema.clone(), take_columns(&mut rows, schema.fields())?)
}

fn take_columns(rows: &mut [&[u8]], fields: &arrow_schema::Fields) -> Result<Vec<ArrayRef>> {
    fields.iter().map(|field| take_column(rows, field.data_type())).collect()
}

/// Takes a cell off the start of each row.
fn take_column(rows: &mut [&[u8]], of: &DataType) -> Result<ArrayRef> {
    Ok(match of {
        DataType::Int64 => take_numbers::<Int64Type, _>(rows, of, i64::from_le_bytes)?,
        DataType::Float64 => take_numbers::<Float64Type, _>(rows, of, f64::from_le_bytes)?,
        DataType::Decimal128(..) => take_numbers::<Decimal128Type, _>(rows, of, i128::from_le_bytes)?,
        DataType::Timestamp(TimeUnit::Microsecond, _) => {
            take_numbers::<TimestampMicrosecondType, _>(rows, of, i64::from_le_bytes)?
        }
        DataType::Timestamp(..) => take_numbers::<TimestampNanosecondType, _>(rows, of, i64::from_le_bytes)?,
        DataType::Struct(fields) => {
            Arc::new(StructArray::try_new(fields.clone(), take_columns(rows, fields)?, None)?)
        }
        DataType::List(item) => {
            let mut items = Vec::new();
            let (offsets, nulls) = take_sequences(rows, |mut list| {
                items.extend(std::iter::from_fn(|| take_with_length(&mut list)));
                items.len()
            })?;
            Arc::new(ListArray::try_new(
                item.clone(),
                offsets,
                take_column(&mut items, item.data_type())?,
                nulls,
            )?)
        }
        _ => {
            let mut bytes = Vec::with_capacity(8 * rows.len());
            let (offsets, nulls) = take_sequences(rows, |text| {
                bytes.extend_from_slice(text);
                bytes.len()
            })?;
            Arc::new(StringArray::try_new(offsets, bytes.into(), nulls)?)
        }
    })
}

fn take_numbers<T: ArrowPrimitiveType, const N: usize>(
    rows: &mut [&[u8]],
    of: &DataType,
    read: impl Fn([u8; N]) -> T::Native,
) -> Result<ArrayRef> {
    let mut numbers = vec![T::Native::default(); rows.len()];
    let nulls = take_cells(rows, |index, row| {
        let (number, rest) = row.split_first_chunk()?;
        (numbers[index], *row) = (read(*number), rest);
        Some(())
    })?;
    Ok(Arc::new(PrimitiveArray::<T>::try_new(numbers.into(), nulls)?.with_data_type(of.clone())))
}

/// Takes texts or lists. `append` keeps one, and says how many bytes or items it has kept in all.
fn take_sequences<'a>(
    rows: &mut [&'a [u8]],
    mut append: impl FnMut(&'a [u8]) -> usize,
) -> Result<(OffsetBuffer<i32>, Option<NullBuffer>)> {
    let mut offsets = vec![0; rows.len() + 1];
    let nulls = take_cells(rows, |index, row| {
        offsets[index + 1] = append(take_with_length(row)?).try_into().ok()?;
        Some(())
    })?;
    // A missing cell ends where the one before it does.
    if nulls.is_some() {
        (1..offsets.len()).for_each(|index| offsets[index] = offsets[index].max(offsets[index - 1]));
    }
    Ok((OffsetBuffer::new(offsets.into()), nulls))
}

/// Calls `take` for each row whose next cell is present, and says which are missing.
fn take_cells<'a>(
    rows: &mut [&'a [u8]],
    mut take: impl FnMut(usize, &mut &'a [u8]) -> Option<()>,
) -> Result<Option<NullBuffer>> {
    let damaged = || ArrowError::ParseError("a row is damaged, or is over 2 GB".into());
    let mut nulls = NullBufferBuilder::new(rows.len());
    for (index, row) in rows.iter_mut().enumerate() {
        if *row.split_off_first().ok_or_else(damaged)? == MISSING {
            nulls.append_n_non_nulls(index - nulls.len());
            nulls.append_null();
        } else {
            take(index, row).ok_or_else(damaged)?;
        }
    }
    nulls.append_n_non_nulls(rows.len() - nulls.len());
    Ok(nulls.finish())
}

/// The inverse of [`unpack`], for a batch with a schema from [`schema_of`].
pub fn pack(batch: &RecordBatch) -> Vec<u8> {
    let mut packed = Vec::new();
    for index in 0..batch.num_rows() {
        push_with_length(&mut packed, |row| push_cells(row, batch.columns(), index));
    }
    packed
}

fn push_cells(row: &mut Vec<u8>, columns: &[ArrayRef], index: usize) {
    columns.iter().for_each(|column| push_cell(row, column, index));
}

fn push_cell(row: &mut Vec<u8>, column: &dyn Array, index: usize) {
    fn value<T: ArrowPrimitiveType>(column: &dyn Array, index: usize) -> T::Native {
        column.as_primitive::<T>().value(index)
    }

    match column.data_type() {
        _ if column.is_null(index) => row.push(MISSING),
        DataType::Int64 => push_number(row, Some(value::<Int64Type>(column, index).to_le_bytes())),
        DataType::Float64 => push_number(row, Some(value::<Float64Type>(column, index).to_le_bytes())),
        DataType::Decimal128(..) => {
            push_number(row, Some(value::<Decimal128Type>(column, index).to_le_bytes()))
        }
        DataType::Timestamp(TimeUnit::Microsecond, _) => {
            push_number(row, Some(value::<TimestampMicrosecondType>(column, index).to_le_bytes()))
        }
        DataType::Timestamp(..) => {
            push_number(row, Some(value::<TimestampNanosecondType>(column, index).to_le_bytes()))
        }
        DataType::Struct(_) => push_cells(row, column.as_struct().columns(), index),
        DataType::List(_) => {
            let items = column.as_list::<i32>().value(index);
            push_list(row, 0..items.len(), |row, item| push_cell(row, &items, item));
        }
        _ => push_text(row, column.as_string::<i32>().value(index)),
    }
}
