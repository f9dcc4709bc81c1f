//! Date-times as people write them. jiff reads ISO 8601 and patterns, and knows calendars and zones.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};
use jiff::fmt::strtime::BrokenDownTime;
use jiff::fmt::temporal::{DateTimeParser, Pieces};
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use super::date_parts::{Dates, Parts};
use super::flags::InputFlags;
use crate::clock::Instant;
use crate::failure::{Result, quoted, usage};

pub const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);

const UNREADABLE: &str = "a date-time (--time-format gives the pattern of an unusual one)";
const AMBIGUOUS: &str = "a date whose day and month can be told apart: settle them with --time-format, as in '%d/%m/%Y' or '%m/%d/%Y'";
const OTHER_ORDER: &str =
    "a date with day and month in the order of the column's others (--time-format sets that order)";

pub struct Calendar {
    zone: Option<TimeZone>,
    pattern: Option<String>,
}

impl Calendar {
    pub fn new(flags: &InputFlags) -> Result<Self> {
        let zone = flags.timezone.as_ref().map(|name| match DateTimeParser::new().parse_time_zone(name) {
            Ok(zone) => Ok(zone),
            Err(_) => usage!(
                "--timezone {} is unknown: write a name such as Europe/Berlin, or an offset such as +01:00",
                quoted(name)
            ),
        });
        Ok(Self { zone: zone.transpose()?, pattern: flags.time_format.clone() })
    }

    pub fn has_pattern(&self) -> bool {
        self.pattern.is_some()
    }

    pub fn has_zone(&self) -> bool {
        self.zone.is_some()
    }

    pub fn local_clock(&self) -> LocalClock<'_> {
        LocalClock { zone: self.zone.as_ref(), steady: None }
    }

    /// `day_first` is asked only of a date that starts with two numbers such as 01/02.
    pub fn parse(
        &self,
        text: &str,
        day_first: impl FnOnce() -> Option<bool>,
    ) -> Result<Instant, &'static str> {
        let text = text.trim();
        if let Some(pattern) = &self.pattern {
            return self.by_pattern(pattern, text).ok_or("a date-time in the pattern of --time-format");
        }
        let may_be_iso =
            text.as_bytes().get(4).is_some_and(|&byte| byte == b'-') || text.as_bytes().get(8) == Some(&b'T');
        if let Some(pieces) = may_be_iso.then(|| Pieces::parse(text).ok()).flatten() {
            let zone = pieces.to_time_zone().map_err(|_| UNREADABLE)?;
            let local = pieces.date().to_datetime(pieces.time().unwrap_or_default());
            return Ok(self.instant(local, pieces.to_numeric_offset(), zone.as_ref()));
        }
        let parts = Parts::of(text).ok_or(UNREADABLE)?;
        let date = match parts.dates() {
            Dates::Plain(date) => date.ok_or(UNREADABLE)?,
            Dates::Either([None, None]) => return Err(UNREADABLE),
            Dates::Either(dates) => match day_first() {
                Some(day_first) => dates[usize::from(day_first)].ok_or(OTHER_ORDER)?,
                None => dates[0].filter(|_| dates[0] == dates[1]).ok_or(AMBIGUOUS)?,
            },
        };
        let (time, days_later) = parts.time().ok_or(UNREADABLE)?;
        let instant = self.instant(date.to_datetime(time), parts.offset, None);
        Ok(Instant { whole: instant.whole + 86_400 * days_later, ..instant })
    }

    fn by_pattern(&self, pattern: &str, text: &str) -> Option<Instant> {
        let parsed = BrokenDownTime::parse(pattern, text).ok()?;
        if let Some(timestamp) = parsed.timestamp() {
            return Instant::from_billionths(timestamp.as_nanosecond());
        }
        let zone = parsed.iana_time_zone().map(TimeZone::get).transpose().ok()?;
        Some(self.instant(parsed.to_datetime().ok()?, parsed.offset(), zone.as_ref()))
    }

    fn instant(&self, local: DateTime, offset: Option<Offset>, zone: Option<&TimeZone>) -> Instant {
        let in_zone = |zone| offset_in(zone, local);
        let offset = offset.or_else(|| zone.or(self.zone.as_ref()).map(in_zone)).unwrap_or(Offset::UTC);
        // A `Timestamp` would stop short of the last day of 9999.
        let (since, mut instant) =
            (local.duration_since(EPOCH), Instant::whole(-i64::from(offset.seconds())));
        instant.whole += since.as_secs() - i64::from(since.subsec_nanos() < 0);
        instant.billionths = local.subsec_nanosecond() as u32;
        instant
    }

    /// The dates that a text could mean, month first and day first, if it leaves that open.
    pub fn readings(&self, text: &str) -> Option<[Option<Date>; 2]> {
        match Parts::of(text.trim()).filter(|_| self.pattern.is_none())?.dates() {
            Dates::Either(dates) => Some(dates),
            Dates::Plain(_) => None,
        }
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
    zone: Option<&'a TimeZone>,
    /// The last hour since 1970 that had one offset throughout, and that offset in seconds.
    steady: Option<(i64, i64)>,
}

impl LocalClock<'_> {
    /// Both are in seconds since 1970. Nothing for a time beyond the calendar.
    #[inline]
    pub fn in_utc(&mut self, local: i64) -> Option<i64> {
        let offset = match (self.zone, self.steady) {
            (None, _) => 0,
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
    use crate::testing::garbled;

    const UTC: Calendar = Calendar { zone: None, pattern: None };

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
