//! The pattern of `--time-format`. jiff reads by it, and this refuses what jiff would take too kindly.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, Time, Weekday};
use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::{Offset, TimeZone};

use super::cycle::Cycle;
use super::halves;
use super::ranges::{Range, is_in_use};
use super::spelled::Spelled;
use crate::files::clock::Instant;

pub const MISMATCH: &str = "a date-time in the pattern of --time-format";
const SHORT_YEAR: &str = "a year of four digits for %Y in --time-format (%y reads two)";
const SHORT_RUN: &str = "each number of --time-format, with every digit where it runs them together";
const RANGE: &str = "an offset that some zone has, and no range of times";
const NO_PLACE: &str =
    "a name such as Europe/Oslo for %Q (with no pattern, --timezone lets its own abbreviations be read)";
const NO_SUCH_DAY: &str =
    "a day that exists, on any weekday that the pattern reads (with no year, within a year of --base-date)";
const OTHER_WEEKDAY: &str = "the weekday that this date has in the year from --base-date on";
const OTHER_MONTH: &str = "a week that lies in its month (%U, %V and %W count the weeks of a year)";
const OTHER_DAY: &str =
    "a day of the year (%j) that agrees with the rest of its date (%d is that of the month)";
const TOO_MANY_SECONDS: &str =
    "seconds for %s in --time-format (with no pattern, --time-unit reads milliseconds and finer)";
const DISAGREEMENT: &str = "one value for each part that --time-format repeats (%z is an offset)";

/// A leap year, so that every day of a log with no year is in it.
const BASE_OF_YEARLESS: Date = Date::constant(1972, 1, 1);
const BASE_OF_DATELESS: Date = Date::constant(1970, 1, 1);

/// No time has more numbers.
const MOST_PARTS: usize = 8;

/// The directives for the year, the month, the day, the hour, the minute and the second.
const PARTS: [&str; 6] = ["YyGg", "mbBh", "de", "HIkl", "M", "S"];

pub struct Pattern {
    text: String,
    /// The least length of each run of digits, as far as they can be told.
    runs: Vec<usize>,
    zone: Spelled,
    /// Whether it names a part twice. jiff would keep the last value.
    has_repeats: bool,
    has_week: bool,
    /// If its fraction of a second follows no decimal mark: what it follows, and how many parts that divides before it.
    marks_before_fraction: Option<(char, usize)>,
    /// Whether that fraction goes on from the seconds, in the last of the `runs`.
    has_joined_fraction: bool,
    /// As in `%6f`.
    fraction_width: Option<usize>,
    /// Unless the pattern has a year: the first day that it can mean.
    pub base: Option<Date>,
    /// Whether the user named that day. Only then can a weekday be right or wrong.
    is_base_given: bool,
}

pub enum Matched {
    Instant(Instant),
    Local(DateTime, Option<Offset>, Option<TimeZone>),
}

/// A directive's letter, or else a plain character.
#[derive(Clone, Copy)]
pub(super) enum Token {
    Directive(char),
    Plain(char),
}

pub(super) fn tokens(mut rest: &str) -> Vec<Token> {
    let mut all = Vec::new();
    while let Some(first) = rest.chars().next() {
        rest = &rest[first.len_utf8()..];
        let letter = || rest.char_indices().find(|(_, c)| c.is_ascii_alphabetic() || *c == '%');
        let Some((at, letter)) = (first == '%').then(letter).flatten() else {
            all.push(Token::Plain(first));
            continue;
        };
        match letter {
            'D' => all.extend(tokens("%m/%d/%y")),
            'F' => all.extend(tokens("%Y-%m-%d")),
            'N' => all.push(Token::Directive('f')),
            'R' => all.extend(tokens("%H:%M")),
            'T' => all.extend(tokens("%H:%M:%S")),
            _ => all.push(Token::Directive(letter)),
        }
        rest = &rest[at + 1..];
    }
    all
}

