//! Times and spans as the user writes them, and the integer ticks that the dataflow runs on.

use std::fmt::{self, Display};
use std::str::FromStr;

use crate::failure::{Result, quoted, usage};

const BILLION: i128 = 1_000_000_000;
const POWERS: [u32; 10] =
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

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum TimeUnit {
    S,
    Ms,
    Us,
    Ns,
}

/// A plain number such as `500`, or a duration such as `1h30m`.
#[derive(Clone, Debug, PartialEq)]
pub struct Span {
    text: String,
    /// Of the number, or of a second.
    billionths: i128,
    has_unit: bool,
}

impl FromStr for Span {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let span = |billionths, has_unit| Self { text: text.into(), billionths, has_unit };
        let plain = Instant::parse(text.trim()).filter(|number| number.whole >= 0);
        let parsed = plain
            .map(|number| span(number.total_billionths(), false))
            .or_else(|| Some(span(nanoseconds(text)?, true)));
        parsed.ok_or_else(|| {
            format!(
                "{} is no span: write a number, or a duration such as 200ms, 90s, 1h30m or 7d",
                quoted(text)
            )
        })
    }
}

fn nanoseconds(text: &str) -> Option<i128> {
    let (mut rest, mut total) = (text.trim(), None::<i128>);
    while !rest.is_empty() {
        let (number, after) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && c != '.')?);
        let after = after.trim_start();
        let (unit, after) = after.split_at(after.find(|c: char| !c.is_alphabetic()).unwrap_or(after.len()));
        let unit = match unit {
            "ns" => 1,
            "us" | "µs" => 1_000,
            "ms" => 1_000_000,
            "s" | "sec" | "second" | "seconds" => BILLION,
            "m" | "min" | "minute" | "minutes" => 60 * BILLION,
            "h" | "hour" | "hours" => 3_600 * BILLION,
            "d" | "day" | "days" => 86_400 * BILLION,
            "w" | "week" | "weeks" => 604_800 * BILLION,
            _ => return None,
        };
        let part = Instant::parse(number)?.total_billionths().checked_mul(unit)? / BILLION;
        (rest, total) = (after.trim_start(), Some(total.unwrap_or(0).checked_add(part)?));
    }
    total
}

impl Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Span {
    /// The span as a number of rows.
    pub fn rows(&self) -> Result<i64> {
        match Instant::from_billionths(self.billionths) {
            Some(Instant { whole, billionths: 0 }) if !self.has_unit => Ok(whole),
            _ => usage!("{} is not a number of rows, as it must be with --rows", quoted(&self.text)),
        }
    }

    pub fn wall_clock(text: &str) -> Result<std::time::Duration, String> {
        let nanoseconds = nanoseconds(text).and_then(|total| u64::try_from(total).ok());
        nanoseconds.map(std::time::Duration::from_nanos).ok_or("write a duration such as 200ms or 30s".into())
    }
}

/// What the time column holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TimeKind {
    /// There is none, and a row's number stands in.
    Rows,
    Numbers(Option<TimeUnit>),
    Dates,
}

impl TimeKind {
    /// For a column with no time in it, whatever the spans fit.
    pub fn fitting(spans: &[Span], unit: Option<TimeUnit>) -> Self {
        if unit.is_none() && spans.iter().any(|span| span.has_unit) {
            Self::Dates
        } else {
            Self::Numbers(unit)
        }
    }

    /// A span in the unit of the time column.
    pub fn length(self, span: &Span) -> Result<Instant> {
        let billionths = match (self, span.has_unit) {
            (Self::Rows, _) => return usage!("a span of time, such as {}, needs --time", quoted(&span.text)),
            (Self::Dates, true) | (Self::Numbers(_), false) => Some(span.billionths),
            (Self::Numbers(Some(unit)), true) => span.billionths.checked_mul(1000i128.pow(unit as u32)),
            _ if span.billionths == 0 => Some(0),
            (Self::Dates, false) => {
                return usage!(
                    "the times are dates, so the span {span} needs a unit, as in {span}s (--time-unit is for times that are plain numbers)"
                );
            }
            (Self::Numbers(None), true) => {
                return usage!(
                    "the times are plain numbers, so the span {span} needs --time-unit s, ms, us or ns (or --time-format, if they are dates such as 20240301)"
                );
            }
        };
        billionths
            .and_then(Instant::from_billionths)
            .map_or_else(|| usage!("the span {span} is too long"), Ok)
    }
}

