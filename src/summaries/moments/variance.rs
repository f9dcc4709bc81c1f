//! The spread of values, by the pairwise update of Chan, Golub and LeVeque.

use serde::{Deserialize, Serialize};

use super::exact_sum::one_nan;
use crate::summaries::aggregate::{TwoStacks, slides_by_two_stacks};
use crate::summaries::number::{Number, comparable};
use crate::summaries::summary::{Place, Summary};
use crate::window::Window;

/// The sample variance, or `None` below two values.
///
/// It keeps its precision far from zero, and is exactly 0 for equal values. A window that holds an
/// infinity answers NaN, and one whose squared deviations add up to more than `f64::MAX` answers infinity.
/// O(1) a record, amortised, and one partial for each position or basic window.
#[derive(Clone, Copy, Debug, Default)]
pub struct Variance;

/// The square root of the [`Variance`].
#[derive(Clone, Copy, Debug, Default)]
pub struct StdDev;

/// The [`Variance`] of a whole population, which divides by n and not by n - 1. One value gives 0.
#[derive(Clone, Copy, Debug, Default)]
pub struct PopulationVariance;

/// The square root of the [`PopulationVariance`].
#[derive(Clone, Copy, Debug, Default)]
pub struct PopulationStdDev;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Spread<N> {
    pub(super) count: f64,
    /// One of the values. The mean is measured from it, so that its digits go to what varies.
    anchor: N,
    mean: f64,
    pub(super) squares: f64,
}

impl<N: Number> Spread<N> {
    #[inline]
    pub(super) fn of(value: N) -> Self {
        // Zero for a finite value, and NaN for an infinite one.
        let zero = value.minus(value);
        Self { count: 1.0, anchor: value, mean: zero, squares: zero }
    }

    /// By how much the mean of `newer` is greater.
    #[inline]
    pub(super) fn gap_to(&self, newer: &Self) -> f64 {
        newer.anchor.minus(self.anchor) + (newer.mean - self.mean)
    }

    #[inline]
    pub(super) fn combine(&self, newer: &Self) -> Self {
        let (count, gap) = (self.count + newer.count, self.gap_to(newer));
        let shift = gap * (newer.count / count);
        let squares = self.squares + newer.squares + gap * shift * self.count;
        Self { count, anchor: self.anchor, mean: self.mean + shift, squares }
    }
}

macro_rules! spread {
    ($statistic:ident, $name:literal, $ddof:literal, $of_variance:expr) => {
        impl<N: Number> Summary<N> for $statistic {
            type State = TwoStacks<Spread<N>>;
            type Answer = Option<f64>;

            slides_by_two_stacks!(|self| Spread::combine);

            #[inline]
            fn insert(&self, state: &mut Self::State, at: Place, value: &N) {
                state.push(at.pane, Spread::of(*value), Spread::combine);
            }

            #[inline]
            fn answer(&self, state: &Self::State) -> Option<f64> {
                let spread = state.total(Spread::combine).filter(|spread| spread.count > $ddof)?;
                Some(one_nan($of_variance(spread.squares / (spread.count - $ddof))))
            }

            #[inline]
            fn check_value(&self, value: &N) -> Result<(), &'static str> {
                comparable(value)
            }

            fn settings(&self) -> String {
                $name.into()
            }
        }
    };
}

spread!(Variance, "var", 1.0, std::convert::identity);
spread!(StdDev, "stddev", 1.0, f64::sqrt);
spread!(PopulationVariance, "var(ddof=0)", 0.0, std::convert::identity);
spread!(PopulationStdDev, "stddev(ddof=0)", 0.0, f64::sqrt);
