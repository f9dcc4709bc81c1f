//! Estimates are true to the last digit, contradict nothing that is known, and are exact while that is cheap.

use timely_windows::*;

use crate::support::after;
use crate::support::streams::{Step, at_every_step, frequencies};

#[test]
fn certain_intervals_are_rounded_outward() {
    let (sum, mean) = (ApproxSum::within(0.01).unwrap(), ApproxMean::within(0.01).unwrap());
    for (scale, units) in
        [10, 100, 1_000].into_iter().flat_map(|scale| (1..300).map(move |units| (scale, units)))
    {
        let (value, rough) =
            (f64::from(units) / f64::from(scale), (sum.scale(scale).unwrap(), mean.scale(scale).unwrap()));
        for rows in [1_i32, 3, 7] {
            let ((sum, mean), of_floats) = after(rows.into(), (rough, Sum), vec![value; 9]).answer();
            let of_decimals = f64::from(units * rows) / f64::from(scale);
            assert!(
                sum.contains(of_floats.unwrap())
                    && sum.contains(of_decimals)
                    && mean.unwrap().contains(value),
                "{rows} of {value}"
            );
        }
        let (sum, of_floats) = after(3, (rough.0, Sum), [value as f32; 3]).answer();
        assert!(sum.contains(of_floats.unwrap()), "{value}");
    }
    for p in [1.0, 1.5, 2.0] {
        for weight in [1e-170, 5e-324, 0.1, 3.0, 1e100] {
            let norm = after(1, ApproxNorm::within(0.1, p).unwrap().weighted(), [('a', weight)]).answer();
            assert!(norm.contains(weight) && norm.upper <= weight * (1.0 + 1e-12), "{norm:?} for {weight}");
        }
    }
}

#[test]
fn a_sketched_norm_holds_tiny_and_huge_weights_and_is_exact_again_after_a_burst() {
    for (p, weight) in [1.0, 1.5, 2.0].into_iter().flat_map(|p| [(p, 1e-170), (p, 1e100)]) {
        let mut slider =
            Slider::new(Window::time(30_000).unwrap(), ApproxNorm::within(0.4, p).unwrap().weighted())
                .unwrap();
        (0..40_000).for_each(|time| slider.push(time, &(time, weight)).unwrap());
        for rows in [30_000, 9_000] {
            let (norm, truth) = (slider.answer_last(rows).unwrap(), weight * (rows as f64).powf(1.0 / p));
            assert!(
                norm.confidence < 1.0 && norm.contains(truth) && norm.upper < 4.0 * norm.lower,
                "{norm:?} for {truth}"
            );
        }
        slider.advance_to(69_990);
        let norm = slider.answer();
        assert!(
            norm.confidence == 1.0 && (norm.value / (weight * 9f64.powf(1.0 / p)) - 1.0).abs() < 1e-12,
            "{norm:?}"
        );
    }
}

#[test]
fn no_estimate_contradicts_what_is_known() {
    for seed in 0..20 {
        for sketch in [ApproxDistinct::within(0.2), ApproxDistinct::flajolet_martin(0.2)] {
            let count = after(1_000, sketch.unwrap().seed(seed), 0..2_345).answer();
            assert!(count.confidence < 1.0 && count.upper <= 1_000.0 && count.value <= 1_000.0, "{count:?}");
        }
    }
    let mut slider = after(5_000, ApproxMean::within(0.1).unwrap(), (0..9_000).map(|row| row % 90));
    (0..5_000).for_each(|_| slider.push(9_000, &7).unwrap());
    assert_eq!(slider.answer(), Some(Estimate::exact(7.0)));
    at_every_step(ApproxMean::within(0.5).unwrap(), 2_000, |Step { slider, held, .. }| {
        if held.iter().all(|(_, value)| *value == held[0].1)
            && held.first().is_some_and(|(_, value)| *value < 1 << 30)
        {
            assert_eq!(slider.answer().map(|mean| mean.value), Some(held[0].1 as f64));
        }
    });
}

#[test]
fn the_default_methods_are_exact_in_a_small_window() {
    let (frequent, hashed) = (ApproxFrequent::within(0.01).unwrap(), HashedCounts::within(0.01).unwrap());
    at_every_step(
        (ApproxDistinct::within(0.02).unwrap(), frequent, hashed),
        600,
        |Step { slider, held, .. }| {
            let ((distinct, frequent, hashed), counts) = (slider.answer(), frequencies(held));
            assert_eq!(distinct, Estimate::exact(counts.len() as f64));
            assert!(frequent.iter().all(|listed| listed.count == Estimate::exact(counts[&listed.item])));
            assert!(
                counts
                    .iter()
                    .all(|(item, count)| [hashed.count_of(item).lower, hashed.count_of(item).upper]
                        == [*count; 2])
            );
        },
    );
    assert_eq!(
        after(7, ApproxNorm::within(0.1, 2.0).unwrap(), "zaaabbbb".chars()).answer(),
        Estimate::exact(5.0)
    );
}

#[test]
fn frequent_items_stay_true_through_a_snapshot_of_their_state() {
    for window in [Window::rows(3_000).unwrap(), Window::time(3_000).unwrap()] {
        let summary = ApproxFrequent::within(0.05).unwrap();
        let (mut plain, mut stored) = (Summary::<i64>::start(&summary, window), summary.start(window));
        for row in 0..9_000 {
            for state in [&mut plain, &mut stored] {
                summary.expire(state, row - 2_999);
                summary.insert(state, Place::new(row, row, row, 0), &(row * row % 1_009 % (2 + row % 40)));
            }
            if row % 101 == 0 {
                stored = postcard::from_bytes(&postcard::to_stdvec(&stored).unwrap()).unwrap();
            }
            assert_eq!(summary.answer(&plain), summary.answer(&stored));
        }
    }
}

#[test]
fn a_sliding_time_window_has_no_more_different_values_than_records() {
    for seed in 0..4 {
        let sketch = ApproxDistinct::within(0.1).unwrap().seed(seed);
        let mut slider = Slider::new(Window::time(5_000).unwrap(), sketch).unwrap();
        for time in 0..20_000 {
            slider.push(time, &time).unwrap();
            assert!(slider.answer().value <= 5_000.0, "{:?} at {time}", slider.answer());
        }
    }
}
