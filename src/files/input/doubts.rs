//! What may be misread, and gets one warning in a run.

use std::sync::Once;

use super::Input;
use crate::files::failure::say;

#[derive(Clone, Copy)]
pub enum Doubt {
    Padding,
    TwoSpellings,
    TwoMarks,
    FilesOfTwoMarks,
    MissingNumber,
    MissingItem,
    MissingTime,
}

/// For each doubt, whether it has been voiced.
pub struct Doubts([Once; 7]);

impl Default for Doubts {
    fn default() -> Self {
        Self([const { Once::new() }; _])
    }
}

impl Input {
    pub(super) fn has_warned(&self, doubt: Doubt) -> bool {
        self.doubts.0[doubt as usize].is_completed()
    }

    pub(super) fn warn_once(&self, doubt: Doubt, warning: impl FnOnce() -> String) {
        self.doubts.0[doubt as usize].call_once(|| say!("warning: {}", warning()));
    }
}
