//! The library, through its public interface. Every random test is seeded, and names its seed when it fails.

mod columns;
mod confidence;
#[cfg(feature = "differential")]
mod differential;
mod errata;
mod exact;
mod extremes;
mod intervals;
mod joins;
mod operators;
mod processes;
mod progress;
mod rejections;
mod resuming;
mod snapshots;
mod space;
mod storage;
mod support;
mod ties;
mod totals;
