//! The records that one record's answer covers.

use std::fmt::{self, Display};
use std::ops::{Range, RangeInclusive};

use super::grid::clamped;
use super::{Grid, Length, Window};
use crate::error::{Error, Result};
use crate::event::{ALL_TIMES, LAST_TICK};

/// A window for each record that may lie before it or after it, or reach back to the start of a period.
///
/// ```
/// use timely_windows::{Closed, Frame, Window};
///
/// let hour_before_this_record = Frame::of(Window::time(3_600)?).closed(Closed::Left);
/// let same_hour_yesterday = Frame::of(Window::time(3_600)?).lag(86_400);
/// let next_five = Frame::of(Window::rows(5)?).lag(-5);
/// let smoothing = Frame::of(Window::rows(7)?).centered();
/// let running_total = Frame::all_rows();
/// # Ok::<(), timely_windows::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame {
    window: Window,
    since: Since,
    lag: i64,
    is_centered: bool,
    closed: Closed,
}

/// Which of a frame's two edges are inside it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Closed {
    /// `(start, end]`.
    #[default]
    Right,
    /// `[start, end)`, which leaves out the record itself.
    Left,
    /// `[start, end]`.
    Both,
    /// `(start, end)`.
    None,
}

/// Where a frame starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Since {
    /// The window's size before its end.
    Size,
    /// With the record's period.
    Period(Grid),
    Ever,
}

impl Frame {
    /// For a record at time or ordinal `t`, those in `(t - size, t]`.
    pub fn of(window: Window) -> Self {
        Self { window, since: Since::Size, lag: 0, is_centered: false, closed: Closed::Right }
    }

    /// All of a key's records up to the record's time. Those of one time get one answer.
    pub fn all_time() -> Self {
        Self { since: Since::Ever, ..Self::of(Window::at_most(i64::MAX, false)) }
    }

    /// All of a key's records up to the record itself.
    pub fn all_rows() -> Self {
        Self { since: Since::Ever, ..Self::of(Window::at_most(i64::MAX, true)) }
    }

    pub(super) fn so_far(periods: Grid) -> Self {
        Self { since: Since::Period(periods), ..Self::of(Window { varies: true, ..periods.window() }) }
    }

    /// Moves the frame back, to `(t - lag - size, t - lag]`. A negative lag looks ahead. It replaces any earlier lag.
    pub fn lag(self, lag: i64) -> Self {
        Self { lag, ..self }
    }

    /// Puts the record in the middle: over time `(t - size/2, t + size/2]`, and over rows from `i - N/2` to
    /// `i + (N-1)/2`, both rounded down. A lag moves it from there.
    pub fn centered(self) -> Self {
        Self { is_centered: true, ..self }
    }

    /// Says which edges are inside.
    pub fn closed(self, closed: Closed) -> Self {
        Self { closed, ..self }
    }

    /// As [`Window::idle_timeout`]. It also bounds how long a record waits for the rows ahead of it.
    pub fn idle_timeout(self, span: impl Length) -> Result<Self> {
        Ok(Self { window: self.window.idle_timeout(span)?, ..self })
    }

    /// What a statistic is told.
    #[doc(hidden)]
    pub fn window(&self) -> Result<Window> {
        self.reach().map(|reach| reach.plain().unwrap_or(reach.window.of_positions()))
    }

