//! Date-times as people write them. jiff reads ISO 8601 and patterns, and knows calendars and zones.

mod advice;
mod cycle;
mod halves;
pub mod iso;
mod moment;
mod parts;
mod pattern;
mod ranges;
mod spelled;
mod suggestion;
mod zone;

use std::sync::OnceLock;

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use super::doubts::{Doubt, Doubts};
use super::options::Options;
use crate::files::clock::Instant;
use crate::files::failure::{Result, quoted, say, usage};
use cycle::Cycle;
pub use cycle::Seams;
pub use halves::is_half;
pub use moment::Moment;
use parts::{Dates, Parts};
use pattern::{Matched, Pattern};
use suggestion::{YEAR_FIRST, pattern_of};
pub use zone::{is_other_zone, warn_if_westward};

pub const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);

/// A longer text is not searched for a pattern or a range, which would take long.
const LONGEST_TIME: usize = 200;

pub const UNREADABLE: &str = "a date-time (--time-format gives the pattern of an unusual one)";
pub const AMBIGUOUS: &str = "a date whose day and month can be told apart (--time-format settles them)";
pub const OTHER_ORDER: &str =
    "a date with day and month in the order of the column's others (--time-format sets that order)";

pub struct Calendar {
    zone: Option<TimeZone>,
    /// That of `--calendar`, unless it is UTC.
    zone_of_windows: Option<String>,
    pattern: Option<Pattern>,
    cycle: Option<Cycle>,
    /// Whether the time column starts with a month alone.
    pub reads_months: bool,
    /// The first cell of that column, if any of its times can be read.
    pub first_text: Option<String>,
    /// What stands between day and month, in the first time that could have either first.
    separator: OnceLock<Option<char>>,
    doubts: Doubts,
}

fn pattern_in(options: &Options) -> Result<Option<Pattern>> {
    let Some(text) = &options.time_format else { return Ok(None) };
    let pattern = match Pattern::new(text, options.base_date) {
        Ok(pattern) => pattern,
        Err(why) => return usage!("--time-format {} cannot be used: {why}", quoted(text)),
    };
    match (pattern.base, options.base_date) {
        (None, Some(_)) => return usage!("--base-date is for a --time-format that has no year"),
        (Some(base), None) => say!(
            "warning: --time-format has no year, so each time is the first such from {base} on; --base-date names the log's first day"
        ),
        _ => {}
    }
    if pattern.lacks_half_of_day() {
        say!("warning: --time-format has %I and no %p, so 1:00 to 11:59 are before noon; %H counts 24 hours");
    }
    if pattern.has_unread_clock() {
        say!(
            "warning: the clock in --time-format is plain text, so every time is a midnight; %H:%M:%S reads it"
        );
    }
    if let Some(word) = pattern.unread_zone().filter(|_| options.timezone.is_none()) {
        say!(
            "warning: {word} in --time-format is plain text, so times are in UTC; --timezone names their zone"
        );
    }
    Ok(Some(pattern))
}

impl Calendar {
    pub fn new(options: &Options) -> Result<Self> {
        let zone = options.timezone.as_deref().map(zone::named).transpose()?;
        let pattern = pattern_in(options)?;
        Ok(Self {
            zone,
            zone_of_windows: options.calendar.clone().filter(|zone| !zone.to_uppercase().ends_with("UTC")),
            cycle: pattern.as_ref().and_then(Pattern::cycle),
            pattern,
            reads_months: true,
            first_text: None,
            separator: OnceLock::new(),
            doubts: Doubts::new(),
        })
    }

    /// Whether its clocks have shown UTC ever since 1970.
    pub fn is_utc(&self) -> bool {
        let epoch = jiff::Timestamp::UNIX_EPOCH;
        self.zone
            .as_ref()
            .is_none_or(|zone| zone.to_offset(epoch).is_zero() && zone.following(epoch).next().is_none())
    }

    /// The offset of a time that names no zone, if `--timezone` does not either.
    #[inline]
    pub fn presume_utc(&self) -> Offset {
        if let Some(zone) = &self.zone_of_windows {
            self.doubts.warn_once(Doubt::NoZone, || {
                format!("a time names no zone, and is read as UTC; if it is local, add --timezone {zone}")
            });
        }
        Offset::UTC
    }

    pub fn has_pattern(&self) -> bool {
        self.pattern.is_some()
    }

    pub fn has_zone(&self) -> bool {
        self.zone.is_some()
    }

