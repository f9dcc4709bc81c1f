//! Every certain interval holds the truth at every step, and is no wider than promised.

use rand::RngExt;
use timely_windows::algebra::{filter, transform};
use timely_windows::*;

use crate::support::dataflow::{events, run};
use crate::support::everything::Total;
use crate::support::seeded;
use crate::support::streams::{Record, Step, at_every_step, frequencies, held};

const EPSILONS: [f64; 3] = [0.7, 0.2, 0.04];

#[track_caller]
fn assert_within(estimate: Estimate, truth: f64, eps: f64) {
    let is_narrow =
        (estimate.value - truth).abs() <= eps * truth && estimate.upper - estimate.lower <= 2.0 * eps * truth;
    assert!(
        estimate.contains(truth) && is_narrow && estimate.confidence == 1.0,
        "{estimate:?} for {truth}, eps {eps}"
    );
}

fn sum(records: &[Record]) -> f64 {
    records.iter().map(|(_, value)| value).sum::<i64>() as f64
}

/// Calls `check` with the answer and the records, for the whole window and for a shorter one.
fn with_suffixes<S: Suffix<i64>>(summary: S, length: usize, check: impl Fn(S::Answer, &[Record], i64)) {
    let rng = &mut seeded(1);
    at_every_step(summary, length, |Step { slider, window, held: whole, now }| {
        check(slider.answer(), whole, window.size());
        let size = rng.random_range(1..=window.size());
        let shorter = if window.is_over_rows() { Window::rows(size) } else { Window::time(size) }.unwrap();
        check(slider.answer_last(size).unwrap(), held(shorter, whole, now), size);
    });
}

#[test]
fn counts_sums_and_means() {
    for eps in EPSILONS {
        with_suffixes(ApproxCount::within(eps).unwrap(), 2000, |count, held, _| {
            assert_within(count, held.len() as f64, eps)
        });
        let buffered = |entries| ApproxSum::within(eps).unwrap().buffer(entries).unwrap();
        for summary in [ApproxSum::within(eps).unwrap(), buffered(1), buffered(7)] {
            with_suffixes(summary, 1000, |estimate, held, _| assert_within(estimate, sum(held), eps));
        }
        with_suffixes(ApproxMean::within(eps).unwrap(), 1000, |mean, held, _| {
            assert_eq!(mean.is_none(), held.is_empty());
            if let Some(mean) = mean {
                let truth = sum(held) / held.len() as f64;
                assert!(
                    mean.contains(truth) && (mean.value - truth).abs() <= eps * truth,
                    "{mean:?} for {truth}"
                );
                assert!(mean.upper <= mean.lower * (1.0 + 2.0 * eps / (2.0 + eps)).powi(2));
            }
        });
    }
}

#[test]
fn sums_beyond_53_bits_stay_inside_their_interval() {
    let mut slider = Slider::new(Window::rows(500).unwrap(), ApproxSum::within(0.1).unwrap()).unwrap();
    for time in 0..3000 {
        slider.push(time, &(u64::MAX - 1)).unwrap();
        let (estimate, truth) = (slider.answer(), u128::from(u64::MAX - 1) * (time as u128 + 1).min(500));
        assert!((estimate.lower as u128..=estimate.upper as u128).contains(&truth));
    }
}

#[test]
fn histograms() {
    for eps in EPSILONS {
        with_suffixes(
            ApproxHistogram::within(eps, &[1.0, 3.0, 50.0, 5000.0]).unwrap(),
            1500,
            |bins, held, _| {
                let inside = |bin: &Bin| {
                    held.iter().filter(|(_, value)| (bin.from..bin.to).contains(&(*value as f64))).count()
                };
                bins.iter().for_each(|bin| assert_within(bin.count, inside(bin) as f64, eps));
                assert_eq!(bins.iter().map(inside).sum::<usize>(), held.len());
            },
        );
    }
}

#[test]
fn buckets_of_a_users_function() {
    with_suffixes(Buckets::new(Total, 5).unwrap(), 1000, |estimate, held, _| {
        assert!(estimate.contains(sum(held)) && estimate.upper <= estimate.lower * 1.2, "{estimate:?}");
    });
}

#[test]
fn norms_before_any_sketch_is_needed() {
    for p in [1.0, 1.5, 2.0] {
        let weighted = transform(
            |value: &i64| (value % 9, value % 1000),
            ApproxNorm::within(0.4, p).unwrap().weighted(),
        );
        at_every_step(weighted, 300, |Step { slider, held, .. }| {
            let mut weights = [0.0; 9];
            held.iter().for_each(|(_, value)| weights[*value as usize % 9] += (value % 1000) as f64);
            let truth = weights.iter().map(|weight| weight.powf(p)).sum::<f64>().powf(1.0 / p);
            let Estimate { lower, upper, .. } = slider.answer();
            assert!(
                lower <= truth && truth <= upper && upper <= lower * 1.2,
                "{lower} to {upper} for {truth}"
            );
        });
    }
}

