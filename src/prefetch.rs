//! Asks for memory ahead of its use, so that the cache misses of many rows overlap.
//!
//! With many keys, waiting for those one after another would be most of a row's cost.

use prefetch_index::prefetch_index;

use crate::table::Slot;

/// How many rows ahead a state is asked for. What it points to is asked for half as far ahead.
pub(crate) const AHEAD: usize = 16;

/// The states of so many keys stay in the cache, and are not worth asking for.
pub(crate) const FEW_STATES: usize = 2048;

/// Asks for the start of a value and for what follows it, which nearly always covers it.
#[inline(always)]
pub(crate) fn prefetch<V>(value: &V) {
    prefetch_slot(std::slice::from_ref(value), 0);
}

#[inline(always)]
fn prefetch_slot<V>(by_slot: &[V], slot: usize) {
    prefetch_index(by_slot, slot);
    if size_of::<V>() > 8 {
        prefetch_index(by_slot, slot + 1);
    }
}

/// In a loop that is at `index` of `slots`, asks for the entry that it will soon need.
#[inline(always)]
pub(crate) fn look_ahead<V>(by_slot: &[V], slots: &[Slot], index: usize) {
    if let Some(&slot) = slots.get(index + AHEAD) {
        prefetch_slot(by_slot, slot as usize);
    }
}
