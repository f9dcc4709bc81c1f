//! Single streams of the shapes that break window algorithms.

use std::collections::BTreeMap;

use rand::RngExt;
use rand_distr::Zipf;
use timely_windows::{Slider, Summary, Window};

use super::{Rng, seeded};

/// A time and a value.
pub type Record = (i64, i64);

/// Stretches of random, equal, rising, falling, Zipf and heavy-tailed values, at a pace that moves
/// between bursts, steady ticks and silences.
pub fn stream(rng: &mut Rng, length: usize) -> Vec<Record> {
    let (mut records, mut time, mut value) = (Vec::new(), rng.random_range(-500..500), 0i64);
    let zipf = Zipf::new(1000.0, 0.9).unwrap();
    while records.len() < length {
        let (shape, pace) = (rng.random_range(0..8), rng.random_range(0..4));
        for _ in 0..rng.random_range(1..=length / 3 + 1) {
            value = match shape {
                0 => rng.random_range(0..4),
                1 => rng.random_range(0..10_000),
                2 => value,
                3 => value + rng.random_range(0..3),
                4 => (value - rng.random_range(0..3)).max(0),
                5 => rng.sample(zipf) as i64,
                6 => 0,
                _ => 1 << rng.random_range(0..40),
            };
            time += match pace {
                0 => i64::from(rng.random_ratio(1, 30)),
                1 => 1,
                2 => rng.random_range(0..4),
                _ => rng.random_range(0..2) + 300 * i64::from(rng.random_ratio(1, 60)),
            };
            records.push((time, value));
        }
    }
    records.truncate(length);
    records
}

/// The records of `seen` that a window holds at time `now`, found from scratch.
pub fn held(window: Window, seen: &[Record], now: i64) -> &[Record] {
    if window.is_over_rows() {
        &seen[seen.len().saturating_sub(window.size() as usize)..]
    } else {
        &seen[seen.iter().take_while(|(time, _)| *time <= now - window.size()).count()..]
    }
}

pub fn frequencies(records: &[Record]) -> BTreeMap<i64, u64> {
    let mut counts = BTreeMap::new();
    records.iter().for_each(|(_, value)| *counts.entry(*value).or_default() += 1);
    counts
}

/// What a check sees after a step.
pub struct Step<'a, S: Summary<i64>> {
    pub slider: &'a Slider<i64, S>,
    pub window: Window,
    pub held: &'a [Record],
    pub now: i64,
}

/// Calls `check` after each record, and in some silences, for several seeds and every window that
/// the statistic serves.
pub fn at_every_step<S: Summary<i64>>(summary: S, length: usize, mut check: impl FnMut(Step<'_, S>)) {
    let mut served = 0;
    for seed in 0..24 {
        let rng = &mut seeded(seed);
        let size = [1, 2, 7, length / 12, length / 4, length / 2][seed as usize / 2 % 6];
        let window = if seed % 2 == 0 { Window::rows(size) } else { Window::time(size) }.unwrap();
        let Ok(mut slider) = Slider::new(window, summary.clone()) else { continue };
        served += 1;
        println!("seed {seed}, {window}");
        let records = stream(rng, length);
        for (index, &(time, value)) in records.iter().enumerate() {
            slider.push(time, &value).unwrap();
            let next = records.get(index + 1).map_or(time + 2 * window.size(), |record| record.0);
            for now in [time, rng.random_range(time..=next)] {
                slider.advance_to(now);
                check(Step { slider: &slider, window, held: held(window, &records[..=index], now), now });
            }
        }
    }
    assert!(served >= 12);
}
