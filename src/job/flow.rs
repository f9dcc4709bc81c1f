//! Builds a job's dataflow on one worker, and opens its two ends.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use timely::dataflow::operators::vec::Map;
use timely::dataflow::{Scope, StreamVec};
use timely::worker::Worker;

use super::bookmark::Bookmark;
use super::cut::Gated;
use super::drive::{Driver, Ending};
use super::inlet::{EventsOf, Feed, Inlet};
use super::outlet::{Drain, Outlet};
use super::partition::Partitions;
use super::paths::Paths;
use super::plan::Plan;
use super::rebuild::{self, Rebuild};
use super::silence::Silence;
use super::sink::Sink;
use super::team::{Common, Team};
use crate::cluster::gather::Rounds;
use crate::error::{Error, Fallible, Rejected};
use crate::event::{Data, Event, LAST_TICK, NEVER};
use crate::operators::Events;
use crate::operators::state::OperatorState;
use crate::snapshot::Snapshots;
use crate::stderr::warn;

/// The name under which a snapshot holds all the operators of a job.
const OPERATORS: &str = "job";

/// A job's dataflow while it is built. Every worker must build the same.
pub struct Flow<'scope> {
    scope: Scope<'scope, i64>,
    workers: usize,
    resumed_at: Option<i64>,
    feeds: Vec<Box<dyn Feed>>,
    outlets: Vec<Rc<RefCell<dyn Drain>>>,
    paths: Paths,
}

impl<'scope> Flow<'scope> {
    /// Adds an input, and gives its events. Late ones are among them, and each operator rejects those.
    ///
    /// A job's inputs share one clock: one that is ahead waits for the others.
    pub fn read<I: Partitions>(&mut self, input: &I) -> EventsOf<'scope, I::Partition> {
        let (inlet, events) = Inlet::new(input.clone(), self.scope);
        self.paths.read.extend(input.paths());
        self.feeds.push(Box::new(inlet));
        events
    }

    /// Sends a stream to a sink. Leave each answer's time as its operator has set it: that decides when it is
    /// written, and whether a resumed job has written it already.
    pub fn write<K: Data, V: Data>(&mut self, answers: Events<'scope, i64, K, V>, sink: &impl Sink<K, V>) {
        self.paths.written.extend(sink.paths(self.scope.peers() / self.workers));
        self.outlets.push(Outlet::attach(sink.clone(), answers, self.workers));
    }

    /// Sends an operator's rejected records to a sink, each with its reason.
    ///
    /// A late one is written once the job has passed the watermark that it missed. So while no record comes on
    /// time, it waits, in the snapshot if need be. One that has jumped is written as it comes, and a sink that takes
    /// nothing back may get it again after a crash.
    pub fn write_rejected<K: Data, V: Data>(
        &mut self,
        rejected: StreamVec<'scope, i64, Rejected<Event<i64, K, V>>>,
        sink: &impl Sink<K, Rejected<V>>,
    ) {
        self.write(
            rejected.map(|Rejected { record, reason }| record.map(|record| Rejected { record, reason })),
            sink,
        );
    }

    /// The frontier of the snapshot that the job resumes from, if it does.
    pub fn resumed_at(&self) -> Option<i64> {
        self.resumed_at
    }
}

