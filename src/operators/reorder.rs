//! Holds events until the frontier has passed them, and gives them back in order.

use std::cmp::Ordering;
use std::collections::{BTreeMap, VecDeque};

use serde::Serialize;

use crate::event::{Event, NEVER, Time};
use crate::hash;

/// About how many events one batch takes from runs that overlap.
const BATCH: usize = 1 << 15;

/// Keeps each message as a sorted run. Runs that do not overlap come back with no copy or sort.
pub(super) struct Reorder<T, K, V> {
    /// By first time, and then by a serial number.
    runs: BTreeMap<(i64, u64), VecDeque<Event<T, K, V>>>,
    serial: u64,
}

#[inline]
fn by_turn<T: Time, K, V: Serialize>(a: &Event<T, K, V>, b: &Event<T, K, V>) -> Ordering {
    #[cold]
    fn by_content<V: Serialize>(a: &V, b: &V) -> Ordering {
        hash::fingerprint(a).cmp(&hash::fingerprint(b))
    }
    (a.time, a.order).cmp(&(b.time, b.order)).then_with(|| by_content(&a.value, &b.value))
}

impl<T: Time, K, V: Serialize> Reorder<T, K, V> {
    pub fn new() -> Self {
        Self { runs: BTreeMap::new(), serial: 0 }
    }

    pub fn push(&mut self, mut events: Vec<Event<T, K, V>>) {
        if !events.is_sorted_by(|a, b| a.time < b.time || by_turn(a, b).is_le()) {
            events.sort_by(by_turn);
        }
        self.file(events.into());
    }

    fn file(&mut self, mut run: VecDeque<Event<T, K, V>>) {
        let Some(first) = run.front().map(|event| event.time.ticks()) else { return };
        // One straggler must not pin the memory of a whole message.
        if run.len() < run.capacity() / 8 {
            run.shrink_to_fit();
        }
        self.serial += 1;
        self.runs.insert((first, self.serial), run);
    }

    pub fn first_time(&self) -> i64 {
        self.runs.first_key_value().map_or(NEVER, |((time, _), _)| *time)
    }

    /// The earliest events before `limit`, in order. Events of one time are never split.
    pub fn take_before(&mut self, limit: i64) -> Option<Vec<Event<T, K, V>>> {
        let (_, first) = self.runs.first_key_value().filter(|((time, _), _)| *time < limit)?;
        let end_of = |count: usize| first[count.min(first.len()) - 1].time.ticks() + 1;
        let mut limit = limit.min(end_of(BATCH));
        let overlapping = self.runs.range(..(limit, 0)).count();
        limit = limit.min(end_of((BATCH / overlapping).max(16)));

        let (mut batch, mut sources) = (Vec::new(), 0);
        while let Some(entry) = self.runs.first_entry().filter(|entry| entry.key().0 < limit) {
            let mut run = entry.remove();
            let ready = run.partition_point(|event| event.time.ticks() < limit);
            if sources == 0 && ready == run.len() {
                batch = run.into();
            } else {
                batch.extend(run.drain(..ready));
                self.file(run);
            }
            sources += 1;
        }
        if sources > 1 {
            // The standard sort finds the runs and merges them.
            batch.sort_by(by_turn);
        }
        Some(batch)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Event<T, K, V>> {
        self.runs.values().flatten()
    }
}
