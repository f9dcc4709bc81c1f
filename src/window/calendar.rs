//! Days, weeks, months, quarters and years in a time zone.
//!
//! Each edge is worked out from its own date, never by adding to another, so no error can pile up.

use std::fmt::{self, Display};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use jiff::civil::{Date, date};
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};

use super::grid::{Spacing, clamped};
use super::{Grid, Length, Tick};
use crate::error::{Error, Result};

const DAY: i128 = 86_400;
/// The calendar repeats after 400 years, weekdays and all.
const CYCLE_DAYS: i128 = 146_097;
const CYCLE_MONTHS: i128 = 4_800;
const EPOCH: Date = date(1970, 1, 1);
/// The day of 1970-01-05.
const FIRST_MONDAY: i64 = 4;

/// The dates of a time zone, as [`Grid`]s.
///
/// A day runs from its first instant to the next day's. So it may have 23 or 25 hours, and starts at 01:00
/// where midnight is skipped. Periods of several units count from 1970-01-01, and weeks from Monday
/// 1970-01-05.
///
/// The [`Tick`] must be that of the events, which nothing can check. The date-times of a `files::Log` and the
/// timestamps of Kafka are milliseconds.
///
/// ```
/// use timely_windows::{Calendar, Tick};
///
/// let berlin = Calendar::new("Europe/Berlin", Tick::MILLISECOND)?;
/// let each_month = berlin.months(1)?.tumbling();
/// let last_week_each_day = berlin.weeks(1)?.every(berlin.days(1)?)?;
/// let today_by_the_minute = berlin.days(1)?.so_far_every(60_000)?;
/// let fiscal_years = berlin.years(1)?.offset_months(3)?.tumbling();
/// # Ok::<(), timely_windows::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Calendar {
    zone: &'static Zone,
    tick: Tick,
}

#[derive(Debug, PartialEq, Eq)]
struct Zone {
    name: String,
    rules: TimeZone,
}

/// Each zone is loaded once and kept, which lets windows be `Copy`, and every worker see the same rules.
static ZONES: Mutex<Vec<&'static Zone>> = Mutex::new(Vec::new());

impl Zone {
    fn named(name: &str) -> Option<&'static Self> {
        let (name, rules) = if let Some(offset) = super::offsets::offset(name) {
            (offset.to_string(), TimeZone::fixed(offset))
        } else {
            let rules = TimeZone::get(name).ok()?;
            (rules.iana_name()?.to_owned(), rules)
        };
        let mut zones = ZONES.lock().unwrap_or_else(PoisonError::into_inner);
        let known = zones.iter().copied().find(|zone| zone.name == name);
        Some(known.unwrap_or_else(|| zones.push_mut(Box::leak(Box::new(Self { name, rules })))))
    }

    /// The first second at which the wall clock shows `wall` or later, and whether it shows just that.
    fn first_showing(&self, wall: i128) -> (i128, bool) {
        let near = within_reach(wall);
        let offset = match self.rules.to_ambiguous_timestamp(Offset::UTC.to_datetime(near)).offset() {
            AmbiguousOffset::Unambiguous { offset } | AmbiguousOffset::Fold { before: offset, .. } => offset,
            AmbiguousOffset::Gap { after, .. } => {
                let before_the_jump = near - SignedDuration::from_secs(after.seconds().into());
                let jump = self.rules.following(before_the_jump).next().map_or(near, |jump| jump.timestamp());
                return (wall + i128::from(jump.as_second() - near.as_second()), false);
            }
        };
        (wall - i128::from(offset.seconds()), true)
    }
}

/// Moves a second by whole cycles into the years that jiff knows.
fn within_reach(second: i128) -> Timestamp {
    const REACH: i128 = 18 * CYCLE_DAYS * DAY;
    let beyond = (second.abs() - REACH).max(0).cast_unsigned().div_ceil((CYCLE_DAYS * DAY) as u128) as i128;
    let near = second - second.signum() * beyond * CYCLE_DAYS * DAY;
    Timestamp::from_second(near as i64).expect("7,200 years from 1970 are within jiff's range")
}