    pub fn local_clock(&self) -> LocalClock<'_> {
        LocalClock { calendar: self, steady: None }
    }

    /// `day_first` is asked only of a date that starts with two numbers such as 01/02.
    pub fn parse(
        &self,
        text: &str,
        day_first: impl FnOnce() -> Option<bool>,
    ) -> Result<Instant, &'static str> {
        let Some(pattern) = &self.pattern else {
            return self.parse_usual(text, day_first, || self.reads_months, true);
        };
        if pattern.has_short_fraction(text) {
            self.doubts.warn_once(Doubt::ShortFraction, || {
                format!("%f reads digits of {} as a fraction, so 5 is half a second; milliseconds and finer need their zeros", quoted(text))
            });
        }
        let time = self.parse_by(pattern, text)?;
        if ends_as_a_short_float(text) {
            let padded = format!("{}0", text.trim());
            if self.parse_by(pattern, &padded).is_ok_and(|other| other != time) {
                self.doubts.warn_once(Doubt::LostZero, || {
                    format!(
                        "{} is read as it stands, but may be {} that has lost its zero as a number",
                        quoted(text),
                        quoted(&padded)
                    )
                });
            }
        }
        Ok(time)
    }

    fn parse_by(&self, pattern: &Pattern, text: &str) -> Result<Instant, &'static str> {
        pattern.read(text.trim()).map(|matched| match matched {
            Matched::Instant(instant) => instant,
            Matched::Local(local, offset, zone) => {
                let offset = offset.or_else(|| self.offset_spelled(pattern.unread_zone()?, local));
                self.instant_of(Moment::in_zone(local, offset, zone))
            }
        })
    }

    /// Nothing unless its times have no year, and the user has named their first day.
    pub fn cycle(&self) -> Option<&Cycle> {
        self.cycle.as_ref()
    }

    /// The offset for a name that a pattern spells out, if it is an abbreviation of `--timezone`.
    fn offset_spelled(&self, name: &str, local: DateTime) -> Option<Offset> {
        let zone =
            self.zone.as_ref().filter(|zone| zone.iana_name().is_none_or(|own| !own.starts_with(name)))?;
        let offset = moment::offset_named(zone, name, local);
        if offset.is_none() {
            self.doubts.warn_once(Doubt::OtherZone, || {
                format!("{name} in --time-format is not what --timezone calls itself at every time, and --timezone counts")
            });
        }
        offset
    }

    /// As [`parse`](Self::parse) for a column other than the time, which need not be in the time's pattern.
    pub fn parse_other(
        &self,
        text: &str,
        day_first: impl Fn() -> Option<bool>,
        reads_months: impl FnOnce() -> bool,
    ) -> Result<Instant, &'static str> {
        let Some(pattern) = &self.pattern else {
            return self.parse_usual(text, day_first, reads_months, false);
        };
        let day_first = || day_first().or_else(|| pattern.has_day_first());
        let is_in_other_order = self.readings(text).is_some() && day_first() != pattern.has_day_first();
        match self.parse(text, || None) {
            Ok(time) if !is_in_other_order => Ok(time),
            _ => self.parse_usual(text, day_first, reads_months, false),
        }
    }

    fn parse_usual(
        &self,
        text: &str,
        day_first: impl FnOnce() -> Option<bool>,
        reads_months: impl FnOnce() -> bool,
        is_the_time: bool,
    ) -> Result<Instant, &'static str> {
        let warn = |doubt| self.doubts.warn_once(doubt, || warning(doubt, text.trim(), is_the_time));
        // 1.3.2024 and 3/1/2024 stem from different places.
        let day_first = || {
            let separator = text.chars().find(|c| "./-".contains(*c));
            if is_the_time && *self.separator.get_or_init(|| separator) != separator {
                warn(Doubt::TwoSeparators);
            }
            day_first()
        };
        Ok(self.instant_of(Moment::read(text, self.zone.as_ref(), day_first, reads_months, &warn)?))
    }

    pub fn instant_of(&self, Moment { local, offset }: Moment) -> Instant {
        let offset = offset
            .or_else(|| Some(offset_in(self.zone.as_ref()?, local)))
            .unwrap_or_else(|| self.presume_utc());
        // A `Timestamp` would stop short of the last day of 9999.
        let (since, mut instant) =
            (local.duration_since(EPOCH), Instant::whole(-i64::from(offset.seconds())));
        instant.whole += since.as_secs() - i64::from(since.subsec_nanos() < 0);
        instant.billionths = local.subsec_nanosecond() as u32;
        instant
    }

    pub fn is_same(&self, one: Moment, other: Moment) -> bool {
        // Two in one zone need no guess at that zone.
        if one.offset == other.offset { one == other } else { self.instant_of(one) == self.instant_of(other) }
    }

    /// The dates that a text could mean, month first and day first, if its form leaves that open.
    /// One that is in the pattern has the pattern's order.
    pub fn readings(&self, text: &str) -> Option<[Option<Date>; 2]> {
        let Dates::Either(mut dates) = Parts::of(text.trim())?.dates() else { return None };
        if let Some(pattern) = self.pattern.as_ref().filter(|pattern| pattern.read(text.trim()).is_ok()) {
            dates[usize::from(!pattern.has_day_first()?)] = None;
        }
        Some(dates)
    }
}

