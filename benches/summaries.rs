//! Each summary alone, and each operator. `cargo bench --bench summaries [NAME...]`

mod support;

use std::hint::black_box;
use std::time::{Duration, Instant};

use support::workload::Shape;
use support::{is_chosen, log, numbers, price, replay};
use timely_windows::algebra::{accumulate, permute, transform};
use timely_windows::*;

/// How many records there are for each answer that is asked for.
const EACH: usize = 1;
const SELDOM: usize = 1_000;

/// Prints the nanoseconds a record, by the median of nine rounds after one to warm up.
fn measure(name: &str, records: usize, mut run: impl FnMut()) {
    const ROUND: Duration = Duration::from_millis(60);
    let round = |_| {
        let (started, mut runs) = (Instant::now(), 0);
        while started.elapsed() < ROUND {
            run();
            runs += 1;
        }
        started.elapsed().as_nanos() as f64 / (runs * records) as f64
    };
    let mut costs: Vec<f64> = (0..10).map(round).collect();
    costs[1..].sort_by(f64::total_cmp);
    println!("{name:<50} {:9.1} ns  ({:.1} to {:.1})", costs[5], costs[1], costs[9]);
}

/// Inserts Zipf values into full row windows of each size.
fn sweep<S: Summary<u64>>(name: &str, summary: Result<S>, records_an_answer: usize, sizes: &[usize]) {
    const STRETCH: usize = 1_000;
    if !is_chosen(name) {
        return;
    }
    let (summary, values) = (summary.unwrap(), numbers(Shape::Zipf, 1_000_000));
    for &size in sizes {
        let mut slider = Slider::new(Window::rows(size).unwrap(), summary.clone()).unwrap();
        values[values.len() - size..].iter().for_each(|value| slider.push(0, value).unwrap());
        let mut stretches = values.chunks(STRETCH).cycle();
        measure(&format!("{name}, window {size}"), STRETCH, || {
            for records in stretches.next().unwrap().chunks(records_an_answer) {
                records.iter().for_each(|value| slider.push(0, value).unwrap());
                black_box(slider.answer());
            }
        });
    }
}

#[derive(Clone)]
struct Squares;

impl Composable for Squares {
    type Input = u64;
    type Sketch = f64;

    fn sketch(&self, value: &u64) -> f64 {
        (*value as f64).powi(2)
    }

    fn compose(&self, older: &f64, newer: &f64) -> f64 {
        older + newer
    }

    fn measure(&self, sketch: &f64) -> f64 {
        *sketch
    }
}

fn summaries() {
    let (all, small) = (&[1_000, 1_000_000], &[1_000, 10_000]);
    let float = |value: &u64| price(*value);
    sweep("count", Ok(Count), EACH, all);
    sweep("sum of integers", Ok(Sum), EACH, all);
    sweep("sum of floats", Ok(transform(float, Sum)), EACH, all);
    sweep("mean", Ok(transform(float, Mean)), EACH, all);
    sweep("weighted mean", Ok(transform(|value: &u64| (price(*value), value % 7), WeightedMean)), EACH, all);
    sweep("variance", Ok(transform(float, Variance)), EACH, all);
    sweep("aggregate", Ok(accumulate(|a: &u64, b: &u64| a ^ b)), EACH, all);
    sweep("max", Ok(Max), EACH, all);
    sweep("min and max", Ok(MinMax), EACH, all);
    sweep("argmax", Ok(ArgMax), EACH, all);
    sweep("top 10", Search::top(10), EACH, all);
    sweep("longest run", Ok(LongestRun::rising()), EACH, all);
    sweep("median", Ok(Median), EACH, all);
    sweep("approx quantile", ApproxQuantile::within(0.01, 0.99), EACH, all);
    sweep("correlation", Ok(transform(|value: &u64| (*value, value % 7), Correlation)), EACH, all);
    sweep("oldest and newest", Ok((Oldest, Newest)), EACH, all);
    sweep("exact norm", Norm::of(2.0), EACH, all);
    sweep("permute", Ok(permute(u64::cmp, |sorted: &[u64]| sorted[sorted.len() / 2])), EACH, small);
    sweep("ahdv", Ok(Distinct), EACH, all);
    sweep("hdv", Ok(Hdv), SELDOM, small);
    sweep("ldv", Ok(Ldv), SELDOM, small);
    sweep("hll", ApproxDistinct::within(0.05), EACH, all);
    sweep("flajolet-martin", ApproxDistinct::flajolet_martin(0.05), SELDOM, all);
    sweep("frequent", Frequent::top(10), SELDOM, all);
    sweep("tokens", ApproxFrequent::within(0.01), SELDOM, all);
    sweep("subwindows", FrequentSubwindows::within(0.02), SELDOM, small);
    sweep("levels", FrequentLevels::within(0.02), SELDOM, small);
    sweep("approx count", ApproxCount::within(0.01), EACH, all);
    sweep("approx sum", ApproxSum::within(0.01), EACH, all);
    sweep("approx mean", ApproxMean::within(0.01), EACH, all);
    sweep("histogram", ApproxHistogram::within(0.01, &[0.0, 1e2, 1e4, 1e6]), SELDOM, all);
    sweep("hashed counts", HashedCounts::within(0.01), SELDOM, all);
    sweep("buckets", Buckets::new(Squares, 20), SELDOM, all);
    sweep("norm", ApproxNorm::within(0.1, 2.0), SELDOM, small);
}

fn operators() {
    const ROWS: u64 = 500_000;
    let (log, window) = (log(1_000, Shape::Zipf, ROWS, |item| item), Window::time(100_000).unwrap());
    let every = window.every(10_000).unwrap();
    for workers in [1, 2] {
        macro_rules! bench {
            ($name:literal, |$events:ident| $operator:expr) => {
                let run = || _ = replay(workers, &log, move |$events| $operator.unwrap().answers, |_| 1);
                if is_chosen($name) {
                    measure(&format!("{}, {workers} workers", $name), ROWS as usize, run);
                }
            };
        }
        bench!("sliding max", |events| events.sliding_max(window));
        bench!("changes of max", |events| events.changes(window, Max));
        bench!("periodic approx_frequent", |events| events
            .periodic(every, ApproxFrequent::within(0.1).unwrap()));
        bench!("periodic distinct", |events| events.periodic_distinct(every));
        bench!("exact self-join size", |events| events
            .self_join_size(every, JoinMethod::exact().shards(1).unwrap()));
    }
}

fn main() {
    summaries();
    operators();
}
