//! Latency, memory and traffic. `cargo bench --bench resources [latency|memory|traffic]`

mod support;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use rand::{RngExt, SeedableRng};
use rand_distr::LogNormal;
use rand_pcg::Pcg64;
use support::workload::Shape;
use support::{Log, free_ports, is_chosen, log, price, replay, replay_share};
use timely::communication::Hooks;
use timely::communication::logging::{CommunicationEvent, CommunicationEventBuilder};
use timely::dataflow::operators::Probe;
use timely::logging_core::Logger;
use timely::worker::Worker;
use timely_windows::algebra::accumulate;
use timely_windows::cluster::Cluster;
use timely_windows::*;

#[global_allocator]
static HEAP: peak_alloc::PeakAlloc = peak_alloc::PeakAlloc;

/// From a frontier's advance until the probe shows that all its answers are out, at half the peak rate.
fn latency() {
    const EPOCH: usize = 4_000;
    let (log, window) = (log(1_000, Shape::Uniform, 10_000_000, price), Window::time(100_000).unwrap());
    for workers in [1, 2] {
        let peak = (0..3)
            .map(|_| {
                replay(workers, &log, move |events| events.sliding_max(window).unwrap().answers, |_| 1).0
            })
            .min()
            .unwrap();
        let (log, pace) = (log.clone(), 2 * peak / (log.len() / EPOCH) as u32);
        let (rate, started) =
            (EPOCH as f64 / pace.as_secs_f64() / 1e6, Instant::now() + Duration::from_millis(20));
        let job = move |worker: &mut Worker| {
            let mut source = worker.dataflow(|scope| {
                let (source, events) = Source::new(scope, 0);
                events
                    .sliding_max(window)
                    .map(|output| output.answers.probe_with(source.probe()))
                    .map(|_| source)
            })?;
            let epoch = |(number, events): (u32, &[Event<u64, u64, f64>])| {
                let (due, frontier) = (started + number * pace, events[EPOCH - 1].time + 1);
                let share = events.chunks(EPOCH / worker.peers()).nth(worker.index()).unwrap();
                source.send_all(worker, share.iter().copied());
                while Instant::now() < due {}
                source.advance_to(worker, frontier);
                worker.step_while(|| source.probe().less_than(&frontier));
                // From when it was due, so that a stall counts against every epoch that it delays.
                due.elapsed()
            };
            Ok::<_, Error>((0..).zip(log.chunks_exact(EPOCH)).map(epoch).collect::<Vec<_>>())
        };
        let mut waits = Cluster::threads(workers).unwrap().execute(job).unwrap().concat();
        waits.sort();
        let [median, high, worst] = [50, 99, 100].map(|percent| waits[(waits.len() - 1) * percent / 100]);
        println!(
            "latency, {workers} workers at {rate:.1} M/s: median {median:.0?}, 99th percentile {high:.0?}, worst {worst:.0?}"
        );
    }
}

/// The heap in use after each million records, where each key has `records` in a row and lives for `life`.
fn heap_after_each_million<S: Summary<f64> + Send + Sync>(
    summary: S,
    records: u64,
    life: u64,
    millions: u64,
) -> Vec<usize> {
    timely::execute_directly(move |worker| {
        let before = HEAP.current_usage();
        let mut source = worker.dataflow(|scope| {
            let (source, events) = Source::new(scope, 0);
            events.sliding(Window::time(life).unwrap(), summary).unwrap().answers.probe_with(source.probe());
            source
        });
        let mut values = support::workload::values(Shape::Uniform, 1_000_000, 0.0, u64::MAX, 0);
        let million = |million: u64| {
            let times = million * 1_000_000..(million + 1) * 1_000_000;
            source.send_all(
                worker,
                times
                    .clone()
                    .zip(&mut values)
                    .map(|(time, value)| Event::new(time, 0, time / records, value as f64)),
            );
            source.advance_to(worker, times.end);
            worker.step_while(|| source.probe().less_than(&times.end));
            HEAP.current_usage() - before
        };
        (0..millions).map(million).collect()
    })
}

fn heap_for_a_session() -> usize {
    timely::execute_directly(|worker| {
        let before = HEAP.current_usage();
        let mut source = worker.dataflow(|scope| {
            let (source, events) = Source::new(scope, 0);
            events
                .sessions(Session::gap(1u64 << 40).unwrap(), Count)
                .unwrap()
                .answers
                .probe_with(source.probe());
            source
        });
        source.send_all(worker, (0..10_000_000u64).map(|time| Event::new(time, 0, time % 1_000_000, ())));
        source.advance_to(worker, 10_000_000);
        worker.step_while(|| source.probe().less_than(&10_000_000));
        (HEAP.current_usage() - before) / 1_000_000
    })
}

