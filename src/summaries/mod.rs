//! The algorithms, grouped by the question that they answer. Nothing here knows of timely.

pub(crate) mod aggregate;
pub mod algebra;
mod array;
pub(crate) mod distinct;
#[cfg(test)]
mod fast_forms;
pub(crate) mod frequent;
pub(crate) mod histogram;
pub(crate) mod join;
pub(crate) mod moments;
pub(crate) mod number;
mod panes;
pub(crate) mod quantile;
pub(crate) mod search;
pub(crate) mod slider;
pub(crate) mod summary;
mod tuples;

/// The confidence of a randomised statistic that was given none.
const DEFAULT_CONFIDENCE: f64 = 0.95;

/// The point in `low..high` at which a rising function reaches `target`.
fn invert(rising: impl Fn(f64) -> f64, target: f64, mut low: f64, mut high: f64) -> f64 {
    for _ in 0..48 {
        let middle = low.midpoint(high);
        *(if rising(middle) < target { &mut low } else { &mut high }) = middle;
    }
    low
}
