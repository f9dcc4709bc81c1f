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
/// infinity answers NaN. O(1) a record, amortised, and one partial for each position or basic window.
#[derive(Clone, Copy, Debug, Default)]
pub struct Variance;

/// The square root of the [`Variance`].
#[derive(Clone, Copy, Debug, Default)]
pub struct StdDev;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Spread<N> {
    count: f64,
    /// One of the values. The mean is measured from it, so that its digits go to what varies.
    anchor: N,
    mean: f64,
    squares: f64,
}

impl<N: Number> Spread<N> {
    #[inline]
    fn of(value: N) -> Self {
        // Zero for a finite value, and NaN for an infinite one.
        let zero = value.minus(value);
        Self { count: 1.0, anchor: value, mean: zero, squares: zero }
    }

    #[inline]
    fn combine(&self, newer: &Self) -> Self {
        let count = self.count + newer.count;
        let gap = newer.anchor.minus(self.anchor) + (newer.mean - self.mean);
        let shift = gap * (newer.count / count);
        let squares = self.squares + newer.squares + gap * shift * self.count;
        Self { count, anchor: self.anchor, mean: self.mean + shift, squares }
    }
}

macro_rules! spread {
    ($statistic:ident, $name:literal, $of_variance:expr) => {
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
                let spread = state.total(Spread::combine).filter(|spread| spread.count > 1.0)?;
                Some(one_nan($of_variance(spread.squares / (spread.count - 1.0))))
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

spread!(Variance, "var", std::convert::identity);
spread!(StdDev, "stddev", f64::sqrt);
