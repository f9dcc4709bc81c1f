//! Indyk's stable sketch of the Lp norm of a vector.
//!
//! Each projection sums the weights times p-stable random numbers, so it is distributed as the norm
//! times one such number. `libm` keeps the bits the same on every platform.

use std::f64::consts::{FRAC_2_PI, PI};

use serde::{Deserialize, Serialize};

use super::Composable;
use crate::hash;
use crate::summaries::invert;

/// The p-th power of the norm, which has the five properties with C = 2^(p-1).
#[derive(Clone, Copy, Debug)]
pub struct PowerSum {
    pub p: f64,
    pub projections: usize,
    /// The median size of a p-stable number.
    median: f64,
}

/// The sum of two vectors: one listed exactly, and one that is known only by its projections.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Vector {
    /// The hash and weight of each item, in order of hash.
    listed: Vec<(u64, f64)>,
    projected: Vec<f64>,
}

impl Vector {
    pub fn is_exact(&self) -> bool {
        self.projected.is_empty()
    }
}

/// The chance that a p-stable number is within `x` of zero, from its characteristic function.
fn chance_within(p: f64, x: f64) -> f64 {
    const STEP: f64 = 0.01;
    let points = (0..2_500).map(|index| (f64::from(index) + 0.5) * STEP);
    FRAC_2_PI * STEP * points.map(|t| libm::sin(x * t) / t * libm::exp(-libm::pow(t, p))).sum::<f64>()
}

impl PowerSum {
    /// A sketch whose norm is off by more than a share `eps` with probability at most `risk`.
    pub fn new(p: f64, eps: f64, risk: f64) -> Self {
        let median = invert(|x| chance_within(p, x), 0.5, 0.9, 1.1);
        // Hoeffding's bound on how many projections fall beyond either end of the allowed range.
        let margin = |factor: f64| (chance_within(p, median * factor) - 0.5).abs();
        let margin = margin(1.0 + eps).min(margin(1.0 - eps));
        let projections = libm::log(2.0 / risk) / (2.0 * margin * margin);
        Self { p, projections: projections.ceil() as usize | 1, median }
    }

    /// A p-stable number from 64 random bits, by the method of Chambers, Mallows and Stuck.
    fn stable_number(&self, bits: u64) -> f64 {
        let uniform = |half: u32| (f64::from(half) + 0.5) / 4_294_967_296.0;
        let angle = PI * (uniform(bits as u32) - 0.5);
        let exponential = -libm::log(uniform((bits >> 32) as u32));
        let (p, cosine) = (self.p, libm::cos(angle));
        let ratio = exponential * cosine / libm::cos((1.0 - p) * angle);
        libm::sin(p * angle) / cosine * libm::pow(ratio, 1.0 - 1.0 / p)
    }

    fn project(&self, vector: &mut Vector) {
        vector.projected.resize(self.projections, 0.0);
        for (item, weight) in std::mem::take(&mut vector.listed) {
            for (index, projection) in (0..).zip(&mut vector.projected) {
                *projection += weight * self.stable_number(hash::mix(item, index));
            }
        }
    }

    fn power(&self, size: f64) -> f64 {
        if self.p == 2.0 { size * size } else { libm::pow(size, self.p) }
    }

    pub fn norm(&self, vector: &Vector) -> f64 {
        let power = self.measure(vector);
        if self.p == 2.0 { power.sqrt() } else { libm::pow(power, 1.0 / self.p) }
    }
}

impl Composable for PowerSum {
    /// An item's hash and its weight.
    type Input = (u64, f64);
    type Sketch = Vector;

    fn sketch(&self, &(item, weight): &(u64, f64)) -> Vector {
        // The L1 norm is the total weight whatever the items are, so one entry holds it exactly.
        Vector { listed: vec![(if self.p == 1.0 { 0 } else { item }, weight)], projected: Vec::new() }
    }

    fn compose(&self, older: &Vector, newer: &Vector) -> Vector {
        let mut listed = [&older.listed[..], &newer.listed].concat();
        listed.sort_by_key(|(item, _)| *item);
        listed.dedup_by(|again, first| {
            first.1 += if again.0 == first.0 { again.1 } else { 0.0 };
            again.0 == first.0
        });
        let (longer, shorter) = if older.is_exact() { (newer, older) } else { (older, newer) };
        let mut projected = longer.projected.clone();
        projected.iter_mut().zip(&shorter.projected).for_each(|(sum, other)| *sum += other);
        Vector { listed, projected }
    }

    fn measure(&self, vector: &Vector) -> f64 {
        if vector.is_exact() {
            return vector.listed.iter().map(|&(_, weight)| self.power(weight)).sum();
        }
        let mut vector = vector.clone();
        self.project(&mut vector);
        let by_size = |a: &f64, b: &f64| a.abs().total_cmp(&b.abs());
        let (_, middle, _) = vector.projected.select_nth_unstable_by(self.projections / 2, by_size);
        self.power(middle.abs() / self.median)
    }

    fn compact(&self, vector: &mut Vector) {
        if !vector.is_exact() || 2 * vector.listed.len() > self.projections {
            self.project(vector);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_medians_are_those_of_cauchy_and_gauss() {
        assert!((PowerSum::new(1.0, 0.1, 0.1).median - 1.0).abs() < 1e-4);
        assert!((PowerSum::new(2.0, 0.1, 0.1).median - 0.674_490 * 2f64.sqrt()).abs() < 1e-4);
    }

    #[test]
    fn half_of_the_numbers_drawn_are_within_the_median() {
        for p in [1.0, 1.2, 1.5, 2.0] {
            let sketch = PowerSum::new(p, 0.1, 0.1);
            let small = (0..100_000).filter(|&n| sketch.stable_number(hash::mix(9, n)).abs() < sketch.median);
            // Five standard deviations of a fair coin.
            assert!(small.count().abs_diff(50_000) < 800, "p = {p}");
        }
    }
}
