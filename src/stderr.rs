//! Lines on standard error. None panics when that is closed.

use std::fmt::Display;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};

static HAS_PROGRESS_LINE: AtomicBool = AtomicBool::new(false);

/// From now on each line first wipes the terminal's last, which its owner will draw again.
pub fn expect_progress_line() {
    HAS_PROGRESS_LINE.store(true, Ordering::Relaxed);
}

/// Writes one line, whole.
pub fn write_line(line: impl Display) {
    let wipe = if HAS_PROGRESS_LINE.load(Ordering::Relaxed) { "\r\x1b[2K" } else { "" };
    _ = std::io::stderr().write_all(format!("{wipe}{line}\n").as_bytes());
}

pub(crate) fn warn(message: impl Display) {
    write_line(format_args!("warning: {message}"));
}
