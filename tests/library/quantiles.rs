//! Quantiles against sorting, and their intervals around them.

use rand::RngExt;
use rand_distr::LogNormal;
use timely_windows::Interpolation::*;
use timely_windows::algebra::transform;
use timely_windows::*;

use crate::support::dataflow::{Record, run};
use crate::support::streams::{Step, at_every_step};
use crate::support::{Rng, after, seeded};

const ASKED: [(f64, Interpolation); 8] = [
    (0.5, Linear),
    (0.0, Linear),
    (1.0, Higher),
    (0.99, Linear),
    (0.3, Lower),
    (0.3, Higher),
    (0.25, Nearest),
    (0.9, Midpoint),
];

fn asked() -> Quantiles {
    ASKED.iter().map(|&(q, how)| Quantile::at(q).unwrap().interpolation(how)).collect()
}

/// For each that is asked, the value and the two that it lies between.
fn by_sorting(sorted: &[f64]) -> Vec<[f64; 3]> {
    let one = |&(q, how): &(f64, Interpolation)| {
        let rank = q * (sorted.len() - 1) as f64;
        let [low, high, nearest] =
            [rank.floor(), rank.ceil(), rank.round_ties_even()].map(|rank| sorted[rank as usize]);
        match how {
            _ if low == high => [low; 3],
            Linear => [(1.0 - rank.fract()) * low + rank.fract() * high, low, high],
            Midpoint => [low / 2.0 + high / 2.0, low, high],
            Lower => [low; 3],
            Higher => [high; 3],
            Nearest => [nearest; 3],
        }
    };
    if sorted.is_empty() { Vec::new() } else { ASKED.iter().map(one).collect() }
}

fn sorted(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values
}

#[test]
fn exact_quantiles_equal_sorting_at_every_step() {
    let signed = transform(|value: &i64| value - 5, (asked(), Median));
    at_every_step(signed, 900, |Step { slider, held, .. }| {
        let truths = by_sorting(&sorted(held.iter().map(|(_, value)| (value - 5) as f64)));
        let truths = Vec::from_iter(truths.iter().map(|truth| truth[0]));
        assert_eq!(slider.answer(), (truths.clone(), truths.first().copied()));
    });
    assert_eq!(after(2, Median, [f64::MAX, -f64::MAX]).answer(), Some(0.0));
    assert_eq!(after(2, Median, [f64::INFINITY, 1.0]).answer(), Some(f64::INFINITY));
    assert_eq!(after(1, Median, [-0.0]).answer().map(f64::to_bits), Some(0));
    assert!([-0.1, 99.0, f64::NAN].iter().all(|q| Quantile::at(*q).is_err()));
}

/// Ties, two far clusters, heavy tails, sorted runs, and everything that a float can be.
fn value(shape: u64, row: i64, rng: &mut Rng) -> f64 {
    match shape {
        0 => f64::from(rng.random_range(-1..3)),
        1 => rng.random_range(1.0..1.1) * if rng.random() { 1e9 } else { 1e-3 },
        2 => rng.sample(LogNormal::new(0.0, 5.0).unwrap()),
        3 => (row % 7_000) as f64,
        4 => -row as f64,
        _ => {
            [0.0, 5e-324, 1e-310, 1e-200, 3.0, 1e300, f64::INFINITY][rng.random_range(0..7)]
                * f64::from(rng.random_range(1..99))
        }
    }
}

