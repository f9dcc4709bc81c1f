//! Compound windows, and the basic windows that their edges cut out.

use std::fmt::{self, Display};
use std::ops::{Range, RangeInclusive};

#[cfg(feature = "calendar")]
use super::calendar::Dates;
use super::grid::{clamped, period_from};
use super::{Grid, Length, Window};
use crate::error::{Error, Result};
use crate::event::{ALL_TIMES, LAST_TICK};

/// The most refresh periods that one compound window may span.
const MAX_PERIODS: i64 = 10_000_000;

/// A compound window, made by [`Window::every`] or from a [`Grid`].
///
/// Each refresh covers `[start, end)`, where `end` is an edge of its steps: for [`Window::every`], a
/// multiple of the period plus the offset. The starts and ends of these windows cut the stream into *basic
/// windows*, whose records enter and leave together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Periodic {
    pub(crate) window: Window,
    steps: Grid,
    /// Periods that cut the steps, and from whose starts fixed steps count.
    periods: Option<Grid>,
    start: Start,
    pub(crate) fills: bool,
}

/// Where a window starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Start {
    /// Its size before its end.
    Size,
    /// With its last step.
    Step,
    /// With the period that holds its last step.
    Period(Grid),
    /// So many days or months before the date of its end.
    #[cfg(feature = "calendar")]
    Dates(Dates),
}

impl Periodic {
    pub(super) fn hopping(window: Window, steps: Grid) -> Result<Self> {
        let periods = window.size / steps.window().size;
        if periods > MAX_PERIODS {
            let limit = format!("at most {MAX_PERIODS}: choose a longer period");
            return Err(Error::setting("the number of basic windows in a window", periods, limit));
        }
        Ok(Self { window, steps, periods: None, start: Start::Size, fills: false })
    }

    pub(super) fn tumbling(steps: Grid) -> Self {
        let start = if steps.length().is_some() { Start::Size } else { Start::Step };
        Self { window: steps.window(), steps, periods: None, start, fills: false }
    }

    pub(super) fn so_far(periods: Grid, steps: Grid) -> Self {
        let window = Window { varies: true, ..periods.window() };
        Self { window, steps, periods: Some(periods), start: Start::Period(periods), fills: false }
    }

    #[cfg(feature = "calendar")]
    pub(super) fn of_dates(size: Dates, steps: Grid) -> Result<Self> {
        let super::grid::Spacing::Dates(of_steps) = steps.spacing else {
            let expected = "days or longer for a window of days or months, since those vary in length";
            return Err(Error::setting("the period", "of a fixed length", expected));
        };
        if !size.shares_calendar_with(&of_steps) {
            return Err(Error::setting("the period", of_steps, format!("in the calendar of {size}")));
        }
        let start = if size.is_as_long_as(&of_steps) { Start::Step } else { Start::Dates(size) };
        Ok(Self { start, ..Self::hopping(Window::at_most(size.longest(), false), steps)? })
    }

    /// Moves every refresh later by `offset`, as [`Grid::offset`] does. It replaces any earlier one, its grid's too.
    pub fn offset(self, offset: i64) -> Self {
        let periods = self.periods.map(|periods| periods.offset(offset));
        let counts_from_periods = periods.is_some() && self.steps.length().is_some();
        let steps = if counts_from_periods { self.steps } else { self.steps.offset(offset) };
        let start = match (self.start, periods) {
            (Start::Period(_), Some(periods)) => Start::Period(periods),
            (start, _) => start,
        };
        Self { steps, periods, start, ..self }
    }

    /// As [`Window::idle_timeout`], for a window that was made from [`Grid::rows`].
    pub fn idle_timeout(self, span: impl Length) -> Result<Self> {
        Ok(Self { window: self.window.idle_timeout(span)?, ..self })
    }

    /// Also reports a key's empty windows, from its first to the last that holds any key's record.
    ///
    /// No key is ever freed. An empty window waits until some record is known to lie in it or after it,
    /// and holds the output's frontier back as a [frame that looks ahead](crate::Framed) does. The window
    /// must be over time.
    pub fn fill(self) -> Result<Self> {
        if self.window.over_rows {
            return Err(Error::setting("the window", self, "over time to be filled, as rows leave no gaps"));
        }
        Ok(Self { fills: true, ..self })
    }

    /// What a statistic is told.
    #[doc(hidden)]
    pub fn window(&self) -> Window {
        Window {
            is_compound: true,
            ..if self.window.varies { self.window.of_positions() } else { self.window }
        }
    }

    pub(crate) fn unfilled(self) -> Self {
        Self { fills: false, ..self }
    }

    /// The same refreshes, each covering only its own step.
    pub(crate) fn steps_alone(self) -> Self {
        match self.periods {
            None => Self { fills: self.fills, ..Self::tumbling(self.steps) },
            Some(_) => Self { start: Start::Step, ..self },
        }
    }

    /// The stretch between two refreshes that holds `position`.
    fn step(&self, position: i128) -> Range<i128> {
        let Some(periods) = &self.periods else { return self.steps.period(position) };
        let period = periods.period(position);
        let step = match self.steps.length() {
            Some(length) => period_from(period.start + i128::from(self.steps.offset), length, position),
            None => self.steps.period(position),
        };
        step.start.max(period.start)..step.end.min(period.end)
    }

