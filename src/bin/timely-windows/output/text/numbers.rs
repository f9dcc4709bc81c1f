//! Numbers as text, in the shortest form that reads back the same.

use crate::output::grid::{Cell, Slot};

const ZEROS: u64 = u64::from_ne_bytes([b'0'; 8]);
const EIGHT_DIGITS: u64 = 100_000_000;

/// The digits of each number below 10^4, one to a byte, with the first in the lowest.
static FOUR_DIGITS: [u32; 10_000] = {
    let (mut table, mut number) = ([0; 10_000], 0);
    while number < table.len() {
        let digits = [number / 1000, number / 100 % 10, number / 10 % 10, number % 10];
        table[number] = (digits[0] | digits[1] << 8 | digits[2] << 16 | digits[3] << 24) as u32;
        number += 1;
    }
    table
};

/// The same for a number below 10^8.
#[inline]
fn eight_digits(number: u32) -> u64 {
    let four_digits = |number: u32| u64::from(FOUR_DIGITS[number as usize]);
    four_digits(number / 10_000) | four_digits(number % 10_000) << 32
}

/// Like the other `put` functions that take a position, it gives the position after what it wrote.
#[inline(always)]
fn put_whole(slot: &mut Slot, at: usize, number: u64) -> usize {
    if number >= EIGHT_DIGITS {
        return put_long_whole(slot, at, number);
    }
    let digits = eight_digits(number as u32);
    let leading_zeros = (digits | 1 << 56).trailing_zeros() / 8;
    slot.put(at, ((digits | ZEROS) >> (8 * leading_zeros)).to_le_bytes());
    at + 8 - leading_zeros as usize
}

#[inline(never)]
fn put_long_whole(slot: &mut Slot, at: usize, number: u64) -> usize {
    let at = put_whole(slot, at, number / EIGHT_DIGITS);
    slot.put(at, (eight_digits((number % EIGHT_DIGITS) as u32) | ZEROS).to_le_bytes());
    at + 8
}

/// A point and the digits up to the last that is not 0, or nothing for no fraction.
#[inline]
pub fn put_fraction(slot: &mut Slot, at: usize, billionths: u32) -> usize {
    let (first, rest) = (billionths / EIGHT_DIGITS as u32, eight_digits(billionths % EIGHT_DIGITS as u32));
    slot.put(at, [b'.', b'0' + first as u8]);
    slot.put(at + 2, (rest | ZEROS).to_le_bytes());
    at + usize::from(billionths != 0) * (10 - zeros_at_the_end(rest))
}

#[inline]
fn put_sign(slot: &mut Slot, is_negative: bool) -> usize {
    slot.put(0, [b'-']);
    is_negative.into()
}

#[inline]
pub fn put_unsigned(slot: &mut Slot, number: u64) {
    let end = put_whole(slot, 0, number);
    slot.end_at(end);
}

#[inline]
pub fn put_signed(slot: &mut Slot, number: i64) {
    let at = put_sign(slot, number < 0);
    let end = put_whole(slot, at, number.unsigned_abs());
    slot.end_at(end);
}

#[inline]
pub fn put_fixed(slot: &mut Slot, is_negative: bool, whole: u64, billionths: u32) {
    let at = put_sign(slot, is_negative);
    let at = put_whole(slot, at, whole);
    let end = put_fraction(slot, at, billionths);
    slot.end_at(end);
}

/// JSON has no infinity and no NaN, so there they become strings.
#[inline(always)]
pub fn write_float(cell: Cell<'_>, number: f64, is_json: bool) {
    /// A sum with this has no bits for a fraction, so it is rounded, and its low bits are an integer.
    const ROUNDER: f64 = (1u64 << 52) as f64;
    // A decimal of up to 15 digits that reads back as the number is its shortest form.
    let size = number.abs();
    let rounded = size * 1e8 + ROUNDER;
    let is_usual_size = (size < 1e7) & ((size >= 1e-4) | (size == 0.0));
    if !(is_usual_size && (rounded - ROUNDER) / 1e8 == size) {
        return write_long_float(cell, number, is_json);
    }
    let units = rounded.to_bits() - ROUNDER.to_bits();
    let at = put_sign(cell.slot, number.is_sign_negative());
    let at = put_whole(cell.slot, at, units / EIGHT_DIGITS);
    let fraction = eight_digits((units % EIGHT_DIGITS) as u32);
    cell.slot.put(at, [b'.']);
    cell.slot.put(at + 1, (fraction | ZEROS).to_le_bytes());
    cell.slot.end_at(at + usize::from(fraction != 0) * (9 - zeros_at_the_end(fraction)));
}

/// Of eight digits. To count leading bits would take many times as long on some processors.
#[inline(always)]
fn zeros_at_the_end(digits: u64) -> usize {
    digits.swap_bytes().trailing_zeros() as usize / 8
}

#[inline(never)]
fn write_long_float(cell: Cell<'_>, number: f64, is_json: bool) {
    if number.abs() >= 1e15 || number.is_nan() {
        cell.write(|line| if is_json { push_json_float(line, number) } else { push_float(line, number) });
    } else if number as i64 as f64 == number {
        put_signed(cell.slot, number as i64);
    } else {
        cell.slot.set(zmij::Buffer::new().format_finite(number).as_bytes());
    }
}

pub fn push_float(line: &mut Vec<u8>, number: f64) {
    let mut buffer = zmij::Buffer::new();
    let text = buffer.format(number);
    line.extend(text.strip_suffix(".0").unwrap_or(text).bytes().filter(|byte| *byte != b'+'));
}

pub fn push_json_float(line: &mut Vec<u8>, number: f64) {
    let quote = (!number.is_finite()).then_some(b'"');
    line.extend(quote);
    push_float(line, number);
    line.extend(quote);
}

pub fn push_integer(line: &mut Vec<u8>, integer: impl itoa::Integer) {
    line.extend(itoa::Buffer::new().format(integer).as_bytes());
}

/// Every digit of `units` of 10^-scale.
#[inline]
pub fn write_units(cell: Cell<'_>, units: i128, scale: u8) {
    const POWERS: [u32; 10] =
        [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000, 1_000_000_000];
    match (u64::try_from(units.unsigned_abs()), usize::from(scale)) {
        (Ok(size), scale @ 0..=9) => {
            let one = u64::from(POWERS[scale]);
            put_fixed(cell.slot, units < 0, size / one, (size % one) as u32 * POWERS[9 - scale]);
        }
        _ => cell.write(|line| push_scaled(line, itoa::Buffer::new().format(units), scale)),
    }
}

/// An integer's text, with its point moved `scale` places to the left.
pub fn push_scaled(line: &mut Vec<u8>, integer: &str, scale: u8) {
    let (sign, digits) = integer.split_at(integer.starts_with('-').into());
    let (whole, fraction) = digits.split_at(digits.len().saturating_sub(scale.into()));
    line.extend(sign.as_bytes());
    line.extend(if whole.is_empty() { "0" } else { whole }.as_bytes());
    let significant = fraction.trim_end_matches('0');
    if !significant.is_empty() {
        line.push(b'.');
        line.resize(line.len() + usize::from(scale) - fraction.len(), b'0');
        line.extend(significant.as_bytes());
    }
}