fn heap_for_a_quantile() -> usize {
    timely::execute_directly(|worker| {
        const PERIOD: u64 = 333_334;
        let before = HEAP.current_usage();
        let mut source = worker.dataflow(|scope| {
            let ((source, events), window) =
                (Source::new(scope, 0), Window::time(30 * PERIOD).unwrap().every(PERIOD));
            let p99 = events.periodic(window.unwrap(), ApproxQuantile::within(0.01, 0.99).unwrap());
            p99.unwrap().answers.probe_with(source.probe());
            source
        });
        let (mut rng, end) = (Pcg64::seed_from_u64(0), 60 * PERIOD - 1);
        let values = LogNormal::new(0.0, 1.0).unwrap();
        source.send_all(worker, (0..end).map(|time| Event::new(time, 0, (), rng.sample::<f64, _>(values))));
        source.advance_to(worker, end);
        worker.step_while(|| source.probe().less_than(&end));
        HEAP.current_usage() - before
    })
}

fn memory() {
    fn per_key<S: Summary<f64> + Send + Sync>(name: &str, summary: S) {
        let [one, ten] = [1, 10].map(|records| {
            heap_after_each_million(summary.clone(), records, 1 << 40, records).pop().unwrap() / 1_000_000
        });
        println!("heap for each of a million live keys, {name}: {one} bytes with 1 record, {ten} with 10");
    }
    per_key("max", Max);
    per_key("sum", Sum);
    per_key("distinct", Distinct);
    per_key("approx_count", ApproxCount::within(0.01).unwrap());
    per_key("approx_distinct", ApproxDistinct::within(0.01).unwrap());
    println!("heap for each of a million live sessions of 10 records, count: {} bytes", heap_for_a_session());
    println!(
        "heap of a dataflow with approx_quantile of 10 million values in 30 basic windows: {} bytes",
        heap_for_a_quantile()
    );
    let heaps = heap_after_each_million(Max, 2, 200_000, 40);
    let megabytes = [1, 10, 40].map(|millions| heaps[millions - 1] as f64 / 1e6);
    println!(
        "heap with 100,000 live keys, after 0.5, 5 and 20 million have come and gone: {megabytes:.1?} MB"
    );
}

/// The bytes that two processes, of one worker each, send each other for each event.
fn bytes_an_event<S: Summary<f64, Answer = Option<f64>> + Send + Sync>(
    log: &Log<f64>,
    summary: S,
) -> (f64, u64) {
    let (sent, addresses) = (Arc::new(AtomicUsize::new(0)), free_ports());
    let process = |process| {
        let sent = sent.clone();
        let count = move |_| {
            let sent = sent.clone();
            Some(Logger::<CommunicationEventBuilder>::new(
                Instant::now(),
                Duration::ZERO,
                move |_, events| {
                    for (_, event) in events.iter().flatten() {
                        if let CommunicationEvent::Message(message) = event {
                            sent.fetch_add(
                                usize::from(message.is_send) * message.header.required_bytes(),
                                Ordering::Relaxed,
                            );
                        }
                    }
                },
            ))
        };
        let config = timely::CommunicationConfig::Cluster {
            threads: 1,
            process,
            addresses: addresses.clone(),
            report: false,
            zerocopy: false,
        };
        let (log, summary) = (log.clone(), summary.clone());
        std::thread::spawn(move || {
            let (builders, transport) =
                config.try_build_with(Hooks { log_fn: Arc::new(count), ..Hooks::default() }).unwrap();
            let job = move |worker: &mut Worker| {
                let window = Window::time(100_000).unwrap().every(10_000).unwrap();
                replay_share(
                    worker,
                    &log,
                    |events| events.periodic(window, summary.clone()).unwrap().answers,
                    |e| e.value.answer.map_or(0, f64::to_bits),
                )
            };
            timely::execute::execute_from(builders, transport, timely::WorkerConfig::default(), job)
                .unwrap()
                .join()
                .remove(0)
                .unwrap()
        })
    };
    let checksum =
        [0, 1].map(process).map(|thread| thread.join().unwrap()).into_iter().fold(0, u64::wrapping_add);
    (sent.load(Ordering::Relaxed) as f64 / log.len() as f64, checksum)
}

fn traffic() {
    for keys in [1, 100, 1_000] {
        let log = log(keys, Shape::Uniform, 4_000_000, price);
        // As a plain fold, the maximum is not known to merge.
        let (combined, plain) =
            (bytes_an_event(&log, Max), bytes_an_event(&log, accumulate(|a: &f64, b: &f64| a.max(*b))));
        assert_eq!(combined.1, plain.1, "the answers differ");
        println!(
            "bytes exchanged for each event, compound max, {keys} keys: {:.2} with combining, {:.2} without",
            combined.0, plain.0
        );
    }
}

fn main() {
    let parts: [(&str, fn()); 3] = [("latency", latency), ("memory", memory), ("traffic", traffic)];
    parts.iter().filter(|(name, _)| is_chosen(name)).for_each(|(_, part)| part());
}
