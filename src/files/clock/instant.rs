//! A time, as exactly as it can be written.

pub const BILLION: i128 = 1_000_000_000;
pub const POWERS: [u32; 10] =
    [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000, 1_000_000_000];

/// A plain number, or seconds since 1970, to nine decimals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
pub struct Instant {
    pub whole: i64,
    pub billionths: u32,
}

impl Instant {
    #[inline]
    pub fn whole(whole: i64) -> Self {
        Self { whole, billionths: 0 }
    }

    /// A count of 10^-decimals, for up to nine decimals.
    #[inline]
    pub fn of_count(count: i64, decimals: u32) -> Self {
        let split = |decimals: usize| {
            let per_whole = i64::from(POWERS[decimals]);
            let billionths = count.rem_euclid(per_whole) as u32 * POWERS[9 - decimals];
            Self { whole: count.div_euclid(per_whole), billionths }
        };
        // To divide by a constant is several times quicker.
        match decimals {
            0 => Self::whole(count),
            3 => split(3),
            6 => split(6),
            9 => split(9),
            _ => split(decimals as usize),
        }
    }

    pub fn from_billionths(total: i128) -> Option<Self> {
        Some(Self {
            whole: total.div_euclid(BILLION).try_into().ok()?,
            billionths: total.rem_euclid(BILLION) as u32,
        })
    }

    #[inline]
    pub fn total_billionths(self) -> i128 {
        i128::from(self.whole) * BILLION + i128::from(self.billionths)
    }

    /// How many decimals it takes to write.
    pub fn decimals(self) -> u32 {
        (0..9).find(|&decimals| self.has_at_most(decimals)).unwrap_or(9)
    }

    #[inline]
    pub fn has_at_most(self, decimals: u32) -> bool {
        self.billionths == 0 || self.billionths.is_multiple_of(POWERS[9 - decimals as usize])
    }

    /// A decimal number with an optional exponent, rounded to nine decimals and not through a float.
    pub fn parse(text: &str) -> Option<Self> {
        let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let unsigned = digits.strip_prefix(['+', '-']).unwrap_or(digits);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let all = || whole.bytes().chain(fraction.bytes());
        if all().next().is_none() || !all().all(|digit| digit.is_ascii_digit()) {
            return None;
        }
        // One digit more than is kept, to round by.
        let kept = (whole.len() as i64 + i64::from(exponent.parse::<i16>().ok()?) + 10).max(0) as usize;
        let mut padded = all().chain(std::iter::repeat(b'0')).take(kept);
        let tenths =
            padded.try_fold(0i128, |sum, digit| sum.checked_mul(10)?.checked_add((digit - b'0').into()))?;
        Self::from_billionths(tenths.checked_add(5)? / if digits.starts_with('-') { -10 } else { 10 })
    }
}
