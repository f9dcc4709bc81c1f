//! One of the items that a sketch has hashed, kept so that a snapshot shows their type.
//!
//! The number 7 and the text "7" hash differently. A sketch that went on under the other type would count each item anew.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::event::Data;
use crate::operators::state::{Annex, Resumption};
use crate::snapshot::Sealed;

/// No answer depends on which item it is.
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

/// For a stage whose items are hashed before they reach any state.
impl<V: Data> Annex for Witness<V> {
    /// A type that would not read back has no witness.
    fn save(&mut self) -> Result<Option<Sealed>> {
        Ok(self.0.as_deref().and_then(|item| Sealed::of(item).ok()))
    }

    fn restore(&mut self, part: Sealed, resumption: &Resumption<'_>) -> Result<()> {
        part.open(resumption.holder).map(|item| self.see(&item))
    }
}