/// `high` is how far above the truth a count may be, in units of `eps * n`.
#[track_caller]
fn assert_frequent(listed: &[Counted<i64, Estimate<u64>>], held: &[Record], eps: f64, n: f64, high: f64) {
    let counts = frequencies(held);
    for Counted { item, count, .. } in listed {
        let truth = counts.get(item).copied().unwrap_or(0);
        let error = count.value as f64 - truth as f64;
        assert!(count.contains(truth) && count.contains(count.value), "{count:?} for {truth}");
        assert!(-eps * n < error && (error < high * eps * n || error <= 0.0), "{count:?} for {truth} of {n}");
        assert!(((count.upper - count.lower) as f64) < (1.0 + high) * eps * n, "{count:?} of {n}");
    }
    for (item, _) in counts.iter().filter(|(_, count)| **count as f64 > eps * held.len() as f64) {
        assert!(listed.iter().any(|counted| counted.item == *item), "{item} is missed");
    }
    assert!(listed.is_sorted_by_key(|counted| std::cmp::Reverse(counted.count.value)));
}

#[test]
fn frequent_items_by_tokens() {
    for eps in EPSILONS {
        at_every_step(ApproxFrequent::within(eps).unwrap(), 2500, |Step { slider, window, held, .. }| {
            let n = if window.is_over_rows() { window.size() as f64 } else { held.len() as f64 };
            assert_frequent(&slider.answer(), held, eps, n, 0.0);
            assert!(
                slider.count_of(&1).contains(held.iter().filter(|(_, value)| *value == 1).count() as u64)
            );
        });
    }
}

#[test]
fn frequent_items_by_nie_and_lu() {
    for eps in [0.7, 0.25, 0.09] {
        at_every_step(
            FrequentSubwindows::within(eps).unwrap(),
            1000,
            |Step { slider, window, held, .. }| {
                assert_frequent(&slider.answer(), held, eps, window.size() as f64, 1.0);
            },
        );
        with_suffixes(FrequentLevels::within(eps).unwrap(), 1000, |listed, held, n| {
            assert_frequent(&listed, held, eps, n as f64, 2.0)
        });
    }
}

#[test]
fn hashed_counts_are_never_below_the_truth_nor_too_wide() {
    at_every_step(HashedCounts::within(0.2).unwrap(), 1000, |Step { slider, held, .. }| {
        for item in [0, 1, 77] {
            let (count, truth) =
                (slider.count_of(&item), held.iter().filter(|(_, value)| *value == item).count());
            assert!(
                count.upper >= truth as u64
                    && (count.upper - count.lower) as f64 <= 0.2 * held.len() as f64 + 1.0
            );
        }
    });
}

#[test]
fn intervals_hold_in_compound_windows_and_with_values_missing() {
    for seed in 0..40 {
        let rng = &mut seeded(seed);
        let (size, period, events) =
            (rng.random_range(50..900), rng.random_range(1..60), events(rng, 3000, 2));
        let window = if seed % 2 == 0 { Window::rows(size) } else { Window::time(size) }
            .unwrap()
            .every(period)
            .unwrap();
        let answers = run(seed, 2, &events, move |events| {
            let exact =
                (Sum, Frequent::top(usize::MAX >> 1).unwrap(), Search::top(3).unwrap(), LongestRun::rising());
            let approximate = (
                ApproxSum::within(0.2).unwrap(),
                ApproxFrequent::within(0.2).unwrap(),
                Buckets::new(Total, 4).unwrap(),
            );
            let listed = transform(
                |value: &i64| vec![*value],
                algebra::accumulate(|a: &Vec<i64>, b| [&a[..], b].concat()),
            );
            events
                .periodic(window, filter(|value: &i64| value % 5 != 3, (exact, approximate, listed)))
                .unwrap()
                .answers
        });
        assert!(!answers.is_empty());
        for (
            ..,
            Refresh { answer: ((sum, counts, top, run), (approx_sum, frequent, buckets), listed), .. },
        ) in answers
        {
            let (truth, mut listed) = (sum.unwrap_or(0) as f64, listed.unwrap_or_default());
            assert_within(approx_sum, truth, 0.2);
            assert!(buckets.contains(truth), "seed {seed}");
            let count_of =
                |item| counts.iter().find(|counted| counted.item == item).map_or(0, |counted| counted.count);
            assert!(
                frequent.iter().all(|counted| counted.count.contains(count_of(counted.item))),
                "seed {seed}"
            );
            assert_eq!(run.map(|run| run.length as usize), listed.chunk_by(i64::le).map(<[i64]>::len).max());
            listed.sort();
            assert!(top.iter().map(|found| &found.value).eq(listed.iter().rev().take(3)), "seed {seed}");
        }
    }
}

#[test]
fn a_slider_is_exact_again_once_its_window_has_emptied() {
    let mut slider = Slider::new(Window::time(400).unwrap(), ApproxMean::within(0.1).unwrap()).unwrap();
    let times = Vec::from_iter((0..400).chain((799..4_000).step_by(10)));
    times.iter().for_each(|time: &i64| slider.push(*time, &(time * time % 97)).unwrap());
    let mean = times.iter().rev().take(40).map(|time| time * time % 97).sum::<i64>() as f64 / 40.0;
    assert_eq!(slider.answer().map(|answer| (answer.lower, answer.upper)), Some((mean, mean)));
}
