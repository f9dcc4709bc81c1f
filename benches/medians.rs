//! This crate's part of `benches/medians.py`: VALUES WINDOW MEDIANS, where both files are of raw floats.

use std::time::Instant;

use timely_windows::{Median, Slider, Window};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, from, window, to, ..] = &Vec::from_iter(std::env::args())[..] else {
        println!("run this through benches/medians.py");
        return Ok(());
    };
    let values = Vec::from_iter(std::fs::read(from)?.as_chunks().0.iter().copied().map(f64::from_le_bytes));
    let mut slider = Slider::new(Window::rows(window.parse::<u64>()?)?, Median)?;
    let (mut medians, started) = (Vec::with_capacity(values.len()), Instant::now());
    slider.extend(&values, &mut medians)?;
    println!("{}", started.elapsed().as_secs_f64());
    Ok(std::fs::write(to, Vec::from_iter(medians.into_iter().flatten().flat_map(f64::to_le_bytes)))?)
}
