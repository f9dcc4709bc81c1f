//! Seeded streams of numbers. `generate`, the benchmarks and the papers' experiments all use this file.

use rand::{RngExt, SeedableRng};
use rand_distr::Zipf;
use rand_pcg::Pcg64;

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Shape {
    /// Each value is as likely as any other
    Uniform,
    /// The r-th value has a share in proportion to 1 / r^skew
    Zipf,
    /// From the least value to the greatest, over the whole stream
    Rising,
    /// From the greatest value to the least
    Falling,
    /// Low values, with bursts of high ones about a tenth of the time
    Bursty,
    /// Zipf, with the popular values moving through the domain
    Drifting,
}

/// `length` values below `domain`, which is at least 1. `skew`, at least 0, is the Zipf exponent.
pub fn values(shape: Shape, domain: u64, skew: f64, length: u64, seed: u64) -> impl Iterator<Item = u64> {
    let (mut rng, mut in_burst) = (Pcg64::seed_from_u64(seed), false);
    let zipf = Zipf::new(domain as f64, skew).expect("the domain and the skew are in range");
    (0..length).map(move |row| {
        let along = || (u128::from(row) * u128::from(domain) / u128::from(length)) as u64;
        match shape {
            Shape::Uniform => rng.random_range(0..domain),
            Shape::Zipf => (rng.sample(zipf) as u64 - 1).min(domain - 1),
            Shape::Rising => along(),
            Shape::Falling => domain - 1 - along(),
            Shape::Bursty => {
                in_burst ^= rng.random_ratio(1, if in_burst { 100 } else { 900 });
                if in_burst {
                    rng.random_range(domain / 2..domain)
                } else {
                    rng.random_range(0..domain.div_ceil(100))
                }
            }
            // It moves in steps, so that a value stays popular for long enough to be seen.
            Shape::Drifting => {
                (rng.sample(zipf) as u64 - 1 + along() / domain.div_ceil(20) * domain.div_ceil(20)) % domain
            }
        }
    })
}
