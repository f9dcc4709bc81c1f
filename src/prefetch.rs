//! Asks for memory ahead of its use, so that the cache misses of many rows overlap.
//!
//! With many keys, waiting for those one after another would be most of a row's cost.

use prefetch_index::prefetch_index;

use crate::table::Slot;

/// How many rows ahead a state is asked for. What it points to is asked for half as far ahead.
pub(crate) const AHEAD: usize = 16;

/// The states of so many keys stay in the cache, and are not worth asking for.
pub(crate) const FEW_STATES: usize = 2048;

const LINE: usize = 64;

/// Asks for every cache line of a value, up to a few.
#[inline(always)]
pub(crate) fn prefetch<V>(value: *const V) {
    // The crate asks for an index of a slice, within its bounds or not. So any address is an index of this one.
    let bytes: &[u8] = &[];
    let (start, size) = (value.addr().wrapping_sub(bytes.as_ptr().addr()), size_of::<V>().min(4 * LINE));
    for line in 0..size.div_ceil(LINE) {
        prefetch_index(bytes, start.wrapping_add(line * LINE));
    }
    if size > 16 {
        prefetch_index(bytes, start.wrapping_add(size - 1));
    }
}

/// Asks for an entry, which need not exist.
#[inline(always)]
pub(crate) fn prefetch_slot<V>(by_slot: &[V], slot: Slot) {
    prefetch(by_slot.as_ptr().wrapping_add(slot as usize));
}

/// In a loop that is at `index` of `slots`, asks for the entry that it will soon need.
#[inline(always)]
pub(crate) fn look_ahead<V>(by_slot: &[V], slots: &[Slot], index: usize) {
    if let Some(&slot) = slots.get(index + AHEAD) {
        prefetch_slot(by_slot, slot);
    }
}
