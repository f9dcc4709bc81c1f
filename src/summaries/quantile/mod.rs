//! Medians and other quantiles, exact and approximate.

mod approximate;
mod block;
mod buckets;
mod counts;
mod exact;
mod ranks;
mod sketch;

use std::fmt::{self, Display};
use std::sync::Arc;

pub use approximate::{ApproxQuantile, ApproxQuantiles};
pub use exact::Median;

use crate::error::{Error, Result};
use crate::summaries::moments::exact_sum::one_nan;

/// What a quantile is when its rank falls between two values. The names are NumPy's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Interpolation {
    /// The point between them that the rank says.
    #[default]
    Linear,
    /// The lower one.
    Lower,
    /// The higher one.
    Higher,
    /// The nearer one, or at a half the one with the even rank.
    Nearest,
    /// The point halfway between them.
    Midpoint,
}

/// The value at rank q · (n - 1) of the n sorted values, or `None` for an empty window.
///
/// Exact, but for integers beyond 2^53, which are rounded to `f64`. NaN is rejected, and -0 counts as 0.
/// O(log W) a record and an answer, and 24 bytes for each value. A compound window sorts each basic window's
/// values together. [`ApproxQuantile`] needs far less room.
///
/// ```
/// use timely_windows::{Interpolation, Median, Quantile, Slider, Window};
///
/// let slowest = Quantile::at(0.9)?.interpolation(Interpolation::Lower);
/// let mut slider = Slider::new(Window::rows(4)?, (Median, slowest))?;
/// for (time, latency) in (0..).zip([900, 4, 20, 1, 10]) {
///     slider.push(time, &latency)?;
/// }
/// assert_eq!(slider.answer(), (Some(7.0), Some(10.0)));
/// # Ok::<(), timely_windows::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quantile {
    q: f64,
    interpolation: Interpolation,
}

/// Several [`Quantile`]s from one state, in the order given. An empty window answers an empty list.
#[derive(Clone, Debug)]
pub struct Quantiles(Arc<[Quantile]>);

/// Two neighbouring ranks, or one twice, and how far the answer is from the first to the second.
#[derive(Clone, Copy)]
struct Between {
    ranks: [u64; 2],
    share: f64,
}

impl Quantile {
    const MEDIAN: Self = Self { q: 0.5, interpolation: Interpolation::Linear };

    /// Fails unless `q` is from 0 to 1.
    pub fn at(q: f64) -> Result<Self> {
        if !(0.0..=1.0).contains(&q) {
            return Err(Error::setting("q", q, "from 0 to 1, as 0.99 is for the 99th percentile"));
        }
        Ok(Self { q, ..Self::MEDIAN })
    }

    /// Sets what a rank between two values gives.
    pub fn interpolation(self, interpolation: Interpolation) -> Self {
        Self { interpolation, ..self }
    }

    /// The rank among `count` values, which is at least 1.
    #[inline]
    fn rank(&self, count: u64) -> f64 {
        self.q * (count - 1) as i64 as f64
    }

    #[inline]
    fn between(&self, count: u64) -> Between {
        let rank = self.rank(count);
        let below = rank as i64 as u64;
        let fraction = rank - below as i64 as f64;
        let above = below + u64::from(fraction > 0.0);
        let only = |rank| Between { ranks: [rank; 2], share: 0.0 };
        match self.interpolation {
            Interpolation::Linear => Between { ranks: [below, above], share: fraction },
            Interpolation::Midpoint => Between { ranks: [below, above], share: 0.5 },
            Interpolation::Lower => only(below),
            Interpolation::Higher => only(above),
            Interpolation::Nearest => only(rank.round_ties_even() as u64),
        }
    }
}

impl Between {
    /// It never falls as either value rises, rounding and all, so bounds on them give bounds on it.
    #[inline]
    fn of(&self, [low, high]: [f64; 2]) -> f64 {
        if low == high {
            low
        } else {
            one_nan((low * (1.0 - self.share) + high * self.share).clamp(low, high))
        }
    }
}

impl Quantiles {
    /// Fails unless each is from 0 to 1.
    pub fn at(qs: impl IntoIterator<Item = f64>) -> Result<Self> {
        qs.into_iter().map(Quantile::at).collect()
    }
}

impl FromIterator<Quantile> for Quantiles {
    fn from_iter<I: IntoIterator<Item = Quantile>>(quantiles: I) -> Self {
        Self(quantiles.into_iter().collect())
    }
}

// Snapshots hold these texts.
impl Display for Quantile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "q={}, {:?}", self.q, self.interpolation)
    }
}

impl Display for Quantiles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|quantile| write!(f, "[{quantile}]"))
    }
}

/// An integer that sorts as the float does. Both zeros give 0.
#[inline]
fn key_of(value: f64) -> i64 {
    let magnitude = value.abs().to_bits() as i64;
    if value < 0.0 { -magnitude } else { magnitude }
}

#[inline]
fn value_of(key: i64) -> f64 {
    f64::from_bits(key.unsigned_abs() | (key as u64 & 1 << 63))
}
