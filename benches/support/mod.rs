//! Inputs and feeding, for all the benchmarks.

#![allow(dead_code, reason = "each benchmark uses a part")]

#[path = "../../src/bin/timely-windows/workload.rs"]
pub mod workload;

use std::cell::Cell;
use std::rc::Rc;
use std::sync::{Arc, Barrier};
use std::time::{Duration, Instant};

use timely::dataflow::operators::{Inspect, Probe};
use timely::worker::Worker;
use timely_windows::cluster::Cluster;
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

/// Sends this worker's share of a log through a dataflow, and sums the digests of its answers.
pub fn replay_share<V: Data, A: 'static>(
    worker: &mut Worker,
    log: &[Event<u64, u64, V>],
    build: impl for<'s> FnOnce(Events<'s, u64, u64, V>) -> Events<'s, u64, u64, A>,
    digest: impl Fn(&Event<u64, u64, A>) -> u64 + 'static,
) -> u64 {
    let checksum = Rc::new(Cell::new(0u64));
    let mut source = worker.dataflow(|scope| {
        let ((source, events), checksum) = (Source::new(scope, 0), checksum.clone());
        let sum = move |answers: &Vec<_>| {
            checksum.set(answers.iter().map(&digest).fold(checksum.get(), u64::wrapping_add))
        };
        build(events)
            .inspect_core(move |message| _ = message.map(|(_, answers)| sum(answers)))
            .probe_with(source.probe());
        source
    });
    for block in log.chunks(4096).skip(worker.index()).step_by(worker.peers()) {
        source.send_all(worker, block.iter().cloned());
    }
    drop(source);
    while worker.has_dataflows() && worker.step_or_park(None) {}
    checksum.get()
}

pub fn replay<V: Data + Sync, A: 'static>(
    workers: usize,
    log: &Log<V>,
    build: impl for<'s> Fn(Events<'s, u64, u64, V>) -> Events<'s, u64, u64, A> + Send + Sync + 'static,
    digest: impl Fn(&Event<u64, u64, A>) -> u64 + Copy + Send + Sync + 'static,
) -> Timed {
    let (log, ready) = (log.clone(), Barrier::new(workers));
    let job = move |worker: &mut Worker| {
        ready.wait();
        Ok::<_, Error>(timed(|| replay_share(worker, &log, &build, digest)))
    };
    let shares = Cluster::threads(workers).unwrap().execute(job).unwrap();
    shares.into_iter().reduce(|a, b| (a.0.max(b.0), a.1.wrapping_add(b.1))).unwrap()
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
