//! Each space bound, from the summary's own size.

use rand::RngExt;
use rand_distr::Zipf;
use timely_windows::*;

use crate::support::everything::Total;
use crate::support::streams::{Step, at_every_step, frequencies};
use crate::support::{after, seeded};

#[test]
fn ten_million_rows_take_under_a_hundredth_of_their_size() {
    fn peak<S: Summary<u64>>(summary: S, values: &[u64]) -> usize {
        let mut slider = Slider::new(Window::rows(10_000_000).unwrap(), summary).unwrap();
        let sizes = (0..11_000_000u64).filter_map(|row| {
            // Half of the values are new, and half are skewed.
            slider.push(0, &if row % 2 == 0 { row } else { values[row as usize % values.len()] }).unwrap();
            (row % 50_021 == 0).then(|| slider.bytes())
        });
        sizes.max().unwrap()
    }
    let values: Vec<u64> =
        seeded(0).sample_iter(Zipf::new(1e6, 0.9).unwrap()).take(300_007).map(|v| v as u64).collect();
    let peaks = [
        peak(ApproxCount::within(0.01).unwrap(), &values),
        peak(ApproxSum::within(0.01).unwrap(), &values),
        peak(ApproxFrequent::within(0.01).unwrap(), &values),
        peak(ApproxDistinct::within(0.05).unwrap(), &values),
        peak(ApproxDistinct::flajolet_martin(0.05).unwrap(), &values),
    ];
    println!("count, sum, tokens, hll and fm: {peaks:?} bytes");
    assert!(peaks.iter().all(|&bytes| bytes < 800_000), "{peaks:?}");
}

#[test]
fn a_key_with_few_records_stays_small_whatever_the_epsilon() {
    fn bytes<S: Summary<u64>>(summary: Result<S>) -> usize {
        after(1_000_000, summary.unwrap(), [1, 2, 1 << 40]).bytes()
    }
    let sizes = [
        bytes(ApproxCount::within(1e-9)),
        bytes(ApproxSum::within(1e-9)),
        bytes(ApproxMean::within(1e-9)),
        bytes(ApproxHistogram::within(1e-9, &(0..1000).map(f64::from).collect::<Vec<_>>())),
        bytes(ApproxDistinct::within(0.003)),
        bytes(ApproxDistinct::flajolet_martin(0.003)),
        bytes(ApproxFrequent::within(1e-9)),
        bytes(FrequentSubwindows::within(0.002)),
        bytes(FrequentLevels::within(0.002)),
        bytes(HashedCounts::within(1e-4)),
        bytes(ApproxNorm::within(0.003, 1.5)),
    ];
    assert!(sizes.iter().all(|&bytes| bytes < 2000), "{sizes:?}");
}

#[test]
fn staircases_and_runs() {
    at_every_step(MinMax, 1000, |Step { slider, held, .. }| assert!(slider.stored() <= held.len() + 1));
    at_every_step(LongestRun::rising(), 1000, |Step { slider, held, .. }| {
        assert!(slider.stored() * slider.stored().saturating_sub(1) / 2 <= held.len().saturating_sub(1));
    });
    assert!(after(100_000, LongestRun::rising(), 0..200_000).bytes() < 100);
    at_every_step(Distinct, 1000, |Step { slider, held, .. }| {
        assert_eq!(slider.stored(), frequencies(held).len())
    });
    assert!(after(100_000, Distinct, (0..200_000).map(|row| row % 10)).bytes() < 1000);
}

#[test]
fn checkpoints_of_random_input_are_logarithmic() {
    let (rng, mut slider) = (&mut seeded(0), after(1000, Search::top(10).unwrap(), []));
    let total: usize =
        (0..50_000).map(|_| slider.push(0, &rng.random::<u64>()).map(|()| slider.stored()).unwrap()).sum();
    assert!(total as f64 / 50_000.0 <= 3.0 * 10.0 * (1.0 + 100f64.ln()));
}

#[test]
fn exponential_histograms() {
    for (eps, l) in [(0.5, 1.0), (0.1, 5.0), (0.02, 25.0)] {
        let sum = ApproxSum::within(eps).unwrap();
        for (summary, times_the_bound) in [(sum.buffer(1).unwrap(), 1.0), (sum, 2.0)] {
            let mut greatest = 0f64;
            at_every_step(summary, 800, |Step { slider, held, .. }| {
                greatest = if slider.stored() == 0 {
                    0.0
                } else {
                    greatest.max(held.iter().map(|r| r.1 as f64).sum())
                };
                assert!(
                    slider.stored() as f64
                        <= times_the_bound * (l + 1.0) * ((greatest / l + 1.0).log2() + 1.0)
                );
            });
        }
    }
    // Two buckets grow the total by a factor of 1 + 1/k, and an eighth more may wait to be merged.
    let bound = 1.125 * 2.0 * 100_000f64.ln() / 1.1f64.ln();
    assert!((after(100_000, Buckets::new(Total, 10).unwrap(), vec![1; 300_000]).stored() as f64) < bound);
}

#[test]
fn frequent_items() {
    let (eps, m) = (0.1, 10.0);
    at_every_step(ApproxFrequent::within(eps).unwrap(), 4000, |Step { slider, window, held, .. }| {
        let tiers = 2.0 + (eps * held.len() as f64).max(1.0).log2();
        // Each token may have an account of its own.
        let bound = if window.is_over_rows() { 2.0 * 6.0 * m + 2.0 * m } else { 2.0 * 14.0 * m * tiers };
        assert!(slider.stored() as f64 <= bound);
    });
    let values = || seeded(0).random_iter::<u8>().take(30_000).map(|value| value % 40);
    assert!(
        after(10_000, FrequentSubwindows::within(eps).unwrap(), values()).stored() as f64 <= (m + 1.0) * m
    );
    assert!(
        after(10_000, FrequentLevels::within(eps).unwrap(), values()).stored() as f64
            <= 11.0 * (m + 1.0) * (m + 1.0)
    );
}

#[test]
fn sketches_do_not_grow_with_the_number_of_values() {
    fn growth<S: Summary<u32>>(summary: S) -> f64 {
        let bytes = |rows: u32| after(rows.into(), summary.clone(), 0..rows + rows / 2).bytes() as f64;
        bytes(200_000) / bytes(20_000)
    }
    let norm = ApproxNorm::within(0.9, 2.0).unwrap().confidence(0.1).unwrap();
    let ratios = [
        growth(HashedCounts::within(0.3).unwrap()),
        growth(ApproxDistinct::flajolet_martin(0.2).unwrap()),
        growth(norm),
    ];
    assert!(ratios.iter().all(|&ratio| ratio < 2.5), "{ratios:?}");
}
