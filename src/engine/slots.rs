//! Gives each key a small number, by which everything else finds its state.

use hashbrown::HashTable;

use super::batch::{Codes, Keys};
use super::column::gather;
use crate::event::Key;
use crate::hash::Local;
use crate::table::Slot;

/// A key keeps its slot after its window has emptied, until a sweep. So one that comes back costs
/// nothing, and those that do not are dropped in bulk.
pub struct Slots<K> {
    index: HashTable<Slot>,
    keys: Vec<Option<K>>,
    vacant: Vec<Slot>,
    hasher: Local,
}

impl<K> Default for Slots<K> {
    fn default() -> Self {
        Self { index: HashTable::new(), keys: Vec::new(), vacant: Vec::new(), hasher: Local::new() }
    }
}

impl<K> Slots<K> {
    /// The key that has a slot.
    #[inline]
    pub fn key(&self, slot: Slot) -> &K {
        self.keys[slot as usize].as_ref().expect("a slot is not used after it is swept")
    }

    /// How many slots have a key.
    pub(super) fn len(&self) -> usize {
        self.index.len()
    }

    /// Every slot is less than this.
    pub(super) fn room(&self) -> usize {
        self.keys.len()
    }

    /// A slot with no key, for a state that waits to be merged.
    pub(super) fn lend(&mut self) -> Slot {
        self.vacant.pop().unwrap_or_else(|| {
            self.keys.push(None);
            Slot::try_from(self.keys.len() - 1).expect("a worker has under 2^32 keys")
        })
    }

    pub(super) fn take_back(&mut self, lent: Slot) {
        self.vacant.push(lent);
    }
}

impl<K: Key> Slots<K> {
    #[inline(always)]
    pub(super) fn slot(&mut self, key: &K) -> Slot {
        let hash = self.hasher.hash(key);
        let found = self.index.find(hash, |&slot| self.keys[slot as usize].as_ref() == Some(key));
        found.copied().unwrap_or_else(|| self.add(hash, key))
    }

    #[inline(never)]
    fn add(&mut self, hash: u64, key: &K) -> Slot {
        let slot = self.lend();
        self.keys[slot as usize] = Some(key.clone());
        self.enter(hash, slot);
        slot
    }

    fn enter(&mut self, hash: u64, slot: Slot) {
        let hash_of = |&slot: &Slot| self.keys[slot as usize].as_ref().map_or(0, |key| self.hasher.hash(key));
        self.index.insert_unique(hash, slot, hash_of);
    }

    /// The slot of each of a batch's rows.
    pub(super) fn of_rows(&mut self, keys: &Keys<K>, rows: usize) -> Vec<Slot> {
        if let Some(key) = keys.only() {
            return vec![self.slot(key); rows];
        }
        let slots: Vec<Slot> = keys.list.iter().map(|key| self.slot(key)).collect();
        if let Codes::Listed(codes) = &keys.codes { gather(&slots, codes) } else { slots }
    }

    /// Drops the keys whose slots are not marked.
    pub(super) fn sweep(&mut self, is_needed: &[bool]) {
        self.index.clear();
        // The lowest slots are reused first, and in order, which keeps the states of a batch together.
        for slot in (0..self.keys.len()).rev() {
            match &self.keys[slot] {
                Some(key) if is_needed[slot] => self.enter(self.hasher.hash(key), slot as Slot),
                Some(_) => {
                    self.keys[slot] = None;
                    self.vacant.push(slot as Slot);
                }
                None => {}
            }
        }
    }
}
