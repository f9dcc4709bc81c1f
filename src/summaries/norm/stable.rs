//! p-stable random numbers, by the method of Chambers, Mallows and Stuck.
//!
//! One is a function of a uniform angle times a function of an exponential number. Both are looked up, but for
//! the angles near either end, which make the heavy tails. `libm` keeps the bits the same on every platform.

use std::f64::consts::{FRAC_2_PI, PI};
use std::sync::{Mutex, PoisonError};

use crate::hash;
use crate::summaries::invert;

const ANGLES: usize = 1 << 12;
const EXPONENTIALS: usize = 1 << 8;
/// So many of the angles at each end are worked out afresh.
const TAIL: usize = 8;

#[derive(Debug)]
pub(super) struct Stable {
    pub p: f64,
    /// The median size of the numbers.
    pub median: f64,
    of_angle: Box<[f64; ANGLES]>,
    of_exponential: [f64; EXPONENTIALS],
}

/// The chance that a p-stable number is within `x` of zero, from its characteristic function.
fn chance_within(p: f64, x: f64) -> f64 {
    const STEP: f64 = 0.01;
    let points = (0..2_500).map(|index| (f64::from(index) + 0.5) * STEP);
    FRAC_2_PI * STEP * points.map(|t| libm::sin(x * t) / t * libm::exp(-libm::pow(t, p))).sum::<f64>()
}

/// `share` is the angle's place in its range, from 0 to 1.
fn of_angle(p: f64, share: f64) -> f64 {
    let angle = PI * (share - 0.5);
    let cosine = libm::cos(angle);
    libm::sin(p * angle) / cosine * libm::pow(cosine / libm::cos((1.0 - p) * angle), 1.0 - 1.0 / p)
}

impl Stable {
    /// Each is made once and kept, which lets a statistic be `Copy`.
    pub fn of(p: f64) -> &'static Self {
        static ALL: Mutex<Vec<&'static Stable>> = Mutex::new(Vec::new());
        let mut all = ALL.lock().unwrap_or_else(PoisonError::into_inner);
        let known = all.iter().copied().find(|stable| stable.p == p);
        known.unwrap_or_else(|| all.push_mut(Box::leak(Box::new(Self::new(p)))))
    }

    fn new(p: f64) -> Self {
        let middle = |index: usize, count: usize| (index as f64 + 0.5) / count as f64;
        let exponential = |index| libm::pow(-libm::log(middle(index, EXPONENTIALS)), 1.0 - 1.0 / p);
        Self {
            p,
            median: invert(|x| chance_within(p, x), 0.5, 0.9, 1.1),
            of_angle: Box::new(std::array::from_fn(|index| of_angle(p, middle(index, ANGLES)))),
            of_exponential: std::array::from_fn(exponential),
        }
    }

    /// How many projections it takes for their median size to be off by more than a share `eps` with
    /// probability at most `risk`, by Hoeffding's bound on how many fall beyond either end.
    pub fn projections(&self, eps: f64, risk: f64) -> f64 {
        let margin = |factor: f64| (chance_within(self.p, self.median * factor) - 0.5).abs();
        let margin = margin(1.0 + eps).min(margin(1.0 - eps));
        (libm::log(2.0 / risk) / (2.0 * margin * margin)).ceil()
    }

    /// Adds an item's number times its weight to each projection.
    pub fn project(&self, projections: &mut [f64], item: u64, weight: f64) {
        for (group, three) in (0..).zip(projections.chunks_mut(3)) {
            let random = hash::mix(item, group);
            for (shift, projection) in (0..).step_by(20).zip(three) {
                let (angle, exponential) =
                    ((random >> shift) as usize % ANGLES, (random >> (shift + 12)) as usize % EXPONENTIALS);
                let is_tail = (angle + TAIL) % ANGLES < 2 * TAIL;
                let first = if is_tail {
                    self.in_tail(angle, hash::mix(random, shift))
                } else {
                    self.of_angle[angle]
                };
                *projection += weight * first * self.of_exponential[exponential];
            }
        }
    }

    #[cold]
    fn in_tail(&self, angle: usize, random: u64) -> f64 {
        of_angle(self.p, (angle as f64 + (f64::from(random as u32) + 0.5) / 4_294_967_296.0) / ANGLES as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_medians_are_those_of_cauchy_and_gauss() {
        assert!((Stable::of(1.0).median - 1.0).abs() < 1e-4);
        assert!((Stable::of(2.0).median - 0.674_490 * 2f64.sqrt()).abs() < 1e-4);
    }

    #[test]
    fn half_of_the_sums_of_few_or_many_are_within_the_median() {
        for (p, items) in [1.05, 1.5, 1.9].into_iter().flat_map(|p| [(p, 1), (p, 500)]) {
            let (stable, mut sums) = (Stable::of(p), vec![0.0; 20_000]);
            (0..items).for_each(|item| stable.project(&mut sums, hash::mix(9, item), 1.0));
            let small = sums.iter().filter(|sum| sum.abs() < stable.median * (items as f64).powf(1.0 / p));
            // Five standard deviations of a fair coin.
            assert!(small.count().abs_diff(10_000) < 354, "p = {p}, {items} items");
        }
    }
}
