//! Windows, as validated values.

#[cfg(feature = "calendar")]
mod calendar;
mod frame;
mod grid;
#[cfg(feature = "calendar")]
pub(crate) mod offsets;
mod periodic;
mod session;
mod tick;

use std::fmt::{self, Display};

#[cfg(feature = "calendar")]
pub use calendar::Calendar;
pub(crate) use frame::Reach;
pub use frame::{Closed, Frame};
pub use grid::{Grid, Step};
pub(crate) use periodic::Pane;
pub use periodic::Periodic;
pub use session::Session;
pub use tick::{Length, Tick};

use crate::error::{Error, Result};

/// A window that slides over each key's records, measured in time or in rows.
///
/// ```
/// use timely_windows::Window;
///
/// let last_hour = Window::time(3_600)?;
/// let last_hundred = Window::rows(100)?.idle_timeout(86_400)?;
/// let daily_by_the_hour = Window::time(86_400)?.every(3_600)?;
/// assert!(Window::rows(0).is_err());
/// # Ok::<(), timely_windows::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    size: i64,
    over_rows: bool,
    idle_timeout: Option<i64>,
    /// Whether the size is only a bound, as that of a month or a session is.
    varies: bool,
    /// Whether its records leave in basic windows.
    is_compound: bool,
}

impl Window {
    /// The records of one time.
    pub(crate) const INSTANT: Self =
        Self { size: 1, over_rows: false, idle_timeout: None, varies: false, is_compound: false };

    /// At time `t`, the records in `(t - size, t]`, in the unit of the timestamps.
    pub fn time(size: impl Length) -> Result<Self> {
        Ok(Self { size: size.positive("the window's size")?, ..Self::INSTANT })
    }

    /// A key's last `count` records.
    pub fn rows(count: impl Length) -> Result<Self> {
        Ok(Self { over_rows: true, ..Self::time(count)? })
    }

    /// A window whose size varies, up to `size`.
    fn at_most(size: i64, over_rows: bool) -> Self {
        Self { size, over_rows, varies: true, ..Self::INSTANT }
    }

    /// Forgets a key's rows when more than `span` passes after its last record.
    ///
    /// Without this, a row window is kept for ever. A time window empties by itself, and refuses it.
    pub fn idle_timeout(self, span: impl Length) -> Result<Self> {
        if !self.over_rows {
            return Err(Error::setting("the window", self, "over rows to have an idle time-out"));
        }
        Ok(Self { idle_timeout: Some(span.positive("the idle time-out")?), ..self })
    }

    /// Makes a compound window, refreshed after each `period` of time or of a key's rows.
    ///
    /// The size may be smaller than the period, and need not be a multiple of it. It may span at
    /// most ten million periods.
    pub fn every(self, period: impl Length) -> Result<Periodic> {
        Periodic::hopping(self, Grid::fixed(period.positive("the period")?, self.over_rows))
    }

    /// The length of the window, in time or in rows. Where that varies, as with months, it is an upper bound.
    pub fn size(&self) -> i64 {
        self.size
    }

    /// Whether the size counts rows.
    pub fn is_over_rows(&self) -> bool {
        self.over_rows
    }

    /// The newest `size` of this window.
    pub(crate) fn suffix(self, size: i64) -> Result<Self> {
        if self.varies {
            return Err(Error::setting("last", size, "left out where the window's length varies"));
        }
        if !(1..=self.size).contains(&size) {
            return Err(Error::setting("last", size, "at least 1, and no longer than the window"));
        }
        Ok(Self { size, is_compound: false, ..self })
    }

    /// Whether each position leaves by itself, so that there may be as many panes as records.
    pub(crate) fn slides(&self) -> bool {
        !self.varies && !self.is_compound
    }

    /// What a statistic is told if it cannot count on a full window of rows: positions expire as times do.
    fn of_positions(self) -> Self {
        Self { over_rows: false, idle_timeout: None, ..self }
    }

    /// The oldest position in the window whose newest is `position`.
    #[inline]
    pub(crate) fn start_for(&self, position: i64) -> i64 {
        position.saturating_sub(self.size - 1)
    }

    /// How long a key lives on after its last record.
    #[inline]
    pub(crate) fn lifetime(&self) -> Option<i64> {
        let is_endless = self.varies && self.size == i64::MAX;
        if self.over_rows || is_endless { self.idle_timeout } else { Some(self.size) }
    }

    fn write_timeout(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.idle_timeout.map_or(Ok(()), |span| write!(f, ".idle_timeout({span})"))
    }
}

// Snapshots store this text and those of the other shapes, so none may change.
impl Display for Window {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}({})", if self.over_rows { "rows" } else { "time" }, self.size)?;
        self.write_timeout(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bad_shapes_are_refused_by_name() {
        let message = |error: Error| error.to_string();
        assert!(message(Window::time(-3).unwrap_err()).contains("size is -3"));
        assert!(message(Window::time(u64::MAX).unwrap_err()).contains("below 2^63"));
        let window = Window::time(i64::MAX).unwrap();
        assert!(message(window.every(0).unwrap_err()).contains("period is 0"));
        assert!(message(window.every(1).unwrap_err()).contains("basic windows"));
        assert!(message(window.idle_timeout(1).unwrap_err()).contains("over rows"));
    }
}
