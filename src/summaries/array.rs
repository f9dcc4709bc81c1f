//! An array for sketches, which costs only what is in use until that is a good part of it.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::table::Table;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "T: Serialize + DeserializeOwned")]
pub enum Array<T> {
    Sparse(Table<u32, T>),
    Dense(Vec<T>),
}

impl<T> Default for Array<T> {
    fn default() -> Self {
        Self::Sparse(Table::default())
    }
}

/// An element that was never set is `T::default()`.
impl<T: Copy + Default + PartialEq> Array<T> {
    #[inline(always)]
    pub fn get(&self, index: u32) -> T {
        match self {
            Self::Dense(elements) => elements[index as usize],
            Self::Sparse(table) => table.get(&index).copied().unwrap_or_default(),
        }
    }

    /// All elements that are set, and maybe others, in no order.
    pub fn values(&self) -> Box<dyn Iterator<Item = T> + '_> {
        match self {
            Self::Dense(elements) => Box::new(elements.iter().copied()),
            Self::Sparse(table) => Box::new(table.iter().map(|(_, element)| *element)),
        }
    }

    /// `length` is that of the whole array, and the same in each call.
    #[inline(always)]
    pub fn set(&mut self, index: u32, element: T, length: u32) {
        match self {
            Self::Dense(elements) => elements[index as usize] = element,
            Self::Sparse(_) => self.set_sparse(index, element, length),
        }
    }

    #[inline(never)]
    fn set_sparse(&mut self, index: u32, element: T, length: u32) {
        let Self::Sparse(table) = self else { return };
        let slot = table.slot(&index, T::default);
        table[slot] = element;
        if element == T::default() {
            table.remove(slot);
        } else if table.len() > length as usize / 8 {
            let mut elements = vec![T::default(); length as usize];
            table.iter().for_each(|(&index, &element)| elements[index as usize] = element);
            *self = Self::Dense(elements);
        }
    }
}
