//! Windows, as validated values.

use std::fmt::{self, Display};
use std::ops::RangeInclusive;

use crate::error::{Error, Result, positive};
use crate::event::{ALL_TIMES, NEVER};

/// The most refresh periods that one compound window may span.
const MAX_PERIODS: i64 = 10_000_000;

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
}

impl Window {
    /// The records of one time.
    #[cfg(feature = "differential")]
    pub(crate) const INSTANT: Self = Self { size: 1, over_rows: false, idle_timeout: None };

    /// At time `t`, the records in `(t - size, t]`, in the unit of the timestamps.
    pub fn time(size: impl TryInto<i64> + Display + Copy) -> Result<Self> {
        Ok(Self { size: positive("the window's size", size)?, over_rows: false, idle_timeout: None })
    }

    /// A key's last `count` records.
    pub fn rows(count: impl TryInto<i64> + Display + Copy) -> Result<Self> {
        Ok(Self { over_rows: true, ..Self::time(count)? })
    }

    /// Forgets a key's rows when more than `span` passes after its last record.
    ///
    /// Without this, a row window is kept for ever. A time window empties by itself, and refuses it.
    pub fn idle_timeout(self, span: impl TryInto<i64> + Display + Copy) -> Result<Self> {
        if !self.over_rows {
            return Err(Error::setting("the window", self, "over rows to have an idle time-out"));
        }
        Ok(Self { idle_timeout: Some(positive("the idle time-out", span)?), ..self })
    }

    /// Makes a compound window, refreshed after each `period` of time or of a key's rows.
    ///
    /// The size may be smaller than the period, and need not be a multiple of it. It may span at
    /// most ten million periods.
    pub fn every(self, period: impl TryInto<i64> + Display + Copy) -> Result<Periodic> {
        let period = positive("the period", period)?;
        let periods = self.size / period;
        if periods > MAX_PERIODS {
            let limit = format!("at most {MAX_PERIODS}: choose a longer period");
            return Err(Error::setting("the number of basic windows in a window", periods, limit));
        }
        Ok(Periodic { window: self, period, offset: 0 })
    }

    /// The length of the window, in time or in rows.
    pub fn size(&self) -> i64 {
        self.size
    }

    /// Whether the size counts rows.
    pub fn is_over_rows(&self) -> bool {
        self.over_rows
    }

    /// The newest `size` of this window.
    pub(crate) fn suffix(self, size: i64) -> Result<Self> {
        if !(1..=self.size).contains(&size) {
            return Err(Error::setting("last", size, "at least 1, and no longer than the window"));
        }
        Ok(Self { size, ..self })
    }

    /// The oldest position in the window whose newest is `position`.
    #[inline]
    pub(crate) fn start_for(&self, position: i64) -> i64 {
        position.saturating_sub(self.size - 1)
    }

    /// How long a key lives on after its last record.
    #[inline]
    pub(crate) fn lifetime(&self) -> Option<i64> {
        if self.over_rows { self.idle_timeout } else { Some(self.size) }
    }
}

// Snapshots store this text and that of `Periodic`, so neither may change.
impl Display for Window {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}({})", if self.over_rows { "rows" } else { "time" }, self.size)?;
        self.idle_timeout.map_or(Ok(()), |span| write!(f, ".idle_timeout({span})"))
    }
}

/// A compound window, made by [`Window::every`].
///
/// Each refresh covers `[end - size, end)`, where `end` is a multiple of the period plus the offset.
/// The starts and ends of these windows cut the stream into *basic windows*, whose records enter and
/// leave together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Periodic {
    pub(crate) window: Window,
    pub(crate) period: i64,
    offset: i64,
}

impl Periodic {
    /// Moves every refresh later by `offset`, such as to a local midnight.
    pub fn offset(self, offset: i64) -> Self {
        Self { offset: offset.rem_euclid(self.period), ..self }
    }

    /// The same refreshes, each covering only its own period.
    pub(crate) fn tumbling(self) -> Self {
        Self { window: Window { size: self.period, ..self.window }, ..self }
    }

    /// The greatest `edge + k * period` that is not after `position`.
    fn edge_before(&self, edge: i128, position: i128) -> i128 {
        position - (position - edge).rem_euclid(self.period.into())
    }

    /// The basic window that holds `position`.
    pub(crate) fn pane(&self, position: i64) -> Pane {
        let (position, offset) = (i128::from(position), i128::from(self.offset));
        let (size, period) = (i128::from(self.window.size), i128::from(self.period));
        let end = self.edge_before(offset, position);
        let start = self.edge_before(offset - size, position);
        let ticks = |wide: i128| wide.clamp(i64::MIN.into(), i64::MAX.into()) as i64;
        Pane {
            first: ticks(end.max(start)),
            last: ticks(end.min(start) + period - 1),
            refresh: (start + size > position).then(|| ticks(end + period - 1)),
        }
    }

    /// The last position of the first window that ends after `position`.
    pub(crate) fn next_refresh(&self, position: i64) -> i64 {
        let end = self.edge_before(self.offset.into(), position.into()) + i128::from(self.period);
        (end - 1).min(NEVER.into()) as i64
    }

    /// The times whose windows all start at a tick, and end at `greatest_end` or before.
    pub(crate) fn usable_times(&self, greatest_end: i64) -> RangeInclusive<i64> {
        if self.window.over_rows {
            return ALL_TIMES;
        }
        let last_end = self.edge_before(self.offset.into(), greatest_end.into());
        let last = last_end + i128::from(self.period) - i128::from(self.window.size) - 1;
        i64::MIN + self.window.size..=last.clamp(i64::MIN.into(), (NEVER - 1).into()) as i64
    }
}

impl Display for Periodic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.every({}).offset({})", self.window, self.period, self.offset)
    }
}

/// A basic window: the positions `first..=last`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Pane {
    pub first: i64,
    pub last: i64,
    /// The last position of the first window that holds it. None in a gap between windows.
    pub refresh: Option<i64>,
}

impl Pane {
    /// A pane that holds no position.
    pub const EMPTY: Self = Self { first: 1, last: 0, refresh: None };

    #[inline]
    pub fn holds(&self, position: i64) -> bool {
        self.first <= position && position <= self.last
    }

    /// Moves to the pane of `position`. Neighbours mostly share one, which spares the divisions.
    #[inline]
    pub fn seek(&mut self, periodic: &Periodic, position: i64) {
        if !self.holds(position) {
            *self = periodic.pane(position);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn panes_are_cut_at_the_starts_and_ends_of_windows() {
        let periodic = Window::time(7).unwrap().every(5).unwrap();
        assert_eq!(periodic.pane(17), Pane { first: 15, last: 17, refresh: Some(19) });
        assert_eq!(periodic.pane(18), Pane { first: 18, last: 19, refresh: Some(19) });
        assert_eq!(periodic.pane(-1), Pane { first: -2, last: -1, refresh: Some(-1) });
    }

    #[test]
    fn a_gap_between_windows_has_no_refresh() {
        let periodic = Window::time(2).unwrap().every(5).unwrap().offset(-4);
        assert_eq!(periodic.pane(3), Pane { first: 1, last: 3, refresh: None });
        assert_eq!(periodic.pane(4), Pane { first: 4, last: 5, refresh: Some(5) });
    }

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
