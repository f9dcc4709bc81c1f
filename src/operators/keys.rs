//! Each key's state, and when it is next due.

use serde::{Deserialize, Serialize};

use super::schedule::Schedule;
use crate::event::{Key, NEVER};
use crate::table::{Slot, Table};

#[derive(Serialize, Deserialize)]
pub(super) struct Entry<S> {
    /// An entry of the schedule with any other time is stale.
    due: i64,
    state: S,
}

pub(crate) struct Keys<K, S> {
    pub(super) table: Table<K, Entry<S>>,
    schedule: Schedule,
    /// The last tick that the timestamp can express.
    horizon: i64,
}

impl<K: Key, S> Keys<K, S> {
    pub(super) fn new(horizon: i64) -> Self {
        Self { table: Table::default(), schedule: Schedule::new(), horizon }
    }

    /// The slot of `key`. A new key gets a state, and the time at which it is first due, from `start`.
    #[inline(always)]
    pub fn slot(&mut self, key: &K, start: impl FnOnce() -> (S, i64)) -> Slot {
        self.table.find(key).unwrap_or_else(|| {
            let (state, due) = start();
            self.adopt(key.clone(), Entry { due, state })
        })
    }

    #[inline(never)]
    pub(super) fn adopt(&mut self, key: K, Entry { due, state }: Entry<S>) -> Slot {
        let slot = self.table.add(key, Entry { due: NEVER, state });
        self.wake(slot, due);
        slot
    }

    #[inline]
    pub fn state(&mut self, slot: Slot) -> &mut S {
        &mut self.table[slot].state
    }

    pub fn key(&self, slot: Slot) -> &K {
        self.table.key(slot)
    }

    #[cfg(feature = "differential")]
    pub fn iter(&self) -> impl Iterator<Item = (&K, &S)> {
        self.table.iter().map(|(key, entry)| (key, &entry.state))
    }

    /// Makes a key due after the records of `time`, unless it is due sooner.
    #[inline]
    pub fn wake(&mut self, slot: Slot, time: i64) {
        if time < self.table[slot].due && time <= self.horizon {
            self.table[slot].due = time;
            self.schedule.push(time, slot);
        }
    }

    pub fn free(&mut self, slot: Slot) -> K {
        self.table.remove(slot).0
    }

    #[inline]
    pub(super) fn next_due(&self) -> i64 {
        self.schedule.next
    }

    #[inline]
    pub(super) fn pop_due_before(&mut self, limit: i64) -> Option<(i64, Slot)> {
        loop {
            let (time, slot) = self.schedule.pop_before(limit, |slot| self.table.touch(slot))?;
            if let Some(entry) = self.table.get_mut(slot).filter(|entry| entry.due == time) {
                entry.due = NEVER;
                return Some((time, slot));
            }
        }
    }
}
