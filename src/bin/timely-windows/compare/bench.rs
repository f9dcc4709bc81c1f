//! Feeds rows from memory to a method: to time it, to weigh its state, and to judge its answers.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::{Arc, Barrier};
use std::time::{Duration, Instant};

use timely::dataflow::operators::Inspect;
use timely::dataflow::{ProbeHandle, Scope};
use timely::worker::Worker;
use timely_windows::cluster::Cluster;
use timely_windows::{Events, OperatorState, Source};

use super::metrics::{Score, Verdict};
use super::{Label, Outcome};
use crate::failure::{Failure, Result};
use crate::row::{Record, Row, Text};

/// The rows of every side, in order of time, each with the number of its side.
pub type Rows = Arc<Vec<(usize, Record)>>;
pub type Sides<'scope> = Vec<Events<'scope, i64, Text, Row>>;

/// How many times a run's state is weighed.
const WEIGHINGS: usize = 100;
/// A run is repeated until this much time has gone, and the fastest counts.
const LEAST_TIMING: Duration = Duration::from_millis(200);

/// One method, with one window.
pub trait Trial: Send + Sync + 'static {
    /// Builds the method alone, with its answers going nowhere but `probe`.
    fn alone(&self, sides: Sides<'_>, probe: &ProbeHandle<i64>) -> Result<OperatorState>;

    /// Builds it beside the truth, on one worker.
    fn judged<'scope>(&self, sides: Sides<'scope>) -> Result<Events<'scope, i64, Text, Verdict>>;
}

/// The rows that every method is tried on.
pub struct Bench {
    pub rows: Rows,
    pub sides: usize,
    pub workers: Vec<usize>,
    /// The key whose answers are plotted.
    pub plotted: Option<Text>,
}

impl Bench {
    pub fn new(sides: Vec<Vec<Record>>, workers: Vec<usize>, plots: bool) -> Self {
        let count = sides.len();
        let numbered = sides
            .into_iter()
            .enumerate()
            .flat_map(|(side, records)| records.into_iter().map(move |record| (side, record)));
        let mut rows: Vec<_> = numbered.collect();
        rows.sort_by_key(|(_, record)| record.time);
        Self { plotted: plots.then(|| busiest_key(&rows)), rows: Arc::new(rows), sides: count, workers }
    }

    pub fn measure(&self, trial: impl Trial, label: Label) -> Result<Outcome> {
        let (trial, Self { rows, sides, .. }): (Arc<dyn Trial>, _) = (Arc::new(trial), self);
        let speeds = self
            .workers
            .iter()
            .map(|&workers| Ok((workers, events_a_second(&trial, rows, *sides, workers)?)));
        let speeds = speeds.collect::<Result<_>>()?;
        Ok(Outcome {
            label,
            score: self.score(trial.clone())?,
            peak_bytes: peak_bytes(&trial, rows, *sides)?,
            speeds,
        })
    }

    fn score(&self, trial: Arc<dyn Trial>) -> Result<Score> {
        let (rows, sides, plotted) = (self.rows.clone(), self.sides, self.plotted.clone());
        let scores = Cluster::threads(1)?.execute(move |worker| {
            let (score, plotted) = (Rc::new(RefCell::new(Score::default())), plotted.clone());
            let mut feed = worker.dataflow(|scope| {
                let ((feed, streams), score) = (Feed::new(scope, sides), score.clone());
                trial.judged(streams)?.inspect(move |verdict| {
                    score.borrow_mut().add(
                        &verdict.value,
                        (plotted.as_ref() == Some(&verdict.key)).then_some(verdict.time),
                    );
                });
                Ok::<_, Failure>(feed)
            })?;
            feed.send(worker, &rows);
            drop(feed);
            while worker.step() {}
            Ok::<_, Failure>(score.take())
        });
        Ok(scores?.remove(0))
    }
}

/// A source for each side.
struct Feed(Vec<Source<i64, Text, Row>>);

impl Feed {
    fn new<'scope>(scope: Scope<'scope, i64>, sides: usize) -> (Self, Sides<'scope>) {
        let (sources, streams) = (0..sides).map(|_| Source::new(scope, 0)).unzip();
        (Self(sources), streams)
    }

    fn probe(&self) -> &ProbeHandle<i64> {
        self.0[0].probe()
    }

    fn send(&mut self, worker: &mut Worker, rows: &[(usize, Record)]) {
        rows.iter().for_each(|(side, record)| self.0[*side].send(worker, record.clone()));
    }

    fn catch_up(&mut self, worker: &mut Worker, time: i64) {
        self.0.iter_mut().for_each(|source| source.advance_to(worker, time));
        worker.step_while(|| self.probe().less_than(&time));
    }
}

fn start(worker: &mut Worker, trial: &dyn Trial, sides: usize) -> Result<(Feed, OperatorState)> {
    worker.dataflow(|scope| {
        let (feed, streams) = Feed::new(scope, sides);
        let state = trial.alone(streams, feed.probe())?;
        Ok((feed, state))
    })
}

/// The most state that was seen, at moments when no row was waiting.
fn peak_bytes(trial: &Arc<dyn Trial>, rows: &Rows, sides: usize) -> Result<usize> {
    let (trial, rows) = (trial.clone(), rows.clone());
    let peaks = Cluster::threads(1)?.execute(move |worker| {
        let (mut feed, state) = start(worker, &*trial, sides)?;
        let (mut rest, mut peak) = (&rows[..], 0);
        while let Some((_, last)) = rest.get(rows.len() / WEIGHINGS).or(rest.last()) {
            let (now, later) = rest.split_at(rest.partition_point(|(_, record)| record.time <= last.time));
            feed.send(worker, now);
            feed.catch_up(worker, last.time + 1);
            (rest, peak) = (later, peak.max(state.bytes()));
        }
        Ok::<_, Failure>(peak)
    });
    Ok(peaks?[0])
}

fn events_a_second(trial: &Arc<dyn Trial>, rows: &Rows, sides: usize, workers: usize) -> Result<f64> {
    let (began, mut best) = (Instant::now(), Duration::MAX);
    while best == Duration::MAX || began.elapsed() < LEAST_TIMING {
        let (trial, rows, ready) = (trial.clone(), rows.clone(), Barrier::new(workers));
        let times = Cluster::threads(workers)?.execute(move |worker| {
            let (mut feed, _) = start(worker, &*trial, sides)?;
            ready.wait();
            let started = Instant::now();
            rows.chunks(4096).skip(worker.index()).step_by(workers).for_each(|rows| feed.send(worker, rows));
            drop(feed);
            while worker.has_dataflows() && worker.step_or_park(None) {}
            Ok::<_, Failure>(started.elapsed())
        });
        best = best.min(times?.into_iter().max().unwrap_or_default());
    }
    Ok(rows.len() as f64 / best.as_secs_f64())
}

/// The key with the most rows, and of equals the first as text.
fn busiest_key(rows: &[(usize, Record)]) -> Text {
    let mut counts = std::collections::HashMap::<&Text, usize>::new();
    rows.iter().for_each(|(_, record)| *counts.entry(&record.key).or_default() += 1);
    counts
        .into_iter()
        .min_by_key(|&(key, count)| (std::cmp::Reverse(count), key))
        .map_or_else(Text::default, |(key, _)| key.clone())
}
