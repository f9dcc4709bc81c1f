//! Where a job's records come from.

use std::path::PathBuf;

use super::team::{Shared, Team};
use crate::error::Fallible;
use crate::event::{Data, Event};
use crate::window::Periodic;

/// An input that is a set of partitions, such as the files of a folder or those of a topic.
///
/// Each partition is read by one worker, and has a watermark of its own. So which records are late depends
/// on the input alone. The [module's page](super) has an implementation.
pub trait Partitions: Clone + 'static {
    /// One of them, opened.
    type Partition: Partition;

    /// The name of each partition, by which a snapshot knows it.
    ///
    /// Worker 0 asks again every few seconds while it has a partition that has not ended. It reads a new
    /// one from its start, and any of its records before the least watermark of that worker's others are late.
    fn names(&self) -> Fallible<Vec<String>>;

    /// Opens a partition at its start, or at a [`position`](Partition::position) that it once gave.
    fn open(&self, name: &str, position: Option<PositionOf<Self>>) -> Fallible<Self::Partition>;

    /// Opens a partition that was not there when the job first started. An input that was told to start
    /// at some later place reads all of this one.
    fn open_added(&self, name: &str) -> Fallible<Self::Partition> {
        self.open(name, None)
    }

    /// How much older a record may be than the newest before it in its partition. With `u64::MAX`, only
    /// [`Partition::watermark`] moves time on.
    fn lateness(&self) -> u64 {
        0
    }

    /// The window by whose refresh periods lateness goes, as in [`Source::judge_by`](crate::Source::judge_by).
    fn judged_by(&self) -> Option<Periodic> {
        None
    }

    /// How far a record may be ahead of all before it in its partition, as in
    /// [`Source::guarded`](crate::Source::guarded).
    fn max_jump(&self) -> Option<u64> {
        None
    }

    /// The files and folders that it reads.
    #[doc(hidden)]
    fn paths(&self) -> Vec<PathBuf> {
        Vec::new()
    }

    /// Opens this worker's share of an input that all workers read together, if this is one.
    #[doc(hidden)]
    fn open_share(&self, _: Team<'_>, _: Option<PositionOf<Self>>) -> Fallible<Option<Self::Partition>> {
        Ok(None)
    }
}

pub(super) type PositionOf<I> = <<I as Partitions>::Partition as Partition>::Position;

/// A sequence of records that can be read again from any position.
///
/// The law: a partition that is opened at a position gives the records that followed it, in their order.
pub trait Partition: 'static {
    /// The key of its events.
    type Key: 'static;
    /// Their value.
    type Value: 'static;
    /// A place in it, such as an offset.
    type Position: Data;

    /// Appends the next records, ideally a few thousand, and does not wait for more.
    ///
    /// An event's `order` should be its offset, or anything else that a second reading repeats.
    fn read(&mut self, events: &mut Vec<Event<i64, Self::Key, Self::Value>>) -> Fallible<Status>;

    /// The place after the last record that was read.
    fn position(&self) -> Self::Position;

    /// A promise that no record still to be read is before this time, for a partition that knows more than
    /// its records show.
    fn watermark(&self) -> i64 {
        i64::MIN
    }

    /// How many records wait to be read, if it knows, for [`Counters::lag`](super::Counters::lag).
    fn lag(&self) -> Option<u64> {
        None
    }

    /// How many records it has left out since it was opened, for
    /// [`Counters::skipped`](super::Counters::skipped).
    fn skipped(&self) -> u64 {
        0
    }

    /// Tells a partition that judges its own records what time the job has passed without it.
    #[doc(hidden)]
    fn late_before(&mut self, _time: i64) {}

    /// What a share of an input has besides.
    #[doc(hidden)]
    fn shared(&mut self) -> Option<&mut dyn Shared> {
        None
    }
}

/// What a partition has beyond the records that it has just given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// There may be more at once.
    More,
    /// Nothing for now. It is asked again within 10 ms, or when the worker's thread is unparked.
    Quiet,
    /// The same, but it may have records that cannot be had yet. So it is never taken to be
    /// [idle](super::Job::idle_after).
    Delayed,
    /// Nothing, ever. When all partitions have ended, the last windows close.
    Ended,
}
