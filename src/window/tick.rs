//! From durations and instants to ticks.

use std::fmt::Display;
use std::time::{Duration, SystemTime};

use crate::error::{Error, Result, positive};

const BILLION: i128 = 1_000_000_000;

/// A number of ticks or of rows: any integer.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a number of ticks or of rows",
    note = "timestamps are plain integers, so say what they count: `Tick::MILLISECOND.span(duration)?`"
)]
pub trait Length: Copy {
    #[doc(hidden)]
    fn positive(self, name: &'static str) -> Result<i64>;
}

#[diagnostic::do_not_recommend]
impl<N: TryInto<i64> + Display + Copy> Length for N {
    fn positive(self, name: &'static str) -> Result<i64> {
        positive(name, self)
    }
}

/// What one step of the timestamps stands for. They count from 1970-01-01 in UTC.
///
/// ```
/// use std::time::{Duration, SystemTime};
/// use timely_windows::{Tick, Window};
///
/// let tick = Tick::MILLISECOND;
/// assert_eq!(Window::time(tick.span(Duration::from_mins(5))?)?.size(), 300_000);
/// assert_eq!(tick.time(SystemTime::UNIX_EPOCH + Duration::from_micros(2_500))?, 2);
/// # Ok::<(), timely_windows::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tick {
    pub(super) per_second: i64,
}

impl Tick {
    /// One second.
    pub const SECOND: Self = Self { per_second: 1 };
    /// A thousandth of a second.
    pub const MILLISECOND: Self = Self { per_second: 1_000 };
    /// A millionth.
    pub const MICROSECOND: Self = Self { per_second: 1_000_000 };
    /// A billionth. Such times run from 1677 to 2262.
    pub const NANOSECOND: Self = Self { per_second: 1_000_000_000 };

    /// A tick of which a second has `count`.
    pub fn per_second(count: impl Length) -> Result<Self> {
        Ok(Self { per_second: count.positive("the number of ticks in a second")? })
    }

    /// A duration in ticks. It fails unless that is a whole number.
    pub fn span(self, duration: Duration) -> Result<i64> {
        let billionths = self.billionths(duration).filter(|billionths| billionths % BILLION == 0);
        billionths.and_then(|billionths| i64::try_from(billionths / BILLION).ok()).ok_or_else(|| {
            Error::setting("the duration", format!("{duration:?}"), "a whole number of ticks, below 2^63")
        })
    }

    /// The tick that holds an instant: a `SystemTime`, a `jiff::Timestamp` or a `chrono::DateTime`.
    pub fn time(self, instant: impl TryInto<SystemTime, Error: Display>) -> Result<i64> {
        let instant = instant
            .try_into()
            .map_err(|cause| Error::setting("the instant", cause, "one that this system's clock can show"))?;
        let billionths = match instant.duration_since(SystemTime::UNIX_EPOCH) {
            Ok(after) => self.billionths(after),
            Err(before) => self.billionths(before.duration()).map(|billionths| -billionths),
        };
        billionths
            .and_then(|billionths| i64::try_from(billionths.div_euclid(BILLION)).ok())
            .ok_or_else(|| Error::setting("the instant", format!("{instant:?}"), "within 2^63 ticks of 1970"))
    }

    /// The tick that holds a date-time of RFC 3339, which has an offset. It needs the feature `calendar`.
    ///
    /// ```
    /// assert_eq!(timely_windows::Tick::MILLISECOND.parse("1970-01-01T01:00:02.5+01:00")?, 2_500);
    /// # Ok::<(), timely_windows::Error>(())
    /// ```
    #[cfg(feature = "calendar")]
    pub fn parse(self, text: &str) -> Result<i64> {
        let unreadable =
            |_| Error::setting("the time", format!("`{text:.60}`"), "such as 2024-03-01T08:00:00Z");
        self.time(text.parse::<jiff::Timestamp>().map_err(unreadable)?)
    }

    /// The instant at which a tick starts, to the nanosecond.
    pub fn instant(self, time: i64) -> Result<SystemTime> {
        let seconds = Duration::from_secs(time.div_euclid(self.per_second).unsigned_abs());
        let nanoseconds =
            i128::from(time.rem_euclid(self.per_second)) * BILLION / i128::from(self.per_second);
        let epoch = SystemTime::UNIX_EPOCH;
        let second = if time < 0 { epoch.checked_sub(seconds) } else { epoch.checked_add(seconds) };
        second
            .and_then(|second| second.checked_add(Duration::from_nanos(nanoseconds as u64)))
            .ok_or_else(|| Error::setting("the time", time, "one that this system's clock can show"))
    }

    /// Of a tick.
    fn billionths(self, duration: Duration) -> Option<i128> {
        (duration.as_nanos() as i128).checked_mul(self.per_second.into())
    }
}
