//! A hash table whose entries keep a small number for life, so that queues can refer to them.

use std::ops::{Index, IndexMut};

use hashbrown::HashTable;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::event::{Key, canonical};
use crate::hash;

/// The number of an entry. It is given to another entry only after this one is removed.
pub(crate) type Slot = u32;

/// No answer may depend on the order of iteration, which a snapshot does not preserve.
#[derive(Clone, Debug)]
pub struct Table<K, V> {
    index: HashTable<Slot>,
    entries: Vec<Option<(K, V)>>,
    vacant: Vec<Slot>,
}

impl<K, V> Default for Table<K, V> {
    fn default() -> Self {
        Self { index: HashTable::new(), entries: Vec::new(), vacant: Vec::new() }
    }
}

#[inline]
fn occupied<E>(entries: &[Option<E>], slot: Slot) -> &E {
    entries[slot as usize].as_ref().expect("a slot is not used after its removal")
}

impl<K, V> Table<K, V> {
    pub fn len(&self) -> usize {
        self.index.len()
    }

    pub fn is_empty(&self) -> bool {
        self.index.is_empty()
    }

    #[inline]
    pub fn key(&self, slot: Slot) -> &K {
        &occupied(&self.entries, slot).0
    }

    /// The value in a slot that may have been vacated.
    pub fn get_mut(&mut self, slot: Slot) -> Option<&mut V> {
        self.entries.get_mut(slot as usize)?.as_mut().map(|(_, value)| value)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&K, &V)> {
        self.entries.iter().flatten().map(|(key, value)| (key, value))
    }

    pub fn into_entries(self) -> impl Iterator<Item = (K, V)> {
        self.entries.into_iter().flatten()
    }
}

impl<K: Key, V> Table<K, V> {
    #[inline(always)]
    pub fn find(&self, key: &K) -> Option<Slot> {
        self.index.find(hash::local(key), |&slot| self.key(slot) == key).copied()
    }

    pub fn get(&self, key: &K) -> Option<&V> {
        self.find(key).map(|slot| &self[slot])
    }

    /// The slot of `key`, which is added if it is new.
    #[inline]
    pub fn slot(&mut self, key: &K, start: impl FnOnce() -> V) -> Slot {
        self.find(key).unwrap_or_else(|| self.add(canonical(key), start()))
    }

    /// Adds a key that is not in the table.
    pub fn add(&mut self, key: K, value: V) -> Slot {
        let slot = self.vacant.pop().unwrap_or_else(|| {
            self.entries.push(None);
            Slot::try_from(self.entries.len() - 1).expect("a table has under 2^32 entries")
        });
        self.entries[slot as usize] = Some((key, value));
        self.enter(slot);
        slot
    }

    fn enter(&mut self, slot: Slot) {
        let hash_of = |&slot: &Slot| hash::local(&occupied(&self.entries, slot).0);
        self.index.insert_unique(hash_of(&slot), slot, hash_of);
    }

    pub fn remove(&mut self, slot: Slot) -> (K, V) {
        let (key, value) = self.entries[slot as usize].take().expect("a slot is removed once");
        if let Ok(entry) = self.index.find_entry(hash::local(&key), |&other| other == slot) {
            entry.remove();
        }
        self.vacant.push(slot);
        // Give a burst's memory back, but let a small table that flickers keep its own.
        if self.index.is_empty() && self.entries.len() > 1024 {
            *self = Self::default();
        }
        (key, value)
    }

    pub fn retain(&mut self, mut keep: impl FnMut(&mut V) -> bool) {
        for slot in 0..self.entries.len() as Slot {
            if self.get_mut(slot).is_some_and(|value| !keep(value)) {
                self.remove(slot);
            }
        }
    }
}

impl<K, V> Index<Slot> for Table<K, V> {
    type Output = V;

    #[inline]
    fn index(&self, slot: Slot) -> &V {
        &occupied(&self.entries, slot).1
    }
}

impl<K, V> IndexMut<Slot> for Table<K, V> {
    #[inline]
    fn index_mut(&mut self, slot: Slot) -> &mut V {
        &mut self.entries[slot as usize].as_mut().expect("a slot is not used after its removal").1
    }
}

impl<K: Serialize, V: Serialize> Serialize for Table<K, V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.entries.serialize(serializer)
    }
}

impl<'de, K: Key, V: Deserialize<'de>> Deserialize<'de> for Table<K, V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut table = Self { entries: Vec::deserialize(deserializer)?, ..Self::default() };
        for slot in 0..table.entries.len() as Slot {
            match table.entries[slot as usize] {
                Some(_) => table.enter(slot),
                None => table.vacant.push(slot),
            }
        }
        Ok(table)
    }
}