/// Turns times into ticks, each of which is one step of the last decimal.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    pub kind: TimeKind,
    decimals: u32,
    /// Whether the user has asked for finer times to be cut.
    cuts: bool,
    /// The greatest size of a time that leaves room for every window around it.
    reach: u64,
}

impl Clock {
    /// A clock for times of `decimals` decimals, or finer if a span needs it. `asked` overrides both.
    pub fn new(kind: TimeKind, decimals: u32, asked: Option<u32>, spans: &[Span]) -> Result<Self> {
        let lengths = spans.iter().map(|span| kind.length(span)).collect::<Result<Vec<_>>>()?;
        let finest = lengths.iter().map(|length| length.decimals()).fold(decimals, u32::max);
        let mut clock = Self {
            kind,
            decimals: asked.unwrap_or(finest),
            cuts: asked.is_some(),
            reach: i64::MAX as u64 - 1,
        };
        for span in spans {
            clock.reach = clock.reach.saturating_sub(clock.span(span)? as u64);
        }
        Ok(clock)
    }

    /// The decimals to allow for when only the first time is known, and the spans.
    pub fn decimals_after(kind: TimeKind, first: Option<Instant>, spans: &[Span]) -> u32 {
        let sizes = first.into_iter().chain(spans.iter().filter_map(|span| kind.length(span).ok()));
        let size = sizes.map(|size| size.whole.unsigned_abs()).fold(0, u64::saturating_add);
        let (most, headroom) = match kind {
            TimeKind::Rows => (0, 1),
            TimeKind::Dates => (9, 2),
            // A count from 0 may go a long way, so it gets more room and fewer decimals.
            TimeKind::Numbers(_) => (first.map_or(0, Instant::decimals).max(6), 4),
        };
        (0..=most)
            .rfind(|&decimals| {
                size.saturating_mul(headroom) < i64::MAX as u64 / u64::from(POWERS[decimals as usize])
            })
            .unwrap_or(0)
    }

    pub fn span(&self, span: &Span) -> Result<i64> {
        let length = self.kind.length(span)?;
        if length.decimals() > self.decimals {
            return usage!("the span {span} is finer than --time-decimals {}", self.decimals);
        }
        let ticks = self.floor(length.total_billionths());
        if ticks == i64::MAX {
            return usage!(
                "the span {span} is too long for times with {} decimals; --time-decimals sets fewer",
                self.decimals
            );
        }
        Ok(ticks)
    }

    /// The tick at or before a number of billionths, saturating.
    pub fn floor(&self, billionths: i128) -> i64 {
        let ticks = billionths.div_euclid(POWERS[9 - self.decimals as usize].into());
        ticks.clamp(i64::MIN.into(), i64::MAX.into()) as i64
    }

    #[inline(always)]
    pub fn ticks(&self, time: Instant) -> Option<i64> {
        let mut ticks = time.whole.checked_mul(POWERS[self.decimals as usize].into())?;
        if time.billionths != 0 {
            ticks = ticks
                .checked_add((time.billionths / POWERS[9 - self.decimals as usize]).into())
                .filter(|_| !self.is_too_fine(time))?;
        }
        Some(ticks).filter(|ticks| ticks.unsigned_abs() <= self.reach)
    }

    fn is_too_fine(&self, time: Instant) -> bool {
        !self.cuts && !time.has_at_most(self.decimals)
    }

    /// Turns counts of 10^-decimals into ticks, and says so, if all of them have ticks.
    pub fn turn_into_ticks(&self, counts: &mut [i64], decimals: u32) -> bool {
        if extremes(counts).into_iter().any(|count| self.ticks(Instant::of_count(count, decimals)).is_none())
        {
            return false;
        }
        if let Some(finer) = self.decimals.checked_sub(decimals) {
            let step = i64::from(POWERS[finer as usize]);
            counts.iter_mut().take_while(|_| step > 1).for_each(|count| *count *= step);
            return true;
        }
        let step = i64::from(POWERS[(decimals - self.decimals) as usize]);
        let mut all_fit = true;
        let divide = |count: &i64| {
            all_fit &= self.cuts || count % step == 0;
            count.div_euclid(step)
        };
        let ticks: Vec<i64> = counts.iter().map(divide).collect();
        if all_fit {
            counts.copy_from_slice(&ticks);
        }
        all_fit
    }