fn least_runs(tokens: &[Token]) -> Vec<usize> {
    let (mut runs, mut widths) = (Vec::new(), Vec::new());
    for token in tokens.iter().chain([&Token::Plain(' ')]) {
        match *token {
            Token::Directive('Y' | 'G') => widths.push(4),
            Token::Directive('j') => widths.push(3),
            Token::Directive('y' | 'm' | 'd' | 'e' | 'H' | 'I' | 'k' | 'l' | 'M' | 'S' | 'V' | 'W' | 'U') => {
                widths.push(2)
            }
            _ => {
                match widths[..] {
                    [] => {}
                    [_] => runs.push(1),
                    _ => runs.push(widths.iter().sum()),
                }
                widths.clear();
                match *token {
                    Token::Plain(plain) if !plain.is_ascii_digit() => {}
                    Token::Directive('a' | 'A' | 'b' | 'B' | 'h' | 'p' | 'P') => {}
                    // The rest may hold any number of runs.
                    _ => break,
                }
            }
        }
    }
    runs
}

/// The length of each run of digits.
fn runs_of(text: &str) -> impl Iterator<Item = usize> {
    text.split(|c: char| !c.is_ascii_digit()).map(str::len).filter(|length| *length > 0)
}

/// How many of the directives have one of these letters.
fn count(tokens: &[Token], letters: &str) -> usize {
    let is_one = |token: &&Token| matches!(token, Token::Directive(letter) if letters.contains(*letter));
    tokens.iter().filter(is_one).count()
}

fn marks_before_fraction(tokens: &[Token]) -> Option<(char, usize)> {
    let (at, mark) = tokens.array_windows().enumerate().find_map(|(at, pair)| match *pair {
        [Token::Plain(mark), Token::Directive('f')] if !".,".contains(mark) => Some((at, mark)),
        _ => None,
    })?;
    let runs = tokens[..=at].split(|token| matches!(token, Token::Plain(plain) if *plain == mark));
    Some((mark, runs.filter(|run| !run.is_empty()).count()))
}

/// What is wrong with the parts that a pattern names.
fn objection(tokens: &[Token]) -> Option<&'static str> {
    const MIXED_UP: &str = "its parts do not make a time (%m is the month and %M the minute, %S the second, %f its fraction and %s the seconds since 1970)";
    let count = |letters| count(tokens, letters);
    let [year, month, day, hour, minute, second] = PARTS.map(count);
    let parts = year + month + day + hour + minute + second + count("j");
    if count("Z") > 0 {
        return Some(
            "a name such as CST (%Z) means several zones; give --timezone, and spell the name out or give no pattern",
        );
    }
    if count("f") > 1 {
        return Some(
            "a fraction (%f) is read in one piece; take the mark between its groups out of the file",
        );
    }
    if count("C") > 0 {
        return Some("a century (%C) is not read; %Y is the whole year");
    }
    if count("V") > 0 && count("Gg") == 0 {
        return Some("an ISO week (%V) goes with the year of that week, which is %G and not %Y");
    }
    if parts + count("s") == 0 {
        return Some("it has no directive for a part of a time, as in '%Y-%m-%d %H:%M:%S'");
    }
    if day > 0 && year + month == 0 && minute < 2 && hour > 0 {
        return Some("a day (%d) needs its month (%m or %b)");
    }
    if minute > 0 && second > 0 && parts == minute + second {
        return Some("a minute (%M) needs its hour (%H)");
    }
    let has_gap =
        (day > 0 && month == 0) || (minute + count("pP") > 0 && hour == 0) || (second > 0 && minute == 0);
    let skips_days = hour > 0 && year + month > 0 && day + count("jaAuw") == 0;
    let mut directives = tokens.iter().filter_map(|token| match token {
        Token::Directive(letter) => Some(*letter),
        Token::Plain(_) => None,
    });
    let has_month_after_hour =
        directives.any(|letter| "HI".contains(letter)) && directives.next() == Some('m');
    let repeats_a_part = (month > 1 && has_month_after_hour && minute == 0) || (minute > 1 && second == 0);
    let is_slip = |start: usize| match tokens[start..] {
        [Token::Directive('H' | 'I' | 'M'), Token::Plain(':'), Token::Directive('m' | 's'), ..] => true,
        [Token::Directive('M' | 'S'), Token::Directive('s'), ..] => true,
        [Token::Directive('S'), Token::Plain('.' | ',' | ':'), Token::Directive('s'), ..] => true,
        [Token::Directive('M'), Token::Plain(mark), Token::Directive('s'), ..] => mark != ' ',
        _ => false,
    };
    (has_gap || skips_days || repeats_a_part || (0..tokens.len()).any(is_slip)).then_some(MIXED_UP)
}

