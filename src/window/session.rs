//! Windows that last as long as a key stays busy.

use std::fmt::{self, Display};
use std::ops::RangeInclusive;

use super::{Length, Window};
use crate::error::Result;
use crate::event::{LAST_TICK, NEVER};

/// The rule that cuts a key's records into [sessions](crate::Sessions).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Session {
    gap: i64,
    longest: Option<i64>,
}

impl Session {
    /// A record joins its key's session if it is at most `gap` after the last.
    pub fn gap(gap: impl Length) -> Result<Self> {
        Ok(Self { gap: gap.positive("the gap")?, longest: None })
    }

    /// A record that is `span` or more after its session's first starts a new one.
    pub fn at_most(self, span: impl Length) -> Result<Self> {
        Ok(Self { longest: Some(span.positive("the longest session")?), ..self })
    }

    /// What a statistic is told.
    #[doc(hidden)]
    pub fn window(&self) -> Window {
        Window::at_most(self.longest.unwrap_or(i64::MAX), false)
    }

    /// The end that is reported for a session whose last record is at `last`.
    #[inline]
    pub(crate) fn end(&self, last: i64) -> i64 {
        last.saturating_add(self.gap)
    }

    /// The last time at which a record would still join.
    #[inline]
    pub(crate) fn closes(&self, first: i64, last: i64) -> i64 {
        self.longest.map_or(NEVER, |longest| first.saturating_add(longest - 1)).min(self.end(last))
    }

    /// The times whose sessions end at `greatest_end` or before.
    pub(crate) fn usable_times(&self, greatest_end: i64) -> RangeInclusive<i64> {
        i64::MIN..=greatest_end.min(LAST_TICK) - self.gap
    }
}

impl Display for Session {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "gap({})", self.gap)?;
        self.longest.map_or(Ok(()), |span| write!(f, ".at_most({span})"))
    }
}
