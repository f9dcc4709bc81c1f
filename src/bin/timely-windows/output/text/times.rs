//! Times as text: plain numbers, or RFC 3339 in UTC or a calendar's zone.

use std::ops::Range;

use super::numbers::{put_fixed, put_fraction, put_signed};
use crate::output::grid::{Cell, Slot, Tile};
use timely_windows::Calendar;
use timely_windows::files::clock::{Clock, Instant, TimeKind, write_date};

const BILLION: u32 = 1_000_000_000;
const DAY: i64 = 86_400;

/// Writes the times of one clock.
pub struct Times {
    clock: Clock,
    billionths_in_a_tick: u32,
    /// What stands on each side of a date-time.
    quote: &'static [u8],
    /// The day that was last written, with its opening quote and its date.
    day: Option<i64>,
    date: Slot,
    /// The ticks of the second that was last written, with its text so far.
    second: Range<i64>,
    date_time: Slot,
    calendar: Option<Calendar>,
    /// By how many seconds the wall clock is then ahead of UTC.
    offset: i32,
}

impl Times {
    pub fn new(clock: &Clock, calendar: Option<Calendar>, is_quoted: bool) -> Self {
        Self {
            clock: *clock,
            billionths_in_a_tick: clock.instant(1).total_billionths() as u32,
            quote: if is_quoted { b"\"" } else { b"" },
            day: None,
            date: Slot::default(),
            second: 0..0,
            date_time: Slot::default(),
            calendar,
            offset: 0,
        }
    }

    pub fn fill(&mut self, mut tile: Tile<'_>, times: &[i64]) {
        let (clock, fetch) = (self.clock, |row: usize| times[row]);
        if clock.kind == TimeKind::Dates {
            tile.fill_fetched(fetch, |cell, ticks| self.write_date_time(cell, ticks));
        } else if let Some(ticks) = tile.only(times) {
            let mut slot = Slot::default();
            put_decimal(&mut slot, clock.instant(ticks));
            tile.fill_with(1, slot.bytes());
        } else if self.billionths_in_a_tick == BILLION {
            tile.fill_fetched(fetch, |cell, ticks| put_signed(cell.slot, ticks));
        } else {
            tile.fill_fetched(fetch, |cell, ticks| put_decimal(cell.slot, clock.instant(ticks)));
        }
    }

    pub fn write(&mut self, cell: Cell<'_>, ticks: i64) {
        match self.clock.kind {
            TimeKind::Dates => self.write_date_time(cell, ticks),
            _ => put_decimal(cell.slot, self.clock.instant(ticks)),
        }
    }

    #[inline(always)]
    fn write_date_time(&mut self, cell: Cell<'_>, ticks: i64) {
        if self.second.contains(&ticks) || self.turn_to(ticks) {
            let billionths = (ticks - self.second.start) as u32 * self.billionths_in_a_tick;
            if self.offset != 0 {
                return self.write_local_time(cell, billionths);
            }
            // A slot has room for the quotes or for a ninth decimal.
            if self.quote.is_empty() || billionths.is_multiple_of(10) {
                *cell.slot = self.date_time;
                let at = put_fraction(cell.slot, self.date_time.len(), billionths);
                cell.slot.put(at, *b"Z\"");
                return cell.slot.end_at(at + 1 + self.quote.len());
            }
        }
        self.write_long_date_time(cell, ticks);
    }

    #[inline(never)]
    fn write_local_time(&self, cell: Cell<'_>, billionths: u32) {
        cell.write(|line| {
            line.extend(self.date_time.bytes());
            push_ending(line, billionths, self.offset);
            line.extend(self.quote);
        });
    }

    /// A time at the very end of the ticks is left in UTC.
    fn offset_in(&self, second: i64) -> i32 {
        let offset = self.calendar.map_or(0, |calendar| calendar.offset_in(second.into()));
        second.checked_add(offset.into()).map_or(0, |_| offset)
    }

    #[inline(never)]
    fn write_long_date_time(&self, cell: Cell<'_>, ticks: i64) {
        let time = self.clock.instant(ticks);
        cell.write(|line| {
            line.extend(self.quote);
            push_with_offset(line, time, self.offset_in(time.whole));
            line.extend(self.quote);
        });
    }

    /// Prepares the second that holds `ticks`, unless it is too far off for a slot, and says if it has.
    #[inline(never)]
    fn turn_to(&mut self, ticks: i64) -> bool {
        let second = self.clock.instant(ticks).whole;
        let offset = self.offset_in(second);
        let on_the_wall = second + i64::from(offset);
        let day = on_the_wall.div_euclid(DAY);
        if self.day != Some(day) {
            let mut text = self.quote.to_vec();
            push_date(&mut text, day);
            self.day = Some(day);
            self.date.set(&text);
        }
        let length = i64::from(BILLION / self.billionths_in_a_tick);
        let range = second.checked_mul(length).and_then(|start| Some(start..start.checked_add(length)?));
        let has_usual_year = self.date.len() - self.quote.len() == "2000-01-01".len();
        let Some(range) = range.filter(|_| has_usual_year) else { return false };
        let time_of_day = time_of_day(on_the_wall);
        (self.second, self.date_time, self.offset) = (range, self.date, offset);
        self.date_time.put(self.date.len(), time_of_day);
        self.date_time.end_at(self.date.len() + time_of_day.len());
        true
    }
}

#[inline(always)]
fn put_decimal(slot: &mut Slot, number: Instant) {
    match number {
        Instant { whole, billionths: 0 } => put_signed(slot, whole),
        Instant { whole: whole @ 0.., billionths } => put_fixed(slot, false, whole as u64, billionths),
        Instant { whole, billionths } => {
            put_fixed(slot, true, (whole + 1).unsigned_abs(), BILLION - billionths)
        }
    }
}

pub fn push_decimal(line: &mut Vec<u8>, number: Instant) {
    let mut slot = Slot::default();
    put_decimal(&mut slot, number);
    line.extend(slot.bytes());
}

pub fn push_date_time(line: &mut Vec<u8>, time: Instant) {
    push_with_offset(line, time, 0);
}

fn push_with_offset(line: &mut Vec<u8>, time: Instant, offset: i32) {
    let on_the_wall = time.whole + i64::from(offset);
    push_date(line, on_the_wall.div_euclid(DAY));
    line.extend(time_of_day(on_the_wall));
    push_ending(line, time.billionths, offset);
}

/// What follows the whole seconds.
fn push_ending(line: &mut Vec<u8>, billionths: u32, offset: i32) {
    let mut fraction = Slot::default();
    let end = put_fraction(&mut fraction, 0, billionths);
    fraction.end_at(end);
    line.extend(fraction.bytes());
    if offset == 0 {
        return line.push(b'Z');
    }
    line.push(if offset < 0 { b'-' } else { b'+' });
    // Only the local mean times of long ago have seconds.
    line.extend(&time_of_day(offset.abs().into())[1..if offset % 60 == 0 { 6 } else { 9 }]);
}

fn push_date(line: &mut Vec<u8>, day: i64) {
    let mut text = String::new();
    write_date(&mut text, day);
    line.extend(text.bytes());
}

fn time_of_day(second: i64) -> [u8; 9] {
    let second = second.rem_euclid(DAY) as u32;
    let [[h0, h1], [m0, m1], [s0, s1]] = [second / 3600, second / 60 % 60, second % 60].map(two_digits);
    [b'T', h0, h1, b':', m0, m1, b':', s0, s1]
}

#[inline]
fn two_digits(number: u32) -> [u8; 2] {
    [b'0' + (number / 10) as u8, b'0' + (number % 10) as u8]
}
