//! How many records a window holds at most, which no count of different values can exceed.

use serde::{Deserialize, Serialize};

use crate::summaries::histogram::{Histogram, Precision};
use crate::summaries::moments::Tally;
use crate::window::Window;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) enum Rows {
    /// The state comes from a snapshot that did not count them.
    #[default]
    Unknown,
    Panes(Tally),
    /// A sliding window has too many panes for that.
    Bounded {
        count: Histogram,
        most: u64,
    },
}

impl Rows {
    pub fn of(window: Window) -> Self {
        let most = if window.is_over_rows() { window.size() as u64 } else { u64::MAX };
        if window.slides() {
            Self::Bounded { count: Histogram::default(), most }
        } else {
            Self::Panes(Tally::default())
        }
    }

    #[inline]
    pub fn add(&mut self, pane: i64, rows: u64, precision: Precision) {
        match self {
            Self::Unknown => {}
            Self::Panes(tally) => tally.add(pane, rows),
            Self::Bounded { count, .. } => count.add(pane, rows, precision),
        }
    }

    #[inline]
    pub fn expire(&mut self, before: i64) {
        match self {
            Self::Unknown => {}
            Self::Panes(tally) => tally.expire(before),
            Self::Bounded { count, .. } => count.expire(before),
        }
    }

    pub fn oldest(&self) -> Option<i64> {
        match self {
            Self::Unknown => None,
            Self::Panes(tally) => tally.oldest(),
            Self::Bounded { count, .. } => count.oldest(),
        }
    }

    pub fn at_most(&self) -> u64 {
        match self {
            Self::Unknown => u64::MAX,
            Self::Panes(tally) => tally.total(),
            Self::Bounded { count, most } => count.bounds().upper.min((*most).into()) as u64,
        }
    }
}