/// Whether the last word is a number with one decimal, as 2024.10 and 8.30 become.
fn ends_as_a_short_float(text: &str) -> bool {
    let [start @ .., b'.' | b',', b'1'..=b'9'] = text.trim_end().as_bytes() else { return false };
    start.iter().rfind(|byte| !byte.is_ascii_digit()).is_none_or(|byte| *byte == b' ')
}

/// Of a time in a usual spelling. Only the time column can be given a pattern.
fn warning(doubt: Doubt, text: &str, is_the_time: bool) -> String {
    let shown = quoted(text);
    match doubt {
        Doubt::Range => {
            format!("times such as {shown} are read as a clock and its offset from UTC, and not as a range")
        }
        Doubt::Hour => format!("in times such as {shown}, the last number is read as an hour"),
        Doubt::ClockAsYear => {
            format!("in times such as {shown}, the last number is read as a year, and not as a clock")
        }
        Doubt::ClockAsOffset => {
            format!(
                "in times such as {shown}, the last part is read as a clock, and not as an offset from UTC"
            )
        }
        Doubt::NextDay => {
            format!(
                "in times such as {shown}, the last number is read as an offset from UTC, and not as days"
            )
        }
        Doubt::Weekday => {
            format!("in times such as {shown}, the date counts, though it falls on another weekday")
        }
        Doubt::TwoSeparators => {
            "the times have several marks between day and month, and all of a file are read in one order"
                .into()
        }
        _ if is_the_time => {
            let pattern =
                pattern_of(text, YEAR_FIRST).map_or("with its pattern".into(), |found| format!("'{found}'"));
            format!(
                "dates such as {shown} are read with the year last; if it is not, give --time-format {pattern}"
            )
        }
        _ => format!("dates such as {shown} are read with the year last"),
    }
}

/// An hour that the clocks skip or repeat is read with the offset from before the change.
fn offset_in(zone: &TimeZone, local: DateTime) -> Offset {
    match zone.to_ambiguous_timestamp(local).offset() {
        AmbiguousOffset::Unambiguous { offset } => offset,
        AmbiguousOffset::Gap { before, .. } | AmbiguousOffset::Fold { before, .. } => before,
    }
}

/// Reads many times that name no zone, and asks the zone once for each hour.
pub struct LocalClock<'a> {
    calendar: &'a Calendar,
    /// The last hour since 1970 that had one offset throughout, and that offset in seconds.
    steady: Option<(i64, i64)>,
}

