//! Edges that cut time, or a key's rows, into periods.

use std::fmt;
use std::ops::Range;

#[cfg(feature = "calendar")]
use super::calendar::Dates;
use super::{Frame, Length, Periodic, Window};
use crate::error::{Error, Result};

/// Periods that follow each other with no gap: of one length, or the days or months of a calendar.
///
/// Its methods make the windows that start or end at its edges.
///
/// ```
/// use timely_windows::Grid;
///
/// let days = Grid::time(86_400)?.offset(6 * 3_600); // from six in the morning, UTC
/// let each_day = days.tumbling();
/// let today_by_the_minute = days.so_far_every(60)?;
/// let today_for_each_record = days.so_far();
/// # Ok::<(), timely_windows::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grid {
    pub(super) spacing: Spacing,
    pub(super) offset: i64,
    over_rows: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Spacing {
    Fixed(i64),
    #[cfg(feature = "calendar")]
    Dates(Dates),
}

/// How often a window is refreshed: after a number of ticks or rows, or at the edges of a [`Grid`].
#[diagnostic::on_unimplemented(
    message = "`{Self}` is neither a number of ticks or rows nor a `Grid`",
    note = "timestamps are plain integers, so say what they count: `Tick::MILLISECOND.span(duration)?`"
)]
pub trait Step {
    #[doc(hidden)]
    fn grid(self, over_rows: bool) -> Result<Grid>;
}

#[diagnostic::do_not_recommend]
impl<N: Length> Step for N {
    fn grid(self, over_rows: bool) -> Result<Grid> {
        Ok(Grid::fixed(self.positive("the period")?, over_rows))
    }
}

impl Step for Grid {
    fn grid(self, over_rows: bool) -> Result<Grid> {
        if self.over_rows != over_rows {
            return Err(Error::setting("the period", self.text(), "in the window's unit: time, or rows"));
        }
        Ok(self)
    }
}

impl Grid {
    /// Periods of `length` ticks, with an edge at 0.
    pub fn time(length: impl Length) -> Result<Self> {
        length.grid(false)
    }

    /// Periods of `count` of a key's records.
    pub fn rows(count: impl Length) -> Result<Self> {
        count.grid(true)
    }

    pub(super) fn fixed(length: i64, over_rows: bool) -> Self {
        Self { spacing: Spacing::Fixed(length), offset: 0, over_rows }
    }

    #[cfg(feature = "calendar")]
    pub(super) fn of_dates(dates: Dates) -> Self {
        Self { spacing: Spacing::Dates(dates), offset: 0, over_rows: false }
    }

    /// Moves every edge later by `offset`, or earlier. In a calendar this is time on the wall clock: six
    /// hours start each day at 06:00, and minus one day starts each week on Sunday. It replaces any
    /// earlier offset, so for both give their sum.
    pub fn offset(self, offset: i64) -> Self {
        Self { offset: self.length().map_or(offset, |length| offset.rem_euclid(length)), ..self }
    }

    /// A window for each period, refreshed at its end.
    pub fn tumbling(self) -> Periodic {
        Periodic::tumbling(self)
    }

    /// A window as long as one period, refreshed at each `step`: the last three months, each day.
    ///
    /// It starts so many days or months before the date on which it ends, on the month's last day if that
    /// is too short. So a calendar's periods need steps of the same calendar. The steps alone say where windows
    /// end, so it is they that take an offset.
    pub fn every(self, step: impl Step) -> Result<Periodic> {
        let steps = step.grid(self.over_rows)?;
        let is_moved = match self.spacing {
            #[cfg(feature = "calendar")]
            Spacing::Dates(dates) if dates.is_moved() => true,
            _ => self.offset != 0,
        };
        if is_moved && self != steps {
            return Err(Error::setting("the size", self.text(), "without an offset: give that to the step"));
        }
        match self.spacing {
            Spacing::Fixed(_) => Periodic::hopping(self.window(), steps),
            #[cfg(feature = "calendar")]
            Spacing::Dates(dates) => Periodic::of_dates(dates, steps),
        }
    }

    /// The period so far, refreshed at each `step` and at the period's end.
    ///
    /// Steps of a fixed length count from the start of each period. Nothing expires within a period, so
    /// a sum or a count keeps one number for each key.
    pub fn so_far_every(self, step: impl Step) -> Result<Periodic> {
        Ok(Periodic::so_far(self, step.grid(self.over_rows)?))
    }

    /// The period so far, for each record.
    pub fn so_far(self) -> Frame {
        Frame::so_far(self)
    }

    /// The length of every period, if they have one.
    pub(super) fn length(&self) -> Option<i64> {
        match self.spacing {
            Spacing::Fixed(length) => Some(length),
            #[cfg(feature = "calendar")]
            Spacing::Dates(_) => None,
        }
    }

    /// A window that is as long as the longest period.
    pub(super) fn window(&self) -> Window {
        match self.spacing {
            Spacing::Fixed(size) => Window { size, over_rows: self.over_rows, ..Window::INSTANT },
            #[cfg(feature = "calendar")]
            Spacing::Dates(dates) => Window::at_most(dates.longest(), false),
        }
    }

    /// The period that holds `position`. Its edges may lie beyond the ticks.
    pub(crate) fn period(&self, position: i128) -> Range<i128> {
        match self.spacing {
            Spacing::Fixed(length) => period_from(self.offset.into(), length, position),
            #[cfg(feature = "calendar")]
            Spacing::Dates(dates) => dates.period(self.offset, position),
        }
    }

    /// It has no `Display`, which would make it a [`Length`] as far as the compiler can tell.
    pub(super) fn text(&self) -> impl fmt::Display {
        fmt::from_fn(|f| match self.spacing {
            Spacing::Fixed(_) => write!(f, "{}.offset({})", self.window(), self.offset),
            #[cfg(feature = "calendar")]
            Spacing::Dates(dates) => write!(f, "{dates}.offset({})", self.offset),
        })
    }
}

/// Among periods of one `length` that have an `edge`, the one that holds `position`.
pub(super) fn period_from(edge: i128, length: i64, position: i128) -> Range<i128> {
    // A division of 128 bits takes several times as long.
    let into = match i64::try_from(position - edge) {
        Ok(distance) => distance.rem_euclid(length).into(),
        Err(_) => (position - edge).rem_euclid(length.into()),
    };
    position - into..position - into + i128::from(length)
}

/// The nearest tick.
#[inline]
pub(super) fn clamped(wide: i128) -> i64 {
    wide.clamp(i64::MIN.into(), i64::MAX.into()) as i64
}
