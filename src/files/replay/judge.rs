//! Judges each row's time against the rows before it in its log. Times are in billionths.

use serde::{Deserialize, Serialize};

use crate::files::clock::{Clock, Instant, Span};
use crate::files::failure::Result;
use crate::files::input::{Input, Times};
use crate::window::Periodic;

#[derive(Clone, Copy)]
pub enum Untimely {
    Late,
    Jumped,
    /// Late, where no lateness is allowed for.
    OutOfOrder,
}

#[derive(Clone, Copy)]
pub struct Judge {
    lateness: Option<i128>,
    /// The window from the ends of whose periods lateness counts.
    periods: Option<Periodic>,
    max_jump: Option<i128>,
    pub greatest: Option<i128>,
    /// No time up to this is a jump.
    believed: i128,
}

/// What a piece does to a judge, found without knowing the rows before it.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Passage {
    greatest: Option<i128>,
    /// The greatest time that jumps, unless an earlier piece has come near it.
    greatest_leap: Option<i128>,
}

impl Judge {
    pub fn new(input: &Input, clock: &Clock) -> Result<Self> {
        let length = |span: &Option<Span>| {
            span.as_ref().map(|span| input.time_kind.length(span).map(Instant::total_billionths)).transpose()
        };
        Ok(Self {
            lateness: length(&input.options.lateness)?,
            periods: input.options.periods.as_ref().map(|periods| periods.0(clock)).transpose()?,
            max_jump: length(&input.options.max_jump)?,
            greatest: None,
            believed: i128::MIN,
        })
    }

    pub fn watermark(&self, clock: &Clock) -> i64 {
        let Some(greatest) = self.greatest else { return i64::MIN };
        let behind = clock.floor(greatest - self.lateness.unwrap_or(0));
        self.periods.map_or(behind, |periods| periods.step_around(behind).start)
    }

    /// Measures jumps from the time that has brought others to this watermark, if that is ahead.
    pub fn follow(&mut self, watermark: i64, clock: &Clock) {
        let reach = self.lateness.unwrap_or(0) + self.max_jump.unwrap_or(0);
        self.believed = clock.instant(watermark).total_billionths() + reach;
    }

    /// No row that has been let through is after this.
    pub fn greatest(&self, clock: &Clock) -> i64 {
        self.greatest.map_or(i64::MIN, |greatest| clock.floor(greatest))
    }

    /// The rows that their time rules out, in order.
    pub fn untimely(&mut self, times: &Times, clock: &Clock) -> Vec<(usize, Untimely)> {
        (0..times.len()).filter_map(|row| Some((row, self.verdict(times.get(row).ok()?, clock)?))).collect()
    }

    #[inline]
    fn verdict(&mut self, time: Instant, clock: &Clock) -> Option<Untimely> {
        let ahead = self.greatest.map_or(0, |greatest| time.total_billionths() - greatest);
        match self.lateness {
            _ if self
                .max_jump
                .is_some_and(|most| ahead > most && time.total_billionths() > self.believed) =>
            {
                return Some(Untimely::Jumped);
            }
            Some(lateness) if ahead < -lateness && !self.is_in_grace(time, clock) => {
                return Some(Untimely::Late);
            }
            None if ahead < 0 => return Some(Untimely::OutOfOrder),
            // A time that the clock cannot hold makes a bad row, and must not make the rest late.
            _ if ahead >= 0 && clock.ticks(time).is_some() => self.greatest = Some(time.total_billionths()),
            _ => {}
        }
        None
    }

    fn is_in_grace(&self, time: Instant, clock: &Clock) -> bool {
        self.periods.is_some() && clock.floor(time.total_billionths()) >= self.watermark(clock)
    }

    /// Adds the next times of a piece to its passage.
    pub fn preview(&self, passage: &mut Passage, times: &Times, clock: &Clock) {
        for time in (0..times.len()).filter_map(|row| times.get(row).ok()) {
            let total = time.total_billionths();
            if Some(total) > passage.greatest && clock.ticks(time).is_some() {
                if self.is_jump(passage.greatest, total) {
                    passage.greatest_leap = Some(total);
                }
                passage.greatest = Some(total);
            }
        }
    }

    /// Moves on over a whole piece, and says so, unless some row of it may jump.
    pub fn pass(&mut self, passage: Passage) -> bool {
        let is_smooth = passage.greatest_leap.is_none_or(|leap| !self.is_jump(self.greatest, leap));
        if is_smooth {
            self.greatest = self.greatest.max(passage.greatest);
        }
        is_smooth
    }

    fn is_jump(&self, from: Option<i128>, to: i128) -> bool {
        self.max_jump.is_some_and(|most| from.is_none_or(|from| to - from > most))
    }
}
