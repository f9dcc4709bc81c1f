//! Gives each key a small number, by which everything else finds its state.

use prefetch_index::prefetch_index;

use super::batch::{Codes, Keys};
use crate::event::{Key, canonical};
use crate::hash::Local;
use crate::prefetch::{AHEAD, FEW_STATES, look_ahead, prefetch_slot};
use crate::table::Slot;
use crate::vector::Marks;

/// A key keeps its slot after its window has emptied, until a sweep. So one that comes back costs
/// nothing, and those that do not are dropped in bulk.
pub struct Slots<K> {
    index: Index,
    keys: Vec<Option<K>>,
    vacant: Vec<Slot>,
    hasher: Local,
    /// The last batch's dictionary and its slots. Batches that are cut from one table share theirs.
    last_dictionary: (Vec<K>, Vec<Slot>),
}

/// Linear probing over hashes and slots. Unlike the usual table, it lets a batch ask for its buckets
/// ahead, and it grows and is swept without a look at any key.
struct Index {
    /// A power of two of them.
    buckets: Vec<Bucket>,
    len: usize,
}

#[derive(Clone, Copy)]
struct Bucket {
    hash: u32,
    slot: Slot,
}

const EMPTY: Bucket = Bucket { hash: 0, slot: Slot::MAX };

/// By the hash's top bits. They spread ids that count up evenly at every size, where the middle ones cluster.
#[inline(always)]
fn home(buckets: &[Bucket], hash: u32) -> usize {
    ((u64::from(hash) * buckets.len() as u64) >> 32) as usize
}

#[inline(always)]
fn after(buckets: &[Bucket], at: usize) -> usize {
    (at + 1) & (buckets.len() - 1)
}

#[inline(always)]
fn short_hash<K: Key>(hasher: &Local, key: &K) -> u32 {
    (hasher.hash(key) >> 32) as u32
}

impl Index {
    #[inline(always)]
    fn find(&self, hash: u32, is_it: impl Fn(Slot) -> bool) -> Option<Slot> {
        let mut at = home(&self.buckets, hash);
        loop {
            let bucket = self.buckets[at];
            if bucket.slot == EMPTY.slot {
                return None;
            }
            if bucket.hash == hash && is_it(bucket.slot) {
                return Some(bucket.slot);
            }
            at = after(&self.buckets, at);
        }
    }

    /// A small table is kept sparse, since there a second probe costs more than the room does.
    fn room_for(len: usize) -> usize {
        (2 * len).max(8 * len.min(FEW_STATES)).max(8)
    }

    fn insert(&mut self, bucket: Bucket) {
        if self.buckets.len() < Self::room_for(self.len + 1) {
            self.rebuild(self.len + 1, &|_| true);
        }
        self.place(bucket);
    }

    fn place(&mut self, bucket: Bucket) {
        let mut at = home(&self.buckets, bucket.hash);
        while self.buckets[at].slot != EMPTY.slot {
            at = after(&self.buckets, at);
        }
        self.buckets[at] = bucket;
        self.len += 1;
    }

    fn rebuild(&mut self, len: usize, keep: &dyn Fn(Slot) -> bool) {
        let old = std::mem::replace(&mut self.buckets, vec![EMPTY; Self::room_for(len).next_power_of_two()]);
        self.len = 0;
        old.into_iter()
            .filter(|old| old.slot != EMPTY.slot && keep(old.slot))
            .for_each(|old| self.place(old));
    }
}

impl<K> Default for Slots<K> {
    fn default() -> Self {
        let index = Index { buckets: vec![EMPTY], len: 0 };
        Self {
            index,
            keys: Vec::new(),
            vacant: Vec::new(),
            hasher: Local::new(),
            last_dictionary: Default::default(),
        }
    }
}

impl<K> Slots<K> {
    /// The key that has a slot.
    #[inline]
    pub fn key(&self, slot: Slot) -> &K {
        self.keys[slot as usize].as_ref().expect("a slot is not used after it is swept")
    }

    /// The key at `index` of `slots`, in a loop over them.
    #[inline]
    pub fn key_at(&self, slots: &[Slot], index: usize) -> &K {
        look_ahead(&self.keys, slots, index);
        self.key(slots[index])
    }

    /// A copy of the key of each of `slots`.
    pub fn cloned(&self, slots: &[Slot]) -> Vec<K>
    where
        K: Clone,
    {
        (0..slots.len()).map(|index| self.key_at(slots, index).clone()).collect()
    }