impl LocalClock<'_> {
    /// Both are in seconds since 1970. Nothing for a time beyond the calendar.
    #[inline]
    pub fn in_utc(&mut self, local: i64) -> Option<i64> {
        let offset = match (&self.calendar.zone, self.steady) {
            (None, _) => self.calendar.presume_utc().seconds().into(),
            (_, Some((hour, offset))) if hour == local.div_euclid(3600) => offset,
            (Some(zone), _) => self.look_up(zone, local)?,
        };
        Some(local - offset)
    }

    fn look_up(&mut self, zone: &TimeZone, local: i64) -> Option<i64> {
        let offset_at = |seconds| {
            let local = EPOCH.checked_add(SignedDuration::from_secs(seconds)).ok()?;
            Some(i64::from(offset_in(zone, local).seconds()))
        };
        let hour = local.div_euclid(3600);
        match offset_at(3600 * hour)? {
            first if Some(first) == offset_at(3600 * hour + 3599) => {
                Some(self.steady.insert((hour, first)).1)
            }
            _ => offset_at(local),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::files::testing::garbled;

    static UTC: Calendar = Calendar {
        zone: None,
        zone_of_windows: None,
        pattern: None,
        cycle: None,
        reads_months: true,
        first_text: None,
        separator: OnceLock::new(),
        doubts: Doubts::new(),
    };

    #[test]
    fn each_spelling_means_the_same_instant() {
        let spellings = [
            "2024-03-13T20:05:00Z",
            "2024-03-13 20:05",
            "2024-03-13t20:05:00.000z",
            "2024-03-13T21:05:00+01:00",
            "2024-03-13 15:05:00-0500",
            "2024-03-13 21:05:00 +0100 CET",
            "2024-03-13 20:05:00 UTC",
            "2024-03-13T21:05:00[Europe/Berlin]",
            "20240313T200500Z",
            "2024/03/13 20:05",
            "2024-3-13 8:05 pm",
            "13.03.2024 20:05:00,0",
            "13.03.2024, 20.05",
            "13/3/24 8:05:00\u{202f}PM",
            "13-03-2024 20:05",
            "13-Mar-2024 20:05",
            "Wed, 13 Mar 2024 20:05:00 GMT",
            "Wednesday, March 13th, 2024 at 8:05 p.m.",
            "Wed Mar 13 20:05:00 UTC 2024",
            "Wed Mar 13 2024 21:05:00 GMT+0100 (Central European Standard Time)",
            "[13/Mar/2024:13:05:00 -0700]",
            "2024-03-13_20-05-00",
            "2024-03-13T20-05-00-000Z",
            "2024-03-13-20-05",
            "2024-03-13T20-05Z",
            "2024-03-13T21-05-00+01-00",
            "2024_03_13_20_05_00",
            "2024-03-13 15-05-00-0500",
            "2024-03-13 15-05:05",
        ];
        for text in spellings {
            assert_eq!(UTC.parse(text, || Some(true)), Ok(Instant::whole(1_710_360_300)), "{text}");
        }
    }

    #[test]
    fn the_edges_of_the_calendar() {
        let read = |text| UTC.parse(text, || None).map(Instant::total_billionths);
        assert_eq!(read("0001-01-01"), Ok(-62_135_596_800_000_000_000));
        assert_eq!(read("9999-12-31T23:59:59Z"), Ok(253_402_300_799_000_000_000));
        assert_eq!(read("1969-12-31 23:59:59.75"), Ok(-250_000_000));
        assert_eq!(read("1970-01-01 12:00 AM"), Ok(0));
        assert_eq!(read("1969-12-31 24:00"), Ok(0));
        assert_eq!(read("01/01/1970"), Ok(0));
        assert_eq!(read("01/02/1970"), Err(AMBIGUOUS));
        for text in [
            "2023-02-29",
            "2024-03-01 25:00",
            "2024-03-01 08:00 CST",
            "2024-03-01 13:00 PM",
            "12:30",
            "Mar 1 08:00:00",
            "7",
            "2024-03-01T08-05",
            "2024-03-01 08-20-10-05",
            "2024-03-01 08:20:10-012",
            "[13/Mar/2024:13:05:00",
            "2024-03 08:00",
            "Mar 24",
            "Mar 10 - 16",
            "Mar 13 at 14",
            "Mar 13 20:05.30",
            "Mar 13 20:05 30",
            "Mar 13 10Z",
            "2024-T2",
            "2T2024",
            "03-13 12:30:45.123  2345",
            "13MAR23:08:15:45",
            "Mar 13 08:15:30:45",
            "Mar 14 09.00",
            "03-14 09-00-00",
            "2024-03-01 3rd",
            "mar 05/11/24",
            "mar. 03.10.23",
            "2024-03-01 8-9",
            "2024-03-01 8-9am",
            "2024-03-01 12PM-1PM",
            "2024-03-01 8:00-9:00 p.m.",
            "2024-03-01 14:00-15:00",
            "1 Mar 2024 22:00-23:00",
            "2024-03-01T14:00+16:30",
            "2024-03-01T08.5Z",
            "2024-03-01T08:30.5Z",
            "2024-03-01T08,5",
            "1 Mar 2024 08:00 UTC (+01:00)",
            "-2024-03-01",
            "2024-03-01_08-20-10-1234",
            "2024-03-01 08:00 +0100 -0200",
        ] {
            assert_eq!(read(text), Err(UNREADABLE), "{text}");
        }
    }

    #[test]
    fn no_text_panics() {
        let pieces = [
            "2024",
            "03",
            "1",
            "99999999999",
            "-",
            "+",
            "/",
            ":",
            ".",
            " ",
            "T",
            "Z",
            "mar",
            "p",
            "é",
            "(",
            ")",
            "2024-03-01 ",
        ];
        assert!(
            garbled(&pieces, 200_000).filter(|text| UTC.parse(text, || Some(false)).is_ok()).count() > 100
        );
    }
}
