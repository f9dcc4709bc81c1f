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
pub(crate) mod norm;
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

/// The rows and columns at which the median of the rows reaches a risk, at the least `cost`.
///
/// A row of w columns has to be off by more than `eps` with probability at most 2 / (w · eps²), as Chebyshev's
/// inequality has it for sums of signed counters.
fn rows_and_columns(eps: f64, risk: f64, cost: fn(f64, f64) -> f64) -> (u32, f64) {
    let columns_for = |rows: u32| {
        let median_fails = |chance: f64| {
            let mut term = libm::pow(chance, rows.into());
            let mut total = 0.0;
            for failed in (rows / 2 + 1..=rows).rev() {
                total += term;
                term *= f64::from(failed) / f64::from(rows - failed + 1) * (1.0 - chance) / chance;
            }
            total
        };
        (2.0 / (invert(median_fails, risk, 0.0, 0.5) * eps * eps)).ceil()
    };
    let cost = |&(rows, columns): &(u32, f64)| cost(rows.into(), columns);
    let shapes = (1..64).step_by(2).map(|rows| (rows, columns_for(rows)));
    shapes.min_by(|a, b| cost(a).total_cmp(&cost(b))).expect("there are shapes")
}

/// How many standard deviations of a normal number hold it with this confidence.
fn sigmas(confidence: f64) -> f64 {
    invert(|z| libm::erf(z / std::f64::consts::SQRT_2), confidence, 0.0, 9.0)
}

/// The middle one of a sketch's estimates. NaN counts as the greatest.
fn median<N: PartialOrd + Copy>(mut values: Vec<N>) -> N {
    let is_nan = |value: &N| value.partial_cmp(value).is_none();
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, |a, b| a.partial_cmp(b).unwrap_or(is_nan(a).cmp(&is_nan(b)))).1
}