    /// How many slots have a key.
    pub(super) fn len(&self) -> usize {
        self.index.len
    }

    /// Every slot is less than this.
    pub(super) fn room(&self) -> usize {
        self.keys.len()
    }

    /// A slot with no key, for a state that waits to be merged.
    pub(super) fn lend(&mut self) -> Slot {
        self.vacant.pop().unwrap_or_else(|| {
            self.keys.push(None);
            Slot::try_from(self.keys.len()).expect("a worker has under 2^32 keys") - 1
        })
    }

    pub(super) fn take_back(&mut self, lent: Slot) {
        self.vacant.push(lent);
    }

    /// Drops the keys whose slots are not marked.
    pub(super) fn sweep(&mut self, is_needed: &[bool]) {
        self.last_dictionary = Default::default();
        self.index.rebuild(self.index.len, &|slot| is_needed[slot as usize]);
        // The lowest slots are reused first, and in order, which keeps the states of new keys together.
        for slot in (0..self.keys.len()).rev() {
            if !is_needed[slot] && self.keys[slot].take().is_some() {
                self.vacant.push(slot as Slot);
            }
        }
    }
}

impl<K: Key> Slots<K> {
    pub(super) fn slot(&mut self, key: &K) -> Slot {
        let hash = short_hash(&self.hasher, key);
        self.find(hash, key).unwrap_or_else(|| self.add(hash, key))
    }

    #[inline(always)]
    fn find(&self, hash: u32, key: &K) -> Option<Slot> {
        self.index.find(hash, |slot| self.keys[slot as usize].as_ref() == Some(key))
    }

    #[inline(never)]
    fn add(&mut self, hash: u32, key: &K) -> Slot {
        let slot = self.lend();
        self.keys[slot as usize] = Some(canonical(key));
        self.index.insert(Bucket { hash, slot });
        slot
    }

    /// The slot of each of a batch's rows, and each row's own key if the batch has those.
    pub(super) fn of_rows(&mut self, keys: Keys<K>, rows: usize) -> (Vec<Slot>, Vec<K>) {
        let only = keys.only().map(|key| vec![self.slot(key); rows]);
        match (only, keys.codes) {
            (Some(slots), Codes::Own) => (slots, keys.list),
            (Some(slots), _) => (slots, Vec::new()),
            (None, Codes::Listed(mut codes)) => {
                if keys.list != self.last_dictionary.0 {
                    let found = self.of_list(&keys.list);
                    self.last_dictionary = (keys.list, found);
                }
                let found = &self.last_dictionary.1[..];
                codes.iter_mut().for_each(|code| *code = found[*code as usize]);
                (codes, Vec::new())
            }
            (None, _) => (self.of_list(&keys.list), keys.list),
        }
    }

    fn of_list(&mut self, keys: &[K]) -> Vec<Slot> {
        if self.index.len > FEW_STATES { self.look_up_ahead(keys) } else { self.look_up(keys) }
    }

    fn look_up(&mut self, keys: &[K]) -> Vec<Slot> {
        // Nearly every key is in its first bucket. In two short loops, more look-ups wait for the cache at once.
        let mut slots = vec![0; keys.len()];
        for (slots, keys) in slots.chunks_mut(Marks::MOST).zip(keys.chunks(Marks::MOST)) {
            let (buckets, known, hasher) = (&self.index.buckets[..], &self.keys[..], self.hasher.clone());
            for (slot, key) in slots.iter_mut().zip(keys) {
                *slot = buckets[home(buckets, short_hash(&hasher, key))].slot;
            }
            let is_elsewhere = |(&slot, key)| known.get(slot as usize).and_then(Option::as_ref) != Some(key);
            for row in Marks::of(slots.iter().zip(keys).map(is_elsewhere)) {
                slots[row] = self.slot(&keys[row]);
            }
        }
        slots
    }

    fn look_up_ahead(&mut self, keys: &[K]) -> Vec<Slot> {
        // Each hash makes way for its slot.
        let mut found: Vec<u32> = keys.iter().map(|key| short_hash(&self.hasher, key)).collect();
        for (row, key) in keys.iter().enumerate() {
            if let Some(&far) = found.get(row + 2 * AHEAD) {
                prefetch_index(&self.index.buckets, home(&self.index.buckets, far));
                let near = self.index.find(found[row + AHEAD], |_| true);
                prefetch_slot(&self.keys, near.unwrap_or(0));
            }
            found[row] = self.find(found[row], key).unwrap_or_else(|| self.add(found[row], key));
        }
        found
    }
}
