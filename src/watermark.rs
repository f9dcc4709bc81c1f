//! Judges each record's time against those before it.

use std::cell::Cell;

use crate::event::{Event, NEVER, Time};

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
    /// The greatest time that has been believed or promised.
    pub greatest: Option<i64>,
}

impl Watermark {
    pub fn new(time: i64, lateness: u64, max_jump: Option<u64>) -> Self {
        Self { time, lateness, max_jump: max_jump.unwrap_or(u64::MAX), greatest: None }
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
            self.time = self.time.max(time.saturating_sub_unsigned(self.lateness));
        }
        if time < self.time { Verdict::Late } else { Verdict::OnTime }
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

    /// Judges `events` in turn, and moves out those that are not on time.
    pub fn sift<T: Time, K, V>(
        &mut self,
        events: &mut Vec<Event<T, K, V>>,
        late: &mut Vec<Event<T, K, V>>,
        jumped: &mut Vec<Event<T, K, V>>,
    ) {
        let ([first, .., last] | [first @ last]) = &events[..] else { return };
        if events.is_sorted_by_key(|event| event.time)
            && self.admits_sorted(first.time.ticks(), last.time.ticks())
        {
            return;
        }
        let verdict = Cell::new(Verdict::OnTime);
        let is_untimely = |event: &mut Event<T, K, V>| {
            verdict.set(self.judge(event.time.ticks()));
            verdict.get() != Verdict::OnTime
        };
        for event in events.extract_if(.., is_untimely) {
            if verdict.get() == Verdict::Late { late.push(event) } else { jumped.push(event) }
        }
    }

    /// Takes a promise that no more records before `time` will come.
    pub fn advance_to(&mut self, time: i64) {
        if time > self.time {
            (self.time, self.greatest) = (time, self.greatest.max(Some(time)));
        }
    }
}
