//! Inputs and feeding, for all the benchmarks.

#![allow(dead_code, reason = "each benchmark uses a part")]

#[path = "../../src/bin/timely-windows/workload.rs"]
pub mod workload;

use std::cell::Cell;
use std::ops::Range;
use std::rc::Rc;
use std::sync::{Arc, Barrier};
use std::time::{Duration, Instant};

use timely::dataflow::ProbeHandle;
use timely::dataflow::operators::{Inspect, Probe};
use timely::worker::Worker;
use timely_windows::cluster::Cluster;
use timely_windows::columns::{ColumnSource, ColumnStream, Columns, Keys};
use timely_windows::{Data, Error, Event, Events, Source};
use workload::{Shape, values};

pub type Log<V> = Arc<Vec<Event<u64, u64, V>>>;

pub fn numbers(shape: Shape, rows: u64) -> Vec<u64> {
    values(
        shape,
        if shape == Shape::Uniform || shape == Shape::Zipf { 1_000_000 } else { rows },
        0.9,
        rows,
        1,
    )
    .collect()
}

/// One event at each tick, under uniform keys.
pub fn log<V>(keys: u64, shape: Shape, rows: u64, value: impl Fn(u64) -> V) -> Log<V> {
    let rows = (0..).zip(values(Shape::Uniform, keys, 0.0, rows, 0)).zip(numbers(shape, rows));
    Arc::new(rows.map(|((time, key), number)| Event::new(time, time, key, value(number))).collect())
}

pub fn price(cents: u64) -> f64 {
    cents as f64 / 100.0
}

/// How long something took, and a sum over its answers.
pub type Timed = (Duration, u64);

pub fn timed(run: impl FnOnce() -> u64) -> Timed {
    let started = Instant::now();
    let checksum = std::hint::black_box(run());
    (started.elapsed(), checksum)
}

/// Adds the digest of each answer to `checksum`, and ends the dataflow at `probe`.
fn sum_up<A: 'static>(
    answers: Events<'_, u64, u64, A>,
    digest: impl Fn(&Event<u64, u64, A>) -> u64 + 'static,
    checksum: Rc<Cell<u64>>,
    probe: &ProbeHandle<u64>,
) {
    let sum = move |answers: &Vec<_>| {
        checksum.set(answers.iter().map(&digest).fold(checksum.get(), u64::wrapping_add))
    };
    answers.inspect_core(move |message| _ = message.map(|(_, answers)| sum(answers))).probe_with(probe);
}

const BLOCK: usize = 4096;

/// Sends this worker's share of a log through a dataflow, and sums the digests of its answers.
pub fn replay_share<V: Data, A: 'static>(
    worker: &mut Worker,
    log: &[Event<u64, u64, V>],
    build: impl for<'s> FnOnce(Events<'s, u64, u64, V>) -> Events<'s, u64, u64, A>,
    digest: impl Fn(&Event<u64, u64, A>) -> u64 + 'static,
) -> u64 {
    let checksum = Rc::default();
    let mut source = worker.dataflow(|scope| {
        let (source, events) = Source::new(scope, 0);
        sum_up(build(events), digest, Rc::clone(&checksum), source.probe());
        source
    });
    for block in log.chunks(BLOCK).skip(worker.index()).step_by(worker.peers()) {
        source.send_all(worker, block.iter().cloned());
    }
    drop(source);
    while worker.has_dataflows() && worker.step_or_park(None) {}
    checksum.get()
}

/// A log that is held by column. Its keys are the numbers below `key_count`.
pub struct Table<V> {
    times: Vec<u64>,
    orders: Vec<u64>,
    codes: Vec<u32>,
    values: Vec<V>,
    key_count: u64,
}

impl<V: Data> Table<V> {
    pub fn of(log: &[Event<u64, u64, V>]) -> Arc<Self> {
        let row =
            |event: &Event<u64, u64, V>| (event.time, event.order, event.key as u32, event.value.clone());
        let (times, orders, codes, values) = log.iter().map(row).collect();
        let key_count = log.iter().map(|event| event.key + 1).max().unwrap_or(0);
        Arc::new(Self { times, orders, codes, values, key_count })
    }

    /// A copy of some rows.
    fn columns(&self, rows: Range<usize>) -> Columns<u64, u64, V> {
        let keys = match self.key_count {
            1 => Keys::one(0),
            count => Keys::coded((0..count).collect(), self.codes[rows.clone()].into()),
        };
        Columns::new(
            self.times[rows.clone()].into(),
            self.orders[rows.clone()].into(),
            keys,
            self.values[rows].into(),
        )
        .unwrap()
    }

    /// As [`replay_share`].
    pub fn replay_share<A: 'static>(
        &self,
        worker: &mut Worker,
        build: impl for<'s> FnOnce(ColumnStream<'s, u64, u64, V>) -> Events<'s, u64, u64, A>,
        digest: impl Fn(&Event<u64, u64, A>) -> u64 + 'static,
    ) -> u64 {
        let checksum = Rc::default();
        let mut source = worker.dataflow(|scope| {
            let (source, columns) = ColumnSource::new(scope, 0);
            sum_up(build(columns), digest, Rc::clone(&checksum), source.probe());
            source
        });
        for start in (0..self.times.len()).step_by(BLOCK).skip(worker.index()).step_by(worker.peers()) {
            source.send(worker, self.columns(start..self.times.len().min(start + BLOCK)));
        }
        drop(source);
        while worker.has_dataflows() && worker.step_or_park(None) {}
        checksum.get()
    }
}

/// The time of the slowest worker, and the sum of their checksums.
pub fn on_workers(workers: usize, share: impl Fn(&mut Worker) -> u64 + Send + Sync + 'static) -> Timed {
    let ready = Barrier::new(workers);
    let job = move |worker: &mut Worker| {
        ready.wait();
        Ok::<_, Error>(timed(|| share(worker)))
    };
    let shares = Cluster::threads(workers).unwrap().execute(job).unwrap();
    shares.into_iter().reduce(|a, b| (a.0.max(b.0), a.1.wrapping_add(b.1))).unwrap()
}

pub fn replay<V: Data + Sync, A: 'static>(
    workers: usize,
    log: &Log<V>,
    build: impl for<'s> Fn(Events<'s, u64, u64, V>) -> Events<'s, u64, u64, A> + Send + Sync + 'static,
    digest: impl Fn(&Event<u64, u64, A>) -> u64 + Copy + Send + Sync + 'static,
) -> Timed {
    let log = log.clone();
    on_workers(workers, move |worker| replay_share(worker, &log, &build, digest))
}

/// Whether the command line names this part, or none.
pub fn is_chosen(name: &str) -> bool {
    let chosen: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    chosen.is_empty() || chosen.iter().any(|word| word == name)
}

/// Two loopback addresses that were free a moment ago.
pub fn free_ports() -> Vec<String> {
    let listeners = [(); 2].map(|()| std::net::TcpListener::bind("127.0.0.1:0").unwrap());
    listeners.iter().map(|listener| listener.local_addr().unwrap().to_string()).collect()
}
