//! Numbers as programs write them, such as `-1234.56`, read eight digits at a time.

use super::cells::{Place, bytes_at};
use super::times::Count;

/// The most digits that 64 bits always hold.
const MOST_DIGITS: usize = 19;
pub const POWERS: [u64; MOST_DIGITS + 1] = {
    let (mut powers, mut exponent) = ([1; MOST_DIGITS + 1], 0);
    while exponent < MOST_DIGITS {
        exponent += 1;
        powers[exponent] = 10 * powers[exponent - 1];
    }
    powers
};
/// The powers of ten that a float holds exactly.
pub const FLOAT_POWERS: [f64; 23] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18,
    1e19, 1e20, 1e21, 1e22,
];
/// Up to this size, a float holds every integer.
pub const FLOAT_INTEGERS: u64 = 1 << 53;

/// Eight bytes, of which each digit has become its value.
#[inline]
fn word_at(text: &[u8], start: usize) -> u64 {
    u64::from_le_bytes(bytes_at(text, start)) ^ 0x3030_3030_3030_3030
}

/// The top bit of each byte that was no digit. Bytes after the first such may be marked too.
#[inline]
fn others(word: u64) -> u64 {
    (word.wrapping_add(0x7676_7676_7676_7676) | word) & 0x8080_8080_8080_8080
}

/// The value of the first 1 to 8 bytes of a word, if they were digits.
#[inline]
fn value_of(word: u64, length: usize) -> Option<u64> {
    let digits = word << (64 - 8 * length);
    let pairs = digits.wrapping_mul(10 << 8 | 1) >> 8 & 0x00ff_00ff_00ff_00ff;
    let fours = pairs.wrapping_mul(100 << 16 | 1) >> 16 & 0x0000_ffff_0000_ffff;
    (others(digits) == 0).then_some(fours.wrapping_mul(10_000 << 32 | 1) >> 32)
}

/// The `length` bytes at `start`, if they are 1 to 19 digits.
#[inline(always)]
pub fn digits(text: &[u8], start: usize, length: usize) -> Option<u64> {
    if (1..=8).contains(&length) {
        value_of(word_at(text, start), length)
    } else {
        many_digits(text, start, length)
    }
}

fn many_digits(text: &[u8], start: usize, length: usize) -> Option<u64> {
    let part = |from, length| value_of(word_at(text, start + from), length);
    match length {
        9..=16 => Some(part(0, length - 8)? * POWERS[8] + part(length - 8, 8)?),
        17..=MOST_DIGITS => Some(
            part(0, length - 16)? * POWERS[16] + part(length - 16, 8)? * POWERS[8] + part(length - 8, 8)?,
        ),
        _ => None,
    }
}

/// How many digits there are in a row from `start` on, up to 16.
#[inline]
pub fn count_digits(text: &[u8], start: usize) -> usize {
    let leading = |from| others(word_at(text, start + from)).trailing_zeros() as usize / 8;
    match leading(0) {
        8 => 8 + leading(8),
        count => count,
    }
}

/// Up to 19 digits, perhaps with a minus before them and a point among them.
#[derive(Clone, Copy)]
pub struct Plain {
    is_negative: bool,
    /// Of the last decimal.
    units: u64,
    pub decimals: usize,
}

impl Plain {
    #[inline(always)]
    pub fn at(text: &[u8], place: Place) -> Option<Self> {
        let is_negative = text.get(place.start as usize) == Some(&b'-');
        let start = place.start as usize + usize::from(is_negative);
        let length = (place.end as usize).checked_sub(start)?;
        if !(1..=8).contains(&length) {
            return Self::long(text, start, length, is_negative);
        }
        let word = word_at(text, start);
        let point = others(word).trailing_zeros() as usize / 8;
        if point >= length {
            return Some(Self { is_negative, units: value_of(word, length)?, decimals: 0 });
        }
        if (word >> (8 * point)) as u8 != b'.' ^ b'0' || length == 1 {
            return None;
        }
        let before = (1 << (8 * point)) - 1;
        let units = value_of(word & before | word >> 8 & !before, length - 1)?;
        Some(Self { is_negative, units, decimals: length - point - 1 })
    }

    fn long(text: &[u8], start: usize, length: usize, is_negative: bool) -> Option<Self> {
        let point = count_digits(text, start);
        if point >= length || text[start + point] != b'.' {
            return Some(Self { is_negative, units: digits(text, start, length)?, decimals: 0 });
        }
        let decimals = Some(length - point - 1).filter(|_| length - 1 <= MOST_DIGITS)?;
        let units =
            digits(text, start, point)? * POWERS[decimals] + digits(text, start + point + 1, decimals)?;
        Some(Self { is_negative, units, decimals })
    }

    /// The nearest float, if one division gives it: that of two exact floats is correctly rounded.
    #[inline]
    pub fn float(self) -> Option<f64> {
        let size = self.units as i64 as f64 / FLOAT_POWERS[self.decimals];
        (self.units < FLOAT_INTEGERS).then_some(if self.is_negative { -size } else { size })
    }

    #[inline]
    pub fn count(self) -> Option<Count> {
        let size = i64::try_from(self.units).ok().filter(|_| self.decimals <= 9)?;
        Some(Count { units: if self.is_negative { -size } else { size }, decimals: self.decimals as u32 })
    }
}

/// The float nearest to `units` of 10^-scale.
#[inline]
pub fn nearest_float(units: i128, scale: u8) -> f64 {
    #[inline(never)]
    fn by_text(units: i128, scale: u8) -> f64 {
        let mut text =
            smallvec::SmallVec::<[u8; 64]>::from_slice(itoa::Buffer::new().format(units).as_bytes());
        text.extend_from_slice(b"e-");
        text.extend_from_slice(itoa::Buffer::new().format(scale).as_bytes());
        fast_float2::parse(&text).expect("digits and an exponent are a number")
    }
    match FLOAT_POWERS.get(usize::from(scale)) {
        Some(power) if units.unsigned_abs() <= FLOAT_INTEGERS.into() => units as i64 as f64 / power,
        _ if scale == 0 => units as f64,
        _ => by_text(units, scale),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::files::clock::Instant;
    use crate::files::testing::garbled;

    #[test]
    fn digits_agree_with_the_standard_parser() {
        for text in garbled(&["0", "19", "987", "/", ":", " ", "¹", "5050"], 50_000) {
            let expected = text.parse().ok().filter(|_| text.len() <= MOST_DIGITS);
            assert_eq!(digits(format!("7{text}77").as_bytes(), 1, text.len()), expected, "{text}");
        }
    }

    #[test]
    fn plain_numbers_agree_with_the_general_parsers() {
        let mut read = 0;
        for cell in garbled(&["0", "1", "9", "35", "987", "9007199254740993", ".", "-", "e", "¹"], 100_000) {
            for after in ["", "5", ".5", ",1.5"] {
                let text = format!("-{cell}{after}");
                let Some(plain) = Plain::at(text.as_bytes(), Place::of(1..1 + cell.len())) else { continue };
                let expected: f64 = cell.parse().unwrap();
                assert!(plain.float().is_none_or(|float| float.to_bits() == expected.to_bits()), "{cell}");
                assert!(
                    plain.count().is_none_or(|time| Some(time.instant()) == Instant::parse(&cell)),
                    "{cell}"
                );
                assert_eq!(nearest_float(plain.units.into(), plain.decimals as u8), expected.abs(), "{cell}");
                read += 1;
            }
        }
        assert!(read > 40_000, "{read}");
    }
}