/// With a last `Z`, `+01` or `+01:00` as jiff wants it for `%z`. glibc takes them all.
fn with_bare_offset(text: &str) -> Option<String> {
    match text.as_bytes() {
        [.., b'Z'] => Some([&text[..text.len() - 1], "+0000"].concat()),
        [.., b'+' | b'-', _, _] => Some([text, "00"].concat()),
        [.., b'+' | b'-', _, _, b':', _, _] => {
            Some([&text[..text.len() - 3], &text[text.len() - 2..]].concat())
        }
        _ => None,
    }
}

/// Whether the parts beside a `%s` are not those of its time, in any zone.
fn denies_its_timestamp(parsed: &BrokenDownTime) -> bool {
    let Some(utc) = parsed.timestamp().map(|timestamp| TimeZone::UTC.to_datetime(timestamp)) else {
        return false;
    };
    parsed.year().is_some_and(|year| year.abs_diff(utc.year()) > 1)
        || parsed.minute().is_some_and(|minute| minute % 15 != utc.minute() % 15)
        || parsed.second().is_some_and(|second| second != utc.second())
}

impl Pattern {
    /// Or what is wrong with it.
    pub fn new(text: &str, base: Option<Date>) -> Result<Self, String> {
        let text = &halves::as_directive(text).unwrap_or_else(|| text.into());
        let tokens = tokens(text);
        if let Some(objection) = objection(&tokens) {
            return Err(objection.into());
        }
        let has = |letters| count(&tokens, letters) > 0;
        let usual_base = if has("mbBhj") { BASE_OF_YEARLESS } else { BASE_OF_DATELESS };
        let fraction_width = text.as_bytes().array_windows().find_map(|directive| match *directive {
            [b'%', width @ b'1'..=b'9', b'f' | b'N'] => Some(usize::from(width - b'0')),
            _ => None,
        });
        let is_fraction =
            |(_, rest): (_, &str)| rest.trim_start_matches(char::is_numeric).starts_with(['f', 'N']);
        let (has_joined_fraction, mut runs) =
            (text.split_once("%S%").is_some_and(is_fraction), least_runs(&tokens));
        if let Some(run) = runs.last_mut().filter(|_| has_joined_fraction) {
            *run = (*run).max(2) + fraction_width.unwrap_or(0);
        }
        let pattern = Self {
            marks_before_fraction: marks_before_fraction(&tokens),
            has_joined_fraction,
            fraction_width,
            text: text.into(),
            runs,
            zone: if has("zQs") { Spelled::Nothing } else { Spelled::in_pattern(&tokens) },
            has_repeats: PARTS
                .iter()
                .chain(&["s", "j", "U", "V", "W", "z", "Q"])
                .any(|letters| count(&tokens, letters) > 1)
                || (has("Hk") && has("pP")),
            has_week: has("UVW"),
            base: (!has("YyGgs")).then(|| base.unwrap_or(usual_base)),
            is_base_given: base.is_some(),
        };
        // It has to read what it writes.
        let sample =
            DateTime::constant(2024, 11, 25, 21, 43, 56, 123_456_789).to_zoned_datetime(TimeZone::UTC);
        let written = sample.and_then(|sample| BrokenDownTime::from(&sample).to_string(text));
        let written = written.map_err(|cause| cause.to_string())?;
        let mut parsed = BrokenDownTime::parse(text, &written).map_err(|cause| cause.to_string())?;
        pattern.interpret(&mut parsed, &written).map_err(|cause| cause.to_string())?;
        Ok(pattern)
    }

