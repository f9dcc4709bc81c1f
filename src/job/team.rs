//! An input that all workers read together, as they do the pieces of a file. None of this is promised.
//!
//! No worker has a position in it. The position of all is a time, its cut: the records before it have been
//! sent, and no others. So before a snapshot the workers agree on a cut, and read on until they reach it.

use std::any::Any;
use std::sync::OnceLock;

use timely::worker::Worker;

use crate::cluster::gather::Rounds;
use crate::error::Fallible;
use crate::event::Data;

/// What the workers of a process have in common for one input, during one run.
pub type Common = OnceLock<Box<dyn Any + Send + Sync>>;

/// What a worker opens its share with.
pub struct Team<'a> {
    /// It may be stepped.
    pub worker: &'a mut Worker,
    /// How many workers each process has.
    pub workers: usize,
    /// Whether the job takes snapshots.
    pub is_resumable: bool,
    /// Any of them may fill it.
    pub common: &'a Common,
    /// The frontier of the snapshot that the job resumes from. One of format 1 has no other position.
    pub resumed_at: Option<i64>,
}

/// A round of all workers.
pub struct Meeting<'a> {
    pub(crate) worker: &'a mut Worker,
    pub(crate) rounds: &'a mut Rounds,
}

impl Meeting<'_> {
    pub fn index(&self) -> usize {
        self.worker.index()
    }

    /// Everyone's value, by worker.
    pub fn exchange<D: Data>(self, value: &D) -> Vec<D> {
        self.rounds.exchange(self.worker, value)
    }
}

/// One worker's share.
pub trait Shared {
    /// The first time after all that this worker has sent.
    fn earliest_cut(&self) -> i64;

    /// The cut of the last snapshot, which is taken before the input's end so that the input may grow. It
    /// is the same on all workers.
    fn last_cut(&self) -> i64;

    /// Holds back all from `cut` on. It is the share's position, once its watermark has reached it.
    fn stop_at(&mut self, cut: i64);

    /// Fails if the input has grown, since the snapshot, by records before this time.
    fn refuse_new_before(&self, time: i64) -> Fallible<()>;

    /// Tells the first worker what the others have learned of the input. All call it together, before a
    /// snapshot and at the end.
    fn confer(&self, meeting: Meeting<'_>);

    /// How many records the events of the last read stand for.
    fn weight(&self) -> usize;
}