pub(super) type Prepare = dyn Fn(&mut Worker) -> Fallible<()> + Send + Sync;
pub(super) type Build = dyn Fn(&mut Flow<'_>) -> Fallible<()> + Send + Sync;

/// What the workers of a process share during one run.
pub(super) struct Run {
    pub plan: Plan,
    pub workers: usize,
    pub prepare: Box<Prepare>,
    pub build: Box<Build>,
    /// By the number of their input.
    pub commons: Mutex<BTreeMap<usize, Arc<Common>>>,
}

impl Run {
    pub fn work(&self, worker: &mut Worker) -> Fallible<Ending> {
        let mut snapshots = self.open_snapshots(worker)?;
        let (resumed_at, is_resumable) =
            (snapshots.as_ref().and_then(Snapshots::frontier), snapshots.is_some());
        (self.prepare)(worker)?;

        let dataflow = worker.next_dataflow_index();
        let (ends, state) = OperatorState::of_all_in(|| {
            worker.dataflow_named("Job", |scope| {
                let mut flow = Flow {
                    scope,
                    workers: self.workers,
                    resumed_at,
                    feeds: Vec::new(),
                    outlets: Vec::new(),
                    paths: Paths::default(),
                };
                (self.build)(&mut flow).map(|()| (flow.feeds, flow.outlets, flow.paths))
            })
        });
        let (feeds, outlets, paths) = ends?;
        paths.check()?;
        let restored = snapshots.as_mut().map_or(Ok(()), |snapshots| {
            snapshots.track_from(OPERATORS, &state, Some(rebuild::CONTENTS_TIME))
        });
        let rebuild = resumed_at.map(|_| Rebuild::begin(&state));

        let stored = Bookmark::gathered(snapshots.as_ref(), feeds.len(), outlets.len())?;
        let mut inputs = Vec::new();
        for (mut feed, stored) in feeds.into_iter().zip(stored.inputs) {
            let common = &self.common(inputs.len());
            feed.open(Team { worker, workers: self.workers, is_resumable, common, resumed_at }, stored)?;
            inputs.push(Gated::new(feed, is_resumable));
        }
        // An input with finer times changes the windows too, and names the cause better.
        restored?;
        let mut rounds = Rounds::waiting_for_all_loops(worker);
        if let Some(rebuild) = rebuild {
            rebuild.complete(worker, &mut rounds, (&mut inputs, &stored.frontiers), &outlets)?;
        }
        // No output is touched unless every worker has accepted its input.
        let settings = state.stages.iter().map(|stage| stage.settings.clone());
        let parts = Vec::from_iter(inputs.iter().map(|input| input.feed.rules()).chain(settings));
        check_alike(&rounds.exchange(worker, &parts))?;
        let mut needs_snapshot = false;
        for (outlet, stored) in outlets.iter().zip(stored.sinks) {
            needs_snapshot |= outlet.borrow_mut().open(stored, is_resumable)?;
        }

        let own = outlets.iter().map(|outlet| outlet.borrow().committed()).fold(i64::MIN, i64::max);
        let committed = rounds.exchange(worker, &own).into_iter().fold(i64::MIN, i64::max);
        admit_new_records(&mut inputs, committed, state.lead(), resumed_at.is_some())?;

        let has_partitions = inputs.iter_mut().any(|input| input.feed.shared().is_none());
        // Nothing has noted where the partitions ended, so it cannot be told whether they have grown.
        if has_partitions && committed == NEVER && worker.index() == 0 {
            warn(
                "an earlier run has ended an output for good, so it gets no answer for any record that has been added since",
            );
        }
        let driver = Driver {
            owes_snapshot: needs_snapshot,
            silence: has_partitions.then(|| Silence::new(worker, self.plan.idle_after)),
            worker,
            dataflow,
            state,
            inputs,
            outlets,
            snapshots,
            plan: &self.plan,
            rounds,
            last_snapshot: Instant::now(),
            has_read: false,
            last_posted: Instant::now(),
        };
        // A later run has to know each part that keeps its answers, and the input that they came from. And where
        // a partition starts may depend on when it is first opened.
        driver.run(is_resumable && (needs_snapshot || (has_partitions && resumed_at.is_none())))
    }

    fn open_snapshots(&self, worker: &mut Worker) -> Fallible<Option<Snapshots>> {
        let Some(storage) = &self.plan.storage else { return Ok(None) };
        let settings = Vec::from_iter(self.plan.settings.iter().map(|(name, value)| (&name[..], &value[..])));
        let snapshots = Snapshots::open_boxed(worker, storage(), &settings)?;
        snapshots.warnings().iter().filter(|_| worker.index() == 0).for_each(warn);
        Ok(Some(snapshots))
    }

    fn common(&self, input: usize) -> Arc<Common> {
        self.commons.lock().unwrap_or_else(PoisonError::into_inner).entry(input).or_default().clone()
    }
}

/// Holds what has been added since the snapshot against the answers that a sink has `committed`. Those have
/// read further, by the `lead` of their frames.
fn admit_new_records(
    inputs: &mut [Gated],
    committed: i64,
    lead: Option<i64>,
    has_snapshot: bool,
) -> Fallible<()> {
    let is_under_way = i64::MIN < committed && committed < NEVER;
    let read_before =
        if is_under_way { committed.saturating_add(lead.unwrap_or(0)).min(LAST_TICK) } else { committed };
    for input in inputs {
        input.feed.admit_new_from(read_before, has_snapshot)?;
        if is_under_way && has_snapshot && lead.is_none() && input.feed.is_longer() {
            warn(
                "the input has grown, and a frame looks ahead over rows: a new row that lies among the old ones is missing from the answers that an output has had and cannot take back",
            );
        }
    }
    Ok(())
}

/// Of each worker's inputs and operators.
fn check_alike(all: &[Vec<String>]) -> Result<(), Error> {
    let Some(other) = all.iter().position(|parts| *parts != all[0]) else { return Ok(()) };
    let alike = all[0].iter().zip(&all[other]).take_while(|(first, its)| first == its).count();
    let [first, its] = [0, other].map(|worker| all[worker].get(alike).map_or("no more", String::as_str));
    Err(Error::Cluster(format!("worker {other} runs another job: it has {its}, and worker 0 has {first}")))
}
