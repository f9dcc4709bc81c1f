//! How many different values.

mod ahdv;
mod bitmaps;
mod hyperloglog;
mod rescan;
mod rows;
mod sketches;

pub use ahdv::Distinct;
pub(super) use ahdv::LastSeen;
pub use rescan::{Hdv, Ldv};
pub use sketches::ApproxDistinct;

/// Refuses an item that could never be found again.
#[inline]
pub(super) fn countable<V: PartialEq>(item: &V) -> Result<(), &'static str> {
    if crate::event::is_reflexive(item) { Ok(()) } else { Err("a value that is not NaN") }
}
