//! Combines records before the exchange, so that one hot key keeps every worker busy.

use foldhash::HashMap;

use super::batch::{Batch, Keys};
use super::column::{gather, hands_of};
use super::parcel::{ByKey, Load, Packet, Parcel, Sender};
use super::run::Rows;
use super::script::{Script, Step};
use super::slots::Slots;
use super::statistic::Statistic;
use crate::event::Key;
use crate::hash;
use crate::table::Slot;
use crate::vector;
use crate::window::{Pane, Periodic};

/// Below this many records for each state, building states costs more than it saves.
const WORTHWHILE: usize = 16;
/// The most turns to sit out after combining has not paid.
const LONGEST_PAUSE: u32 = 256;

/// Combines the records that arrive in one turn, while that pays.
///
/// Nothing is held between turns, so this adds no latency and has no part in a snapshot.
pub(crate) struct Combine<K, S> {
    statistic: S,
    keys: Slots<K>,
    groups: Groups,
    by_key: ByKey,
    /// How many turns the last pause had, and how many of them are left.
    pause: u32,
    turns_left: u32,
}

/// The records of one key and pane are a group, whose number is the slot of their state.
struct Groups {
    periodic: Periodic,
    /// For each group, the time and order of one record, and the slot of its key.
    firsts: Rows,
    /// For each key, its last pane and group.
    recent: Vec<(i64, Slot)>,
    /// The other groups, by key and pane.
    earlier: HashMap<(Slot, i64), Slot>,
    records: usize,
}

/// No pane starts here.
const NO_PANE: i64 = i64::MAX;

impl Groups {
    /// The script that inserts each row into its group.
    fn script_for(&mut self, mut rows: Rows, keys: usize) -> Script {
        let (mut script, mut pane, mut done) = (Script::default(), Pane::EMPTY, 0);
        self.recent.resize(keys, (NO_PANE, 0));
        while let Some(&time) = rows.times.get(done) {
            pane.seek(&self.periodic, time);
            let length = if rows.is_rising {
                vector::count_before(&rows.times[done..], pane.last.saturating_add(1))
            } else {
                vector::widest(
                    #[inline(always)]
                    || {
                        vector::count_until(&rows.times[done..], |time| {
                            (*time < pane.first) | (*time > pane.last)
                        })
                    },
                )
            };
            let stretch = done..done + length;
            done = stretch.end;
            if pane.refresh.is_some() {
                self.assign(&mut rows, stretch.clone(), pane.first);
                script.steps.push(Step::Insert { rows: stretch, pane: pane.filed });
            }
        }
        self.records += done;
        Script { rows, room: self.firsts.times.len(), ..script }
    }

    /// Puts each row's group in the place of its key.
    fn assign(&mut self, rows: &mut Rows, stretch: std::ops::Range<usize>, pane: i64) {
        let same = vector::count_same(&rows.slots[stretch.clone()]);
        let last_of_same = stretch.start + same - 1;
        for row in last_of_same..stretch.end {
            let key = rows.slots[row];
            if self.recent[key as usize].0 != pane {
                self.switch(key, pane, rows.times[row], rows.orders[row]);
            }
            rows.slots[row] = self.recent[key as usize].1;
        }
        let group = rows.slots[last_of_same];
        rows.slots[stretch.start..last_of_same].fill(group);
    }

    #[inline(never)]
    fn switch(&mut self, key: Slot, pane: i64, time: i64, order: u64) {
        let (old_pane, old_group) = self.recent[key as usize];
        if old_pane != NO_PANE {
            self.earlier.insert((key, old_pane), old_group);
        }
        let group = self.earlier.get(&(key, pane)).copied().unwrap_or_else(|| {
            self.firsts.push(time, order, key);
            self.firsts.times.len() as Slot - 1
        });
        self.recent[key as usize] = (pane, group);
    }

    /// Ends all groups, and says whether they were worth making.
    fn finish(&mut self) -> (Rows, bool) {
        let firsts = std::mem::take(&mut self.firsts);
        firsts.slots.iter().for_each(|&key| self.recent[key as usize].0 = NO_PANE);
        self.earlier.clear();
        let has_paid = std::mem::take(&mut self.records) >= WORTHWHILE * firsts.times.len();
        (firsts, has_paid)
    }
}

impl<K: Key, S: Statistic> Combine<K, S> {
    pub fn new(periodic: Periodic, statistic: S, by_key: ByKey) -> Self {
        let groups = Groups {
            periodic,
            firsts: Rows::default(),
            recent: Vec::new(),
            earlier: HashMap::default(),
            records: 0,
        };
        Self { statistic, keys: Slots::default(), groups, by_key, pause: 0, turns_left: 0 }
    }
}

impl<K: Key, S: Statistic> Sender<K, S::Values> for Combine<K, S> {
    fn send(&mut self, batch: Batch<i64, K, S::Values>, parcels: &mut Vec<Parcel>) {
        if self.turns_left > 0 {
            return self.by_key.send(batch, parcels);
        }
        let Batch { times, orders, keys, values, is_rising } = batch;
        let (slots, _) = self.keys.of_rows(keys, times.len());
        self.statistic.run(
            &self.groups.script_for(Rows { times, orders, slots, is_rising }, self.keys.room()),
            &values,
        );
    }

    fn flush(&mut self, parcels: &mut Vec<Parcel>) {
        if self.turns_left > 0 {
            self.turns_left -= 1;
            return;
        }
        let (Rows { times, orders, slots, .. }, has_paid) = self.groups.finish();
        let workers = self.by_key.workers;
        let owner = |&slot: &Slot| hash::pick(hash::route(self.keys.key(slot)), workers) as u32;
        let hands = hands_of(&Vec::from_iter(slots.iter().map(owner)), workers);
        for (worker, groups) in hands.iter().enumerate().filter(|(_, groups)| !groups.is_empty()) {
            let keys = groups.iter().map(|&group| self.keys.key(slots[group as usize]).clone()).collect();
            let rows = Batch::new(gather(&times, groups), gather(&orders, groups), Keys::each(keys), ());
            let mut packets = vec![Packet::new(rows)];
            self.statistic.pack(groups, &mut packets);
            parcels.push(Parcel { worker, load: Load::Combined, packets });
        }
        self.pause = if has_paid { 0 } else { (2 * self.pause + 1).min(LONGEST_PAUSE) };
        self.turns_left = self.pause;
        if !has_paid || self.keys.len() > 4 * slots.len() + 1024 {
            (self.keys, self.statistic) = (Slots::default(), self.statistic.fresh());
        }
    }
}
