//! Feeds rows from memory to a method: to time it, to weigh its state, and to judge its answers.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::{Arc, Barrier};
use std::time::{Duration, Instant};

use timely::container::CapacityContainerBuilder;
use timely::dataflow::operators::core::input::Handle;
use timely::dataflow::operators::{Inspect, Probe};
use timely::dataflow::{ProbeHandle, Scope};
use timely::worker::Worker;
use timely_windows::cluster::Cluster;
use timely_windows::internal::progress_ahead;
use timely_windows::{Events, OperatorState};

use super::metrics::{Score, Verdict};
use super::slices::{Slice, busiest_key, slices, sorted};
use super::{Label, Outcome};
use crate::stats::Member;
use timely_windows::files::columns::{Fields, Precision, Rows, Text};
use timely_windows::files::failure::{Failure, Result};
use timely_windows::files::transport::{Batch, Batches};

/// How many times a run's state is weighed.
const WEIGHINGS: usize = 100;
/// A run is repeated until this much time has gone, and the fastest counts.
const LEAST_TIMING: Duration = Duration::from_millis(200);
/// The rows of a side that are sent at once, and how many such slices a worker may be ahead.
const SLICE_ROWS: usize = 4096;
const LEAD: usize = 8;

/// One method, with one window.
pub trait Trial: Send + Sync + 'static {
    /// Builds the method alone, with its answers going nowhere but `probe`.
    fn alone(&self, sides: Vec<Batches<'_>>, probe: &ProbeHandle<i64>) -> Result<OperatorState>;

    /// Builds it beside the truth, on one worker.
    fn judged<'scope>(&self, sides: Vec<Batches<'scope>>) -> Result<Events<'scope, i64, Text, Verdict>>;
}

/// The rows that every method is tried on.
pub struct Bench {
    pub sides: Vec<Rows>,
    pub rows: usize,
    /// Those of the first side's fields.
    pub precisions: Vec<Precision>,
    pub workers: Vec<usize>,
    /// The key whose answers are plotted.
    pub plotted: Option<Text>,
    slices: Arc<Vec<Slice>>,
}

impl Bench {
    /// Each side has a batch at least, so that its fields are known.
    pub fn new(sides: Vec<Vec<Rows>>, precisions: Vec<Precision>, workers: Vec<usize>, plots: bool) -> Self {
        let sides: Vec<Rows> = sides.into_iter().map(sorted).collect();
        Self {
            rows: sides.iter().map(|side| side.times.len()).sum(),
            plotted: plots.then(|| busiest_key(&sides)),
            slices: Arc::new(slices(&sides, SLICE_ROWS)),
            sides,
            precisions,
            workers,
        }
    }

    pub fn no_rows(&self) -> Fields {
        self.sides[0].fields.without_rows()
    }

