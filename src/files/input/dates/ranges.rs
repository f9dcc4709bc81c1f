//! Tells a range of clock times, such as `08:00-08:15`, from a time with an offset.

const HOUR: u32 = 3600;

/// Whether any zone is so many seconds east of Greenwich. If not, as in `14:00-15:00`, it is the end of a range.
#[inline]
pub fn is_in_use(offset: i32) -> bool {
    offset > -13 * HOUR as i32
}

/// Whether a text ends with two clock times, of which the second is not written as any zone's offset is.
pub fn ends_with_a_range(text: &str) -> bool {
    let clocks = || {
        let (before, end) = text.rsplit_once('-')?;
        let before = ["am", "AM", " am", " AM"]
            .iter()
            .rev()
            .find_map(|half| before.strip_suffix(half))
            .unwrap_or(before);
        Some((Clock::of(before.rsplit([' ', 'T']).next()?)?, Clock::of(end)?))
    };
    clocks().is_some_and(|(start, end)| {
        // Before there were zones, an offset could be any number of seconds.
        let may_be_local_time = start.has_seconds
            && !(matches!(end.seconds % 60, 0 | 59)
                && (start.seconds + 1..=start.seconds + 2 * HOUR).contains(&end.seconds));
        !end.is_like_a_zone() && !may_be_local_time
    })
}

struct Clock {
    seconds: u32,
    has_seconds: bool,
    is_padded: bool,
}

impl Clock {
    /// From `8:00`, `0800` or `08:00:00`.
    fn of(text: &str) -> Option<Self> {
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
        for clocks in [
            "8:00-9:00",
            "0800-0815",
            "08:00:00-08:14:59",
            "08:00:00-09:00:00",
            "8:00am-9:00",
            "8:00 AM-9:00",
        ] {
            assert!(ends_with_a_range(&format!("2024-03-01 {clocks}")), "{clocks}");
        }
        for clocks in
            ["", "08:00-09:00", "03:00:00-0330", "04:00:00-04:56:02", "12:00:00-07:53", "08:00 -08:15"]
        {
            assert!(!ends_with_a_range(format!("2024-03-01 {clocks}").trim()), "{clocks}");
        }
    }
}
