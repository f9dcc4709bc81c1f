//! Which of a window's flags go together.

use timely_windows::files::failure::{Result, say, usage};
use timely_windows::files::input::Input;

use super::{Measure, Shape, Size};

impl Shape {
    /// Refuses a combination that makes no sense, and says why.
    pub(super) fn check(&self) -> Result<()> {
        let (periods, edges) = (&self.periods, &self.edges);
        let (has_every, is_over_rows) = (periods.every.is_some(), self.is_over_rows());
        let has_periods = has_every || periods.cumulative;
        let is_session = matches!(self.measure, Measure::Session(_));
        let is_all = matches!(self.size(), Some(Size::All));
        let refreshes_over_time = has_every && !is_over_rows;
        let faults = [
            (
                is_session && has_periods,
                "a session is reported once, when it is over, so it takes neither --every nor --cumulative",
            ),
            (
                !is_session && edges.max_session.is_some(),
                "--max-session cuts sessions, so it needs --session",
            ),
            (
                is_all && has_every,
                "`all` answers for each row; for totals at each step, give --cumulative a window that is long enough",
            ),
            (is_all && periods.cumulative, "`all` never starts afresh, so it takes no --cumulative"),
            (is_all && edges.center, "`all` has no middle, so it takes no --center"),
            (
                self.is_moved() && (is_session || has_periods),
                "--lag, --closed and --center move each row's sliding window, so they do not go with --every, --cumulative or --session",
            ),
            (
                periods.offset.is_some() && !has_periods,
                "--offset moves periods, so it needs --every or --cumulative",
            ),
            (
                periods.calendar.is_some() && !has_periods,
                "--calendar says where periods start, so it needs --every or --cumulative",
            ),
            (
                periods.calendar.is_some() && is_over_rows,
                "--calendar is for periods of time, and --rows counts rows",
            ),
            (
                periods.fill && !refreshes_over_time,
                "--fill reports the periods of time that have no row, so it needs --window and --every",
            ),
            (
                periods.grace.is_some() && !refreshes_over_time,
                "--grace counts from the end of a period of time, so it needs --window and --every; --lateness serves any window",
            ),
        ];
        if let Some((_, reason)) = faults.into_iter().find(|(applies, _)| *applies) {
            return usage!("{reason}");
        }
        if let Some(lag) = edges.lag.as_ref().filter(|lag| lag.extent.months().is_some()) {
            return usage!("--lag {lag} has no fixed length; write it in days");
        }
        match periods.calendar {
            None => match self.extents().find(|extent| extent.months().is_some()) {
                Some(extent) => usage!(
                    "{} varies in length, so it needs --calendar ZONE, with --every or --cumulative",
                    extent.span
                ),
                None => Ok(()),
            },
            Some(_) => match self.lengths().find(|extent| extent.is_partly_dates()) {
                Some(extent) => usage!(
                    "in a calendar, {} has to be a whole number of one unit, or else in hours",
                    extent.span
                ),
                None => Ok(()),
            },
        }
    }

    /// Refuses `--emit-empty` where no window ever empties, or none is left to report.
    pub fn check_emit_empty(&self) -> Result<()> {
        let runs_on =
            self.periods.every.is_none() && self.periods.cumulative || matches!(self.size(), Some(Size::All));
        match self.measure {
            Measure::Session(_) => {
                usage!("a session's own row says when it is over, so it takes no --emit-empty")
            }
            _ if self.periods.fill => {
                usage!("--fill reports every empty window, so it takes no --emit-empty")
            }
            _ if self.is_moved() || runs_on => {
                usage!("--emit-empty is for a window that slides up to each row, or that has --every")
            }
            _ => Ok(()),
        }
    }

    /// Says so if a local log is cut into days at midnight in UTC.
    pub fn warn_of_zones(&self, input: &Input) {
        let periods = &self.periods;
        let cuts = [periods.every.as_ref(), self.extent().filter(|_| periods.cumulative)];
        if let Some(zone) = input.local_zone()
            && (periods.calendar.is_none() && periods.offset.is_none())
            && let Some(days) = cuts.into_iter().flatten().find(|extent| extent.span.is_whole_days())
        {
            say!(
                "warning: periods of {} start at midnight in UTC, since --timezone only says how to read times; --calendar {zone} gives local days",
                days.span
            );
        }
    }
}