    /// The first position of the step that holds `position`, and of the next.
    #[doc(hidden)]
    pub fn step_around(&self, position: i64) -> Range<i64> {
        let step = self.step(position.into());
        clamped(step.start)..clamped(step.end)
    }

    /// Whether a record can be in two windows.
    pub(crate) fn overlaps(&self) -> bool {
        self.start != Start::Step && self.window.size > self.longest_step()
    }

    /// No step is longer.
    pub(crate) fn longest_step(&self) -> i64 {
        self.steps.window().size
    }

    fn start_of(&self, end: i128) -> i128 {
        match self.start {
            Start::Size => end - i128::from(self.window.size),
            Start::Step => self.step(end - 1).start,
            Start::Period(periods) => periods.period(end - 1).start,
            #[cfg(feature = "calendar")]
            Start::Dates(size) => size.start_before(&self.steps, end),
        }
    }

    /// The first position of the window that ends at `end`.
    #[doc(hidden)]
    pub fn start_for_end(&self, end: i64) -> i64 {
        clamped(self.start_of(end.into()))
    }

    /// The last position and the start of the window after the one whose last position is `last`.
    pub(crate) fn window_after(&self, last: i64) -> (i64, i64) {
        let end = match (self.steps.length(), &self.periods) {
            (Some(length), None) => i128::from(last) + 1 + i128::from(length),
            _ => self.step(i128::from(last) + 1).end,
        };
        (clamped(end - 1), clamped(self.start_of(end)))
    }

    /// The last position of the first window that ends after `position`.
    pub(crate) fn next_refresh(&self, position: i64) -> i64 {
        clamped(self.step(position.into()).end - 1)
    }

    /// The basic window that holds `position`.
    pub(crate) fn pane(&self, position: i64) -> Pane {
        let (position, size) = (i128::from(position), i128::from(self.window.size));
        let step = self.step(position);
        let between_starts = match self.start {
            Start::Size => {
                let of_ends = self.step(position + size);
                of_ends.start - size..of_ends.end - size
            }
            Start::Step => step.clone(),
            Start::Period(periods) => periods.period(position),
            #[cfg(feature = "calendar")]
            Start::Dates(size) => size.starts_around(&self.steps, position),
        };
        let first = clamped(step.start.max(between_starts.start));
        Pane {
            first,
            last: clamped(step.end.min(between_starts.end) - 1),
            filed: if matches!(self.start, Start::Period(_)) { clamped(between_starts.start) } else { first },
            refresh: (self.start_of(step.end) <= position).then(|| clamped(step.end - 1)),
        }
    }

    /// The times whose windows all start at a tick, and end at `greatest_end` or before.
    pub(crate) fn usable_times(&self, greatest_end: i64) -> RangeInclusive<i64> {
        if self.window.over_rows {
            return ALL_TIMES;
        }
        let last = self.start_of(self.step(greatest_end.into()).end) - 1;
        i64::MIN + self.window.size..=clamped(last).min(LAST_TICK)
    }
}

impl Display for Periodic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let steps = self.steps.text();
        match (self.start, self.steps.length()) {
            (Start::Size, Some(length)) => {
                write!(f, "{}.every({length}).offset({})", self.window, self.steps.offset)?
            }
            (Start::Size, None) => write!(f, "{}.every({steps})", self.window)?,
            (Start::Step, _) => write!(f, "{steps}.tumbling()")?,
            (Start::Period(periods), _) => {
                write!(f, "{}.so_far_every({steps})", periods.text())?;
                self.window.write_timeout(f)?
            }
            #[cfg(feature = "calendar")]
            (Start::Dates(size), _) => write!(f, "{size}.every({steps})")?,
        }
        if self.fills { f.write_str(".fill()") } else { Ok(()) }
    }
}

/// A basic window: the positions `first..=last`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Pane {
    pub first: i64,
    pub last: i64,
    /// What statistics file its records under. The panes of a period so far expire together, and share it.
    pub filed: i64,
    /// The last position of the first window that holds it. None in a gap between windows.
    pub refresh: Option<i64>,
}

impl Pane {
    /// A pane that holds no position.
    pub const EMPTY: Self = Self { first: 1, last: 0, filed: 1, refresh: None };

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

    fn pane(first: i64, last: i64, refresh: Option<i64>) -> Pane {
        Pane { first, last, filed: first, refresh }
    }

    #[test]
    fn panes_are_cut_at_the_starts_and_ends_of_windows() {
        let periodic = Window::time(7).unwrap().every(5).unwrap();
        assert_eq!(periodic.pane(17), pane(15, 17, Some(19)));
        assert_eq!(periodic.pane(18), pane(18, 19, Some(19)));
        assert_eq!(periodic.pane(-1), pane(-2, -1, Some(-1)));
    }

    #[test]
    fn a_gap_between_windows_has_no_refresh() {
        let periodic = Window::time(2).unwrap().every(5).unwrap().offset(-4);
        assert_eq!(periodic.pane(3), pane(1, 3, None));
        assert_eq!(periodic.pane(4), pane(4, 5, Some(5)));
    }

    #[test]
    fn the_steps_of_a_period_so_far_are_filed_under_its_start() {
        let periodic = Grid::time(10).unwrap().so_far_every(4).unwrap();
        assert_eq!(periodic.pane(15), Pane { filed: 10, ..pane(14, 17, Some(17)) });
        assert_eq!(periodic.pane(18), Pane { filed: 10, ..pane(18, 19, Some(19)) });
    }
}