    /// What was expected in place of a time that has no ticks.
    pub fn objection(&self, time: Instant) -> String {
        match self.decimals {
            decimals if self.is_too_fine(time) => {
                format!("a time with at most {decimals} decimals; --time-decimals sets more")
            }
            0 => "a time whose windows fit in 64 bits".into(),
            decimals => format!(
                "a time whose windows fit in 64 bits with {decimals} decimals; --time-decimals sets fewer"
            ),
        }
    }

    #[inline]
    pub fn instant(&self, ticks: i64) -> Instant {
        Instant::of_count(ticks, self.decimals)
    }
}

/// The least and the greatest, or two zeros if there is none.
pub fn extremes(counts: &[i64]) -> [i64; 2] {
    let first = counts.first().copied().unwrap_or(0);
    counts.iter().fold([first; 2], |[least, greatest], &count| [least.min(count), greatest.max(count)])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::garbled;

    #[test]
    fn numbers_are_read_exactly() {
        let read = |text| Instant::parse(text).map(Instant::total_billionths);
        assert_eq!(read("1700000000.123456789"), Some(1_700_000_000_123_456_789));
        assert_eq!(read("-0.25"), Some(-250_000_000));
        assert_eq!(read("+1.7E9"), Some(1_700_000_000 * BILLION));
        assert_eq!(read("0.30000000000000004"), read(".29999999999999998"));
        assert_eq!(["", ".", "1e", "1e99", "1.2.3", "--1", "inf"].map(read), [None; 7]);
    }

    #[test]
    fn spans_convert_to_the_unit_of_the_times() {
        let length =
            |kind: TimeKind, text: &str| kind.length(&text.parse().unwrap()).map(Instant::total_billionths);
        assert_eq!(length(TimeKind::Dates, "1h30m"), Ok(5_400 * BILLION));
        assert_eq!(length(TimeKind::Dates, "1.5 days"), Ok(129_600 * BILLION));
        assert_eq!(length(TimeKind::Numbers(Some(TimeUnit::Ms)), "2s"), Ok(2_000 * BILLION));
        assert_eq!(length(TimeKind::Numbers(Some(TimeUnit::S)), "250ms"), Ok(BILLION / 4));
        for (kind, text) in [(TimeKind::Dates, "10"), (TimeKind::Numbers(None), "1h")] {
            assert!(length(kind, text).unwrap_err().to_string().contains("--time-unit"));
        }
        assert!(["", "h", "-1", "-1h", "1h30", "1M"].iter().all(|text| text.parse::<Span>().is_err()));
    }

    #[test]
    fn counts_get_the_ticks_that_each_would_alone() {
        let columns: [&[i64]; 4] =
            [&[-7000, 0, 3000], &[-7000, 1, 3000], &[5, i64::MAX / 100], &[i64::MIN, 0]];
        for (own, asked) in [(0, None), (1, None), (3, None), (9, None), (0, Some(0)), (0, Some(2))] {
            let clock = Clock::new(TimeKind::Dates, own, asked, &[]).unwrap();
            for (counts, decimals) in
                columns.into_iter().flat_map(|counts| [0, 2, 3, 9].map(|each| (counts, each)))
            {
                let expected: Option<Vec<_>> =
                    counts.iter().map(|&count| clock.ticks(Instant::of_count(count, decimals))).collect();
                let mut ticks = counts.to_vec();
                assert_eq!(clock.turn_into_ticks(&mut ticks, decimals).then_some(ticks), expected);
            }
        }
    }

    #[test]
    fn no_span_panics() {
        let pieces = [
            "1",
            "99999999999999999999",
            "0",
            ".",
            "e",
            "-",
            "h",
            "ms",
            "w",
            "µ",
            " ",
            "e30",
            "9223372036854775807",
        ];
        let spans: Vec<Span> = garbled(&pieces, 50_000).filter_map(|text| text.parse().ok()).collect();
        assert!(spans.len() > 1_000);
        for span in spans.chunks(1) {
            for kind in [TimeKind::Dates, TimeKind::Numbers(Some(TimeUnit::Ns))] {
                let clock = Clock::new(kind, Clock::decimals_after(kind, None, span), None, span);
                assert!(clock.is_err() || clock.unwrap().span(&span[0]).unwrap() >= 0);
            }
        }
    }
}
