//! From Arrow's many types of array to the few kinds of column that are decoded.

use std::io;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use arrow_buffer::{ArrowNativeType, i256};
use arrow_schema::{DataType, TimeUnit};
use arrow_select::take::take;

use super::batch::{Batch, Leaf, Meaning};
use super::floats::{widen_half, widen_single};
use super::guard::unwrapped;
use super::texts;
use crate::files::clock;
use crate::files::columns::Precision;
use crate::files::input::cells::{Cells, Place};
use crate::files::input::sheet::Column;
use crate::files::input::ticks::Ticks;
use crate::files::input::typed::{SECONDS_A_DAY, Typed, Unit, Values, write_decimal};

/// Whether a column of this type has one value in a row, of a kind that can be read.
pub fn is_readable(data_type: &DataType) -> bool {
    match data_type {
        DataType::Dictionary(_, values) => {
            !matches!(**values, DataType::Dictionary(..)) && is_readable(values)
        }
        DataType::Interval(_) | DataType::RunEndEncoded(..) => false,
        _ => !data_type.is_nested(),
    }
}

pub fn precision(data_type: &DataType) -> Precision {
    use DataType::*;
    match data_type {
        Dictionary(_, values) => precision(values),
        Decimal32(_, scale) | Decimal64(_, scale) | Decimal128(_, scale) | Decimal256(_, scale) => {
            Precision::Decimal { scale: (*scale).max(0) as u8 }
        }
        _ if data_type.is_integer() => Precision::Integer,
        _ if data_type.is_floating() => Precision::Float,
        _ => Precision::Mixed,
    }
}

pub fn ticks(data_type: &DataType) -> Option<Ticks> {
    let counted = |unit: &TimeUnit| match unit {
        TimeUnit::Second => clock::TimeUnit::S,
        TimeUnit::Millisecond => clock::TimeUnit::Ms,
        TimeUnit::Microsecond => clock::TimeUnit::Us,
        TimeUnit::Nanosecond => clock::TimeUnit::Ns,
    };
    match data_type {
        DataType::Dictionary(_, values) => ticks(values),
        DataType::Duration(unit) => Some(Ticks::Duration(counted(unit))),
        DataType::Time32(unit) | DataType::Time64(unit) => Some(Ticks::TimeOfDay(counted(unit))),
        _ => None,
    }
}

pub fn columns(batch: &Batch) -> io::Result<Vec<Column>> {
    batch.leaves.iter().map(column).collect()
}

fn column(Leaf { array, nulls, meaning }: &Leaf) -> io::Result<Column> {
    let mut nulls: Vec<bool> = match nulls {
        Some(nulls) if nulls.null_count() > 0 => nulls.iter().map(|is_valid| !is_valid).collect(),
        _ => Vec::new(),
    };
    let array = &without_dictionary_of_values(array, *meaning)?;
    add_missing_times(array, &mut nulls);
    if !nulls.is_empty() && !nulls.contains(&false) {
        return Ok(Column::Text(Cells { text: Arc::default(), places: vec![Place::EMPTY; array.len()] }));
    }
    let Some(coded) = array.as_any_dictionary_opt() else {
        return match values(array, *meaning) {
            Some(values) => Ok(Column::Typed(Typed { values, nulls })),
            None => texts::all(array, *meaning, &nulls).map(Column::Text),
        };
    };
    let entries = coded.values();
    let mut codes: Vec<u32> = match coded.keys().data_type() {
        DataType::Int32 | DataType::UInt32 => mapped(coded.keys(), |code: u32| code),
        _ => coded.normalized_keys().into_iter().map(|code| code as u32).collect(),
    };
    if entries.len() > codes.len() {
        let mut used =
            codes.iter().enumerate().map(|(row, &code)| texts::present(row, &nulls).map(|_| code as usize));
        return texts::picked(entries, *meaning, &mut used).map(Column::Text);
    }
    let null_codes = codes.iter_mut().zip(&nulls).filter(|(_, is_null)| **is_null);
    null_codes.for_each(|(code, _)| *code = entries.len() as u32);
    let mut dictionary = texts::all(entries, *meaning, &[])?;
    dictionary.places.extend((!nulls.is_empty()).then_some(Place::EMPTY));
    Ok(Column::Coded { dictionary, codes })
}

/// Only text is worth keeping coded. The dictionary may be far longer than the array.
fn without_dictionary_of_values(array: &ArrayRef, meaning: Meaning) -> io::Result<ArrayRef> {
    match array.as_any_dictionary_opt() {
        Some(coded) if values(&coded.values().slice(0, 0), meaning).is_some() => {
            take(coded.values(), coded.keys(), None).map_err(unwrapped)
        }
        _ => Ok(array.clone()),
    }
}

/// NumPy's NaT, which fastparquet stores as a value in a column that has no nulls.
pub const NOT_A_TIME: i64 = i64::MIN;

fn add_missing_times(array: &dyn Array, nulls: &mut Vec<bool>) {
    if !matches!(array.data_type(), DataType::Timestamp(..) | DataType::Duration(_) | DataType::Time64(_)) {
        return;
    }
    let data = array.to_data();
    let counts = &data.buffer::<i64>(0)[..array.len()];
    if counts.contains(&NOT_A_TIME) {
        nulls.resize(counts.len(), false);
        nulls.iter_mut().zip(counts).for_each(|(is_null, count)| *is_null |= *count == NOT_A_TIME);
    }
}

