//! Each summary alone, and each operator, under criterion. `cargo bench --bench summaries`

mod support;

use std::hint::black_box;
use std::time::Duration;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use support::workload::Shape;
use support::{log, numbers, price, replay};
use timely_windows::algebra::{accumulate, permute, transform};
use timely_windows::*;

/// How many records there are for each answer that is asked for.
const EACH: usize = 1;
const SELDOM: usize = 1_000;

/// Inserts Zipf values into full row windows of each size.
fn sweep<S: Summary<u64>>(
    criterion: &mut Criterion,
    name: &str,
    summary: Result<S>,
    records_an_answer: usize,
    sizes: &[usize],
) {
    const STRETCH: usize = 1_000;
    let (summary, values) = (summary.unwrap(), numbers(Shape::Zipf, 1_000_000));
    let mut group = criterion.benchmark_group(name);
    group.throughput(Throughput::Elements(STRETCH as u64));
    for &size in sizes {
        let mut slider = Slider::new(Window::rows(size).unwrap(), summary.clone()).unwrap();
        values[values.len() - size..].iter().for_each(|value| slider.push(0, value).unwrap());
        let mut stretches = values.chunks(STRETCH).cycle();
        group.bench_function(BenchmarkId::from_parameter(size), |bencher| {
            bencher.iter(|| {
                for records in stretches.next().unwrap().chunks(records_an_answer) {
                    records.iter().for_each(|value| slider.push(0, value).unwrap());
                    black_box(slider.answer());
                }
            });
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

fn summaries(c: &mut Criterion) {
    let (all, small) = (&[1_000, 1_000_000], &[1_000, 10_000]);
    let float = |value: &u64| price(*value);
    sweep(c, "count", Ok(Count), EACH, all);
    sweep(c, "sum of integers", Ok(Sum), EACH, all);
    sweep(c, "sum of floats", Ok(transform(float, Sum)), EACH, all);
    sweep(c, "mean", Ok(transform(float, Mean)), EACH, all);
    sweep(
        c,
        "weighted mean",
        Ok(transform(|value: &u64| (price(*value), value % 7), WeightedMean)),
        EACH,
        all,
    );
    sweep(c, "variance", Ok(transform(float, Variance)), EACH, all);
    sweep(c, "aggregate", Ok(accumulate(|a: &u64, b: &u64| a ^ b)), EACH, all);
    sweep(c, "max", Ok(Max), EACH, all);
    sweep(c, "min and max", Ok(MinMax), EACH, all);
    sweep(c, "argmax", Ok(ArgMax), EACH, all);
    sweep(c, "top 10", Search::top(10), EACH, all);
    sweep(c, "longest run", Ok(LongestRun::rising()), EACH, all);
    sweep(c, "median", Ok(permute(u64::cmp, |sorted: &[u64]| sorted[sorted.len() / 2])), EACH, small);
    sweep(c, "ahdv", Ok(Distinct), EACH, all);
    sweep(c, "hdv", Ok(Hdv), SELDOM, small);
    sweep(c, "ldv", Ok(Ldv), SELDOM, small);
    sweep(c, "hll", ApproxDistinct::within(0.05), EACH, all);
    sweep(c, "flajolet-martin", ApproxDistinct::flajolet_martin(0.05), SELDOM, all);
    sweep(c, "frequent", Frequent::top(10), SELDOM, all);
    sweep(c, "tokens", ApproxFrequent::within(0.01), SELDOM, all);
    sweep(c, "subwindows", FrequentSubwindows::within(0.02), SELDOM, small);
    sweep(c, "levels", FrequentLevels::within(0.02), SELDOM, small);
    sweep(c, "approx count", ApproxCount::within(0.01), EACH, all);
    sweep(c, "approx sum", ApproxSum::within(0.01), EACH, all);
    sweep(c, "approx mean", ApproxMean::within(0.01), EACH, all);
    sweep(c, "histogram", ApproxHistogram::within(0.01, &[0.0, 1e2, 1e4, 1e6]), SELDOM, all);
    sweep(c, "hashed counts", HashedCounts::within(0.01), SELDOM, all);
    sweep(c, "buckets", Buckets::new(Squares, 20), SELDOM, all);
    sweep(c, "norm", ApproxNorm::within(0.1, 2.0), SELDOM, small);
}

fn operators(criterion: &mut Criterion) {
    const ROWS: u64 = 500_000;
    let (log, window) = (log(1_000, Shape::Zipf, ROWS, |item| item), Window::time(100_000).unwrap());
    let every = window.every(10_000).unwrap();
    let mut group = criterion.benchmark_group("operators");
    group.throughput(Throughput::Elements(ROWS));
    for workers in [1, 2] {
        macro_rules! bench {
            ($name:literal, |$events:ident| $operator:expr) => {
                let run = || replay(workers, &log, move |$events| $operator.unwrap().answers, |_| 1);
                group.bench_function(BenchmarkId::new($name, workers), |bencher| bencher.iter(run));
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

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_millis(600));
    targets = summaries, operators
}
criterion_main!(benches);