    /// What a statistic expects, if it cannot take every row.
    pub fn refusal(&self, statistic: &dyn Member) -> Option<&'static str> {
        let mut refusal = None;
        statistic.check(&self.sides[0].fields, &mut |_, _, expected| refusal = refusal.or(Some(expected)));
        refusal
    }

    pub fn measure(&self, trial: impl Trial, label: Label) -> Result<Outcome> {
        let trial: Arc<dyn Trial> = Arc::new(trial);
        let speeds =
            self.workers.iter().map(|&workers| Ok((workers, self.events_a_second(&trial, workers)?)));
        let speeds = speeds.collect::<Result<_>>()?;
        Ok(Outcome { label, score: self.score(trial.clone())?, peak_bytes: self.peak_bytes(trial)?, speeds })
    }

    pub(super) fn score(&self, trial: Arc<dyn Trial>) -> Result<Score> {
        let (slices, sides, plotted) = (self.slices.clone(), self.sides.len(), self.plotted.clone());
        let scores = Cluster::threads(1)?.execute(move |worker| {
            let (score, plotted) = (Rc::new(RefCell::new(Score::default())), plotted.clone());
            let feed = worker.dataflow(|scope| {
                let ((feed, streams), score) = (Feed::new(scope, sides), score.clone());
                let scored = trial.judged(streams)?.inspect(move |verdict| {
                    let plotted_at = (plotted.as_ref() == Some(&verdict.key)).then_some(verdict.time);
                    score.borrow_mut().add(&verdict.value, plotted_at);
                });
                scored.probe_with(&feed.probe);
                Ok::<_, Failure>(feed)
            })?;
            feed.run_through(worker, &slices);
            Ok::<_, Failure>(score.take())
        });
        Ok(scores?.remove(0))
    }

    /// The most state that was seen, at moments when no row was waiting.
    fn peak_bytes(&self, trial: Arc<dyn Trial>) -> Result<usize> {
        let sides = self.sides.len();
        let slices = slices(&self.sides, self.rows / sides / WEIGHINGS);
        let peaks = Cluster::threads(1)?.execute(move |worker| {
            let (mut feed, state) = start(worker, &*trial, sides)?;
            let weigh = |slice: &Slice| {
                feed.send(slice, slice.times.end);
                worker.step_while(|| feed.is_behind(slice.times.end));
                state.bytes()
            };
            Ok::<_, Failure>(slices.iter().map(weigh).max().unwrap_or(0))
        });
        Ok(peaks?[0])
    }

    fn events_a_second(&self, trial: &Arc<dyn Trial>, workers: usize) -> Result<f64> {
        let (began, mut best, sides) = (Instant::now(), Duration::MAX, self.sides.len());
        while best == Duration::MAX || began.elapsed() < LEAST_TIMING {
            let (trial, slices, ready) = (trial.clone(), self.slices.clone(), Barrier::new(workers));
            let times = Cluster::threads(workers)?.execute(move |worker| {
                let (feed, _) = start(worker, &*trial, sides)?;
                ready.wait();
                let started = Instant::now();
                feed.run_through(worker, &slices);
                Ok::<_, Failure>(started.elapsed())
            });
            best = best.min(times?.into_iter().max().unwrap_or_default());
        }
        Ok(self.rows as f64 / best.as_secs_f64())
    }
}

/// An input for each side.
struct Feed {
    inputs: Vec<Handle<i64, CapacityContainerBuilder<Batch>>>,
    probe: ProbeHandle<i64>,
}

impl Feed {
    fn new<'scope>(scope: Scope<'scope, i64>, sides: usize) -> (Self, Vec<Batches<'scope>>) {
        let mut inputs: Vec<_> = (0..sides).map(|_| Handle::new()).collect();
        let streams = inputs.iter_mut().map(|input| input.to_stream(scope)).collect();
        (Self { inputs, probe: ProbeHandle::new() }, streams)
    }

    fn send(&mut self, slice: &Slice, next_time: i64) {
        for (input, batch) in self.inputs.iter_mut().zip(&slice.batches) {
            input.send_batch(&mut batch.clone());
            input.advance_to(next_time);
        }
    }

    fn is_behind(&self, time: i64) -> bool {
        self.probe.less_than(&time) && progress_ahead(None) < Some(time)
    }

    /// Sends this worker's share of the slices, and runs the dataflow to its end.
    fn run_through(mut self, worker: &mut Worker, slices: &[Slice]) {
        let peers = worker.peers();
        for (index, slice) in slices.iter().enumerate().skip(worker.index()).step_by(peers) {
            self.send(slice, slices.get(index + peers).map_or(slice.times.end, |next| next.times.start));
            let behind = slices[index.saturating_sub(LEAD * peers)].times.start;
            worker.step();
            worker.step_or_park_while(None, || self.is_behind(behind));
        }
        drop(self.inputs);
        while worker.has_dataflows() && worker.step_or_park(None) {}
    }
}

fn start(worker: &mut Worker, trial: &dyn Trial, sides: usize) -> Result<(Feed, OperatorState)> {
    worker.dataflow(|scope| {
        let (feed, streams) = Feed::new(scope, sides);
        let state = trial.alone(streams, &feed.probe)?;
        Ok((feed, state))
    })
}
