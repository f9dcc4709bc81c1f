//! Some of the items that a sketch has hashed, kept so that a snapshot shows their type.
//!
//! The number 7 and the text "7" hash differently. A sketch that went on under the other type would count each item anew.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::event::Data;
use crate::hash;
use crate::operators::state::{Annex, Resumption};
use crate::snapshot::Sealed;

const MOST_SHAPES: usize = 32;

/// An item of each shape, since `None` does not show what `Some` holds. No answer depends on them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Witness<V> {
    items: Box<[V]>,
    /// That of the last item seen, which spares most items the search.
    #[serde(skip)]
    last_shape: Option<u32>,
}

impl<V> Default for Witness<V> {
    fn default() -> Self {
        Self { items: Box::default(), last_shape: None }
    }
}

impl<V: Data> Witness<V> {
    #[inline]
    pub fn see(&mut self, item: &V) {
        let shape = hash::shape(item);
        if self.last_shape != Some(shape) && self.items.len() < MOST_SHAPES {
            self.keep_if_new(item, shape);
        }
    }

    #[inline(never)]
    fn keep_if_new(&mut self, item: &V, shape: u32) {
        self.last_shape = Some(shape);
        if self.items.iter().all(|kept| hash::shape(kept) != shape) {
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