    /// Spells the centre and the edges as a size and a lag.
    pub(crate) fn reach(&self) -> Result<Reach> {
        let Self { window, since, lag, is_centered, closed } = *self;
        let refuse = |found, expected| Err(Error::setting("the frame", found, expected));
        match since {
            Since::Period(_) if lag != 0 || is_centered || closed != Closed::Right => {
                return refuse("a period so far", "a sliding one to have a lag, a centre or other edges");
            }
            Since::Ever if is_centered => {
                return refuse("everything so far", "of some size to have a centre");
            }
            _ => {}
        }
        let ahead = match (is_centered, window.over_rows) {
            (false, _) => 0,
            (true, true) => (window.size - 1) / 2,
            (true, false) => window.size / 2,
        };
        // No record lies on an edge that falls between two ticks.
        let is_between_ticks = is_centered && !window.over_rows && window.size % 2 == 1;
        let has_start = !is_between_ticks && matches!(closed, Closed::Left | Closed::Both);
        let lacks_end = !is_between_ticks && matches!(closed, Closed::Left | Closed::None);
        let lag = i128::from(lag) - i128::from(ahead) + i128::from(lacks_end);
        let more = if since == Since::Size { i128::from(has_start) - i128::from(lacks_end) } else { 0 };
        let size = i128::from(window.size) + more;
        if size == 0 {
            return refuse("of size 1 with neither edge", "longer to hold any record");
        }
        let farthest = if since == Since::Size { size + lag.abs() } else { lag.abs() };
        if farthest > i64::MAX.into() {
            return refuse("too far from its record", "within 2^63 of it");
        }
        Ok(Reach { window: Window { size: size as i64, ..window }, since, lag: lag as i64 })
    }
}

impl From<Window> for Frame {
    fn from(window: Window) -> Self {
        Self::of(window)
    }
}

/// A frame as the engine takes it. That of the position `p` ends at `p - lag`.
#[derive(Clone, Copy)]
pub(crate) struct Reach {
    pub window: Window,
    since: Since,
    pub lag: i64,
}

impl Reach {
    /// The sliding window that it is, if it is one.
    pub fn plain(&self) -> Option<Window> {
        (self.since == Since::Size && self.lag == 0).then_some(self.window)
    }

    /// A window that keeps a key alive for as long as its records and any later ones can see each other.
    pub fn life(&self) -> Window {
        if self.since != Since::Size || self.window.over_rows {
            return self.window;
        }
        Window { size: (self.window.size + self.lag).max(-self.lag), ..self.window }
    }

    /// How long after its record's time a frame can end. Rows ahead may come at any time.
    pub fn lead(&self) -> Option<i64> {
        (self.lag >= 0 || !self.window.over_rows).then_some((-self.lag).max(0))
    }

    pub fn has_periods_of_time(&self) -> bool {
        matches!(self.since, Since::Period(_)) && !self.window.over_rows
    }

    /// The times whose frames lie within the ticks.
    pub fn usable_times(&self) -> RangeInclusive<i64> {
        if self.window.over_rows {
            return ALL_TIMES;
        }
        let behind = if self.since == Since::Size { self.window.size + self.lag } else { self.lag };
        i64::MIN + behind.max(0)..=LAST_TICK + self.lag.min(0)
    }

    /// The first position of a record's frame. `period` is that of the last call, which spares most a search.
    #[inline]
    pub fn start(&self, position: i64, period: &mut Range<i64>) -> i64 {
        match &self.since {
            Since::Size => self.window.start_for(self.last(position)),
            Since::Ever => i64::MIN,
            Since::Period(periods) => {
                if !period.contains(&position) {
                    let found = periods.period(position.into());
                    *period = clamped(found.start)..clamped(found.end);
                }
                period.start
            }
        }
    }

    /// The last position of a record's frame.
    #[inline]
    pub fn last(&self, position: i64) -> i64 {
        position.saturating_sub(self.lag)
    }

    /// Whether records leave one by one, and not all together.
    pub fn slides(&self) -> bool {
        self.since == Since::Size
    }
}

impl Display for Reach {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.since {
            Since::Size => write!(f, "{}", Window { idle_timeout: None, ..self.window }),
            Since::Period(periods) => write!(f, "{}.so_far()", periods.text()),
            Since::Ever => f.write_str(if self.window.over_rows { "all_rows()" } else { "all_time()" }),
        }?;
        self.window.write_timeout(f)?;
        write!(f, ".lag({})", self.lag)
    }
}
