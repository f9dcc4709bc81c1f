//! The parts of a date-time that is in no standard form.

use std::ops::Range;

use jiff::civil::{Date, Time};
use jiff::tz::Offset;

use super::ranges::is_in_use;

/// After a day and a month, four digits outside these are more likely a clock.
pub const LIKELY_YEARS: Range<i16> = 1600..2100;

pub const MONTHS: [&str; 12] = [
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
pub const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// After a signed number these change its meaning, or the year's. Each may end in an s.
const NO_ZONES: [&str; 17] = [
    "bc", "bce", "", "m", "h", "d", "w", "y", "sec", "second", "min", "minute", "hour", "day", "week",
    "month", "year",
];

pub enum Dates {
    Plain(Option<Date>),
    /// The first day of a month that stands alone.
    Month(Option<Date>),
    /// Month first, and day first.
    Either([Option<Date>; 2]),
}

/// What a date-time says, in whatever order it says it.
#[derive(Default)]
pub struct Parts<'a> {
    /// The numbers of the date, as written.
    numbers: smallvec::SmallVec<[&'a str; 3]>,
    /// What stands before the second of them.
    separator: Option<char>,
    month: Option<i8>,
    /// How many numbers come before the name of the month.
    before_month: Option<usize>,
    /// The hour, minute, second and nanosecond.
    clock: Option<(i8, i8, i8, i32)>,
    has_date_before_clock: bool,
    is_pm: Option<bool>,
    /// As in `2024-03-13/14`, where it may be a second day.
    pub has_doubtful_hour: bool,
    /// As in `2024-03-13-05:00`, which in XML is a date and its offset.
    pub has_clock_like_an_offset: bool,
    /// From 0 for Monday.
    pub weekday: Option<i8>,
    pub offset: Option<Offset>,
    pub has_signed_offset: bool,
    /// As `00:10+1` in a timetable.
    pub has_offset_like_a_day: bool,
    /// A name such as CST, with no offset beside it.
    pub abbreviation: Option<&'a str>,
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

/// The minute, second and fraction that follow an hour. A fraction of an hour or a minute, as in `8.5`
/// or `08:30.5`, is not taken for the next of them.
fn usual_clock<'a>(rest: &mut &'a str) -> Option<[&'a str; 3]> {
    let mark = if rest.starts_with('.') { '.' } else { ':' };
    let [minute, second] = [(); 2].map(|()| digits_after(rest, &[mark]));
    let fraction = second.and_then(|_| digits_after(rest, &['.', ',']));
    let is_short = [minute, second].iter().flatten().any(|digits| digits.len() < 2);
    (mark == ':' || !is_short).then(|| [minute, second, fraction].map(|digits| digits.unwrap_or("0")))
}

/// The minute, second and fraction that follow the hour of a file name's `08-20-10-250`. Nothing if one
/// of them could be an offset instead, or the end of a range of hours. `before` is what stands before the hour.
fn hyphenated_clock<'a>(before: Option<char>, rest: &mut &'a str) -> Option<[&'a str; 3]> {
    const MARKS: &[char] = &['-', '_'];
    let has_sign = rest.starts_with('-');
    let minute = digits_after(rest, MARKS)?;
    let Some(second) = digits_after(rest, MARKS) else {
        let doubtful_up_to = if before == Some(' ') { "24" } else { "12" };
        return (matches!(before, Some('_' | '-'))
            || !has_sign
            || minute > doubtful_up_to
            || rest.starts_with(['Z', '+']))
        .then_some([minute, "0", "0"]);
    };
    let mut after = *rest;
    let fraction = match digits_after(&mut after, MARKS) {
        Some(digits) if digits.len() % 3 == 0 => {
            *rest = after;
            digits
        }
        Some(digits) if !matches!(digits.get(2..), Some("00" | "30" | "45")) && !after.starts_with(':') => {
            return None;
        }
        _ => digits_after(rest, &['.', ',']).unwrap_or("0"),
    };
    Some([minute, second, fraction])
}

