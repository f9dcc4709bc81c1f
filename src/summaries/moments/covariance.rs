//! How two numbers move together, by the same pairwise update as the variance.

use serde::{Deserialize, Serialize};

use super::exact_sum::one_nan;
use super::variance::Spread;
use crate::summaries::aggregate::{TwoStacks, slides_by_two_stacks};
use crate::summaries::number::{Number, comparable};
use crate::summaries::summary::{Place, Summary};
use crate::window::Window;

/// The sample covariance of `(x, y)` pairs, or `None` below two pairs.
///
/// It has the precision and the cost of [`Variance`](crate::Variance).
#[derive(Clone, Copy, Debug, Default)]
pub struct Covariance;

/// The [`Covariance`] of a whole population, which divides by n and not by n - 1.
#[derive(Clone, Copy, Debug, Default)]
pub struct PopulationCovariance;

/// Pearson's correlation of `(x, y)` pairs, from -1 to 1, or `None` if either is constant.
#[derive(Clone, Copy, Debug, Default)]
pub struct Correlation;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Spreads<X, Y> {
    x: Spread<X>,
    y: Spread<Y>,
    products: f64,
}

impl<X: Number, Y: Number> Spreads<X, Y> {
    #[inline]
    fn of(x: X, y: Y) -> Self {
        let (x, y) = (Spread::of(x), Spread::of(y));
        Self { products: x.squares * y.squares, x, y }
    }

    #[inline]
    fn combine(&self, newer: &Self) -> Self {
        let (x, y) = (self.x.combine(&newer.x), self.y.combine(&newer.y));
        let shift = self.y.gap_to(&newer.y) * (newer.x.count / x.count);
        Self {
            products: self.products + newer.products + self.x.gap_to(&newer.x) * shift * self.x.count,
            x,
            y,
        }
    }

    fn covariance(self, ddof: f64) -> Option<f64> {
        (self.x.count > ddof).then(|| self.products / (self.x.count - ddof))
    }

    fn correlation(self) -> Option<f64> {
        let (x, y) = (self.x.squares, self.y.squares);
        // One root is exact more often than two, but the product may be out of range.
        let scale = if (x * y).is_normal() { (x * y).sqrt() } else { x.sqrt() * y.sqrt() };
        (x != 0.0 && y != 0.0)
            .then(|| if scale.is_finite() { (self.products / scale).clamp(-1.0, 1.0) } else { f64::NAN })
    }
}

macro_rules! of_pairs {
    ($($statistic:ty, $name:literal, $read:expr;)*) => {$(
        impl<X: Number, Y: Number> Summary<(X, Y)> for $statistic {
            type State = TwoStacks<Spreads<X, Y>>;
            type Answer = Option<f64>;

            slides_by_two_stacks!(|self| Spreads::combine);

            #[inline]
            fn insert(&self, state: &mut Self::State, at: Place, &(x, y): &(X, Y)) {
                state.push(at.pane, Spreads::of(x, y), Spreads::combine);
            }

            #[inline]
            fn answer(&self, state: &Self::State) -> Option<f64> {
                state.total(Spreads::combine).and_then($read).map(|answer| one_nan(answer + 0.0))
            }

            #[inline]
            fn check_value(&self, (x, y): &(X, Y)) -> Result<(), &'static str> {
                comparable(x).and(comparable(y))
            }

            fn settings(&self) -> String {
                $name.into()
            }
        }
    )*};
}

of_pairs! {
    Covariance, "cov", |spreads| spreads.covariance(1.0);
    PopulationCovariance, "cov(ddof=0)", |spreads| spreads.covariance(0.0);
    Correlation, "corr", Spreads::correlation;
}
