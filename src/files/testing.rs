//! Shared by the tests of the parsers.

use rand::{RngExt, SeedableRng};

/// Seeded texts of up to twelve pieces each.
pub fn garbled<'a>(pieces: &'a [&str], count: u64) -> impl Iterator<Item = String> + 'a {
    (0..count).map(|seed| {
        let rng = &mut rand_pcg::Pcg64::seed_from_u64(seed);
        (0..rng.random_range(0..=12)).map(|_| pieces[rng.random_range(0..pieces.len())]).collect()
    })
}