/// The month of a day, both counted from 1970, and how many days of it are before that one.
fn month_of(day: i128) -> (i128, i128) {
    let near = EPOCH + SignedDuration::from_hours(24 * day.rem_euclid(CYCLE_DAYS) as i64);
    let in_cycle = 12 * i128::from(near.year() - EPOCH.year()) + i128::from(near.month() - 1);
    (day.div_euclid(CYCLE_DAYS) * CYCLE_MONTHS + in_cycle, (near.day() - 1).into())
}

fn first_day_of(month: i128) -> i128 {
    let in_cycle = month.rem_euclid(CYCLE_MONTHS) as i16;
    let near = date(EPOCH.year() + in_cycle / 12, (in_cycle % 12) as i8 + 1, 1);
    month.div_euclid(CYCLE_MONTHS) * CYCLE_DAYS + i128::from(near.duration_since(EPOCH).as_hours() / 24)
}

impl Calendar {
    /// `zone` is a name such as `Europe/Berlin`, from the system's database, or an offset such as `+05:30`
    /// or `UTC-3`.
    pub fn new(zone: &str, tick: Tick) -> Result<Self> {
        let expected = "a name such as Europe/Berlin, or an offset such as +01:00";
        let zone = Zone::named(zone).ok_or_else(|| Error::setting("the time zone", zone, expected))?;
        Ok(Self { zone, tick })
    }

    /// Periods of `count` days.
    pub fn days(&self, count: impl Length) -> Result<Grid> {
        self.grid(Unit::Days, count.positive("the number of days")?, 0)
    }

    /// Periods of `count` weeks, from Monday.
    pub fn weeks(&self, count: impl Length) -> Result<Grid> {
        self.grid(Unit::Days, count.positive("the number of weeks")?.saturating_mul(7), FIRST_MONDAY)
    }

    /// Periods of `count` months.
    pub fn months(&self, count: impl Length) -> Result<Grid> {
        self.grid(Unit::Months, count.positive("the number of months")?, 0)
    }

    /// Periods of `count` quarters.
    pub fn quarters(&self, count: impl Length) -> Result<Grid> {
        self.grid(Unit::Months, count.positive("the number of quarters")?.saturating_mul(3), 0)
    }

    /// Periods of `count` years.
    pub fn years(&self, count: impl Length) -> Result<Grid> {
        self.grid(Unit::Months, count.positive("the number of years")?.saturating_mul(12), 0)
    }

    fn grid(&self, unit: Unit, count: i64, origin: i64) -> Result<Grid> {
        let dates = Dates { calendar: *self, unit, count, origin };
        if dates.longest() == i64::MAX {
            return Err(Error::setting("the period", dates, "shorter than 2^63 ticks"));
        }
        Ok(Grid::of_dates(dates))
    }

    /// By how many seconds the wall clock is ahead of UTC, in a second that counts from 1970.
    #[doc(hidden)]
    pub fn offset_in(&self, second: i128) -> i32 {
        self.zone.rules.to_offset(within_reach(second)).seconds()
    }

    /// The first tick of a day that starts at `offset` on the wall clock.
    fn start_of(&self, day: i128, offset: i64) -> i128 {
        let per_second = i128::from(self.tick.per_second);
        let (seconds, ticks) =
            (i128::from(offset).div_euclid(per_second), i128::from(offset).rem_euclid(per_second));
        let (second, is_shown) = self.zone.first_showing(day * DAY + seconds);
        second * per_second + if is_shown { ticks } else { 0 }
    }

    /// The day that the wall clock shows, less `offset`. Near a change of the clocks it may be one off.
    fn day_near(&self, time: i128, offset: i64) -> i128 {
        let per_second = i128::from(self.tick.per_second);
        let ahead = i128::from(self.offset_in(time.div_euclid(per_second))) * per_second;
        (time + ahead - i128::from(offset)).div_euclid(DAY * per_second)
    }
}

