//! Whether a record's cost stays level as the window grows. Here less is better.

use std::time::Duration;

use timely_windows::*;

use crate::support::workload::Shape;
use crate::support::{log, numbers, price, replay, timed};

const ROWS: u64 = 4_000_000;

/// Prints the nanoseconds a record at each size, by the best of three, and the worst over the first.
fn sweep(name: &str, rows: u64, sizes: &[u64], run: impl Fn(u64) -> Duration) {
    let cost = |&size: &u64| (0..3).map(|_| run(size)).min().unwrap().as_nanos() as f64 / rows as f64;
    let costs: Vec<f64> = sizes.iter().map(cost).collect();
    println!(
        "{name:<62} {:7.2}x  ({costs:.1?} ns at {sizes:?})",
        costs.iter().copied().fold(0.0, f64::max) / costs[0]
    );
}

fn windows<S: Summary<f64>>(name: &str, summary: S, answers_every: usize) {
    for shape in [Shape::Uniform, Shape::Rising, Shape::Falling] {
        let values: Vec<f64> = numbers(shape, ROWS).into_iter().map(price).collect();
        let run = |size| {
            let mut slider = Slider::new(Window::rows(size).unwrap(), summary.clone()).unwrap();
            let block = |values: &[f64]| {
                values.iter().for_each(|value| slider.push(0, value).unwrap());
                std::hint::black_box(slider.answer());
            };
            timed(|| values.chunks(answers_every).map(block).count() as u64).0
        };
        sweep(&format!("cost as the window grows: {name}, {shape:?}"), ROWS, &[100, 10_000, 1_000_000], run);
    }
}

pub fn as_the_window_grows() {
    windows("max", Max, 1);
    windows("sum", Sum, 1);
    windows("approx_count", ApproxCount::within(0.01).unwrap(), 1);
    // Its answer is a list, whose length does not depend on the window.
    windows("approx_frequent", ApproxFrequent::within(0.01).unwrap(), 1_000);
}

/// Nearly every item is counted at once, so each one that gives way has to be found among many.
pub fn as_eps_shrinks() {
    for over_rows in [true, false] {
        let run = |items: u64| {
            let window = if over_rows { Window::rows(6 * items) } else { Window::time(ROWS) };
            let mut slider =
                Slider::new(window.unwrap(), ApproxFrequent::within(1.0 / items as f64).unwrap()).unwrap();
            let values = numbers(Shape::Uniform, ROWS);
            timed(|| {
                (0..).zip(values).map(|(time, value)| slider.push(time, &(value % items))).count() as u64
            })
            .0
        };
        let name = format!(
            "cost as 1 / eps grows: approx_frequent over {}",
            if over_rows { "rows" } else { "time" }
        );
        sweep(&name, ROWS, &[100, 1_000, 10_000, 100_000], run);
    }
}

fn periods<S: Summary<u64> + Send + Sync>(name: &str, summary: S) {
    const PERIOD: u64 = 2_000;
    let log = log(10, Shape::Uniform, 5 * ROWS, |number| number % 1_000);
    let run = |periods| {
        let (window, summary) =
            (Window::time(periods * PERIOD).unwrap().every(PERIOD).unwrap(), summary.clone());
        replay(1, &log, move |events| events.periodic(window, summary.clone()).unwrap().answers, |_| 1).0
    };
    sweep(&format!("cost as size/period grows: {name}"), 5 * ROWS, &[10, 100, 1_000], run);
}

pub fn as_the_periods_multiply() {
    periods("max", Max);
    periods("sum", Sum);
    periods("distinct", Distinct);
}