    pub fn read(&self, text: &str) -> Result<Matched, &'static str> {
        self.read_as_spelled(text)
            .or_else(|expected| self.read_as_spelled(&halves::respelled(text).ok_or(expected)?))
            .or_else(|expected| {
                // A column with gaps becomes one of floats in pandas.
                let whole =
                    text.strip_suffix(".0").filter(|whole| whole.bytes().all(|byte| byte.is_ascii_digit()));
                self.read_as_spelled(whole.ok_or(expected)?)
            })
            .or_else(|expected| {
                text.match_indices("24")
                    .take(MOST_PARTS)
                    .find_map(|(at, _)| self.read_end_of_day(text, at))
                    .ok_or(expected)
            })
    }

    /// jiff has no 24:00. `at` is where its hour may stand.
    fn read_end_of_day(&self, text: &str, at: usize) -> Option<Matched> {
        let at_hour = |hour| self.read_as_spelled(&[&text[..at], hour, &text[at + 2..]].concat()).ok();
        match (at_hour("00")?, at_hour("23")?) {
            (Matched::Local(start, offset, zone), Matched::Local(late, ..))
                if start.time() == Time::midnight() && late.hour() == 23 =>
            {
                Some(Matched::Local(start.tomorrow().ok()?, offset, zone))
            }
            _ => None,
        }
    }

    fn read_as_spelled(&self, text: &str) -> Result<Matched, &'static str> {
        // As a number, 01032024 has lost its zero.
        if self.runs == [text.len() + 1] && text.bytes().all(|byte| byte.is_ascii_digit()) && !text.is_empty()
        {
            return Err(SHORT_RUN);
        }
        let parse = |text: &str| BrokenDownTime::parse(&self.text, text).ok();
        let respelled = || with_bare_offset(text).filter(|_| self.text.ends_with("%z"));
        let mismatch = || {
            let is_count = text.len() > 11 && text.bytes().all(|byte| byte.is_ascii_digit());
            if is_count && self.text == "%s" { TOO_MANY_SECONDS } else { MISMATCH }
        };
        let mut parsed = parse(text).or_else(|| parse(&respelled()?)).ok_or_else(mismatch)?;
        if parsed.year().is_some_and(|year| year < 1000 && !text.contains(&format!("{:04}", year.abs()))) {
            return Err(SHORT_YEAR);
        }
        let mut runs = runs_of(text);
        if self.runs.iter().any(|least| runs.next().is_none_or(|run| run < *least)) {
            return Err(SHORT_RUN);
        }
        if parsed
            .offset()
            .is_some_and(|offset| Range::within(text) == Range::Yes || !is_in_use(offset.seconds()))
        {
            return Err(RANGE);
        }
        // The database gives these a summer time, which their names deny.
        if parsed.offset().is_none() && matches!(parsed.iana_time_zone(), Some("CET" | "EET" | "MET" | "WET"))
        {
            return Err(NO_PLACE);
        }
        if denies_its_timestamp(&parsed) || self.has_repeats && self.has_other_value_before(&parsed, text) {
            return Err(DISAGREEMENT);
        }
        let weekday = parsed.weekday().filter(|_| self.is_base_given);
        let month_of_week = parsed.month().filter(|_| parsed.day().is_none() && self.has_week);
        let (day_of_year, month, day) = (parsed.day_of_year(), parsed.month(), parsed.day());
        let is_other_day = |local: DateTime, named| {
            local.day_of_year() != named
                || month.is_some_and(|month| month != local.month())
                || day.is_some_and(|day| day != local.day())
        };
        let is_near = |day: DateTime, month| {
            [-6, 6]
                .iter()
                .any(|days| day.saturating_add(SignedDuration::from_hours(24 * days)).month() == month)
        };
        let matched =
            self.interpret(&mut parsed, text).map_err(|_| match parsed.iana_time_zone().map(TimeZone::get) {
                Some(Err(_)) => NO_PLACE,
                _ => NO_SUCH_DAY,
            });
        match matched? {
            Matched::Local(local, ..) if weekday.is_some_and(|named| named != local.weekday()) => {
                Err(OTHER_WEEKDAY)
            }
            Matched::Local(local, ..) if month_of_week.is_some_and(|month| !is_near(local, month)) => {
                Err(OTHER_MONTH)
            }
            Matched::Local(local, ..) if day_of_year.is_some_and(|named| is_other_day(local, named)) => {
                Err(OTHER_DAY)
            }
            matched => Ok(matched),
        }
    }

    /// Whether some start of the pattern finds another value for a part than the `whole` does.
    fn has_other_value_before(&self, whole: &BrokenDownTime, text: &str) -> bool {
        let parts = |time: &BrokenDownTime| {
            let weeks = [time.iso_week(), time.sunday_based_week(), time.monday_based_week()];
            let small = [time.month(), time.day(), time.minute(), time.second()].into_iter().chain(weeks);
            let large = [time.year(), time.iso_week_year(), time.day_of_year()];
            let seconds = [
                time.timestamp().map(|time| time.as_second()),
                time.offset().map(|offset| offset.seconds().into()),
            ];
            small.map(|part| part.map(i64::from)).chain(large.map(|part| part.map(i64::from))).chain(seconds)
        };
        let start = |(end, _)| BrokenDownTime::parse_prefix(&self.text[..end], text).ok();
        // An hour's half of the day may come after it.
        let is_other_hour = |(early, last): (i8, i8)| match early {
            0..=12 => early % 12 != last % 12,
            _ => early != last,
        };
        self.text.match_indices('%').filter_map(start).any(|(start, _)| {
            parts(&start).zip(parts(whole)).any(|(early, last)| early.is_some() && early != last)
                || start.iana_time_zone().is_some_and(|zone| Some(zone) != whole.iana_time_zone())
                || start.hour().zip(whole.hour()).is_some_and(is_other_hour)
        })
    }

    /// Nothing unless it has both a day and a month, before any year.
    pub fn has_day_first(&self) -> Option<bool> {
        let tokens = tokens(&self.text);
        let place = |letters| tokens.iter().position(|token| count(&[*token], letters) > 0);
        let (day, month) = (place("de")?, place("m")?);
        place("Yy").is_none_or(|year| year > day).then_some(day < month)
    }

    /// The time after which its texts repeat, if the user has named a first day.
    pub fn cycle(&self) -> Option<Cycle> {
        let has_day = count(&tokens(&self.text), "mbBhjUW") > 0;
        self.is_base_given.then(|| if has_day { Cycle::new("year", 366) } else { Cycle::new("day", 1) })
    }

    /// Whether its hours run to twelve, with nothing to tell the morning from the afternoon.
    pub fn lacks_half_of_day(&self) -> bool {
        let tokens = tokens(&self.text);
        count(&tokens, "Il") > 0 && count(&tokens, "pPHks") == 0
    }

    /// Whether its only clock is plain text, as in `%F 23:59:59`, and is not midnight.
    pub fn has_unread_clock(&self) -> bool {
        let tokens = tokens(&self.text);
        let is_clock = |word: &str| {
            word.contains(':')
                && word.contains(|c| matches!(c, '1'..='9'))
                && word.starts_with(|c: char| c.is_ascii_digit())
        };
        count(&tokens, "HIkls") == 0
            && self.text.split([' ', 'T']).filter_map(|word| word.split(['+', '-']).next()).any(is_clock)
    }

    /// As in `22:15:35:96`, or in a column of its own, where a count of milliseconds may have lost its zeros.
    pub fn has_short_fraction(&self, text: &str) -> bool {
        if self.has_joined_fraction {
            let spare = runs_of(text).zip(&self.runs).last().map(|(run, least)| run.saturating_sub(*least));
            return spare.is_some_and(|digits| !digits.is_multiple_of(3));
        }
        let part = |(mark, before)| text.split(mark).filter(|part| !part.is_empty()).nth(before);
        let fraction = self.marks_before_fraction.and_then(part);
        let is_short =
            |digits: usize| self.fraction_width.map_or(!digits.is_multiple_of(3), |width| digits < width);
        fraction.is_some_and(|digits| is_short(digits.bytes().take_while(u8::is_ascii_digit).count()))
    }

    /// What looks like a zone among its plain characters, and is not read as one.
    pub fn unread_zone(&self) -> Option<&str> {
        if let Spelled::Unread(text) = &self.zone { Some(text) } else { None }
    }

    fn interpret(&self, parsed: &mut BrokenDownTime, text: &str) -> Result<Matched, jiff::Error> {
        if let Some(timestamp) = parsed.timestamp() {
            let (whole, fraction) = (timestamp.as_second(), parsed.subsec_nanosecond().unwrap_or(0));
            let is_negative = whole < 0
                || (whole == 0
                    && text
                        .split(|c: char| c.is_ascii_digit())
                        .next()
                        .is_some_and(|before| before.ends_with('-')));
            return Ok(Matched::Instant(match fraction {
                1.. if is_negative => {
                    Instant { whole: whole - 1, billionths: (1_000_000_000 - fraction) as u32 }
                }
                _ => Instant { whole, billionths: fraction as u32 },
            }));
        }
        let local = self.date(parsed)?.to_datetime(parsed.to_time()?);
        let zone = parsed.iana_time_zone().map(TimeZone::get).transpose()?;
        let spelled = if let Spelled::Offset(offset) = self.zone { Some(offset) } else { None };
        Ok(Matched::Local(local, parsed.offset().or(spelled), zone))
    }

    /// A year, a month or a week stands for its first day.
    fn date(&self, parsed: &mut BrokenDownTime) -> Result<Date, jiff::Error> {
        let has_day = parsed.day().is_some() || parsed.day_of_year().is_some();
        let is_in_week_0 = parsed.sunday_based_week().or(parsed.monday_based_week()) == Some(0);
        if is_in_week_0 && !has_day && parsed.weekday().is_none() {
            parsed.set_day_of_year(Some(1))?;
        } else if parsed.sunday_based_week().is_some() {
            parsed.set_weekday(parsed.weekday().or(Some(Weekday::Sunday)).filter(|_| !has_day));
        } else if parsed.iso_week().or(parsed.monday_based_week()).is_some() {
            parsed.set_weekday(parsed.weekday().or(Some(Weekday::Monday)).filter(|_| !has_day));
        } else if !has_day && parsed.weekday().is_none() {
            if let (Some(base), None) = (self.base, parsed.month()) {
                return Ok(base);
            }
            parsed.set_month(parsed.month().or(Some(1)))?;
            parsed.set_day(Some(1))?;
        }
        let Some(base) = self.base else { return parsed.to_date() };
        parsed.set_weekday(parsed.weekday().filter(|_| !has_day));
        let mut in_year = |year| parsed.set_year(Some(year)).and_then(|()| parsed.to_date());
        match in_year(base.year()) {
            Ok(date) if date >= base => Ok(date),
            // The next 29 February is more than a year away.
            Err(cause) if base.month() <= 2 => Err(cause),
            _ => in_year(base.year() + 1),
        }
    }
}
