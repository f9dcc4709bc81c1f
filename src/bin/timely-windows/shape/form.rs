//! A window in ticks.

use timely_windows::files::columns::Text;
use timely_windows::files::failure::Result;
use timely_windows::files::transport::Batches;
use timely_windows::internal::{self, Emit, Staged};
use timely_windows::{Frame, Periodic, Session, Window};

use crate::stats::Statistics;

#[derive(Clone, Copy)]
pub enum Form {
    EachRow(Frame),
    Periodic(Periodic),
    Sessions(Session),
}

impl Form {
    /// What a statistic is told.
    pub fn window(&self) -> Result<Window> {
        Ok(match self {
            Self::EachRow(frame) => frame.window()?,
            Self::Periodic(periodic) => periodic.window(),
            Self::Sessions(session) => session.window(),
        })
    }

    /// Runs statistics over this window.
    pub fn apply<'scope, O: 'static>(
        self,
        rows: Batches<'scope>,
        statistics: Statistics,
        emit: Emit<Text, Statistics, O>,
    ) -> Result<Staged<'scope, i64, Text, i64, O>> {
        Ok(match self {
            Self::EachRow(frame) => internal::framed(rows, frame, statistics, emit)?,
            Self::Periodic(periodic) => internal::periodic(rows, periodic, statistics, emit),
            Self::Sessions(session) => internal::sessions(rows, session, statistics, emit),
        })
    }
}
