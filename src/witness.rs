//! One of the items that a sketch has hashed, kept so that a snapshot shows their type.
//!
//! 7u32 and 7u64 hash differently. A sketch that went on under the other type would count each item anew.

use std::cell::OnceCell;

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::event::Data;
use crate::snapshot::Sealed;

/// The witness within a state. No answer depends on which item it is.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Witness<V>(Option<Box<V>>);

impl<V> Default for Witness<V> {
    fn default() -> Self {
        Self(None)
    }
}

impl<V: Clone> Witness<V> {
    #[inline]
    pub fn see(&mut self, item: &V) {
        if self.0.is_none() {
            self.keep(item);
        }
    }

    #[cold]
    fn keep(&mut self, item: &V) {
        self.0 = Some(Box::new(item.clone()));
    }

    pub fn merge(&mut self, other: Self) {
        self.0 = self.0.take().or(other.0);
    }
}

/// The witness of a stage whose items are hashed before they reach any state.
pub(crate) struct StageWitness {
    item: OnceCell<Sealed>,
    check: fn(&Sealed, &str) -> Result<()>,
}

impl StageWitness {
    pub fn of<V: Data>() -> Self {
        Self { item: OnceCell::new(), check: |item, holder| item.open::<V>(holder).map(drop) }
    }

    /// A type that would not read back has no witness.
    pub fn see<'a, V: Data>(&self, mut items: impl Iterator<Item = &'a V>) {
        if self.item.get().is_none()
            && let Some(Ok(item)) = items.next().map(Sealed::of)
        {
            _ = self.item.set(item);
        }
    }

    pub fn item(&self) -> Option<&Sealed> {
        self.item.get()
    }

    /// Refuses an item of another type. `holder` names the stage in the error.
    pub fn restore(&self, item: Sealed, holder: &str) -> Result<()> {
        (self.check)(&item, holder).map(|()| _ = self.item.set(item))
    }
}
