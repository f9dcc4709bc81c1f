//! A window, as the flags give it.

mod extent;
mod flags;
mod form;
mod rules;

use std::fmt::{self, Display};
use std::sync::Arc;

use timely_windows::files::clock::{Clock, Span};
use timely_windows::files::failure::{Result, usage};
use timely_windows::files::input::options::{Options, Periods};
use timely_windows::files::input::warn_if_westward;
use timely_windows::{Calendar, Frame, Grid, Periodic, Session, Tick, Window};

pub use extent::Size;
use extent::{Extent, Signed, Unit};
pub use flags::{EdgeFlags, PeriodFlags};
pub use form::Form;

#[derive(Clone, Debug)]
pub enum Measure {
    Time(Size),
    Rows(Size),
    /// With its gap.
    Session(Span),
}

#[derive(Clone, Debug)]
pub struct Shape {
    measure: Measure,
    periods: PeriodFlags,
    edges: EdgeFlags,
}

impl Shape {
    pub fn new(measure: Measure, periods: &PeriodFlags, edges: &EdgeFlags) -> Result<Self> {
        let shape = Self { measure, periods: periods.clone(), edges: edges.clone() };
        shape.check()?;
        shape.calendar(Tick::SECOND)?;
        periods.calendar.iter().for_each(|zone| warn_if_westward("--calendar", zone));
        Ok(shape)
    }

    pub fn is_over_rows(&self) -> bool {
        matches!(self.measure, Measure::Rows(_))
    }

    /// Whether its answers are for windows with a start and an end, and not for rows.
    pub fn has_edges(&self) -> bool {
        self.periods.every.is_some() || matches!(self.measure, Measure::Session(_))
    }

    pub fn min_rows(&self) -> u64 {
        self.edges.min_rows.unwrap_or(0)
    }

    fn is_moved(&self) -> bool {
        self.edges.lag.is_some() || self.edges.closed.is_some() || self.edges.center
    }

    fn size(&self) -> Option<&Size> {
        if let Measure::Time(size) | Measure::Rows(size) = &self.measure { Some(size) } else { None }
    }

    fn extent(&self) -> Option<&Extent> {
        if let Size::Of(extent) = self.size()? { Some(extent) } else { None }
    }

    /// Of the window and of its steps.
    fn lengths(&self) -> impl Iterator<Item = &Extent> {
        self.extent().into_iter().chain(&self.periods.every)
    }

    /// All that are in the unit of the window.
    fn extents(&self) -> impl Iterator<Item = &Extent> {
        self.lengths().chain(self.periods.offset.iter().chain(&self.edges.lag).map(|signed| &signed.extent))
    }

