//! Tells a range of clock times, such as `08:00-08:15`, from a time with an offset.

const HOUR: u32 = 3600;

/// Whether any zone is so many seconds east of Greenwich. If not, as in `14:00-15:00`, it is the end of a range.
#[inline]
pub fn is_in_use(offset: i32) -> bool {
    // Before 1867, Alaska's local mean times were over 15 hours east.
    offset > -13 * HOUR as i32 && offset < 16 * HOUR as i32
}

/// Whether two clock times with a hyphen between them are a range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Range {
    No,
    /// As in `08:00-09:00`, the second could also be a zone's offset.
    Perhaps,
    Yes,
}

impl Range {
    pub fn within(text: &str) -> Self {
        if text.len() > super::LONGEST_TIME {
            return Self::No;
        }
        let around = |(at, _)| Self::between(&text[..at], &text[at + 1..], text);
        text.match_indices('-').filter_map(around).max().unwrap_or(Self::No)
    }

    fn between(before: &str, after: &str, whole: &str) -> Option<Self> {
        let is_spaced = before.ends_with(char::is_whitespace);
        let (date, first) = split_off_clock(before.trim_end());
        let second = after.split(|c: char| !c.is_ascii_digit() && !":.".contains(c)).next()?;
        // A year is no clock.
        let start = Clock::of(first).filter(|_| first.contains(':') || date.ends_with([' ', 'T']))?;
        // A program that writes an offset hardly ever leaves out the seconds, unless it keeps to ISO 8601.
        let is_informal = !start.has_seconds && !date.ends_with('T');
        let Some(end) = Clock::of(second) else {
            return (is_informal && first.contains(':') && matches!(second.len(), 1 | 2))
                .then_some(Self::Perhaps);
        };
        // Before there were zones, an offset could be any number of seconds.
        let may_be_local_time = start.has_seconds
            && (end.seconds % 60 == 0 || has_year_of_local_times(whole))
            && !(matches!(end.seconds % 60, 0 | 59)
                && (start.seconds + 1..=start.seconds + 2 * HOUR).contains(&end.seconds));
        let is_no_offset = !end.is_like_a_zone() && !may_be_local_time;
        // A space before the hyphen alone is how offsets are written.
        if is_no_offset || is_spaced {
            return is_no_offset.then_some(if is_spaced { Self::Perhaps } else { Self::Yes });
        }
        let are_alike = is_informal && first.contains(':') == second.contains(':');
        (are_alike || (end.has_seconds && end.seconds % 60 == 0)).then_some(Self::Perhaps)
    }
}

/// Liberia kept the last such offset, until 1972.
fn has_year_of_local_times(text: &str) -> bool {
    let mut years = text.split(|c: char| !c.is_ascii_digit()).filter(|digits| digits.len() == 4);
    years.next().is_some_and(|year| year <= "1972")
}

/// The figures at the end of a text, with no `AM` or `PM`, after all that stands before them.
fn split_off_clock(text: &str) -> (&str, &str) {
    let halves = ["am", "AM", "pm", "PM"];
    let text = halves.iter().find_map(|half| text.strip_suffix(half)).map_or(text, str::trim_end);
    let figures = text.trim_end_matches(|c: char| c.is_ascii_digit() || ":.".contains(c)).len();
    // A date with points may end with one.
    let date = text[figures..].split_once(':').and_then(|(hours, _)| hours.rfind('.'));
    text.split_at(figures + date.map_or(0, |point| point + 1))
}

struct Clock {
    seconds: u32,
    has_seconds: bool,
    is_padded: bool,
}

impl Clock {
    /// From `8:00`, `0800` or `08:00:00.5`.
    fn of(text: &str) -> Option<Self> {
        let text = text.split('.').next()?;
        let (hours, rest) =
            text.split_once(':').or_else(|| text.split_at_checked(2).filter(|_| text.len() == 4))?;
        let (minutes, seconds) =
            rest.split_once(':').map_or((rest, None), |(minutes, seconds)| (minutes, Some(seconds)));
        let [h, m, s] =
            [hours, minutes, seconds.unwrap_or("0")].map(|digits| digits.parse::<u8>().ok().map(u32::from));
        Some(Self {
            seconds: HOUR * h? + 60 * m? + s?,
            has_seconds: seconds.is_some(),
            is_padded: hours.len() == 2,
        })
    }

    /// Of those west of Greenwich.
    fn is_like_a_zone(&self) -> bool {
        let is_known =
            matches!((self.seconds / HOUR, self.seconds % HOUR / 60), (0..=12, 0) | (2..=4 | 9, 30));
        is_known && self.is_padded && !self.has_seconds
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_ends_where_no_zone_is() {
        let ranges = "8:00-9:00|0800-0815|08:00:00-08:14:59|08:00:00-09:00:00|8:00am-9:00|8:00 AM-9:00\
            |9:00-9:15 EST|08:00-08:15 (CET)|08:00:00.000-08:15:00.000|1:00 PM-2:00|09:12:41-09:14:07|00:00:00-05:59:59";
        let doubtful = "08:00-09:00|9:00-10:00 ET|8:30-9|0800-0900|22:00:00-06:00:00|08:00 -08:15";
        let times = "|03:00:00-0330|12:00:00-07:53|08:00 -08:00|08:00-0500|04:00:00.5-05:00 EST";
        for (all, range) in [(ranges, Range::Yes), (doubtful, Range::Perhaps), (times, Range::No)] {
            for clocks in all.split('|') {
                assert_eq!(Range::within(format!("2024-03-01 {clocks}").trim()), range, "{clocks}");
            }
        }
        assert_eq!(Range::within("1880-03-01 04:00:00-04:56:02"), Range::No);
        assert_eq!(Range::within("08:00-08:15 13/03/2024"), Range::Yes);
        assert_eq!(Range::within("2024-03-01T08:00-09:00"), Range::No);
        for mark in "_,-./@\u{a0}".chars() {
            assert_eq!(Range::within(&format!("13.03.2024{mark}08:00-08:15")), Range::Yes, "{mark}");
            assert_eq!(Range::within(&format!("13{mark}03{mark}2024-08:15")), Range::No, "{mark}");
        }
    }
}
