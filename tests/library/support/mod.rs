pub mod dataflow;
pub mod everything;
pub mod streams;

use rand::SeedableRng;
use timely_windows::{Slider, Summary, Window};

pub type Rng = rand_pcg::Pcg64;

pub fn seeded(seed: u64) -> Rng {
    Rng::seed_from_u64(seed)
}

/// A row window after these values, at times from 0.
pub fn after<V, S: Summary<V>>(rows: i64, summary: S, values: impl IntoIterator<Item = V>) -> Slider<V, S> {
    let mut slider = Slider::new(Window::rows(rows).unwrap(), summary).unwrap();
    (0..).zip(values).for_each(|(time, value)| slider.push(time, &value).unwrap());
    slider
}
