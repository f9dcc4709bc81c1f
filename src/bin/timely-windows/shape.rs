//! A window, as the flags give it.

use timely_windows::internal::{self, Emit, Staged};
use timely_windows::{Periodic, Window};

use crate::stats::Statistics;
use timely_windows::files::clock::{Clock, Span};
use timely_windows::files::columns::Text;
use timely_windows::files::failure::Result;
use timely_windows::files::transport::Batches;

#[derive(Clone, Debug)]
pub struct Shape {
    pub size: Span,
    pub is_over_rows: bool,
    pub every: Option<Span>,
    pub offset: Option<Span>,
    pub idle_timeout: Option<Span>,
}

impl Shape {
    /// The spans of time in the shape, and among `others` that are in the unit of the window.
    pub fn spans<'a>(&'a self, others: impl Iterator<Item = &'a Span>) -> Vec<Span> {
        let in_window_unit = [&self.size].into_iter().chain(&self.every).chain(&self.offset).chain(others);
        in_window_unit.filter(|_| !self.is_over_rows).chain(&self.idle_timeout).cloned().collect()
    }

    /// A span in the unit of the window.
    pub fn length(&self, span: &Span, clock: &Clock) -> Result<i64> {
        if self.is_over_rows { span.rows() } else { clock.span(span) }
    }

    pub fn window(&self, clock: &Clock) -> Result<Window> {
        let size = self.length(&self.size, clock)?;
        let window = if self.is_over_rows { Window::rows(size) } else { Window::time(size) }?;
        self.idle_timeout.as_ref().map_or(Ok(window), |span| Ok(window.idle_timeout(clock.span(span)?)?))
    }

    pub fn periodic(&self, clock: &Clock) -> Result<Option<Periodic>> {
        let Some(every) = &self.every else { return Ok(None) };
        let offset = self.offset.as_ref().map_or(Ok(0), |offset| self.length(offset, clock))?;
        Ok(Some(self.window(clock)?.every(self.length(every, clock)?)?.offset(offset)))
    }

    pub fn form(&self, clock: &Clock) -> Result<Form> {
        Ok(Form { window: self.window(clock)?, periodic: self.periodic(clock)? })
    }
}

/// A shape in ticks.
#[derive(Clone, Copy)]
pub struct Form {
    pub window: Window,
    pub periodic: Option<Periodic>,
}

impl Form {
    /// Runs statistics over this window.
    pub fn apply<'scope, O: 'static>(
        self,
        rows: Batches<'scope>,
        statistics: Statistics,
        emit: Emit<Text, Statistics, O>,
    ) -> Staged<'scope, i64, Text, i64, O> {
        match self.periodic {
            Some(periodic) => internal::periodic(rows, periodic, statistics, emit),
            None => internal::sliding(rows, self.window, statistics, emit),
        }
    }
}

impl std::fmt::Display for Shape {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}", self.size, if self.is_over_rows { " rows" } else { "" })?;
        self.every.iter().try_for_each(|every| write!(f, " every {every}"))
    }
}
