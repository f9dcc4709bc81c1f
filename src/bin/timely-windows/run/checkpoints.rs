//! When and where a replay takes its snapshots.
//!
//! Any worker can call a round. Each then names the least frontier that is past all it has sent, and
//! the greatest of those is the cut: chunks stamped before it are in the snapshot, and no others.

use std::path::Path;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use timely::worker::Worker;
use timely_windows::OperatorState;
use timely_windows::cluster::AllGather;
use timely_windows::internal::stored_settings;
use timely_windows::snapshot::{Folder, Snapshots};

use super::{Run, signals};
use crate::clock::{Clock, TimeKind};
use crate::failure::{Result, say};
use crate::output::{WriterMark, push_date_time, push_decimal, written};

/// The setting that holds the format of a run's first snapshot. Format 1 did not have it.
pub const FIRST_FORMAT: &str = "first format";

/// Such a run goes on with the pieces, the spellings and the output format that it began with.
pub fn stems_from_format_1(folder: &Path) -> bool {
    let settings = stored_settings(&mut Folder::new(folder));
    settings.is_some_and(|settings| settings.iter().all(|(name, _)| name != FIRST_FORMAT))
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Cut {
    pub frontier: i64,
    /// Whether the run stops after this snapshot.
    pub is_last: bool,
}

pub struct Checkpoints {
    snapshots: Snapshots,
    /// A worker that has reached the end of the input says `None`, and then there are no more rounds.
    rounds: Option<AllGather<Option<Cut>>>,
    interval: Duration,
    last_time: Instant,
    last_frontier: i64,
    speaks: bool,
}

impl Checkpoints {
    pub(super) fn open(worker: &mut Worker, run: &Run) -> Result<Option<Self>> {
        let Some(folder) = &run.flags.snapshots else { return Ok(None) };
        let snapshots = Snapshots::open(worker, Folder::new(folder), &Vec::from_iter(run.settings.iter()))?;
        let (speaks, last_frontier) = (worker.index() == 0, snapshots.frontier().unwrap_or(i64::MIN));
        snapshots.warnings().iter().filter(|_| speaks).for_each(|warning| say!("warning: {warning}"));
        let (rounds, interval) = (Some(AllGather::new(worker)), run.flags.snapshot_every);
        Ok(Some(Self { snapshots, rounds, interval, last_time: Instant::now(), last_frontier, speaks }))
    }

    pub fn resumed_at(&self) -> Option<i64> {
        self.snapshots.frontier()
    }

    pub fn writer_mark(&self) -> Result<Option<WriterMark>> {
        Ok(self.snapshots.bookmarks()?.into_iter().next())
    }

    pub fn track(&mut self, state: &OperatorState, clock: &Clock) -> Result<()> {
        self.snapshots.track("job", state)?;
        signals::stop_by_request();
        if let Some(frontier) = self.resumed_at().filter(|_| self.speaks) {
            let time = clock.instant(frontier);
            match clock.kind {
                _ if frontier <= i64::MIN + 1 => say!("resumed at the start"),
                TimeKind::Rows => say!("resumed at row {frontier}"),
                TimeKind::Numbers(_) => say!("resumed at time {}", written(push_decimal, time)),
                TimeKind::Dates => say!("resumed at time {}", written(push_date_time, time)),
            }
        }
        Ok(())
    }

    /// Calls a round if it is time to, or joins one that another worker has called.
    pub fn propose_if_due(&mut self, worker: &mut Worker, least_cut: i64) -> Option<Cut> {
        let (rounds, is_last) = (self.rounds.as_mut()?, signals::is_stop_requested());
        let is_due = least_cut > self.last_frontier && self.last_time.elapsed() >= self.interval;
        if !(is_due || is_last || rounds.is_awaited()) {
            return None;
        }
        let cuts: Option<Vec<Cut>> =
            rounds.exchange(worker, Some(Cut { frontier: least_cut, is_last })).into_iter().collect();
        self.rounds.take_if(|_| cuts.is_none());
        cuts?
            .into_iter()
            .reduce(|a, b| Cut { frontier: a.frontier.max(b.frontier), is_last: a.is_last || b.is_last })
    }

    pub fn take(&mut self, worker: &mut Worker, frontier: i64, mark: &WriterMark) -> Result<()> {
        self.snapshots.take(worker, frontier, mark)?;
        (self.last_time, self.last_frontier) = (Instant::now(), frontier);
        Ok(())
    }

    /// Tells the others that this worker takes part in no more snapshots.
    pub fn retire(&mut self, worker: &mut Worker) {
        self.rounds.take().map(|mut rounds| rounds.exchange(worker, None));
    }
}