impl<'a> Parts<'a> {
    pub fn of(text: &'a str) -> Option<Self> {
        // What was cut off with the closing bracket may be the zone, and a minus is that of a year.
        if (text.starts_with('[') && !text.contains(']')) || text.starts_with('-') {
            return None;
        }
        // Go ends the time of now with the age of its process.
        let text = text.split_once(" m=+").map_or(text, |(time, _)| time);
        let (mut parts, mut rest) = (Self::default(), text);
        while let Some(first) = rest.chars().next() {
            let before = text[..text.len() - rest.len()].chars().next_back();
            match first {
                '0'..='9' => parts.number(before, &mut rest)?,
                '+' | '-' if parts.clock.is_some() => parts.signed_offset(first, &mut rest)?,
                // In `2024-03-13 -05:00`, the offset is no clock.
                '-' if before == Some(' ') && rest[1..].starts_with(|c: char| c.is_ascii_digit()) => {
                    return None;
                }
                // A browser follows the offset with the zone's name.
                '(' if parts.offset.is_some()
                    && rest.ends_with(')')
                    && (parts.has_signed_offset || !rest.contains(['+', '-'])) =>
                {
                    break;
                }
                _ if first.is_alphabetic() => parts.word(take(&mut rest, char::is_alphabetic), &mut rest)?,
                _ if first.is_whitespace() || "/.-,:_[]@".contains(first) => rest = &rest[first.len_utf8()..],
                _ => return None,
            }
        }
        Some(parts)
    }

    fn parts_of_date(&self) -> usize {
        self.numbers.len() + usize::from(self.month.is_some())
    }

    /// `before` is what stands before it.
    fn number(&mut self, before: Option<char>, rest: &mut &'a str) -> Option<()> {
        let digits = take(rest, |c| c.is_ascii_digit());
        let parts_of_date = self.parts_of_date();
        let is_date_whole = parts_of_date == 3;
        // In a web server's 10/Oct/2000:13:55:36, a colon follows the year too.
        if self.clock.is_some() || digits.len() > 2 || !(is_date_whole || rest.starts_with(':')) {
            // In `Mar 14 09.00`, the hour is no year.
            let starts_a_clock = matches!(rest.as_bytes(), [b'.' | b'-' | b'_', b'0'..=b'9', ..]);
            if parts_of_date == 2 && digits.len() <= 2 && before == Some(' ') && starts_a_clock {
                return None;
            }
            // What ends `Mar 13 20:05.30`, or SAS's `13MAR23:08:15:45`, is no year.
            if self.has_date_before_clock && (digits.len() <= 2 || before == Some(':')) {
                return None;
            }
            // `Mar 10-15` is a range of days, unlike `Mar-10-15`.
            let is_after_month = self.month.is_some() && self.numbers.is_empty() && before == Some(' ');
            let next_digits = || {
                let mut end = rest.trim_start().strip_prefix('-')?.trim_start();
                Some(take(&mut end, |c| c.is_ascii_digit()).len()).filter(|_| !end.starts_with(':'))
            };
            if is_after_month && digits.len() <= 2 && matches!(next_digits(), Some(1 | 2)) {
                return None;
            }
            // In `03-13 08` and `03/13 0800`, the clock is no year.
            let stands_apart = self.numbers.len() == 2 && before == Some(' ') && self.separator != Some(' ');
            if stands_apart && (digits.len() <= 2 || digits.starts_with('0')) {
                return None;
            }
            // Nor is the number of a process, which follows the clock in Android's log.
            if self.clock.is_some()
                && self.numbers.len() == 2
                && digits.parse().is_ok_and(|year| !LIKELY_YEARS.contains(&year))
            {
                return None;
            }
            if self.numbers.len() == 1 {
                self.separator = before;
            }
            self.numbers.push(digits);
            return (!is_date_whole).then_some(());
        }
        // In `2024-03-13 UTC-5`, the offset is no clock.
        if self.offset.is_some() && before == Some('-') {
            return None;
        }
        // In `mar 05/11/24`, the name is that of a Tuesday.
        let ends_three_numbers = before == self.separator && before != Some(' ') && !rest.starts_with(':');
        if self.before_month == Some(0)
            && ends_three_numbers
            && self.numbers.iter().all(|part| part.len() <= 2)
        {
            return None;
        }
        // In `2024-03-13 3rd`, the count is no hour.
        if ["st", "nd", "rd", "th"].iter().any(|suffix| rest.starts_with(suffix)) {
            return None;
        }
        self.has_date_before_clock = parts_of_date > 0;
        let is_set_off = matches!(before, Some('/' | '-' | '.')) && before != self.separator;
        self.has_doubtful_hour = rest.is_empty() && (is_set_off || digits.len() == 1);
        self.has_clock_like_an_offset = before == Some('-')
            && [":00", ":30"].contains(rest)
            && digits.len() == 2
            && ("01"..="12").contains(&digits);
        let [minute, second, fraction] = match rest.as_bytes() {
            [b'-' | b'_', b'0'..=b'9', b'0'..=b'9'] => hyphenated_clock(before, rest)?,
            [b'-' | b'_', b'0'..=b'9', b'0'..=b'9', next, ..] if !next.is_ascii_digit() && *next != b':' => {
                hyphenated_clock(before, rest)?
            }
            // 8-9 is a range of hours.
            [b'-', b'0'..=b'9'] => return None,
            _ => usual_clock(rest)?,
        };
        let sixtieths = |digits: &str| digits.parse().ok().filter(|_| digits.len() <= 2);
        let nanosecond = fraction
            .bytes()
            .chain([b'0'; 9])
            .take(9)
            .fold(0, |sum, digit| sum * 10 + i32::from(digit - b'0'));
        self.clock = Some((digits.parse().ok()?, sixtieths(minute)?, sixtieths(second)?, nanosecond));
        Some(())
    }

