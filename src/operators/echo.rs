//! While a job rebuilds the operators of others, all that those give has been given before its snapshot.

use std::cell::Cell;

thread_local! {
    static IS_MUTED: Cell<bool> = const { Cell::new(false) };
}

/// While it lives, this worker's operators neither take nor reject a record.
pub(crate) struct Muted(());

impl Muted {
    pub fn new() -> Self {
        IS_MUTED.set(true);
        Self(())
    }
}

impl Drop for Muted {
    fn drop(&mut self) {
        IS_MUTED.set(false);
    }
}

pub(super) fn is_muted() -> bool {
    IS_MUTED.get()
}
