//! How many values have set so many bits of Flajolet-Martin bitmaps.

use std::sync::LazyLock;

/// How many ranks a value can have.
pub(super) const RANKS: u32 = 64;
/// The table has so many entries for each bit.
const STEPS: f64 = 32.0;

/// The number of values for each bitmap at which `bits` bits of it are expected to be set.
///
/// The usual estimator, from the lowest unset bit, is far too high at small counts.
pub(super) fn values_per_bitmap(bits: f64) -> f64 {
    static VALUES_PER_BIT: LazyLock<Vec<f64>> = LazyLock::new(|| {
        let entry = |step: u32| {
            if step == 0 { 1.0 } else { solve(f64::from(step) / STEPS) * STEPS / f64::from(step) }
        };
        (0..(RANKS - 4) * STEPS as u32).map(entry).collect()
    });
    let step = ((bits * STEPS) as usize).min(VALUES_PER_BIT.len() - 2);
    let [below, above] = [step, step + 1].map(|step| VALUES_PER_BIT[step]);
    bits * (below + (above - below) * (bits * STEPS - step as f64))
}

fn solve(bits: f64) -> f64 {
    // Newton's method. The expectation is concave, so from a start below the root it only rises.
    let mut values = bits.max(0.7 * libm::exp2(bits) - 1.0);
    for _ in 0..5 {
        let mut share = libm::exp2(-f64::from(RANKS));
        let mut chance = values * share;
        let (mut expected, mut slope) = (0.0, 0.0);
        for _ in 0..RANKS {
            expected += chance;
            slope += share * (1.0 - chance);
            // The bit below gets twice the values.
            (chance, share) = (chance * (2.0 - chance), share * 2.0);
        }
        values += (bits - expected) / slope;
    }
    values
}