    fn signed_offset(&mut self, sign: char, rest: &mut &str) -> Option<()> {
        let first = digits_after(rest, &[sign])?;
        self.has_offset_like_a_day = sign == '+'
            && matches!(first, "1" | "2")
            && rest.is_empty()
            && self.offset.is_none()
            && self.abbreviation.is_none();
        let (hours, minutes) = match first.len() {
            1 | 2 => (first, digits_after(rest, &[':', '-']).unwrap_or("0")),
            4 => first.split_at(2),
            _ => return None,
        };
        let seconds = 3600 * i32::from(hours.parse::<u8>().ok()?)
            + 60 * i32::from(minutes.parse::<u8>().ok().filter(|m| *m < 60)?);
        let seconds = if sign == '-' { -seconds } else { seconds };
        let offset = Offset::from_seconds(seconds).ok().filter(|_| is_in_use(seconds))?;
        // Go repeats the offset for a zone that has no name.
        let is_contradicted = self.has_signed_offset && self.offset != Some(offset);
        (self.offset, self.has_signed_offset) = (Some(offset), true);
        (!is_contradicted).then_some(())
    }

    fn word(&mut self, written: &'a str, rest: &mut &str) -> Option<()> {
        let word = &written.to_lowercase()[..];
        let is_short_for = |name: &&str| word.len() >= 3 && name.starts_with(word);
        match word {
            // `8-9am` is a range of hours.
            "am" | "pm" | "a" | "p" if self.has_signed_offset => return None,
            "am" | "pm" => self.is_pm = Some(word == "pm"),
            "a" | "p" => {
                (self.is_pm, *rest) =
                    (Some(word == "p"), rest.strip_prefix(".m").or(rest.strip_prefix(".M"))?)
            }
            // `09:00-10:00 UTC` is a range too.
            "z" | "utc" | "gmt" | "ut" if self.offset.is_some_and(|offset| offset != Offset::UTC) => {
                return None;
            }
            "z" | "utc" | "gmt" | "ut" => self.offset = self.offset.or(Some(Offset::UTC)),
            // In `Mar 13 at 14`, the hour is no year.
            "at" if self.clock.is_none() => {
                return (self.parts_of_date() == 3 || rest.contains(':')).then_some(());
            }
            // In `2024-T2` it marks a quarter.
            "t" if self.parts_of_date() < 3 => return None,
            "t" | "of" | "st" | "nd" | "rd" | "th" => {}
            _ if NO_ZONES.contains(&word.trim_end_matches('s')) => return None,
            // In `2nd Tuesday of March`, the number is no day.
            _ if WEEKDAYS.iter().any(is_short_for) => {
                self.weekday = WEEKDAYS.iter().position(is_short_for).map(|day| day as i8);
                let next_word = take(&mut rest.trim_start(), char::is_alphabetic).to_lowercase();
                return (next_word != "of" && next_word != "in").then_some(());
            }
            _ => match MONTHS.iter().position(is_short_for) {
                Some(month) if self.month.is_none() => {
                    (self.month, self.before_month) = (Some(month as i8 + 1), Some(self.numbers.len()))
                }
                // A name such as CST means several zones, but does no harm beside an offset.
                _ if self.has_signed_offset => return (word.is_ascii() && word != "uhr").then_some(()),
                _ if self.clock.is_some()
                    && self.abbreviation.is_none()
                    && written.bytes().all(|byte| byte.is_ascii_uppercase()) =>
                {
                    self.abbreviation = Some(written)
                }
                _ => return None,
            },
        }
        Some(())
    }

