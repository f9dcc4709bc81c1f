//! The pieces of a packed row.

use crate::output::grid::Slot;

pub const MISSING: u8 = 0;
pub const PRESENT: u8 = 1;

#[inline]
pub fn put_number<const N: usize>(slot: &mut Slot, number: Option<[u8; N]>) {
    slot.put(0, [if number.is_some() { PRESENT } else { MISSING }]);
    slot.put(1, number.unwrap_or([0; N]));
    slot.end_at(if number.is_some() { 1 + N } else { 1 });
}

pub fn push_number<const N: usize>(row: &mut Vec<u8>, number: Option<[u8; N]>) {
    row.push(if number.is_some() { PRESENT } else { MISSING });
    row.extend(number.iter().flatten());
}

pub fn push_text(row: &mut Vec<u8>, text: &str) {
    row.push(PRESENT);
    push_with_length(row, |row| row.extend(text.as_bytes()));
}

pub fn push_list<T>(row: &mut Vec<u8>, items: impl IntoIterator<Item = T>, push: impl Fn(&mut Vec<u8>, T)) {
    row.push(PRESENT);
    push_with_length(row, |row| {
        items.into_iter().for_each(|item| push_with_length(row, |row| push(row, item)))
    });
}

pub fn push_with_length(bytes: &mut Vec<u8>, push: impl FnOnce(&mut Vec<u8>)) {
    bytes.extend([0; 4]);
    let start = bytes.len();
    push(bytes);
    let length = (bytes.len() - start) as u32;
    bytes[start - 4..start].copy_from_slice(&length.to_le_bytes());
}

/// Takes what [`push_with_length`] wrote off the start of `bytes`, if all of it is there.
#[cfg(feature = "parquet")]
#[inline]
pub fn take_with_length<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let (length, rest) = bytes.split_first_chunk()?;
    let (taken, rest) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
    *bytes = rest;
    Some(taken)
}
