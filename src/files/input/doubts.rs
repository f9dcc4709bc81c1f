//! What may be misread, and gets one warning in a run.

use std::sync::Once;

use crate::files::failure::say;

#[derive(Clone, Copy)]
pub enum Doubt {
    Padding,
    TwoSpellings,
    TwoMarks,
    PresumedPoint,
    GroupingComma,
    MissingNumber,
    MissingItem,
    MissingTime,
    FineTime,
    MissingWord,
    MissingThousands,
    UnknownKind,
    ShortYear,
    Range,
    Hour,
    ClockAsYear,
    Thousands,
    OtherZone,
    NoZone,
    ShortFraction,
    LostZero,
    ClockAsOffset,
    NextDay,
    Weekday,
    TwoSeparators,
}

/// For each doubt, whether it has been voiced.
pub struct Doubts([Once; Doubt::TwoSeparators as usize + 1]);

impl Doubts {
    pub const fn new() -> Self {
        Self([const { Once::new() }; _])
    }

    pub fn has_warned(&self, doubt: Doubt) -> bool {
        self.0[doubt as usize].is_completed()
    }

    pub fn warn_once(&self, doubt: Doubt, warning: impl FnOnce() -> String) {
        self.0[doubt as usize].call_once(|| say!("warning: {}", warning()));
    }
}
