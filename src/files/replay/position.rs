//! How far a replay has come, and in which files.

use serde::{Deserialize, Serialize};

use super::contents::Contents;
use super::plan::{Plan, Planned};
use super::tail::Tail;
use crate::files::clock::Clock;
use crate::files::input::{Evidence, Input, Settled};

/// The fields and their order are part of the snapshot format.
#[derive(Clone, Serialize, Deserialize)]
pub struct Position {
    /// The rows before this time have been sent, and the pieces stamped before it have been counted.
    pub(super) cut: i64,
    /// The pieces stamped before this were sent whole, by a run that took a snapshot of format 1.
    pub(super) whole_before: i64,
    /// There is none in that format, whose settings hold a hash of the input.
    pub(super) input: Option<SeenInput>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct SeenInput {
    pub(super) decimals: u32,
    /// As [`Input::reading`].
    pub(super) reading: Vec<(String, String)>,
    pub(super) files: Vec<Seen>,
    pub(super) evidence: Evidence,
}

/// A file as it was.
#[derive(Clone, Serialize, Deserialize)]
pub struct Seen {
    pub(super) side: usize,
    pub(super) length: u64,
    pub(super) hash: u64,
    pub(super) rows: u64,
    /// Fewer, if it has grown and the cut has not moved since: new rows are counted at the cut.
    pub(super) counted_rows: u64,
    /// The stamp of its first piece.
    pub(super) starts_at: Option<i64>,
    pub(super) tail: Option<Tail>,
    /// As [`FileOutline::stray_quote`](super::plan::FileOutline::stray_quote).
    pub(super) stray_quote: Option<u64>,
    /// How many of its rows are in pieces stamped before the cut.
    pub(super) begun_rows: u64,
    /// As [`Source::form`](crate::files::input::Source::form).
    pub(super) form: u64,
    pub(super) settled: Vec<Settled>,
}

impl Position {
    pub(super) const START: Self = Self::of_format_1(i64::MIN);

    pub const fn of_format_1(frontier: i64) -> Self {
        Self { cut: frontier, whole_before: frontier, input: None }
    }

    pub(super) fn moved_to(
        &self,
        cut: i64,
        input: &Input,
        clock: &Clock,
        files: &[Seen],
        begun: &[Planned],
    ) -> Self {
        let now = |(seen, source): (&Seen, _)| Seen {
            counted_rows: if cut > self.cut { seen.rows } else { seen.counted_rows },
            settled: input.settled(source),
            ..seen.clone()
        };
        let mut files = Vec::from_iter(files.iter().zip(&input.sources).map(now));
        for Planned { schedule, .. } in begun {
            files.get_mut(schedule.source).into_iter().for_each(|file| file.begun_rows += schedule.rows);
        }
        Self {
            cut,
            whole_before: self.whole_before,
            input: Some(SeenInput {
                decimals: clock.decimals(),
                reading: input.reading(),
                files,
                evidence: input.evidence(),
            }),
        }
    }
}

impl Seen {
    /// There are none without snapshots.
    pub fn all(input: &Input, plan: &Plan, contents: &Contents, counted_rows: &[u64]) -> Vec<Self> {
        let seen = |index: usize| {
            let (source, outline) = (&input.sources[index], plan.files[index]);
            Some(Self {
                side: source.side,
                length: source.length,
                hash: contents.of_whole(input, index)?,
                rows: outline.rows,
                counted_rows: counted_rows[index],
                starts_at: outline.starts_at,
                tail: outline.tail,
                stray_quote: outline.stray_quote,
                begun_rows: 0,
                form: source.form(),
                settled: Vec::new(),
            })
        };
        (0..input.sources.len()).filter_map(seen).collect()
    }
}
