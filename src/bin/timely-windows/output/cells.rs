//! How numbers, times and text are written.

use jiff::SignedDuration;

use crate::clock::Instant;
use crate::input::EPOCH;

/// Appends the first `length` of `bytes`. A short copy of fixed size, cut back, is faster than a call.
#[inline(always)]
pub fn push_start_of(line: &mut Vec<u8>, bytes: &[u8], length: usize) {
    match bytes.first_chunk::<32>() {
        Some(chunk) if length <= 32 => {
            line.extend_from_slice(chunk);
            line.truncate(line.len() - 32 + length);
        }
        _ => line.extend_from_slice(&bytes[..length]),
    }
}

#[inline(always)]
pub fn push_integer(line: &mut Vec<u8>, integer: impl itoa::Integer) {
    line.extend(itoa::Buffer::new().format(integer).as_bytes());
}

/// The shortest form that reads back the same.
pub fn push_number(line: &mut Vec<u8>, number: f64) {
    let mut buffer = zmij::Buffer::new();
    let text = buffer.format(number);
    let text = text.strip_suffix(".0").unwrap_or(text);
    if number.abs() < 1e15 {
        line.extend(text.as_bytes())
    } else {
        line.extend(text.bytes().filter(|byte| *byte != b'+'))
    }
}

/// Remembers the text of recent numbers, since a window's answer is often the one that it had before.
pub struct NumberMemo(Vec<(u64, [u8; 32])>);

impl NumberMemo {
    const BITS: u32 = 11;

    pub fn new() -> Self {
        let zero = std::array::from_fn(|index| if index == 31 { 1 } else { b'0' });
        Self(vec![(0, zero); 1 << Self::BITS])
    }

    #[inline(always)]
    pub fn push(&mut self, line: &mut Vec<u8>, number: f64) {
        let index = number.to_bits().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - Self::BITS);
        // A number has at most 24 characters, which leaves the last byte for its length.
        let (bits, text) = &mut self.0[index as usize];
        if *bits == number.to_bits() {
            return push_start_of(line, text, text[31].into());
        }
        Self::remember(bits, text, line, number);
    }

    #[inline(never)]
    fn remember(bits: &mut u64, text: &mut [u8; 32], line: &mut Vec<u8>, number: f64) {
        let start = line.len();
        push_number(line, number);
        let length = line.len() - start;
        text[..length].copy_from_slice(&line[start..]);
        (*bits, text[31]) = (number.to_bits(), length as u8);
    }
}

#[inline(always)]
fn push_fraction(line: &mut Vec<u8>, billionths: u32) {
    if billionths != 0 {
        line.push(b'.');
        line.extend(
            itoa::Buffer::new().format(billionths + 1_000_000_000)[1..].trim_end_matches('0').as_bytes(),
        );
    }
}

#[inline(always)]
pub fn push_decimal(line: &mut Vec<u8>, number: Instant) {
    if number.whole < 0 && number.billionths != 0 {
        line.push(b'-');
        push_integer(line, -(number.whole + 1));
        push_fraction(line, 1_000_000_000 - number.billionths);
    } else {
        push_integer(line, number.whole);
        push_fraction(line, number.billionths);
    }
}

/// RFC 3339 in UTC. A window's edge may lie outside the years 0 to 9999, and then has a sign.
pub fn push_date_time(line: &mut Vec<u8>, time: Instant) {
    // The calendar repeats after 400 years, which brings any time within jiff's range.
    const CYCLE: i64 = 146_097 * 86_400;
    let civil = EPOCH.saturating_add(SignedDuration::from_secs(time.whole.rem_euclid(CYCLE)));
    match i64::from(civil.year()) + 400 * time.whole.div_euclid(CYCLE) {
        year @ 1000..=9999 => push_integer(line, year),
        year @ 0..1000 => line.extend(format!("{year:04}").bytes()),
        year => line.extend(format!("{year:+07}").bytes()),
    }
    for (mark, part) in [
        (b'-', civil.month()),
        (b'-', civil.day()),
        (b'T', civil.hour()),
        (b':', civil.minute()),
        (b':', civil.second()),
    ] {
        line.extend([mark, b'0' + part as u8 / 10, b'0' + part as u8 % 10]);
    }
    push_fraction(line, time.billionths);
    line.push(b'Z');
}

pub fn push_csv_text(line: &mut Vec<u8>, text: &str) {
    if text.bytes().fold(false, |any, byte| any | matches!(byte, b',' | b'"' | b'\n' | b'\r')) {
        line.extend(format!("\"{}\"", text.replace('"', "\"\"")).bytes());
    } else {
        line.extend(text.as_bytes());
    }
}

pub fn push_json_text(line: &mut Vec<u8>, text: &str) {
    serde_json::to_writer(line, text).expect("a vector takes any string");
}

/// JSON has no infinity and no NaN, so those become strings.
pub fn push_json_number(line: &mut Vec<u8>, number: f64) {
    let quote = (!number.is_finite()).then_some(b'"');
    line.extend(quote);
    push_number(line, number);
    line.extend(quote);
}

/// What one of these functions writes, as a string.
pub fn written<T>(push: impl FnOnce(&mut Vec<u8>, T), value: T) -> String {
    let mut line = Vec::new();
    push(&mut line, value);
    as_string(line)
}

pub fn as_string(line: Vec<u8>) -> String {
    String::from_utf8(line).expect("cells are written as UTF-8")
}

/// Whether text can go into CSV as it is. A quote, a comma and a line break all sort before `-`.
#[inline(always)]
pub fn is_harmless(text: &str) -> bool {
    text.as_bytes().first().is_none_or(u8::is_ascii_alphanumeric) && text.bytes().all(|byte| byte > b',')
}

/// Whether a spreadsheet would run a cell. A signed number is safe, and so is a sign alone.
pub fn is_formula(text: &str) -> bool {
    match text.as_bytes() {
        [b'=' | b'@' | b'\t' | b'\r', ..] => true,
        [b'+' | b'-', rest @ ..] => {
            !rest.iter().all(|byte| b"0123456789.,".contains(byte)) && !text.parse().is_ok_and(f64::is_finite)
        }
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_as_short_as_they_can_be() {
        let numbers = [7.0, 0.0, 0.1 + 0.2, 1.5e30, 1e-7, 9007199254740992.0, f64::NEG_INFINITY];
        let expected = ["7", "0", "0.30000000000000004", "1.5e30", "1e-7", "9007199254740992", "-inf"];
        assert_eq!(numbers.map(|number| written(push_number, number)), expected);
    }

    #[test]
    fn times_before_zero_and_beyond_the_calendar() {
        let instant = |text| Instant::parse(text).unwrap();
        assert_eq!(
            ["-0.25", "-3", "12.5"].map(|text| written(push_decimal, instant(text))),
            ["-0.25", "-3", "12.5"]
        );
        let dates =
            ["-0.25", "253402300800", "-62135596800"].map(|text| written(push_date_time, instant(text)));
        assert_eq!(dates, ["1969-12-31T23:59:59.75Z", "+010000-01-01T00:00:00Z", "0001-01-01T00:00:00Z"]);
    }
}
