//! What a running job shows of itself.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use serde::Serialize;

/// How one process of a [job](super::Job::counters) is doing. Counts start from 0 in each run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Counters {
    /// The records that its partitions have given.
    pub read: u64,
    /// Those of them that were late by their partition's watermark, or too far ahead.
    pub late: u64,
    /// The records that its partitions have left out themselves, such as messages with no value.
    pub skipped: u64,
    /// The records that wait to be read, in those of its partitions that know.
    pub lag: Option<u64>,
    /// The least watermark of the whole job, once every partition has one. It ends at `i64::MAX`.
    pub watermark: Option<i64>,
    /// The keys that its operators hold, as [`OperatorState::keys`](crate::OperatorState::keys) counts them.
    pub live_keys: usize,
}

impl Counters {
    pub(super) fn and(self, other: Self) -> Self {
        Self {
            read: self.read + other.read,
            late: self.late + other.late,
            skipped: self.skipped + other.skipped,
            lag: self.lag.into_iter().chain(other.lag).reduce(u64::saturating_add),
            watermark: self.watermark.min(other.watermark),
            live_keys: self.live_keys + other.live_keys,
        }
    }
}

/// The newest counters of each worker of a process.
#[derive(Default)]
pub(super) struct Board(Mutex<BTreeMap<usize, Counters>>);

impl Board {
    pub fn post(&self, worker: usize, counters: Counters) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).insert(worker, counters);
    }

    pub fn clear(&self) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clear();
    }

    pub fn total(&self) -> Counters {
        let workers = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        workers.values().copied().reduce(Counters::and).unwrap_or_default()
    }
}
