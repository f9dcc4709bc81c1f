//! An answer that says how far off it may be.

use serde::{Deserialize, Serialize};

/// An approximate answer with its interval.
///
/// The truth lies in `lower..=upper` with probability `confidence` or more. The probability is over
/// the choice of seed, for each answer alone.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Estimate<N = f64> {
    /// The best single guess.
    pub value: N,
    /// The lower bound, inclusive.
    pub lower: N,
    /// The upper bound, inclusive.
    pub upper: N,
    /// 1 where the bounds are certain.
    pub confidence: f64,
}

impl Estimate {
    /// Moves both bounds outward by a share of their size, and by the rounding of that. 0 stays as it is.
    #[inline]
    pub(crate) fn widened(self, share: f64) -> Self {
        let margin = |bound: f64| bound.abs() * (share + 2.0 * f64::EPSILON);
        Self { lower: self.lower - margin(self.lower), upper: self.upper + margin(self.upper), ..self }
    }
}

impl<N> Estimate<N> {
    /// An estimate from its fields.
    pub fn new(value: N, lower: N, upper: N, confidence: f64) -> Self {
        Self { value, lower, upper, confidence }
    }

    /// A value that is known.
    pub fn exact(value: N) -> Self
    where
        N: Copy,
    {
        Self::new(value, value, value, 1.0)
    }

    /// Whether the interval holds `truth`.
    pub fn contains(&self, truth: N) -> bool
    where
        N: PartialOrd,
    {
        self.lower <= truth && truth <= self.upper
    }

    /// Applies a function that never falls to the value and both bounds.
    pub fn map<M>(self, rising: impl Fn(N) -> M) -> Estimate<M> {
        Estimate::new(rising(self.value), rising(self.lower), rising(self.upper), self.confidence)
    }
}
