//! Jobs that run themselves: they read [`Partitions`], pace themselves, take snapshots, and give a [`Sink`]
//! each answer once, on any number of workers and processes.
//!
//! The modules `files` and `kafka` each have both ends. This job has its own:
//!
//! ```
//! use std::sync::{Arc, Mutex};
//! use timely_windows::job::{Fallible, Job, Part, Partition, Partitions, Sink, Status, Writer};
//! use timely_windows::{Compound, Event, Sum, Window, cluster::Cluster};
//!
//! /// Two meters, each with the readings 0 to 99 at those times.
//! #[derive(Clone)]
//! struct Meters;
//! struct Meter(i64);
//!
//! impl Partitions for Meters {
//!     type Partition = Meter;
//!     fn names(&self) -> Fallible<Vec<String>> {
//!         Ok(vec!["east".into(), "west".into()])
//!     }
//!     fn open(&self, _name: &str, position: Option<i64>) -> Fallible<Meter> {
//!         Ok(Meter(position.unwrap_or(0)))
//!     }
//! }
//!
//! impl Partition for Meter {
//!     type Key = ();
//!     type Value = i64;
//!     type Position = i64;
//!     fn read(&mut self, events: &mut Vec<Event<i64, (), i64>>) -> Fallible<Status> {
//!         events.extend((self.0..100).take(10).map(|time| Event::new(time, time as u64, (), time)));
//!         self.0 += events.len() as i64;
//!         Ok(if self.0 < 100 { Status::More } else { Status::Ended })
//!     }
//!     fn position(&self) -> i64 {
//!         self.0
//!     }
//! }
//!
//! /// A list, which is cut back to its length at the snapshot.
//! #[derive(Clone, Default)]
//! struct List(Arc<Mutex<Vec<i128>>>);
//!
//! impl Sink<(), i128> for List {
//!     type Writer = Self;
//!     fn open(&self, part: Part<usize>) -> Fallible<Self> {
//!         self.0.lock().unwrap().truncate(part.mark.unwrap_or(0));
//!         Ok(self.clone())
//!     }
//! }
//!
//! impl Writer<(), i128> for List {
//!     type Mark = usize;
//!     fn write(&mut self, sums: Vec<Event<i64, (), i128>>, _frontier: i64) -> Fallible<()> {
//!         self.0.lock().unwrap().extend(sums.iter().map(|sum| sum.value));
//!         Ok(())
//!     }
//!     fn prepare(&mut self) -> Fallible<usize> {
//!         Ok(self.0.lock().unwrap().len())
//!     }
//!     fn finish(self) -> Fallible<()> {
//!         Ok(())
//!     }
//! }
//!
//! # use timely::dataflow::operators::vec::Map;
//! let list = List::default();
//! let sink = list.clone();
//! Job::new(Cluster::threads(2)?).run(move |flow| {
//!     let sums = flow.read(&Meters).periodic(Window::time(50)?.every(50)?, Sum)?.answers;
//!     flow.write(sums.map(|sum| sum.map(|refresh| refresh.answer.unwrap_or(0))), &sink);
//!     Ok(())
//! })?;
//! assert_eq!(*list.0.lock().unwrap(), [2450, 7450]);
//! # Ok::<(), timely_windows::Error>(())
//! ```

mod bookmark;
mod counters;
mod cut;
mod drive;
mod flow;
mod inlet;
mod lane;
mod outlet;
mod partition;
mod paths;
mod plan;
mod rebuild;
mod silence;
mod sink;
pub(crate) mod team;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use timely::worker::Worker;

use crate::cluster::Cluster;
pub use crate::error::{Cause, Fallible};
use crate::error::{Error, Result};
use crate::snapshot::{Folder, Storage};
pub use counters::Counters;
pub use drive::Ending;
pub use flow::Flow;
use flow::Run;
pub use partition::{Partition, Partitions, Status};
use plan::Plan;
pub use sink::{Part, Sink, Writer};

