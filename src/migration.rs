//! Lets a state gain or lose a field, and still be read from a snapshot of format 1.
//!
//! serde hands a `Deserialize` no context, and a state may lie anywhere within a user's own. So the format is
//! known through the thread.

use std::cell::Cell;

use serde::{Deserialize, Deserializer};

thread_local! {
    static READS_FORMAT_1: Cell<bool> = const { Cell::new(false) };
}

pub(crate) fn reading<R>(format: u32, read: impl FnOnce() -> R) -> R {
    READS_FORMAT_1.set(format == 1);
    let value = read();
    READS_FORMAT_1.set(false);
    value
}

pub(crate) fn reads_format_1() -> bool {
    READS_FORMAT_1.get()
}

/// For `#[serde(deserialize_with)]` in place of a field that only format 1 has.
pub(crate) fn skip_in_format_1<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    from: D,
) -> Result<(), D::Error> {
    if reads_format_1() { T::deserialize(from).map(drop) } else { Ok(()) }
}

/// For `#[serde(deserialize_with)]` on a field that format 1 lacks.
pub(crate) fn since_format_2<'de, D: Deserializer<'de>, T: Deserialize<'de> + Default>(
    from: D,
) -> Result<T, D::Error> {
    if reads_format_1() { Ok(T::default()) } else { T::deserialize(from) }
}
