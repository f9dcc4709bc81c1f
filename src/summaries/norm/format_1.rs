//! The norms that snapshots of format 1 hold: buckets that list their items, or else project them.
//!
//! Such a state goes on until its records have left the window. Its random numbers must never change.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

use super::stable::Stable;
use crate::error::Result;
use crate::estimate::Estimate;
use crate::hash;
use crate::summaries::histogram::{BucketList, Buckets, Composable};

/// The p-th power of the norm, which has the five properties with C = 2^(p-1).
#[derive(Clone, Copy, Debug)]
pub struct PowerSum {
    p: f64,
    projections: usize,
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
    fn is_exact(&self) -> bool {
        self.projected.is_empty()
    }
}

/// Half of `eps` goes to the bucket at the window's edge, and half to the sketches.
pub fn buckets(stable: &Stable, eps: f64, confidence: f64) -> Result<Buckets<PowerSum>> {
    let (p, projections) = (stable.p, stable.projections(eps / 2.0, (1.0 - confidence) / 2.0));
    let k = libm::exp2(p - 1.0) / libm::pow(eps / 2.0, p);
    Buckets::new(
        PowerSum { p, projections: projections as usize | 1, median: stable.median },
        k.ceil() as usize,
    )
}

pub fn estimate(
    buckets: &Buckets<PowerSum>,
    list: &BucketList<Vector>,
    since: i64,
    eps: f64,
    confidence: f64,
) -> Estimate {
    let read =
        |vector: Vector| (if vector.is_exact() { 0.0 } else { eps / 2.0 }, buckets.function.norm(vector));
    let [inner, outer] = buckets.sketches(list, since).map(|vector| vector.map(read));
    let (error, value) = inner.unwrap_or((0.0, 0.0));
    let (its_error, most) = outer.unwrap_or((error, value));
    Estimate::new(value, value / (1.0 + error), value.max(most / (1.0 - its_error)), confidence)
        .widened(super::blocks::DRIFT)
}

impl PowerSum {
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

    fn norm(&self, mut vector: Vector) -> f64 {
        // The power of a small weight would be 0.
        let sizes = vector.listed.iter().map(|(_, weight)| weight).chain(&vector.projected);
        let unit = libm::scalbn(1.0, libm::frexp(sizes.fold(0.0, |most, size| size.abs().max(most))).1);
        vector
            .listed
            .iter_mut()
            .map(|(_, weight)| weight)
            .chain(&mut vector.projected)
            .for_each(|size| *size /= unit);
        unit * libm::pow(self.measure(&vector), 1.0 / self.p)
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
