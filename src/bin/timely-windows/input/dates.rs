//! Date-times as people write them. jiff reads ISO 8601 and patterns, and knows calendars and zones.

use jiff::civil::{Date, DateTime, Time};
use jiff::fmt::strtime::BrokenDownTime;
use jiff::fmt::temporal::{DateTimeParser, Pieces};
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use super::flags::InputFlags;
use crate::clock::Instant;
use crate::failure::{Result, quoted, usage};

pub const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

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

    /// An hour that the clocks skip or repeat is read with the offset from before the change.
    fn instant(&self, local: DateTime, offset: Option<Offset>, zone: Option<&TimeZone>) -> Instant {
        let in_zone = |zone: &TimeZone| match zone.to_ambiguous_timestamp(local).offset() {
            AmbiguousOffset::Unambiguous { offset } => offset,
            AmbiguousOffset::Gap { before, .. } | AmbiguousOffset::Fold { before, .. } => before,
        };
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

enum Dates {
    Plain(Option<Date>),
    /// Month first, and day first.
    Either([Option<Date>; 2]),
}

/// What a date-time says, in whatever order it says it.
#[derive(Default)]
struct Parts<'a> {
    /// The numbers of the date, as written.
    numbers: smallvec::SmallVec<[&'a str; 3]>,
    month: Option<i8>,
    /// The hour, minute, second and nanosecond.
    clock: Option<(i8, i8, i8, i32)>,
    is_pm: Option<bool>,
    offset: Option<Offset>,
}

/// Splits off the start of `rest` for as long as `test` holds.
fn take<'a>(rest: &mut &'a str, test: impl Fn(char) -> bool) -> &'a str {
    let (taken, after) = rest.split_at(rest.find(|c| !test(c)).unwrap_or(rest.len()));
    *rest = after;
    taken
}

/// Splits off one of `marks` and the digits that follow it, if there are both.
fn digits_after<'a>(rest: &mut &'a str, marks: &[char]) -> Option<&'a str> {
    *rest = rest.strip_prefix(marks).filter(|after| after.starts_with(|c: char| c.is_ascii_digit()))?;
    Some(take(rest, |c| c.is_ascii_digit()))
}

impl<'a> Parts<'a> {
    fn of(text: &'a str) -> Option<Self> {
        let (mut parts, mut rest) = (Self::default(), text);
        while let Some(first) = rest.chars().next() {
            match first {
                '0'..='9' => parts.number(&mut rest)?,
                '+' | '-' if parts.clock.is_some() => parts.signed_offset(first, &mut rest)?,
                // A browser follows the offset with the zone's name.
                '(' if parts.offset.is_some() && rest.ends_with(')') => break,
                _ if first.is_alphabetic() => {
                    parts.word(&take(&mut rest, char::is_alphabetic).to_lowercase(), &mut rest)?
                }
                _ if first.is_whitespace() || "/.-,:_[]".contains(first) => rest = &rest[first.len_utf8()..],
                _ => return None,
            }
        }
        Some(parts)
    }

    fn number(&mut self, rest: &mut &'a str) -> Option<()> {
        let digits = take(rest, |c| c.is_ascii_digit());
        let is_date_whole = self.numbers.len() + usize::from(self.month.is_some()) == 3;
        // In a web server's 10/Oct/2000:13:55:36, a colon follows the year too.
        if self.clock.is_some() || digits.len() > 2 || !(is_date_whole || rest.starts_with(':')) {
            self.numbers.push(digits);
            return (!is_date_whole).then_some(());
        }
        let mut sixtieths = || {
            digits_after(rest, &[':', '.']).map(|digits| digits.parse().ok().filter(|_| digits.len() <= 2))
        };
        let (minute, second) = (sixtieths().unwrap_or(Some(0))?, sixtieths().unwrap_or(Some(0))?);
        let fraction = digits_after(rest, &['.', ',']).unwrap_or("").bytes().chain([b'0'; 9]).take(9);
        self.clock = Some((
            digits.parse().ok()?,
            minute,
            second,
            fraction.fold(0, |sum, digit| sum * 10 + i32::from(digit - b'0')),
        ));
        Some(())
    }

    fn signed_offset(&mut self, sign: char, rest: &mut &str) -> Option<()> {
        let first = digits_after(rest, &[sign])?;
        let (hours, minutes) = if first.len() == 4 {
            first.split_at(2)
        } else {
            (first, digits_after(rest, &[':']).unwrap_or("0"))
        };
        let seconds = 3600 * i32::from(hours.parse::<u8>().ok()?)
            + 60 * i32::from(minutes.parse::<u8>().ok().filter(|m| *m < 60)?);
        self.offset = Some(Offset::from_seconds(if sign == '-' { -seconds } else { seconds }).ok()?);
        Some(())
    }

    fn word(&mut self, word: &str, rest: &mut &str) -> Option<()> {
        let is_short_for = |name: &&str| word.len() >= 3 && name.starts_with(word);
        match word {
            "am" | "pm" => self.is_pm = Some(word == "pm"),
            "a" | "p" => {
                (self.is_pm, *rest) =
                    (Some(word == "p"), rest.strip_prefix(".m").or(rest.strip_prefix(".M"))?)
            }
            "z" | "utc" | "gmt" | "ut" => self.offset = self.offset.or(Some(Offset::UTC)),
            "t" | "at" | "of" | "st" | "nd" | "rd" | "th" => {}
            _ if WEEKDAYS.iter().any(is_short_for) => {}
            _ => match MONTHS.iter().position(is_short_for) {
                Some(month) if self.month.is_none() => self.month = Some(month as i8 + 1),
                // A name such as CST means several zones, but does no harm beside an offset.
                _ => return self.offset.filter(|offset| *offset != Offset::UTC).map(drop),
            },
        }
        Some(())
    }

    fn dates(&self) -> Dates {
        let date = |year: &str, month: Option<i8>, day: &str| {
            let year = match (year.len(), year.parse::<i16>().ok()?) {
                (4, year) => year,
                // As POSIX reads a year of two digits.
                (2, year) => year + if year < 69 { 2000 } else { 1900 },
                _ => return None,
            };
            Date::new(year, month?, day.parse().ok().filter(|_| day.len() <= 2)?).ok()
        };
        match (self.month, &self.numbers[..]) {
            (Some(_), [year, day]) if year.len() == 4 => Dates::Plain(date(year, self.month, day)),
            (Some(_), [day, year]) => Dates::Plain(date(year, self.month, day)),
            (None, [year, month, day]) if year.len() == 4 => {
                Dates::Plain(date(year, month.parse().ok(), day))
            }
            (None, [a, b, year]) => {
                Dates::Either([date(year, a.parse().ok(), b), date(year, b.parse().ok(), a)])
            }
            _ => Dates::Plain(None),
        }
    }

    /// The time of day, and 1 if it is 24:00 and so belongs to the next day.
    fn time(&self) -> Option<(Time, i64)> {
        let (hour, minute, second, nanosecond) = self.clock.unwrap_or_default();
        let hour = match self.is_pm {
            Some(is_pm) if (1..=12).contains(&hour) => hour % 12 + if is_pm { 12 } else { 0 },
            Some(_) => return None,
            None if (hour, minute, second, nanosecond) == (24, 0, 0, 0) => {
                return Some((Time::midnight(), 1));
            }
            None => hour,
        };
        Some((Time::new(hour, minute, if second == 60 { 59 } else { second }, nanosecond).ok()?, 0))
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