    /// The spans of time in the shape, and among `others` that are in the unit of the window.
    pub fn spans<'a>(&'a self, others: impl Iterator<Item = &'a Span>) -> Vec<Span> {
        let in_window_unit = self.extents().map(|extent| &extent.span).chain(others);
        let gap = if let Measure::Session(gap) = &self.measure { Some(gap) } else { None };
        let of_time = gap.into_iter().chain(&self.edges.max_session).chain(&self.edges.idle_timeout);
        let mut spans =
            Vec::from_iter(in_window_unit.filter(|_| !self.is_over_rows()).chain(of_time).cloned());
        // A change of the clocks can lengthen a window and a step, and times have to leave room for that.
        if self.periods.calendar.is_some() && self.lengths().any(|extent| extent.dates.is_some()) {
            spans.push(Span::of_days("4d", 4));
        }
        spans
    }

    /// Adds `--calendar` and `--grace` to the options of the input.
    pub fn judging(&self, options: Options) -> Options {
        let options = Options { calendar: self.periods.calendar.clone(), ..options };
        let Some(grace) = self.periods.grace.clone() else { return options };
        let shape = self.clone();
        Options {
            lateness: Some(grace),
            periods: Some(Periods(Arc::new(move |clock| shape.periodic(clock)))),
            ..options
        }
    }

    /// A span in the unit of the window.
    pub fn length(&self, span: &Span, clock: &Clock) -> Result<i64> {
        if self.is_over_rows() { span.rows() } else { clock.span(span) }
    }

    fn signed(&self, signed: &Signed, clock: &Clock) -> Result<i64> {
        Ok(signed.sign * self.length(&signed.extent.span, clock)?)
    }

    pub fn calendar(&self, tick: Tick) -> Result<Option<Calendar>> {
        Ok(self.periods.calendar.as_ref().map(|zone| Calendar::new(zone, tick)).transpose()?)
    }

    fn grid(&self, extent: &Extent, clock: &Clock) -> Result<Grid> {
        let calendar = self.periods.calendar.as_ref().map(|_| self.calendar(clock.tick()?)).transpose()?;
        Ok(match calendar.flatten().zip(extent.dates) {
            Some((calendar, (count, Unit::Days))) => calendar.days(count),
            Some((calendar, (count, Unit::Weeks))) => calendar.weeks(count),
            Some((calendar, (count, Unit::Months))) => calendar.months(count),
            None if self.is_over_rows() => Grid::rows(extent.span.rows()?),
            None => Grid::time(clock.span(&extent.span)?),
        }?)
    }

    fn moved_grid(&self, extent: &Extent, clock: &Clock) -> Result<Grid> {
        let grid = self.grid(extent, clock)?;
        let Some(offset) = &self.periods.offset else { return Ok(grid) };
        match offset.extent.months() {
            Some(_) if extent.months().is_none() => {
                usage!("--offset {offset} moves only months, quarters and years")
            }
            Some(months) => Ok(grid.offset_months(offset.sign * months)?),
            None => Ok(grid.offset(self.signed(offset, clock)?)),
        }
    }

    fn window(&self, size: &Extent, clock: &Clock) -> Result<Window> {
        let size = self.length(&size.span, clock)?;
        Ok(if self.is_over_rows() { Window::rows(size) } else { Window::time(size) }?)
    }

    fn idle_timeout(&self, clock: &Clock) -> Result<Option<i64>> {
        self.edges.idle_timeout.as_ref().map(|span| clock.span(span)).transpose()
    }

    /// For a shape with `--every`.
    pub fn periodic(&self, clock: &Clock) -> Result<Periodic> {
        let (size, every) =
            self.extent().zip(self.periods.every.as_ref()).expect("the flags have been checked");
        let has_dates = |extent: &Extent| self.periods.calendar.is_some() && extent.dates.is_some();
        self.window(size, clock)?;
        let mut periodic = if self.periods.cumulative {
            // Fixed steps count from the start of each period, and shorter dates are in any month.
            let is_moved_by_months =
                self.periods.offset.as_ref().is_some_and(|by| by.extent.months().is_some());
            let moves = has_dates(every) && (every.months().is_some() || !is_moved_by_months);
            let steps = if moves { self.moved_grid(every, clock) } else { self.grid(every, clock) }?;
            self.moved_grid(size, clock)?.so_far_every(steps)?
        } else if has_dates(size) && !has_dates(every) {
            return usage!(
                "in a calendar, a window of {} starts with a day, so --every has to be whole days; write the window in hours, or add --cumulative for the period so far",
                size.span
            );
        } else {
            self.grid(size, clock)?.every(self.moved_grid(every, clock)?)?
        };
        if let Some(span) = self.idle_timeout(clock)? {
            periodic = periodic.idle_timeout(span)?;
        }
        Ok(if self.periods.fill { periodic.fill()? } else { periodic })
    }

    fn frame(&self, clock: &Clock) -> Result<Frame> {
        let mut frame = match self.extent() {
            Some(size) if self.periods.cumulative => self.moved_grid(size, clock)?.so_far(),
            Some(size) => Frame::of(self.window(size, clock)?),
            None if self.is_over_rows() => Frame::all_rows(),
            None => Frame::all_time(),
        };
        if let Some(span) = self.idle_timeout(clock)? {
            frame = frame.idle_timeout(span)?;
        }
        let lag = self.edges.lag.as_ref().map_or(Ok(0), |lag| self.signed(lag, clock))?;
        let frame = frame.lag(lag).closed(self.edges.closed.map(Into::into).unwrap_or_default());
        Ok(if self.edges.center { frame.centered() } else { frame })
    }

    pub fn form(&self, clock: &Clock) -> Result<Form> {
        Ok(match (&self.measure, &self.edges.max_session) {
            (Measure::Session(gap), None) => Form::Sessions(Session::gap(clock.span(gap)?)?),
            (Measure::Session(gap), Some(longest)) => {
                Form::Sessions(Session::gap(clock.span(gap)?)?.at_most(clock.span(longest)?)?)
            }
            _ if self.periods.every.is_some() => Form::Periodic(self.periodic(clock)?),
            _ => Form::EachRow(self.frame(clock)?),
        })
    }
}

impl Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.measure, self.extent()) {
            (Measure::Session(gap), _) => write!(f, "session {gap}")?,
            (_, Some(size)) => write!(f, "{}", size.span)?,
            (_, None) => f.write_str("all")?,
        }
        write!(f, "{}", if self.is_over_rows() { " rows" } else { "" })?;
        write!(f, "{}", if self.periods.cumulative { " so far" } else { "" })?;
        write!(f, "{}", if self.edges.center { " centred" } else { "" })?;
        self.edges.lag.iter().try_for_each(|lag| write!(f, " lag {lag}"))?;
        self.periods.every.iter().try_for_each(|every| write!(f, " every {}", every.span))
    }
}
