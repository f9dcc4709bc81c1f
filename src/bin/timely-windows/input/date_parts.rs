//! The parts of a date-time that is in no standard form.

use jiff::civil::{Date, Time};
use jiff::tz::Offset;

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

pub enum Dates {
    Plain(Option<Date>),
    /// Month first, and day first.
    Either([Option<Date>; 2]),
}

/// What a date-time says, in whatever order it says it.
#[derive(Default)]
pub struct Parts<'a> {
    /// The numbers of the date, as written.
    numbers: smallvec::SmallVec<[&'a str; 3]>,
    month: Option<i8>,
    /// The hour, minute, second and nanosecond.
    clock: Option<(i8, i8, i8, i32)>,
    is_pm: Option<bool>,
    pub offset: Option<Offset>,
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
    pub fn of(text: &'a str) -> Option<Self> {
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
    pub fn time(&self) -> Option<(Time, i64)> {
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
