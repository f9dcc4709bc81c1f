//! The exact statistics against brute force.

use std::cmp::Reverse;

use rand::RngExt;
use timely_windows::algebra::{accumulate, aggregate, filter, permute, transform};
use timely_windows::*;

use crate::support::streams::{Record, Step, at_every_step, frequencies, stream};
use crate::support::{after, seeded};

fn values(records: &[Record]) -> impl DoubleEndedIterator<Item = i64> + Clone {
    records.iter().map(|(_, value)| *value)
}

fn pairs(found: Vec<Found<i64>>) -> Vec<Record> {
    found.into_iter().map(|found| (found.time, found.value)).collect()
}

#[test]
fn moments() {
    let weighted = transform(|value: &i64| (value % 100, value % 3), WeightedMean);
    at_every_step((Count, Sum, Mean, weighted, Variance, StdDev), 600, |Step { slider, held, .. }| {
        let (count, sum, mean, weighted, variance, deviation) = slider.answer();
        let (n, total) = (held.len() as i128, values(held).map(i128::from).sum::<i128>());
        assert_eq!((count, sum), (n as u64, (n > 0).then_some(total)));
        assert_eq!(mean, (n > 0).then(|| total as f64 / n as f64));
        let (products, weights) =
            values(held).fold((0, 0), |(p, w), value| (p + value % 100 * (value % 3), w + value % 3));
        assert_eq!(weighted, (weights > 0).then(|| products as f64 / weights as f64));
        assert_eq!((variance.is_some(), deviation), (n > 1, variance.map(f64::sqrt)));
        if let Some(variance) = variance {
            let squares: i128 = values(held).map(|value| i128::from(value).pow(2)).sum();
            let truth = (n * squares - total * total) as f64 / (n * (n - 1)) as f64;
            assert!((variance - truth).abs() <= 1e-12 * truth, "{variance} for {truth}");
        }
    });
}

#[test]
fn float_sums_are_the_true_sum_rounded_once() {
    // Multiples of 2^-60, which 128 bits can sum.
    let float =
        |value: &i64| ((value - 5) << (value % 70).min(20)) as f64 * 2f64.powi((value % 59) as i32 - 60);
    at_every_step(transform(float, Sum), 600, |Step { slider, held, .. }| {
        let units: i128 = values(held).map(|value| (float(&value) * 2f64.powi(60)) as i128).sum();
        assert_eq!(slider.answer(), (!held.is_empty()).then(|| units as f64 / 2f64.powi(60)));
    });
    let sum = |values: &[f64]| after(9, Sum, values.iter().copied()).answer().unwrap();
    assert_eq!(sum(&[1e300, 1e-300, -1e300]), 1e-300);
    assert_eq!(sum(&[f64::MAX, f64::MAX, -f64::MAX]), f64::MAX);
    assert_eq!(sum(&[f64::MAX, f64::MAX]), f64::INFINITY);
    assert_eq!(sum(&[5e-324, 5e-324, 0.0]), 1e-323);
    // Exactly half-way between two floats, but for the last term.
    assert_eq!(sum(&[1.0, f64::EPSILON / 2.0, 1e-300]), 1.0 + f64::EPSILON);
    assert_eq!(sum(&[1.0, f64::EPSILON / 2.0, -1e-300]), 1.0);
    assert!(sum(&[f64::INFINITY, f64::NEG_INFINITY]).is_nan());
    assert_eq!(after(2, Mean, [f64::MAX, f64::MAX]).answer(), Some(f64::MAX));
}

#[test]
fn what_has_expired_leaves_no_trace() {
    let answer = after(2, (Sum, Mean, Variance), [f64::INFINITY, 1.5e30, 3.0, 4.0]).answer();
    assert_eq!(answer, (Some(7.0), Some(3.5), Some(0.5)));
    assert_eq!(after(3, Sum, [i64::MAX; 5]).answer(), Some(3 * i128::from(i64::MAX)));
    assert_eq!(after(3, Variance, [u64::MAX - 2, u64::MAX - 1, u64::MAX]).answer(), Some(1.0));
}

#[test]
fn extremes() {
    let as_text = transform(|value: &i64| format!("{value:020}"), Max);
    at_every_step((Max, Min, MinMax, ArgMax, ArgMin, as_text), 600, |Step { slider, held, .. }| {
        let (max, min, both, argmax, argmin, text) = slider.answer();
        assert_eq!((max, min, both), (values(held).max(), values(held).min(), min.zip(max)));
        assert_eq!(text, max.map(|max| format!("{max:020}")));
        for (found, extreme) in [(argmax, max), (argmin, min)] {
            let newest = held.iter().rfind(|(_, value)| Some(*value) == extreme);
            assert_eq!(found.map(|found| (found.time, found.value)).as_ref(), newest);
        }
    });
}

