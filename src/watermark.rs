//! Judges each record's time against those before it.

use std::cell::Cell;

use crate::error::{Error, Result};
use crate::event::{Event, NEVER, Time};
use crate::window::Periodic;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Verdict {
    OnTime,
    Late,
    Jumped,
}

/// The greatest time so far, less the allowed lateness.
#[derive(Clone, Copy)]
pub(crate) struct Watermark {
    pub time: i64,
    lateness: u64,
    max_jump: u64,
    /// A window to whose refreshes the time is rounded down.
    steps: Option<Periodic>,
    /// The time moves on when it would reach this.
    next_edge: i64,
    /// The greatest time that has been believed or promised.
    pub greatest: Option<i64>,
}

impl Watermark {
    pub fn new(time: i64, lateness: u64, max_jump: Option<u64>) -> Self {
        Self {
            time,
            lateness,
            max_jump: max_jump.unwrap_or(u64::MAX),
            steps: None,
            next_edge: i64::MIN,
            greatest: None,
        }
    }

    /// Lets a record be on time for as long as its refresh period is open.
    pub fn judge_by(&mut self, window: Periodic) -> Result<()> {
        if window.window.is_over_rows() {
            return Err(Error::setting("the window", window, "over time for lateness to go by its periods"));
        }
        (self.steps, self.next_edge) = (Some(window), i64::MIN);
        Ok(())
    }

    /// Moves on for a record, unless it has jumped.
    #[inline]
    pub fn judge(&mut self, time: i64) -> Verdict {
        // A time past the last tick is rejected later, and must not make all others late.
        if time < NEVER {
            if self.is_jump(self.greatest.unwrap_or(time), time) {
                return Verdict::Jumped;
            }
            self.greatest = self.greatest.max(Some(time));
            let behind = time.saturating_sub_unsigned(self.lateness);
            if self.steps.is_none() {
                self.time = self.time.max(behind);
            } else if behind >= self.next_edge {
                self.step_to(behind);
            }
        }
        if time < self.time { Verdict::Late } else { Verdict::OnTime }
    }

    #[cold]
    fn step_to(&mut self, time: i64) {
        if let Some(step) = self.steps.map(|steps| steps.step_around(time)) {
            (self.time, self.next_edge) = (self.time.max(step.start), step.end);
        }
    }

    #[inline]
    fn is_jump(&self, from: i64, to: i64) -> bool {
        to > from.saturating_add_unsigned(self.max_jump)
    }

    /// Takes sorted records from `first` to `last` at once, unless they have to be judged one by one.
    pub fn admits_sorted(&mut self, first: i64, last: i64) -> bool {
        let is_plain =
            first >= self.time && last < NEVER && !self.is_jump(self.greatest.unwrap_or(first), last);
        is_plain && self.judge(last) == Verdict::OnTime
    }

    /// Judges `events` in turn, and hands those that are not on time to `untimely`, each with the watermark
    /// that it has met.
    pub fn sift<T: Time, K, V>(
        &mut self,
        events: &mut Vec<Event<T, K, V>>,
        mut untimely: impl FnMut(Event<T, K, V>, Verdict, i64),
    ) {
        let ([first, .., last] | [first @ last]) = &events[..] else { return };
        if events.is_sorted_by_key(|event| event.time)
            && self.admits_sorted(first.time.ticks(), last.time.ticks())
        {
            return;
        }
        let (verdict, watermark) = (Cell::new(Verdict::OnTime), Cell::new(self.time));
        let is_untimely = |event: &mut Event<T, K, V>| {
            verdict.set(self.judge(event.time.ticks()));
            watermark.set(self.time);
            verdict.get() != Verdict::OnTime
        };
        for event in events.extract_if(.., is_untimely) {
            untimely(event, verdict.get(), watermark.get());
        }
    }

    /// Moves up to the watermark of others or of an earlier run, and believes whatever time has brought them there.
    pub fn follow(&mut self, time: i64) {
        self.advance_to(time);
        let last_of_step = self.steps.map_or(time, |steps| steps.step_around(time).end.saturating_sub(1));
        self.greatest = self.greatest.max(Some(last_of_step.saturating_add_unsigned(self.lateness)));
    }

    /// Takes a promise that no more records before `time` will come.
    pub fn advance_to(&mut self, time: i64) {
        if time > self.time {
            (self.time, self.greatest) = (time, self.greatest.max(Some(time)));
        }
    }
}