#[test]
fn a_sliding_interval_holds_the_exact_quantile_at_every_step() {
    for seed in 0..12 {
        let (rng, eps) = (&mut seeded(seed), [0.3, 0.1][seed as usize / 6]);
        let window = if seed % 2 == seed / 6 { Window::rows(6_000) } else { Window::time(6_000) }.unwrap();
        let mut slider = Slider::new(window, (asked(), asked().within(eps).unwrap())).unwrap();
        let (mut time, mut values, mut inexact) = (0, Vec::new(), 0);
        for row in 0..20_000 {
            // A burst, and then a slow stretch in which a time window shrinks.
            time += [1, i64::from(row % 50 == 0), 9, 1][row as usize / 5_000];
            values.push((time, value(seed % 6, row, rng)));
            slider.push(time, &values[row as usize].1).unwrap();
            let (truths, estimates) = slider.answer();
            for (estimate, truth) in estimates.iter().zip(&truths) {
                assert!(
                    estimate.contains(*truth) && estimate.contains(estimate.value),
                    "seed {seed}, row {row}: {estimate:?}, {truth}"
                );
                inexact += usize::from(estimate.lower < estimate.upper);
            }
            if row % 997 == 0 {
                let is_held = |&(index, at): &(i64, &(i64, f64))| {
                    if window.is_over_rows() { index > row - 6_000 } else { at.0 > time - 6_000 }
                };
                let held = sorted((0..).zip(&values).filter(is_held).map(|(_, at)| at.1));
                assert_eq!(
                    truths,
                    Vec::from_iter(by_sorting(&held).iter().map(|truth| truth[0])),
                    "seed {seed}, row {row}"
                );
                let at = |q: f64| held[(q.clamp(0.0, 1.0) * (held.len() - 1) as f64).round() as usize];
                let [least, greatest] =
                    [-2.0 * eps, 2.0 * eps].map(|by| at(0.5 + by) * (1.0 + by * at(0.5 + by).signum()));
                let is_narrow = estimates[0].lower >= least && estimates[0].upper <= greatest;
                assert!(is_narrow, "seed {seed}, row {row}: {:?}", estimates[0]);
            }
        }
        assert!(inexact > 10_000, "seed {seed}");
    }
}

#[test]
fn a_compound_estimate_is_within_eps_on_any_workers() {
    for seed in 0..12 {
        let (rng, eps, period) =
            (&mut seeded(seed), [0.2, 0.02][seed as usize / 6], [50, 700, 3_000][seed as usize % 3]);
        let record = |row: i64| {
            Event::new(
                row / 2,
                row as u64,
                u8::from(row % 9 == 0),
                value(seed % 6, row, rng).to_bits() as i64,
            )
        };
        let events: Vec<Record> = (0..12_000).map(record).collect();
        let window = Window::time(2_500).unwrap().every(period).unwrap();
        let float = |bits: &i64| f64::from_bits(*bits as u64);
        let estimate = |workers| {
            run(seed, workers, &events, move |events| {
                events.periodic(window, transform(float, asked().within(eps).unwrap())).unwrap().answers
            })
        };
        let (estimates, exact) = (
            estimate(3),
            run(seed, 2, &events, move |events| {
                events.periodic(window, transform(float, asked())).unwrap().answers
            }),
        );
        assert!(estimates == estimate(1) && estimates.len() == exact.len(), "seed {seed}");
        for ((key, _, estimates), (.., exact)) in estimates.iter().zip(&exact) {
            let held = events
                .iter()
                .filter(|event| event.key == *key && (exact.start..exact.end).contains(&event.time));
            let truths = by_sorting(&sorted(held.map(|event| float(&event.value))));
            assert_eq!(exact.answer, Vec::from_iter(truths.iter().map(|truth| truth[0])), "seed {seed}");
            for (estimate, [truth, low, high]) in estimates.answer.iter().zip(truths) {
                let is_near = estimate.value == truth
                    || (estimate.value - truth).abs() <= eps * low.abs().max(high.abs());
                assert!(estimate.contains(truth) && is_near, "seed {seed}: {estimate:?} for {truth}");
            }
        }
    }
}

#[test]
fn an_estimate_is_exact_while_small_and_for_a_constant() {
    let p99 = ApproxQuantile::within(0.01, 0.99).unwrap();
    assert_eq!(after(1_001, p99, (0..5_000).map(f64::from)).answer(), Some(Estimate::exact(4_989.0)));
    assert_eq!(after(30_000, p99, [7.0; 40_000]).answer(), Some(Estimate::exact(7.0)));
}
