//! ISO 8601 in the layouts that programs write, such as `2024-03-01T08:00:00.250Z`.
//!
//! Whatever is read here, [`Calendar::parse`] reads alike. Anything else is left to it.

use jiff::civil::Date;

use super::ranges::{Range, is_in_use};
use super::{Calendar, EPOCH, LocalClock};
use crate::files::input::cells::Place;
use crate::files::input::plain::{POWERS, count_digits, digits};
use crate::files::input::times::Count;

/// The length of `2024-03-01T08:00`.
const TO_THE_MINUTE: usize = 16;

pub struct IsoReader<'a> {
    local_clock: LocalClock<'a>,
    /// The last text up to its minute, and that minute in seconds since 1970.
    last_minute: Option<([u8; TO_THE_MINUTE], i64)>,
}

impl<'a> IsoReader<'a> {
    pub fn new(calendar: &'a Calendar) -> Self {
        Self { local_clock: calendar.local_clock(), last_minute: None }
    }

    #[inline]
    pub fn read(&mut self, text: &[u8], place: Place) -> Option<Count> {
        let cell = &text[place.range()];
        let Some((start, rest)) = cell.split_first_chunk::<TO_THE_MINUTE>() else {
            return Some(Count { units: self.local_clock.in_utc(midnight(cell)?)?, decimals: 0 });
        };
        let minute = match self.last_minute {
            Some((last, minute)) if last == *start => minute,
            _ => self.last_minute.insert((*start, minute(start)?)).1,
        };
        let (local, rest) = match *rest {
            [b':', tens, ones, ref rest @ ..] => (minute + below(60, tens, ones)?, rest),
            [b'.', ..] => return None,
            _ => (minute, rest),
        };
        let (fraction, decimals, zone) = match rest {
            [b'.', rest @ ..] => {
                let start = place.end as usize - rest.len();
                let decimals = Some(count_digits(text, start).min(rest.len())).filter(|count| *count <= 9)?;
                (digits(text, start, decimals)?, decimals, &rest[decimals..])
            }
            _ => (0, 0, rest),
        };
        let seconds = match zone {
            [] => self.local_clock.in_utc(local)?,
            b"Z" => local,
            _ => {
                let (offset, has_seconds) = (offset(zone)?, cell[TO_THE_MINUTE] == b':');
                let may_be_range = offset < 0 && (offset % 3600 != 0 || !has_seconds);
                if may_be_range && Range::within(str::from_utf8(cell).ok()?) != Range::No {
                    return None;
                }
                local - offset
            }
        };
        let units = seconds.checked_mul(POWERS[decimals] as i64)?.checked_add(fraction as i64)?;
        Some(Count { units, decimals: decimals as u32 })
    }
}

/// Two digits, if their value is below `limit`.
#[inline]
fn below(limit: i64, tens: u8, ones: u8) -> Option<i64> {
    let (tens, ones) = (i64::from(tens ^ b'0'), i64::from(ones ^ b'0'));
    Some(10 * tens + ones).filter(|value| tens < 10 && ones < 10 && *value < limit)
}

/// `2024-03-01`, in seconds since 1970.
fn midnight(text: &[u8]) -> Option<i64> {
    let &[c1, c2, y1, y2, b'-', m1, m2, b'-', d1, d2] = text else { return None };
    let year = 100 * below(100, c1, c2)? + below(100, y1, y2)?;
    let date = Date::new(year as i16, below(13, m1, m2)? as i8, below(32, d1, d2)? as i8).ok()?;
    Some(date.duration_since(EPOCH.date()).as_secs())
}

/// `2024-03-01T08:00`, in seconds since 1970.
fn minute(text: &[u8; TO_THE_MINUTE]) -> Option<i64> {
    let &[ref date @ .., b'T' | b' ', h1, h2, b':', m1, m2] = text else { return None };
    Some(midnight(date)? + 3600 * below(24, h1, h2)? + 60 * below(60, m1, m2)?)
}

/// `+01:00`, `+0100` or `+01`, in seconds.
#[inline]
fn offset(text: &[u8]) -> Option<i64> {
    let &[sign @ (b'+' | b'-'), h1, h2, ref rest @ ..] = text else { return None };
    let minutes = match *rest {
        [] => 0,
        [b':', m1, m2] | [m1, m2] => below(60, m1, m2)?,
        _ => return None,
    };
    let seconds = 3600 * below(24, h1, h2)? + 60 * minutes;
    Some(if sign == b'-' { -seconds } else { seconds }).filter(|offset| is_in_use(*offset as i32))
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::files::input::options::Options;

    /// For each part of a date-time, some that are usual, some at an edge and some that are wrong.
    const PARTS: [&[&str]; 6] = [
        &[
            "2025-03-30",
            "2025-10-26",
            "2025-10-05",
            "2024-02-29",
            "1969-12-31",
            "0000-01-01",
            "9999-12-31",
            "1893-04-01",
            "2023-02-29",
            "2024-00-10",
            "2024/03/01",
        ],
        &["T", "T", " ", " ", "t", "_"],
        &["00:00", "00:06", "01:59", "02:00", "02:29", "02:30", "03:00", "23:59", "24:00", "12:60", "1:30"],
        &[":00", ":31", ":32", ":59", "", ":60", ":5"],
        &["", "", ".5", ".000", ".250", ".123456789", ".1234567891", ".", ",5"],
        &[
            "",
            "",
            "",
            "Z",
            "Z",
            "+01:00",
            "-0530",
            "-15:00",
            "+02",
            "-00:00",
            "+24:00",
            "+01:60",
            "+01:00:30",
            "z",
            " ",
            "Z1",
        ],
    ];

    #[test]
    fn what_it_reads_is_what_the_calendar_reads() {
        let rng = &mut rand_pcg::Pcg64::seed_from_u64(0);
        for zone in [None, Some("Europe/Berlin"), Some("Australia/Lord_Howe"), Some("-03:30")] {
            let options = Options { timezone: zone.map(String::from), ..Options::default() };
            let calendar = Calendar::new(&options).unwrap();
            let (mut reader, mut parts, mut read) = (IsoReader::new(&calendar), PARTS.map(|part| part[0]), 0);
            for _ in 0..40_000 {
                let changed = rng.random_range(0..PARTS.len());
                parts[changed] = PARTS[changed][rng.random_range(0..PARTS[changed].len())];
                let text = if rng.random_ratio(1, 20) { parts[0].into() } else { parts.concat() };
                if let Some(time) = reader.read(format!("{text}1").as_bytes(), Place::of(0..text.len())) {
                    assert_eq!(Ok(time.instant()), calendar.parse(&text, || None), "{text} in {zone:?}");
                    read += 1;
                }
            }
            assert!(read > 4_000, "{read}");
        }
    }
}