/// The values of an array of fixed width, whatever type it gives them.
fn mapped<T: ArrowNativeType, U>(array: &dyn Array, map: impl Fn(T) -> U) -> Vec<U> {
    array.to_data().buffer::<T>(0)[..array.len()].iter().copied().map(map).collect()
}

fn decimals_of(unit: TimeUnit) -> u8 {
    match unit {
        TimeUnit::Second => 0,
        TimeUnit::Millisecond => 3,
        TimeUnit::Microsecond => 6,
        TimeUnit::Nanosecond => 9,
    }
}

/// The unit of an array of counts.
pub fn unit_of(data_type: &DataType) -> Unit {
    match data_type {
        DataType::Date32 | DataType::Date64 => Unit::Date,
        DataType::Time32(unit) | DataType::Time64(unit) => Unit::TimeOfDay { decimals: decimals_of(*unit) },
        DataType::Timestamp(unit, zone) => Unit::Timestamp {
            decimals: decimals_of(*unit),
            is_utc: zone.as_ref().is_some_and(|zone| !zone.is_empty()),
        },
        _ => match precision(data_type) {
            Precision::Decimal { scale } => Unit::Number { scale },
            _ => Unit::INTEGER,
        },
    }
}

/// The values of an array, unless they are text or bytes.
fn values(array: &dyn Array, meaning: Meaning) -> Option<Values> {
    use DataType::*;
    let unit = unit_of(array.data_type());
    let counts = |counts| Values::Counts(counts, unit);
    Some(match *array.data_type() {
        Boolean => Values::Counts(array.as_boolean().values().iter().map(i64::from).collect(), Unit::Boolean),
        Int8 => counts(mapped::<i8, _>(array, i64::from)),
        Int16 => counts(mapped::<i16, _>(array, i64::from)),
        UInt8 => counts(mapped::<u8, _>(array, i64::from)),
        UInt16 => counts(mapped::<u16, _>(array, i64::from)),
        UInt32 => counts(mapped::<u32, _>(array, i64::from)),
        UInt64 => Values::of_wide(mapped::<u64, _>(array, i128::from), unit),
        Date32 if meaning == Meaning::Midnight => Values::Counts(
            mapped(array, |days: i32| i64::from(days) * SECONDS_A_DAY),
            Unit::Timestamp { decimals: 0, is_utc: false },
        ),
        Int32 | Date32 | Time32(_) => counts(mapped::<i32, _>(array, i64::from)),
        Int64 | Time64(_) | Timestamp(..) | Duration(_) => counts(mapped::<i64, _>(array, i64::from)),
        Date64 => dates_or_times(mapped::<i64, _>(array, i64::from)),
        Float16 => Values::Floats(mapped(array, widen_half)),
        Float32 => Values::Floats(mapped(array, widen_single)),
        Float64 => Values::Floats(mapped::<f64, _>(array, f64::from)),
        Decimal128(_, 0..) => Values::of_wide(mapped::<i128, _>(array, i128::from), unit),
        Decimal32(_, scale) => decimals(mapped(array, |units: i32| i256::from_i128(units.into())), scale),
        Decimal64(_, scale) => decimals(mapped(array, |units: i64| i256::from_i128(units.into())), scale),
        Decimal128(_, scale) => decimals(mapped(array, i256::from_i128), scale),
        Decimal256(_, scale) => decimals(mapped::<i256, _>(array, i256::from), scale),
        FixedSizeBinary(_) if let Meaning::Int96 { is_utc } = meaning => {
            let times = array.as_fixed_size_binary().value_data().as_chunks().0.iter().map(int96_nanoseconds);
            Values::of_wide(times.collect(), Unit::Timestamp { decimals: 9, is_utc })
        }
        _ => return None,
    })
}

/// Against the format's rule, some writers leave a time of day in a date of 64 bits.
fn dates_or_times(milliseconds: Vec<i64>) -> Values {
    const DAY: i64 = 1000 * SECONDS_A_DAY;
    if milliseconds.iter().any(|time| time % DAY != 0) {
        return Values::Counts(milliseconds, Unit::Timestamp { decimals: 3, is_utc: false });
    }
    Values::Counts(milliseconds.iter().map(|time| time / DAY).collect(), Unit::Date)
}

/// A negative scale stands for zeros after the digits.
fn decimals(units: Vec<i256>, scale: i8) -> Values {
    let narrow: Option<Vec<i128>> = units.iter().map(|units| units.to_i128()).collect();
    if let (Some(units), Ok(scale)) = (narrow, scale.try_into()) {
        return Values::of_wide(units, Unit::Number { scale });
    }
    Values::Digits(Cells::written(units.into_iter(), |text, units| {
        let zeros = if units == i256::ZERO { 0 } else { scale.min(0).unsigned_abs() };
        write_decimal(text, &format!("{units}{}", "0".repeat(zeros.into())), scale.max(0) as u8)
    }))
}

/// Since 1970. They need more than 64 bits outside the years 1678 to 2261.
fn int96_nanoseconds(&[time @ .., d0, d1, d2, d3]: &[u8; 12]) -> i128 {
    const JULIAN_1970: i128 = 2_440_588;
    let days = i128::from(i32::from_le_bytes([d0, d1, d2, d3])) - JULIAN_1970;
    days * i128::from(SECONDS_A_DAY) * 1_000_000_000 + i128::from(i64::from_le_bytes(time))
}
