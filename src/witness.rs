//! Some of the items that a sketch has hashed, kept so that a snapshot shows their type.
//!
//! The number 7 and the text "7" hash differently. A sketch that went on under the other type would count each item anew.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::event::Data;
use crate::hash;
use crate::operators::state::{Annex, Resumption};
use crate::snapshot::Sealed;

/// An item of each of up to 16 shapes, since `None` does not show what `Some` holds. No answer depends on them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Witness<V> {
    items: Box<[V]>,
    /// A bit for each shape that is known to be among them.
    #[serde(skip)]
    shapes: u16,
}

impl<V> Default for Witness<V> {
    fn default() -> Self {
        Self { items: Box::default(), shapes: 0 }
    }
}

#[inline(always)]
fn bit_of(item: &impl Data) -> u16 {
    1 << (hash::shape(item) % u16::BITS)
}

impl<V: Data> Witness<V> {
    #[inline]
    pub fn see(&mut self, item: &V) {
        if self.shapes & bit_of(item) == 0 {
            self.keep(item);
        }
    }

    #[cold]
    fn keep(&mut self, item: &V) {
        self.shapes |= bit_of(item);
        if self.items.iter().all(|kept| bit_of(kept) != bit_of(item)) {
            self.items = self.items.iter().chain([item]).cloned().collect();
        }
    }

    pub fn merge(&mut self, other: &Self) {
        other.items.iter().for_each(|item| self.see(item));
    }
}

/// For a stage whose items are hashed before they reach any state.
impl<V: Data> Annex for Witness<V> {
    /// A type that would not read back has no witness.
    fn save(&mut self) -> Result<Option<Sealed>> {
        Ok(Sealed::of(self).ok())
    }

    fn restore(&mut self, part: Sealed, resumption: &Resumption<'_>) -> Result<()> {
        part.open(resumption.holder).map(|stored| self.merge(&stored))
    }
}