    pub fn dates(&self) -> Dates {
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
            (Some(_), [year]) if year.len() == 4 && self.clock.is_none() => {
                Dates::Month(date(year, self.month, "1"))
            }
            (None, [year, month] | [month, year])
                if year.len() == 4 && month.len() <= 2 && self.clock.is_none() =>
            {
                Dates::Month(date(year, month.parse().ok(), "1"))
            }
            // `Nov 2023-24` has a fiscal year, and no day.
            (Some(_), [year, day]) if year.len() == 4 => {
                Dates::Plain(date(year, self.month, day).filter(|_| self.before_month == Some(1)))
            }
            // In `Mar 1, 0800`, the clock is no year.
            (Some(_), [_, year]) if year.len() == 4 && year.starts_with('0') => Dates::Plain(None),
            // Nor is the hour of `Mar 13 10Z`.
            (Some(_), [_, year]) if year.len() == 2 && self.clock.is_none() && self.offset.is_some() => {
                Dates::Plain(None)
            }
            // `10-15 March` is a range of days.
            (Some(_), [_, year]) if year.len() == 2 && self.before_month == Some(2) => Dates::Plain(None),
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

    pub fn is_day_of_any_year(&self) -> bool {
        self.month.is_some() && matches!(self.numbers[..], [day] if day.len() <= 2)
    }

    /// Whether its last number may be no year: `08.15.30` could be a clock, and `17/06/09` could start with the year.
    pub fn has_doubtful_year(&self) -> bool {
        let may_be_clock = self.separator == Some('.')
            && self.clock.is_none()
            && matches!(self.numbers[..], [hour, _, second] if hour.len() <= 2 && second.len() == 2 && hour.parse().is_ok_and(|hour: u8| hour < 24));
        may_be_clock || self.may_start_with_year()
    }

    /// Whether its year may be a clock, since it is far from ours, as in `Mar 13 1430`, or is Zulu time, as in `15 Mar 1930Z`.
    pub fn has_year_like_a_clock(&self, text: &str) -> bool {
        let is_like_a_clock = |year: i16| {
            (!LIKELY_YEARS.contains(&year) || text.ends_with(['Z', 'z'])) && year < 2400 && year % 100 < 60
        };
        let has_day = self.parts_of_date() == 3;
        has_day
            && self.clock.is_none()
            && self
                .numbers
                .last()
                .is_some_and(|last| last.len() == 4 && last.parse().is_ok_and(is_like_a_clock))
    }

    fn may_start_with_year(&self) -> bool {
        let (year, month, day) = match self.numbers[..] {
            [year, month, day] => (year, month.parse().ok(), day),
            [year, day] if self.before_month == Some(1) => (year, self.month, day),
            _ => return false,
        };
        let date = || Date::new(2000 + year.parse::<i16>().ok()?, month?, day.parse().ok()?).ok();
        year.len() == 2 && day.len() == 2 && date().is_some()
    }

    /// The time of day, and whether it is 24:00 and so belongs to the next day.
    pub fn time(&self) -> Option<(Time, bool)> {
        let (hour, minute, second, nanosecond) = self.clock.unwrap_or_default();
        let hour = match self.is_pm {
            Some(is_pm) if (1..=12).contains(&hour) => hour % 12 + if is_pm { 12 } else { 0 },
            Some(_) => return None,
            None if (hour, minute, second, nanosecond) == (24, 0, 0, 0) => {
                return Some((Time::midnight(), true));
            }
            None => hour,
        };
        Some((Time::new(hour, minute, if second == 60 { 59 } else { second }, nanosecond).ok()?, false))
    }
}