#[test]
fn block_kernels_equal_the_plain_path() {
    fn compare<S: Summary<f64, Answer = Option<f64>>>(
        summary: S,
        stored: fn(&Slider<f64, S>) -> usize,
        seed: u64,
    ) {
        let rng = &mut seeded(seed);
        let size = [1, 2, 15, 16, 17, 100, 1000, 9000][seed as usize % 8];
        let window = if seed.is_multiple_of(3) { Window::time(size) } else { Window::rows(size) }.unwrap();
        let signed = |(time, value): Record| if value == 0 && time % 2 == 0 { -0.0 } else { value as f64 };
        let values: Vec<f64> = stream(rng, 12_000).into_iter().map(signed).collect();
        let (mut plain, mut blocks) =
            (Slider::new(window, summary.clone()).unwrap(), Slider::new(window, summary).unwrap());
        let mut time = 0;
        for values in values.chunks([1, 33, 700, 12_000][rng.random_range(0..4)]) {
            let mut answers = Vec::new();
            blocks.extend(values, &mut answers).unwrap();
            assert_eq!(answers.len(), values.len());
            for (value, answer) in values.iter().zip(answers) {
                plain.push(time, value).unwrap();
                assert_eq!(
                    answer.map(f64::to_bits),
                    plain.answer().map(f64::to_bits),
                    "seed {seed}, time {time}"
                );
                time += 1;
            }
            assert_eq!(stored(&blocks), stored(&plain), "seed {seed}");
        }
    }
    (0..48).for_each(|seed| compare(Max, Slider::stored, seed));
    (0..48).for_each(|seed| compare(Min, Slider::stored, seed));
}

#[test]
fn searches() {
    for k in [1, 2, 5, 1000] {
        let even = Search::first(k, |value: &i64| value % 2 == 0).unwrap();
        let by_digit = aggregate(k, |a: &i64, b: &i64| (a % 10).cmp(&(b % 10))).unwrap();
        let all = (Search::top(k).unwrap(), Search::bottom(k).unwrap(), even, by_digit);
        at_every_step(all, 300, |Step { slider, held, .. }| {
            let best = |rank: fn(i64) -> i64| {
                let mut newest_first: Vec<Record> = held.iter().rev().copied().collect();
                newest_first.sort_by_key(|(_, value)| rank(*value));
                newest_first.into_iter().take(k).collect::<Vec<_>>()
            };
            let (top, bottom, even, by_digit) = slider.answer();
            assert_eq!([top, bottom, by_digit].map(pairs), [best(|v| -v), best(|v| v), best(|v| v % 10)]);
            assert!(pairs(even).iter().eq(held.iter().filter(|(_, value)| value % 2 == 0).take(k)));
        });
    }
}

#[test]
fn longest_runs() {
    let (up, down) = (LongestRun::rising(), LongestRun::falling());
    let rules: [(_, fn(&i64, &i64) -> bool); 4] =
        [(up, i64::le), (up.strictly(), i64::lt), (down, i64::ge), (down.strictly(), i64::gt)];
    for (run, continues) in rules {
        at_every_step(run, 600, |Step { slider, held, .. }| {
            let longest = held.chunk_by(|a, b| continues(&a.1, &b.1)).max_by_key(|run| run.len());
            let expected = longest.map(|run| (run.len() as u64, run[run.len() - 1].0));
            assert_eq!(slider.answer().map(|run| (run.length, run.end)), expected);
        });
    }
}

#[test]
fn distinct_and_frequent() {
    let floats = transform(|value: &i64| *value as f64 / 3.0, Distinct);
    at_every_step(
        (Distinct, Hdv, Ldv, floats, Frequent::top(4).unwrap()),
        400,
        |Step { slider, held, .. }| {
            let (ahdv, hdv, ldv, floats, frequent) = slider.answer();
            let mut counts: Vec<_> = frequencies(held).into_iter().collect();
            assert_eq!([ahdv, hdv, ldv, floats], [counts.len() as u64; 4]);
            counts.sort_by_key(|&(item, count)| (Reverse(count), item));
            assert!(
                frequent.iter().map(|counted| (counted.item, counted.count)).eq(counts.into_iter().take(4))
            );
        },
    );
}

#[test]
fn the_algebra() {
    let odd_digits = filter(
        |value: &i64| value % 2 == 1,
        transform(|value: &i64| (value % 10).to_string(), accumulate(|a: &String, b| a.clone() + b)),
    );
    at_every_step((odd_digits, permute(i64::cmp, <[i64]>::to_vec)), 200, |Step { slider, held, .. }| {
        let digits = values(held)
            .filter(|value| value % 2 == 1)
            .map(|value| (value % 10).to_string())
            .reduce(|a, b| a + &b);
        let mut sorted: Vec<_> = values(held).collect();
        sorted.sort();
        assert_eq!(slider.answer(), (digits, sorted));
    });
}

#[test]
fn a_number_keeps_its_own_precision_at_an_edge_and_as_a_weight() {
    let all = Window::rows(9).unwrap();
    let mut bins = Slider::new(all, Histogram::with_edges(&[0.5, 0.7, 0.9, 1.0]).unwrap()).unwrap();
    [0.7f32, 0.9].iter().for_each(|value| bins.push(0, value).unwrap());
    assert_eq!(Vec::from_iter(bins.answer().iter().map(|bin| bin.answer)), [0, 1, 1]);

    let mut bins = Slider::new(all, Histogram::with_edges(&[1.6e18, 1.7e18, 1.8e18]).unwrap()).unwrap();
    [-1, 0, 1].iter().for_each(|more| bins.push(0, &(17 * 10i64.pow(17) + more)).unwrap());
    assert_eq!(Vec::from_iter(bins.answer().iter().map(|bin| bin.answer)), [1, 2]);

    let mut heaviest = Slider::new(all, Frequent::top(1).unwrap().weighted()).unwrap();
    [10i64.pow(18) + 50, -(10i64.pow(18))]
        .iter()
        .for_each(|weight| heaviest.push(0, &('a', *weight)).unwrap());
    assert_eq!(heaviest.answer()[0].count, 50.0);
}
