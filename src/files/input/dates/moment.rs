//! Date-times in the spellings that need no pattern.

use jiff::civil::DateTime;
use jiff::fmt::temporal::Pieces;
use jiff::tz::{Offset, TimeZone};

use super::parts::{Dates, Parts};
use super::ranges::{Range, is_in_use};
use super::{AMBIGUOUS, OTHER_ORDER, UNREADABLE, offset_in};
use crate::files::input::doubts::Doubt;

/// A date-time as it was written. With no offset, it is in the calendar's zone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Moment {
    pub(super) local: DateTime,
    pub(super) offset: Option<Offset>,
}

impl Moment {
    /// One that has a day, and whose parts cannot be taken for each other.
    pub fn parse(text: &str) -> Option<Self> {
        let has_year = text.split(|c: char| !c.is_ascii_digit()).any(|digits| [4, 8].contains(&digits.len()));
        Self::read(text, None, || None, || false, &drop).ok().filter(|_| has_year)
    }

    /// Whether a text is a date in some usual spelling.
    pub fn is_one(text: &str) -> bool {
        [false, true]
            .iter()
            .any(|&day_first| Self::read(text, None, || Some(day_first), || true, &drop).is_ok())
    }

    /// As in `Mar 1 08:00:00`.
    pub fn lacks_year(text: &str) -> bool {
        Parts::of(text.trim()).is_some_and(|parts| parts.is_day_of_any_year())
    }

    pub fn is_month(text: &str) -> bool {
        Parts::of(text.trim()).is_some_and(|parts| matches!(parts.dates(), Dates::Month(Some(_))))
    }

    pub(super) fn in_zone(local: DateTime, offset: Option<Offset>, zone: Option<TimeZone>) -> Self {
        Self { local, offset: offset.or_else(|| Some(offset_in(&zone?, local))) }
    }

    /// Reads any usual spelling. Among whole dates, what looks like a month alone has been cut short.
    pub(super) fn read(
        text: &str,
        zone: Option<&TimeZone>,
        day_first: impl FnOnce() -> Option<bool>,
        reads_months: impl FnOnce() -> bool,
        doubt: &dyn Fn(Doubt),
    ) -> Result<Self, &'static str> {
        let (text, range) = (text.trim(), Range::within(text.trim()));
        if range == Range::Yes {
            return Err(UNREADABLE);
        }
        let moment = Self::of_one_time(text, zone, day_first, reads_months, doubt)?;
        if range == Range::Perhaps && moment.offset.is_some() {
            doubt(Doubt::Range);
        }
        Ok(moment)
    }

    fn of_one_time(
        text: &str,
        zone: Option<&TimeZone>,
        day_first: impl FnOnce() -> Option<bool>,
        reads_months: impl FnOnce() -> bool,
        doubt: &dyn Fn(Doubt),
    ) -> Result<Self, &'static str> {
        let may_be_iso =
            text.as_bytes().get(4).is_some_and(|&byte| byte == b'-') || text.as_bytes().get(8) == Some(&b'T');
        // ISO 8601 would take T08-20 as an hour and an offset.
        let may_be_minutes = matches!(text.as_bytes(), [.., b'T' | b't' | b' ', _, _, b'-', _, _]);
        if let Some(pieces) = (may_be_iso && !may_be_minutes).then(|| Pieces::parse(text).ok()).flatten() {
            if pieces.to_numeric_offset().is_some_and(|offset| !is_in_use(offset.seconds())) {
                return Err(UNREADABLE);
            }
            let zone = pieces.to_time_zone().map_err(|_| UNREADABLE)?;
            let local = pieces.date().to_datetime(pieces.time().unwrap_or_default());
            return Ok(Self::in_zone(local, pieces.to_numeric_offset(), zone));
        }
        let parts = Parts::of(text).ok_or(UNREADABLE)?;
        let date = match parts.dates() {
            Dates::Plain(date) => date.ok_or(UNREADABLE)?,
            Dates::Month(date) => date.filter(|_| reads_months()).ok_or(UNREADABLE)?,
            Dates::Either([None, None]) => return Err(UNREADABLE),
            // To ask would close the question before a pipe has answered it.
            Dates::Either([Some(date), other]) if other == Some(date) => date,
            Dates::Either(dates) => dates[usize::from(day_first().ok_or(AMBIGUOUS)?)].ok_or(OTHER_ORDER)?,
        };
        if parts.has_doubtful_year() {
            doubt(Doubt::ShortYear);
        }
        if parts.has_year_like_a_clock(text) {
            doubt(Doubt::ClockAsYear);
        }
        if parts.has_doubtful_hour {
            doubt(Doubt::Hour);
        }
        if parts.has_offset_like_a_day {
            doubt(Doubt::NextDay);
        }
        if parts.has_clock_like_an_offset {
            doubt(Doubt::ClockAsOffset);
        }
        if parts.weekday.is_some_and(|named| named != date.weekday().to_monday_zero_offset()) {
            doubt(Doubt::Weekday);
        }
        let (time, is_next_day) = parts.time().ok_or(UNREADABLE)?;
        let date = if is_next_day { date.tomorrow().map_err(|_| UNREADABLE)? } else { date };
        let local = date.to_datetime(time);
        let named = parts
            .abbreviation
            .map(|name| zone.and_then(|zone| offset_named(zone, name, local)).ok_or(UNREADABLE));
        match (parts.offset, named.transpose()?) {
            // The sign of `EST+5` may be that of POSIX.
            (Some(written), Some(named)) if parts.has_signed_offset && written != named => Err(UNREADABLE),
            (written, named) => Ok(Self { local, offset: written.or(named) }),
        }
    }
}

/// The offset for which a zone had this abbreviation, when its clocks showed `local`.
pub(super) fn offset_named(zone: &TimeZone, name: &str, local: DateTime) -> Option<Offset> {
    let both = zone.to_ambiguous_timestamp(local);
    let periods = [both.earlier(), both.later()].into_iter().flatten().map(|time| zone.to_offset_info(time));
    periods
        .filter(|period| period.abbreviation().eq_ignore_ascii_case(name))
        .map(|period| period.offset())
        .next()
}
