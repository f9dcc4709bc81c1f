//! From arrays of strings or bytes to cells of text.

use std::io;
use std::sync::Arc;

use arrow_array::Array;
use arrow_array::cast::AsArray;
use arrow_schema::DataType;

use super::batch::Meaning;
use crate::files::input::cells::{Cells, Place};

/// A cell for each row. `nulls` is empty, or says of each whether it is null.
pub fn all(array: &dyn Array, meaning: Meaning, nulls: &[bool]) -> io::Result<Cells> {
    let (offsets, bytes) = match array.data_type() {
        DataType::Utf8 => (array.as_string::<i32>().value_offsets(), array.as_string::<i32>().value_data()),
        DataType::Binary => (array.as_binary::<i32>().value_offsets(), array.as_binary::<i32>().value_data()),
        _ => return picked(array, meaning, &mut (0..array.len()).map(|row| present(row, nulls))),
    };
    let first = offsets[0];
    let place =
        |(start, end): (&i32, &i32)| Place { start: (start - first) as u32, end: (end - first) as u32 };
    let mut places: Vec<Place> = offsets.iter().zip(&offsets[1..]).map(place).collect();
    places
        .iter_mut()
        .zip(nulls)
        .filter(|(_, is_null)| **is_null)
        .for_each(|(place, _)| *place = Place::EMPTY);
    cells(bytes[first as usize..offsets[array.len()] as usize].to_vec(), places, meaning)
}

/// A cell for each of `rows`, and an empty one for each `None`.
pub fn picked(
    array: &dyn Array,
    meaning: Meaning,
    rows: &mut dyn Iterator<Item = Option<usize>>,
) -> io::Result<Cells> {
    let (value, mut bytes) = (bytes_of(array)?, Vec::new());
    let places = rows.map(|row| {
        let start = bytes.len();
        bytes.extend_from_slice(row.map_or(&[], &value));
        Place::of(start..bytes.len())
    });
    let places = places.collect();
    cells(bytes, places, meaning)
}

pub fn present(row: usize, nulls: &[bool]) -> Option<usize> {
    (nulls.get(row) != Some(&true)).then_some(row)
}

fn cells(bytes: Vec<u8>, places: Vec<Place>, meaning: Meaning) -> io::Result<Cells> {
    // In hex they take up to four times the room.
    if bytes.len() > u32::MAX as usize / 4 {
        return Err(io::Error::other("a column has more than 1 GiB of text in one batch of rows"));
    }
    let are_whole =
        |text: &str| text.is_ascii() || places.iter().all(|place| text.get(place.range()).is_some());
    let bytes = match String::from_utf8(bytes) {
        Ok(text) if meaning == Meaning::AsTyped && are_whole(&text) => {
            return Ok(Cells { text: Arc::new(text), places });
        }
        Ok(text) => text.into_bytes(),
        Err(error) => error.into_bytes(),
    };
    Ok(Cells::written(places.iter(), |text, place| write_bytes(text, &bytes[place.range()], meaning)))
}

fn bytes_of<'a>(array: &'a dyn Array) -> io::Result<Box<dyn Fn(usize) -> &'a [u8] + 'a>> {
    macro_rules! values_of {
        ($array:expr) => {{
            let array = $array;
            Box::new(move |row| array.value(row).as_ref())
        }};
    }
    Ok(match array.data_type() {
        DataType::Utf8 => values_of!(array.as_string::<i32>()),
        DataType::LargeUtf8 => values_of!(array.as_string::<i64>()),
        DataType::Utf8View => values_of!(array.as_string_view()),
        DataType::Binary => values_of!(array.as_binary::<i32>()),
        DataType::LargeBinary => values_of!(array.as_binary::<i64>()),
        DataType::BinaryView => values_of!(array.as_binary_view()),
        DataType::FixedSizeBinary(_) => values_of!(array.as_fixed_size_binary()),
        other => return Err(io::Error::other(format!("a column of the type {other} is not read"))),
    })
}

fn write_bytes(text: &mut String, bytes: &[u8], meaning: Meaning) {
    match (meaning, str::from_utf8(bytes)) {
        (Meaning::AsTyped, Ok(cell)) | (_, Ok(cell @ "")) => text.push_str(cell),
        (Meaning::Uuid, _) if bytes.len() == 16 => {
            for (index, group) in [0..4, 4..6, 6..8, 8..10, 10..16].into_iter().enumerate() {
                text.extend((index > 0).then_some('-'));
                write_hex(text, &bytes[group]);
            }
        }
        // The prefix keeps it from being read as a number.
        _ => {
            text.push_str("0x");
            write_hex(text, bytes);
        }
    }
}

fn write_hex(text: &mut String, bytes: &[u8]) {
    let digit = |nibble: u8| char::from(b"0123456789abcdef"[usize::from(nibble)]);
    text.extend(bytes.iter().flat_map(|byte| [digit(byte >> 4), digit(byte & 15)]));
}
