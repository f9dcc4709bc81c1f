//! The end of a text that its writer may not have finished.

use serde::{Deserialize, Serialize};

use super::survey::Finding;

/// The last pieces of a file, if they may be split otherwise once it has grown. It is part of the snapshot format.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Tail {
    /// The least of their stamps.
    pub stamp: i64,
    pub rows: u64,
    /// Whether they have a quote that later text may close.
    pub has_open_quote: bool,
}

impl Tail {
    /// How many of a file's pieces it has: the lines of a quoted cell that is open, and a line with no end.
    pub fn length(pieces: &[Finding]) -> usize {
        let unfinished = usize::from(pieces.last().is_some_and(|last| last.is_unfinished));
        unfinished + pieces.iter().rev().skip(unfinished).take_while(|piece| piece.ends_in_quotes).count()
    }

    pub fn with(tail: Option<Self>, piece: &Finding, stamp: i64) -> Self {
        let tail = tail.unwrap_or(Self { stamp, rows: 0, has_open_quote: false });
        Self {
            stamp: tail.stamp.min(stamp),
            rows: tail.rows + piece.outline.rows,
            has_open_quote: tail.has_open_quote || piece.ends_in_quotes,
        }
    }
}
