//! What a job keeps for each partition that it reads.

use std::time::{Duration, Instant};

use super::partition::Status;
use crate::event::LAST_TICK;
use crate::lead::Lead;
use crate::watermark::Watermark;

const MOST_BATCHES_IN_FLIGHT: usize = 6;

/// What the snapshot that the job resumes from knows of a partition.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Past {
    Nothing,
    Open,
    Ended,
}

pub(super) struct Lane {
    /// The share of an input that is read together has none.
    pub name: Option<String>,
    pub watermark: Watermark,
    pub lead: Lead,
    pub past: Past,
    /// What its last read has said, or `More` if that gave records.
    status: Status,
    /// Since when it has said so.
    since: Instant,
    /// Whether it has been read since its watermark was last moved for it.
    pub is_checked: bool,
    pub has_warned: bool,
}

impl Lane {
    pub fn new(name: Option<String>, watermark: Watermark, workers: usize, past: Past) -> Self {
        // Each worker's lead takes memory, so many workers get less of it than two.
        let most_records = if workers > 2 { 30_000 } else { 40_000 };
        let lead = Lead::new(1..=MOST_BATCHES_IN_FLIGHT, most_records);
        let (status, since) = (Status::More, Instant::now());
        Self { name, watermark, lead, past, status, since, is_checked: false, has_warned: false }
    }

    pub fn note_read(&mut self, status: Status, has_records: bool) {
        let status = if has_records && status != Status::Ended { Status::More } else { status };
        if status != self.status {
            (self.status, self.since) = (status, Instant::now());
        }
        self.is_checked = true;
    }

    /// Takes the partition's promise of a watermark. Only its end ends time.
    pub fn heed(&mut self, promise: i64) {
        self.watermark.advance_to(promise.min(LAST_TICK));
    }

    pub fn has_ended(&self) -> bool {
        self.status == Status::Ended
    }

    /// Whether its last read has found nothing, though more may come.
    pub fn is_silent(&self) -> bool {
        matches!(self.status, Status::Quiet | Status::Delayed)
    }

    /// Whether a partition of its own has said only `status` for so long.
    pub fn has_been(&self, status: Status, span: Duration) -> bool {
        self.name.is_some() && self.status == status && self.since.elapsed() >= span
    }
}