impl Grid {
    /// Moves the edges of months, quarters or years by whole months, as for a fiscal year. It replaces any
    /// earlier such move.
    pub fn offset_months(self, months: i64) -> Result<Self> {
        match self.spacing {
            Spacing::Dates(dates) if dates.unit == Unit::Months => {
                let origin = months.rem_euclid(dates.count);
                Ok(Self::of_dates(Dates { origin, ..dates }).offset(self.offset))
            }
            _ => Err(Error::setting("the period", self.text(), "of months to be moved by months")),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Unit {
    Days,
    Months,
}

/// Periods of `count` units, of which number 0 starts with the unit `origin`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Dates {
    calendar: Calendar,
    unit: Unit,
    count: i64,
    origin: i64,
}

impl Dates {
    /// No period has more ticks. Clocks have been moved by as much as a day.
    pub fn longest(&self) -> i64 {
        let days = i128::from(self.count) * if self.unit == Unit::Months { 31 } else { 1 } + 2;
        clamped((days * DAY).saturating_mul(self.calendar.tick.per_second.into()))
    }

    pub fn shares_calendar_with(&self, other: &Self) -> bool {
        self.calendar == other.calendar
    }

    /// Whether its months have been moved.
    pub fn is_moved(&self) -> bool {
        self.unit == Unit::Months && self.origin != 0
    }

    pub fn is_as_long_as(&self, other: &Self) -> bool {
        (self.unit, self.count) == (other.unit, other.count)
    }

    fn first_day(&self, period: i128) -> i128 {
        let unit = period * i128::from(self.count) + i128::from(self.origin);
        if self.unit == Unit::Months { first_day_of(unit) } else { unit }
    }

    fn number_on(&self, day: i128) -> i128 {
        let unit = if self.unit == Unit::Months { month_of(day).0 } else { day };
        (unit - i128::from(self.origin)).div_euclid(self.count.into())
    }

    fn edge(&self, period: i128, offset: i64) -> i128 {
        self.calendar.start_of(self.first_day(period), offset)
    }

    fn find(&self, offset: i64, time: i128) -> (i128, Range<i128>) {
        let guess = self.number_on(self.calendar.day_near(time, offset));
        search(guess, time, &|period| self.edge(period, offset))
    }

    pub fn period(&self, offset: i64, time: i128) -> Range<i128> {
        self.find(offset, time).1
    }

    /// The day that is `times` of these periods after `day`, or the last of its month if that is too short.
    fn moved(&self, day: i128, times: i128) -> i128 {
        let units = times * i128::from(self.count);
        if self.unit == Unit::Days {
            return day + units;
        }
        let (month, into) = month_of(day);
        (first_day_of(month + units) + into).min(first_day_of(month + units + 1) - 1)
    }

    /// The start of a window of this size that ends where the step `number` starts.
    fn window_start(&self, steps: &Self, offset: i64, number: i128) -> i128 {
        // An offset moves the date on which it ends. But months that it moves still fit together.
        let day = DAY * i128::from(self.calendar.tick.per_second);
        let days = if steps.unit == Unit::Days { i128::from(offset).div_euclid(day) } else { 0 };
        self.calendar.start_of(self.moved(steps.first_day(number) + days, -1) - days, offset)
    }

    /// The start of the window of this size that ends at `end`, an edge of `steps`.
    pub fn start_before(&self, steps: &Grid, end: i128) -> i128 {
        let dates = dates_of(steps);
        self.window_start(dates, steps.offset, dates.find(steps.offset, end - 1).0 + 1)
    }

    /// The starts of such windows that are nearest to `time`, on either side.
    pub fn starts_around(&self, steps: &Grid, time: i128) -> Range<i128> {
        let dates = dates_of(steps);
        let guess = dates.number_on(self.moved(self.calendar.day_near(time, steps.offset), 1));
        search(guess, time, &|number| self.window_start(dates, steps.offset, number)).1
    }
}

fn dates_of(steps: &Grid) -> &Dates {
    match &steps.spacing {
        Spacing::Dates(dates) => dates,
        Spacing::Fixed(_) => unreachable!("a window of dates is refused unless its steps are dates too"),
    }
}

/// Walks from a guess to the last of some rising edges that is not after `time`. Gives it with the next.
fn search(mut number: i128, time: i128, edge: &dyn Fn(i128) -> i128) -> (i128, Range<i128>) {
    let mut around = edge(number)..edge(number + 1);
    while around.start > time {
        number -= 1;
        around = edge(number)..around.start;
    }
    while around.end <= time {
        number += 1;
        around = around.end..edge(number + 1);
    }
    (number, around)
}

impl Display for Dates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { calendar: Calendar { zone, tick }, unit, count, origin } = self;
        let unit = if *unit == Unit::Months { "months" } else { "days" };
        write!(f, "{unit}({count} from {origin} in {}, {} ticks a second)", zone.name, tick.per_second)
    }
}
