//! The library, through its public interface. Every random test is seeded, and names its seed when it fails.

mod columns;
mod composing;
mod confidence;
#[cfg(feature = "differential")]
mod differential;
mod errata;
mod estimates;
mod everyday;
mod exact;
mod extremes;
mod intervals;
mod jobs;
mod joins;
#[cfg(feature = "files")]
mod logs;
mod operators;
mod processes;
mod progress;
mod quantiles;
mod rejections;
mod resuming;
mod shapes;
mod snapshots;
mod sources;
mod space;
mod storage;
mod support;
mod ties;
mod totals;