/// Joins partitions and sinks to a dataflow, and owns back-pressure, snapshots and stopping.
#[derive(Clone)]
pub struct Job {
    cluster: Cluster,
    plan: Plan,
}

impl Job {
    /// A job on these workers, with no snapshots. Every process of the cluster runs the same one.
    pub fn new(cluster: Cluster) -> Self {
        Self { cluster, plan: Plan::default() }
    }

    /// Takes a snapshot into `folder` after each `interval`, and resumes from the newest that is there.
    ///
    /// It holds the state of all this crate's operators, each partition's position and each sink's mark.
    /// An operator of your own must keep nothing from one message to the next. Each record must come from
    /// [`Flow::read`], or from a stream that is whole at the start and the same in each run, as one of `to_stream` is.
    pub fn snapshots(self, folder: impl Into<PathBuf>, interval: Duration) -> Self {
        let folder = folder.into();
        self.snapshots_in(move || Folder::new(&folder), interval)
    }

    /// The same in another storage, which each worker opens for itself.
    pub fn snapshots_in<S: Storage + 'static>(
        mut self,
        open: impl Fn() -> S + Send + Sync + 'static,
        interval: Duration,
    ) -> Self {
        self.plan.storage = Some(Arc::new(move || Box::new(open())));
        self.plan.interval = interval;
        self
    }

    /// Names something else that the answers depend on. A peer or a snapshot that has it otherwise is
    /// refused. A snapshot's windows, statistics and types are compared in any case, and a statistic of your
    /// own by its [`settings`](crate::Summary::settings).
    pub fn agree_on(mut self, name: impl Into<String>, value: impl ToString) -> Self {
        self.plan.settings.push((name.into(), value.to_string()));
        self
    }

    /// Stops all processes, after a last snapshot, once `is_requested` is true in any. It is asked often.
    pub fn stop_when(mut self, is_requested: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        self.plan.is_stop_requested = Arc::new(is_requested);
        self
    }

    /// Goes on without a partition that has been [quiet](Status::Quiet) for `span`, where it would hold back
    /// every window. Its watermark then follows the others', and what it gives later may be late.
    ///
    /// **The wall clock then decides answers**, so two runs on one input can differ.
    pub fn idle_after(mut self, span: Duration) -> Self {
        self.plan.idle_after = span;
        self
    }

    /// How this process is doing, a tenth of a second ago at most unless a sink blocks. Ask a clone of the
    /// job on another thread, or the job itself after its run.
    pub fn counters(&self) -> Counters {
        self.plan.board.total()
    }

    /// Has each worker `build` the dataflow, and runs it until its inputs end or it is stopped.
    ///
    /// As with [`Cluster::execute`], a failure anywhere is an error everywhere, after which the process
    /// should exit.
    pub fn run(
        &self,
        build: impl Fn(&mut Flow<'_>) -> Fallible<()> + Send + Sync + 'static,
    ) -> Result<Ending> {
        self.run_after(|_| Ok(()), build)
    }

    /// The same for a dataflow that depends on what the workers find out first.
    #[doc(hidden)]
    pub fn run_after(
        &self,
        prepare: impl Fn(&mut Worker) -> Fallible<()> + Send + Sync + 'static,
        build: impl Fn(&mut Flow<'_>) -> Fallible<()> + Send + Sync + 'static,
    ) -> Result<Ending> {
        self.execute(Run {
            plan: self.plan.clone(),
            workers: self.cluster.workers(),
            prepare: Box::new(prepare),
            build: Box::new(build),
            commons: Default::default(),
        })
    }

    fn execute(&self, run: Run) -> Result<Ending> {
        self.plan.board.clear();
        let cluster = self.cluster.clone().agree_on("use of snapshots", self.plan.storage.is_some());
        let cluster =
            self.plan.settings.iter().fold(cluster, |cluster, (name, value)| cluster.agree_on(name, value));
        Ok(cluster.execute(move |worker| run.work(worker).map_err(Error::of_boxed))?[0])
    }
}
