//! The parquet and arrow crates panic on some damaged files.

use std::cell::Cell;
use std::fmt::Display;
use std::io;
use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};

use crate::files::input::store::Store;

thread_local! {
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// From now on, nothing is printed for a panic that is about to become an error. Call it once.
pub fn quieten_guarded_panics() {
    let usual = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        if !IS_GUARDED.get() {
            usual(panic);
        }
    }));
}

/// Turns a panic of `read` into an error.
pub fn guarded<T>(read: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    let was_guarded = IS_GUARDED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(read));
    IS_GUARDED.set(was_guarded);
    outcome.unwrap_or_else(|_| Err(io::Error::other("it is damaged")))
}

pub fn damaged(how: &str) -> io::Error {
    io::Error::other(format!("it is damaged: {how}"))
}

/// For `map_err`: an error of either crate, without the names of its wrappers.
pub fn unwrapped(cause: impl Display) -> io::Error {
    const WRAPPERS: [&str; 6] =
        ["Parquet argument error: ", "Parquet error: ", "External: ", "Ipc error: ", "Io error: ", "EOF: "];
    io::Error::other(WRAPPERS.iter().fold(cause.to_string(), |message, wrapper| message.replace(wrapper, "")))
}

/// Of files that were joined end to end, the last one's footer would point into the first. The seam then lies among
/// the bytes that are `unused`, or else within a page or a batch, which it breaks.
pub fn check_is_one_file(store: &Store, unused: Range<u64>, magic: &[u8]) -> io::Result<()> {
    const STEP: u64 = 1 << 20;
    let seam = magic.repeat(2);
    for start in unused.clone().step_by(STEP as usize) {
        let bytes = store.read(start..unused.end.min(start + STEP + seam.len() as u64))?;
        if memchr::memmem::find(&bytes, &seam).is_some() {
            return Err(io::Error::other(
                "it is several files joined end to end; name each, or their folder",
            ));
        }
    }
    Ok(())
}
