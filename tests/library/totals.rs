//! Sums and means against arithmetic on whole numbers of any size.

use num_bigint::BigInt;
use rand::RngExt;
use timely_windows::*;

use crate::support::{after, seeded};

/// A finite float, in units of the least one.
fn units(float: f64) -> BigInt {
    let (biased, fraction) = (float.to_bits() >> 52 & 0x7ff, float.to_bits() & ((1 << 52) - 1));
    let size =
        if biased == 0 { BigInt::from(fraction) } else { BigInt::from(fraction | 1 << 52) << (biased - 1) };
    if float < 0.0 { -size } else { size }
}

/// Whether no float is nearer to `total / count` units, and of two as near, this is the even one.
fn is_nearest(float: f64, total: &BigInt, count: &BigInt) -> bool {
    let distance = |float: f64| (units(float) * count - total).into_parts().1;
    if float.is_infinite() {
        let halfway_beyond = units(f64::MAX) + (units(f64::MAX) - units(f64::MAX.next_down())) / 2;
        return total * BigInt::from(float.signum() as i8) >= halfway_beyond * count;
    }
    let is_no_better = |other: f64| {
        other.is_infinite() || (distance(float), float.to_bits() % 2) < (distance(other), other.to_bits() % 2)
    };
    is_no_better(float.next_up()) && is_no_better(float.next_down())
}

#[test]
fn sums_and_means_of_floats_are_rounded_once() {
    for seed in 0..60 {
        let rng = &mut seeded(seed);
        let (size, spread) = (rng.random_range(1..40), [0, 5, 30, 50, 2000][seed as usize % 5]);
        let (mut slider, mut values) = (after(size, (Sum, Mean), []), Vec::new());
        let mut middle: i32 = [0, -1070, 1020, 40][seed as usize % 4];
        for _ in 0..300 {
            middle += rng.random_range(-1..=1);
            let exponent = (middle + rng.random_range(-spread..=spread)).clamp(-1074, 1023);
            let digits =
                if rng.random() { rng.random_range(-1.0..1.0) } else { f64::from(rng.random_range(-1..2)) };
            values.push(digits * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2));
            slider.push(0, &values[values.len() - 1]).unwrap();
            let held = &values[values.len().saturating_sub(size as usize)..];
            let (total, (sum, mean)) = (held.iter().copied().map(units).sum(), slider.answer());
            assert!(is_nearest(sum.unwrap(), &total, &1.into()), "seed {seed}: {sum:?} for {held:?}");
            assert!(
                is_nearest(mean.unwrap(), &total, &held.len().into()),
                "seed {seed}: {mean:?} for {held:?}"
            );
        }
    }
}

#[test]
fn means_of_integers_and_weighted_means_are_rounded_once() {
    let rng = &mut seeded(0);
    for _ in 0..2000 {
        let values: Vec<i64> =
            (0..rng.random_range(1..9)).map(|_| rng.random::<i64>() >> rng.random_range(0..60)).collect();
        let total = values.iter().map(|&value| units(1.0) * value).sum();
        assert!(is_nearest(after(9, Mean, values.clone()).answer().unwrap(), &total, &values.len().into()));

        let pairs: Vec<(f64, f64)> =
            values.iter().map(|&value| (value as f64, rng.random_range(0.001..9.0))).collect();
        let products: BigInt = pairs.iter().map(|(value, weight)| units(value * weight)).sum();
        let weights = pairs.iter().map(|(_, weight)| units(*weight)).sum();
        assert!(is_nearest(
            after(9, WeightedMean, pairs).answer().unwrap(),
            &(products * units(1.0)),
            &weights
        ));
    }
}

#[test]
fn the_mean_of_equal_values_is_that_value() {
    assert_eq!(after(3, Mean, [0.1; 3]).answer(), Some(0.1));
    assert_eq!(after(3, WeightedMean, [(0.1, 1); 3]).answer(), Some(0.1));
    assert_eq!(after(3, Mean, [f64::MAX; 3]).answer(), Some(f64::MAX));
}

#[test]
fn an_infinity_leaves_no_trace() {
    let mut slider = after(2, Sum, [0.1, f64::INFINITY]);
    let mut next = |value: f64| slider.push(9, &value).map(|()| slider.answer().unwrap()).unwrap();
    assert!(next(f64::NEG_INFINITY).is_nan());
    assert_eq!([next(0.25), next(0.5)], [f64::NEG_INFINITY, 0.75]);
    (1..200).for_each(|row| assert_eq!(next(0.5 + f64::from(row)), f64::from(2 * row)));
}
