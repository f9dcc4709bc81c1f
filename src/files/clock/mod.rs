//! Times and spans as the user writes them, and the integer ticks that the dataflow runs on.

mod date;
mod instant;
mod span;

use crate::files::failure::{Result, usage};
use crate::window::Tick;
pub use date::write_date;
pub use instant::Instant;
use instant::POWERS;
pub use span::{Span, TimeKind, TimeUnit};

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

    pub fn decimals(&self) -> u32 {
        self.decimals
    }

    /// What a tick stands for, which a calendar has to know.
    pub fn tick(&self) -> Result<Tick> {
        let of_unit = match self.kind {
            TimeKind::Dates => 0,
            TimeKind::Numbers(Some(unit)) => 3 * unit as u32,
            _ => {
                return usage!(
                    "the times are plain numbers, so --calendar needs --time-unit s, ms, us or ns"
                );
            }
        };
        Ok(Tick::per_second(10u64.pow(of_unit + self.decimals))?)
    }

    pub fn span(&self, span: &Span) -> Result<i64> {
        let length = self.kind.length(span)?;
        if length.decimals() > self.decimals {
            return usage!("the span {span} is finer than --time-decimals {}", self.decimals);
        }
        let ticks = self.floor(length.total_billionths());
        if ticks == i64::MAX && self.decimals == 0 {
            return usage!("the span {span} is too long for times of 64 bits");
        } else if ticks == i64::MAX {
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
    use super::instant::BILLION;
    use super::*;
    use crate::files::testing::garbled;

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
