//! What each estimate costs beside the exact answer. `cargo bench --bench estimates [PART...]`

mod joins;
#[path = "../support/mod.rs"]
mod support;

use std::hint::black_box;
use std::time::{Duration, Instant};

use support::workload::Shape;
use support::{is_chosen, numbers};
use timely_windows::algebra::transform;
use timely_windows::*;

const SIZES: [i64; 5] = [100, 1_000, 10_000, 100_000, 1_000_000];
const PANES: i64 = 10;
/// A sliding window is asked at each record for a number, and so seldom for a list or a norm.
const SELDOM: i64 = 100;

struct Cost {
    bytes: f64,
    time: Duration,
    longest_answer: Duration,
}

/// Fills a window of rows, and times the records of one more, or 200,000 if that is more.
fn cost<S: Summary<u64>>(summary: &S, values: &[u64], size: i64, is_compound: bool, stride: i64) -> Cost {
    let (window, period) = (Window::rows(size).unwrap(), size / PANES);
    let mut state = summary.start(if is_compound { window.every(period).unwrap().window() } else { window });
    let feed = |state: &mut S::State, rows: std::ops::Range<i64>| {
        let stride = if is_compound { period } else { stride };
        for start in rows.step_by(stride as usize) {
            for row in start..start + stride {
                if !is_compound {
                    summary.expire(state, row + 1 - size);
                }
                let pane = if is_compound { start } else { row };
                summary.insert(state, Place::new(row, pane, row, 0), &values[row as usize]);
            }
            if is_compound {
                summary.expire(state, start + stride - size);
            }
            black_box(summary.answer(state));
        }
    };
    feed(&mut state, 0..size);
    let started = Instant::now();
    feed(&mut state, size..size + size.max(200_000));
    let (time, asked) = (started.elapsed(), Instant::now());
    black_box(summary.answer(&state));
    Cost { time, longest_answer: asked.elapsed(), bytes: bincode::serialized_size(&state).unwrap() as f64 }
}

/// Prints a row for each kind of window: at each size, the share of exact's bytes, and of its speed.
fn compare(
    name: &str,
    values: &[u64],
    stride: i64,
    rough: Result<impl Summary<u64>>,
    exact: impl Summary<u64>,
) {
    if !is_chosen(name) {
        return;
    }
    let rough = rough.unwrap();
    for is_compound in [false, true] {
        let mut longest = Duration::ZERO;
        let cells = SIZES.map(|size| {
            let round = || {
                [
                    cost(&rough, values, size, is_compound, stride),
                    cost(&exact, values, size, is_compound, stride),
                ]
            };
            let mut rounds = vec![round()];
            while rounds.len() < 5 && rounds[0][0].time < Duration::from_millis(300) {
                rounds.push(round());
            }
            let speed = |[rough, exact]: &[Cost; 2]| exact.time.div_duration_f64(rough.time);
            rounds.sort_by(|a, b| speed(a).total_cmp(&speed(b)));
            let median @ [rough, exact] = &rounds[rounds.len() / 2];
            longest = longest.max(rough.longest_answer);
            format!("{:.3}, {:.2}", rough.bytes / exact.bytes, speed(median))
        });
        let kind = if is_compound { "compound" } else { "sliding" };
        println!("| {name} | {kind} | {} | {longest:.0?} |", cells.join(" | "));
    }
}

fn summaries() {
    let amounts =
        &Vec::from_iter(numbers(Shape::Uniform, 2_000_000).into_iter().map(|number| number % 10_000));
    // Half of the items are new, and half are skewed.
    let mixed = |(row, item): (u64, u64)| if row % 2 == 0 { row << 20 } else { item };
    let items = &Vec::from_iter((0..).zip(numbers(Shape::Zipf, 2_000_000)).map(mixed));
    let (edges, latency) = (&[0.0, 100.0, 1_000.0, 5_000.0], |amount: &u64| (*amount as f64 / 1e3).exp());
    let (top, norm) = (Frequent::top(100).unwrap(), |p| Norm::of(p).unwrap());
    println!("| method | window | {} | an answer |", SIZES.map(|size| size.to_string()).join(" | "));
    compare("approx_count", amounts, 1, ApproxCount::within(0.01), Count);
    compare("approx_sum", amounts, 1, ApproxSum::within(0.01), Sum);
    compare("approx_mean", amounts, 1, ApproxMean::within(0.01), Mean);
    compare(
        "approx_histogram",
        amounts,
        SELDOM,
        ApproxHistogram::within(0.01, edges),
        Histogram::with_edges(edges).unwrap(),
    );
    let p99 = ApproxQuantile::within(0.01, 0.99).map(|p99| transform(latency, p99));
    compare("approx_quantile", amounts, 1, p99, transform(latency, Quantile::at(0.99).unwrap()));
    compare("approx_distinct", items, 1, ApproxDistinct::within(0.02), Distinct);
    compare("approx_frequent", items, SELDOM, ApproxFrequent::within(0.01), top);
    compare("approx_norm", items, SELDOM, ApproxNorm::within(0.1, 2.0), norm(2.0));
    compare("approx_norm(p=1.5)", items, SELDOM, ApproxNorm::within(0.1, 1.5), norm(1.5));
    compare("fm", items, 1, ApproxDistinct::flajolet_martin(0.02), Distinct);
    compare("subwindows", items, SELDOM, FrequentSubwindows::within(0.01), top);
    compare("levels", items, SELDOM, FrequentLevels::within(0.01), top);
    // Its answer is a copy of its counts, so it is only ever asked at a refresh.
    compare("HashedCounts", items, 100_000, HashedCounts::within(0.01), top);
}

fn main() {
    summaries();
    if is_chosen("joins") {
        joins::compare();
    }
}
