//! Linear sketches of a vector, from which its Lp norm can be read.

use super::stable::Stable;
use crate::error::{Result, fits_in_memory};
use crate::hash;
use crate::summaries::median;
use crate::summaries::rows_and_columns;

#[derive(Clone, Copy, Debug)]
pub(super) enum Projection {
    /// For p = 1. No weight is negative, so the norm is their total.
    Total,
    /// For p = 2, a CountSketch: in each row an item adds to one counter, with a sign of its own.
    Signs { rows: u32, columns: usize },
    /// Indyk's: each counter sums the weights times p-stable numbers, and so is the norm times one.
    Stable { numbers: &'static Stable, count: usize },
}

impl Projection {
    /// One whose norm is off by more than a share `eps` with probability at most `risk`.
    pub fn new(numbers: &'static Stable, eps: f64, risk: f64) -> Result<Self> {
        let (projection, counters) = match numbers.p {
            1.0 => (Self::Total, 1.0),
            2.0 => {
                let (rows, columns) =
                    rows_and_columns(eps * (2.0 - eps), risk, |rows, columns| rows * columns);
                (Self::Signs { rows, columns: columns as usize }, f64::from(rows) * columns)
            }
            _ => {
                let count = numbers.projections(eps, risk);
                (Self::Stable { numbers, count: count as usize | 1 }, count)
            }
        };
        fits_in_memory(eps, 8.0 * counters).map(|()| projection)
    }

    pub fn counters(&self) -> usize {
        match *self {
            Self::Total => 1,
            Self::Signs { rows, columns } => rows as usize * columns,
            Self::Stable { count, .. } => count,
        }
    }

    #[inline]
    pub fn add(&self, counters: &mut [f64], item: u64, weight: f64) {
        match *self {
            Self::Total => counters[0] += weight,
            Self::Signs { columns, .. } => {
                for (row, counters) in (0..).zip(counters.chunks_exact_mut(columns)) {
                    let random = hash::mix(item, row);
                    counters[hash::pick(random, columns)] += f64::from_bits(weight.to_bits() ^ random << 63);
                }
            }
            Self::Stable { numbers, .. } => numbers.project(counters, item, weight),
        }
    }

    pub fn norm(&self, counters: &[f64]) -> f64 {
        match *self {
            Self::Total => counters[0],
            Self::Signs { columns, .. } => median(counters.chunks_exact(columns).map(length).collect()),
            Self::Stable { numbers, .. } => {
                median(counters.iter().map(|sum| sum.abs()).collect()) / numbers.median
            }
        }
    }
}

/// The L2 norm, of numbers whose squares may be out of range.
fn length(numbers: &[f64]) -> f64 {
    // Sums side by side do not wait for each other.
    let squares = |unit: f64| {
        let (mut sums, (groups, rest)) = ([0.0; 8], numbers.as_chunks::<8>());
        for group in groups.iter().map(<[f64; 8]>::as_slice).chain([rest]) {
            sums.iter_mut().zip(group).for_each(|(sum, number)| *sum += (number * unit) * (number * unit));
        }
        sums.iter().sum::<f64>()
    };
    let unit = match squares(1.0) {
        plain @ 1e-250..1e300 => return plain.sqrt(),
        ..1.0 => libm::scalbn(1.0, 600),
        _ => libm::scalbn(1.0, -600),
    };
    squares(unit).sqrt() / unit
}
