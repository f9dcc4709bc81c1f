//! Where a job's answers go.

use std::path::PathBuf;

use crate::error::Fallible;
use crate::event::{Data, Event};

/// A destination that ends up with each answer once, whatever crashes.
///
/// A resumed job repeats the answers since its snapshot, the same ones in the same order. There are two
/// ways to cope. A file is cut back to the [`mark`](Part::mark). A store that cannot take anything back
/// records the frontier together with the answers, and [names it](Writer::committed) when it is opened again.
///
/// Both rely on each answer's time, so leave that as the operator has set it.
pub trait Sink<K, V>: Clone + 'static {
    /// One of its parts, opened.
    type Writer: Writer<K, V>;

    /// Opens a part, on the worker that will write it.
    fn open(&self, part: Part<<Self::Writer as Writer<K, V>>::Mark>) -> Fallible<Self::Writer>;

    /// Whether each process writes the answers of its own keys, to the part that has its index. Otherwise
    /// process 0 writes all, to part 0.
    ///
    /// If a job resumes on fewer processes, they also open the parts of the others, only to finish them.
    fn has_parts(&self) -> bool {
        false
    }

    /// Whether opening a part drops all that was written after its mark.
    ///
    /// On another number of processes, repeated answers go to other parts. So a sink with parts resumes on
    /// them only if this is true. If it is false, a snapshot has the mark before the first answer is written.
    fn takes_back(&self) -> bool {
        false
    }

    /// Whether an event at `i64::MIN` is a note, which is written as it comes.
    #[doc(hidden)]
    fn takes_notes(&self) -> bool {
        false
    }

    /// The files that it writes or looks at on so many processes, which must be no input's and no other sink's.
    #[doc(hidden)]
    fn paths(&self, _processes: usize) -> Vec<PathBuf> {
        Vec::new()
    }
}

/// What a part of a sink is opened with.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Part<M> {
    /// Its number, from 0.
    pub index: usize,
    /// How many parts there are, with those of earlier runs on more processes.
    pub count: usize,
    /// What it [prepared](Writer::prepare) for the snapshot that the job resumes from.
    pub mark: Option<M>,
    /// Whether the job takes snapshots.
    pub is_resumable: bool,
}

/// An open part of a [`Sink`].
pub trait Writer<K, V>: 'static {
    /// How far it has come, such as the length of a file.
    type Mark: Data;

    /// Takes the answers before `frontier` that it has not had yet, which may be none.
    ///
    /// They are in order of time and then of `order`, and the whole sequence is the same on any number of
    /// workers. A rejected late record stands at the watermark that it has missed, and only one that has jumped
    /// comes as it arrives. While this blocks, the
    /// job reads no further.
    fn write(&mut self, answers: Vec<Event<i64, K, V>>, frontier: i64) -> Fallible<()>;

    /// The frontier of the last write that an earlier run has made for good. The job leaves out the
    /// answers that came with it or before it.
    fn committed(&self) -> i64 {
        i64::MIN
    }

    /// Returns when all that was written would survive a crash. Only then does the snapshot commit.
    fn prepare(&mut self) -> Fallible<Self::Mark>;

    /// Ends the output, once every process has written its last answer. A job that is stopped or fails
    /// drops its writers instead.
    fn finish(self) -> Fallible<()>;
}
