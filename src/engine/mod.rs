//! Windows over batches of columns, for one worker. Nothing here knows of timely.
//!
//! A [`batch`] arrives, and its keys become [`slots`]. Its rows wait in [`reorder`] for the frontier. A
//! planner ([`sliding`], [`periodic`], [`frames`] or [`sessions`]) then writes a [`script`] of what to
//! insert, expire and answer, and each [`statistic`] runs that script in one call.
//!
//! Only the key table and the statistics are generic. Ordering, planning and scheduling are compiled once.

pub(crate) mod batch;
pub(crate) mod changes;
pub(crate) mod column;
pub(crate) mod combine;
mod contents;
pub(crate) mod frames;
mod held;
pub(crate) mod keyed;
pub(crate) mod ledger;
mod lives;
pub(crate) mod parcel;
pub(crate) mod periodic;
pub(crate) mod play;
pub(crate) mod reactive;
mod reorder;
pub(crate) mod run;
mod schedule;
pub(crate) mod script;
pub(crate) mod sessions;
pub(crate) mod sliding;
pub(crate) mod slots;
pub(crate) mod sort;
pub(crate) mod statistic;
pub(crate) mod stored;
pub(crate) mod ties;
pub(crate) mod windowed;
