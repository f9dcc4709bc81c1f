//! First and last, pairs of numbers, weights, bins and norms, against brute force.

use std::collections::BTreeMap;

use timely_windows::algebra::transform;
use timely_windows::*;

use crate::support::after;
use crate::support::streams::{Step, at_every_step};

#[test]
fn one_records_value() {
    let by_digit = transform(|value: &i64| (value % 10, *value), (MaxBy, MinBy));
    at_every_step((Oldest, Newest, by_digit), 600, |Step { slider, held, .. }| {
        let values = || held.iter().map(|(_, value)| *value);
        let by_digit =
            (values().max_by_key(|value| value % 10), values().rev().min_by_key(|value| value % 10));
        assert_eq!(slider.answer(), (values().next(), values().next_back(), by_digit));
    });
}

#[test]
fn spreads_of_pairs_far_from_zero() {
    const FAR: i64 = 1 << 60;
    let near = |value: &i64| [value % 1_000, value % 7 - value % 1_000 / 100];
    let of_pairs = transform(
        move |value: &i64| (near(value)[0] + FAR, near(value)[1] as f64 - 1e12),
        (Covariance, PopulationCovariance, Correlation),
    );
    let of_one = transform(move |value: &i64| near(value)[0] + FAR, (PopulationVariance, PopulationStdDev));
    at_every_step((of_pairs, of_one), 600, |Step { slider, held, .. }| {
        let ((sample, population, correlation), (variance, deviation)) = slider.answer();
        let (pairs, n) = (Vec::from_iter(held.iter().map(|(_, value)| near(value))), held.len() as i64);
        let sum = |term: &dyn Fn(&[i64; 2]) -> i64| pairs.iter().map(term).sum::<i64>();
        let spread = |a: usize, b: usize| {
            (n * sum(&|pair| pair[a] * pair[b]) - sum(&|pair| pair[a]) * sum(&|pair| pair[b])) as f64
        };
        let (xx, yy, xy, n) = (spread(0, 0), spread(1, 1), spread(0, 1), n as f64);
        let check = |found: Option<f64>, truth: Option<f64>, scale: f64| {
            assert_eq!(found.is_some(), truth.is_some());
            assert!(
                (found.unwrap_or(0.0) - truth.unwrap_or(0.0)).abs() <= 1e-12 * scale,
                "{found:?} for {truth:?}"
            );
        };
        let scale = (xx * yy).sqrt() / (n * n).max(1.0);
        check(sample, (n > 1.0).then(|| xy / (n * (n - 1.0))), scale);
        check(population, (n > 0.0).then(|| xy / (n * n)), scale);
        check(correlation, (xx > 0.0 && yy > 0.0).then(|| xy / (xx * yy).sqrt()), 1.0);
        check(variance, (n > 0.0).then(|| xx / (n * n)), xx / (n * n).max(1.0));
        assert_eq!(deviation, variance.map(f64::sqrt));
    });
    let pairs = [(1e300, f64::INFINITY), (1e100, 1e100), (2e100, 3e100)];
    assert!((after(2, Correlation, pairs).answer().unwrap() - 1.0).abs() < 1e-15);
}

#[test]
fn weights_and_norms() {
    let weighed = |value: &i64| (value % 5, value % 11 - 3);
    let norms = || [1.0, 1.5, 2.0, 3.0].map(|p| Norm::of(p).unwrap());
    let of_weights = transform(weighed, (Frequent::top(3).unwrap().weighted(), norms().map(Norm::weighted)));
    at_every_step(
        (of_weights, transform(|value: &i64| value % 5, norms())),
        500,
        |Step { slider, held, .. }| {
            let ((heaviest, of_weights), of_counts) = slider.answer();
            let mut totals = BTreeMap::<i64, [i64; 2]>::new();
            for (item, weight) in held.iter().map(|(_, value)| weighed(value)) {
                let [weights, count] = totals.entry(item).or_default();
                (*weights, *count) = (*weights + weight, *count + 1);
            }
            let mut ranked =
                Vec::from_iter(totals.iter().map(|(item, total)| Counted::new(*item, total[0] as f64)));
            ranked.sort_by(|a, b| b.count.total_cmp(&a.count));
            assert_eq!(heaviest, ranked[..ranked.len().min(3)]);
            for (which, found) in [of_weights, of_counts].into_iter().enumerate() {
                for (found, p) in found.into_iter().zip([1.0, 1.5, 2.0, 3.0]) {
                    let truth = totals
                        .values()
                        .map(|total| (total[which].abs() as f64).powf(p))
                        .sum::<f64>()
                        .powf(1.0 / p);
                    assert!((found - truth).abs() <= 1e-14 * truth, "{found} for {truth}");
                }
            }
        },
    );
    let heaviest =
        after(2, Frequent::top(1).unwrap().weighted(), [('a', 1e30), ('a', 0.1), ('a', 0.2)]).answer();
    assert_eq!(heaviest, [Counted::new('a', 0.1 + 0.2)]);
    for (size, p) in [(1e-170, 2.0), (1e-300, 1.5), (1e99, 7.0)] {
        let norm = after(1, Norm::of(p).unwrap().weighted(), [('a', 1.0), ('b', size)]).answer();
        assert!((norm / size - 1.0).abs() < 1e-12, "{norm} for {size}");
    }
}

#[test]
fn a_statistic_for_each_bin() {
    let estimates = (ApproxSum::within(0.1).unwrap(), ApproxMean::within(0.1).unwrap());
    let histogram = Histogram::with_edges(&[1.0, 3.0, 900.0]).unwrap().of((Count, Sum, estimates));
    at_every_step(histogram, 600, |Step { slider, held, .. }| {
        let mut bins = slider.answer().into_iter();
        for [from, to] in [f64::NEG_INFINITY, 1.0, 3.0, 900.0, f64::INFINITY].array_windows() {
            let inside = Vec::from_iter(
                held.iter().map(|record| record.1).filter(|value| (*from..*to).contains(&(*value as f64))),
            );
            if inside.is_empty() && (from + to).is_infinite() {
                continue;
            }
            let (bin, total) = (bins.next().unwrap(), inside.iter().sum::<i64>());
            let (count, sum, (rough_sum, rough_mean)) = bin.answer;
            assert_eq!(
                (bin.from, bin.to, count, sum.unwrap_or(0)),
                (*from, *to, inside.len() as u64, total.into())
            );
            assert!(
                rough_sum.contains(total as f64)
                    && rough_mean.is_none_or(|mean| mean.contains(total as f64 / count as f64))
            );
        }
        assert!(bins.next().is_none());
    });
}
