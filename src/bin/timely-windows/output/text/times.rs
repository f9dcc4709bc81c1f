//! Times as text: plain numbers, or RFC 3339 in UTC.

use jiff::SignedDuration;
use jiff::civil::date;

use super::numbers::{put_fixed, put_fraction, put_signed};
use crate::clock::{Clock, Instant, TimeKind};
use crate::output::grid::{Cell, Slot, Tile};

const DAY: i64 = 86_400;

/// Writes the times of one clock.
pub struct Times {
    clock: Clock,
    /// What stands on each side of a date-time.
    quote: &'static [u8],
    /// The last day that was written, which most times share with the one before.
    day: i64,
    /// Its opening quote and its date.
    date: Slot,
}

impl Times {
    pub fn new(clock: &Clock, is_quoted: bool) -> Self {
        Self {
            clock: *clock,
            quote: if is_quoted { b"\"" } else { b"" },
            day: i64::MIN,
            date: Slot::default(),
        }
    }

    pub fn fill(&mut self, mut tile: Tile<'_>, times: &[i64]) {
        let clock = self.clock;
        if clock.kind == TimeKind::Dates {
            tile.fill(0, times, |cell, &ticks| self.write_date_time(cell, clock.instant(ticks)));
        } else if clock.instant(1) == Instant::whole(1) {
            tile.fill(0, times, |cell, &ticks| put_signed(cell.slot, ticks));
        } else {
            tile.fill(0, times, |cell, &ticks| put_decimal(cell.slot, clock.instant(ticks)));
        }
    }

    pub fn write(&mut self, cell: Cell<'_>, ticks: i64) {
        match (self.clock.kind, self.clock.instant(ticks)) {
            (TimeKind::Dates, time) => self.write_date_time(cell, time),
            (_, time) => put_decimal(cell.slot, time),
        }
    }

    #[inline]
    fn write_date_time(&mut self, cell: Cell<'_>, time: Instant) {
        let day = time.whole.div_euclid(DAY);
        if day != self.day {
            self.turn_to(day);
        }
        // A slot holds a year of four digits, and either the quotes or a ninth decimal.
        let has_usual_year = self.date.len() - self.quote.len() == "2000-01-01".len();
        if has_usual_year && (self.quote.is_empty() || time.billionths.is_multiple_of(10)) {
            *cell.slot = self.date;
            let at = put_time_of_day(cell.slot, self.date.len(), time);
            cell.slot.put(at, *b"Z\"");
            cell.slot.end_at(at + 1 + self.quote.len());
        } else {
            cell.write(|line| {
                line.extend(self.date.bytes());
                push_time_of_day(line, time);
                line.extend(self.quote);
            });
        }
    }

    #[cold]
    fn turn_to(&mut self, day: i64) {
        let mut text = self.quote.to_vec();
        push_date(&mut text, day);
        self.day = day;
        self.date.set(&text);
    }
}

#[inline]
fn put_decimal(slot: &mut Slot, number: Instant) {
    match number {
        Instant { whole, billionths: 0 } => put_signed(slot, whole),
        Instant { whole: whole @ 0.., billionths } => put_fixed(slot, false, whole as u64, billionths),
        Instant { whole, billionths } => {
            put_fixed(slot, true, (whole + 1).unsigned_abs(), 1_000_000_000 - billionths)
        }
    }
}

pub fn push_decimal(line: &mut Vec<u8>, number: Instant) {
    let mut slot = Slot::default();
    put_decimal(&mut slot, number);
    line.extend(slot.bytes());
}

pub fn push_date_time(line: &mut Vec<u8>, time: Instant) {
    push_date(line, time.whole.div_euclid(DAY));
    push_time_of_day(line, time);
}

/// A window's edge may lie outside the years 0 to 9999, and then has a sign.
fn push_date(line: &mut Vec<u8>, day: i64) {
    // The calendar repeats after 400 years, which brings any day within jiff's range.
    const CYCLE: i64 = 146_097;
    let civil = date(1970, 1, 1).saturating_add(SignedDuration::from_hours(24 * day.rem_euclid(CYCLE)));
    match i64::from(civil.year()) + 400 * day.div_euclid(CYCLE) {
        year @ 0..=9999 => {
            line.extend([year / 100, year % 100].map(|pair| two_digits(pair as u32)).as_flattened())
        }
        year => line.extend(format!("{year:+07}").bytes()),
    }
    for part in [civil.month(), civil.day()] {
        line.push(b'-');
        line.extend(two_digits(part as u32));
    }
}

fn push_time_of_day(line: &mut Vec<u8>, time: Instant) {
    let mut slot = Slot::default();
    let end = put_time_of_day(&mut slot, 0, time);
    slot.end_at(end);
    line.extend(slot.bytes());
    line.push(b'Z');
}

#[inline]
fn put_time_of_day(slot: &mut Slot, at: usize, time: Instant) -> usize {
    let second = time.whole.rem_euclid(DAY) as u32;
    let [[h0, h1], [m0, m1], [s0, s1]] = [second / 3600, second / 60 % 60, second % 60].map(two_digits);
    slot.put(at, [b'T', h0, h1, b':', m0, m1, b':', s0, s1]);
    put_fraction(slot, at + 9, time.billionths)
}

#[inline]
fn two_digits(number: u32) -> [u8; 2] {
    [b'0' + (number / 10) as u8, b'0' + (number % 10) as u8]
}
