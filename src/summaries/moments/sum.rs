//! Sums and means.

use super::exact_sum::ExactSum;
use crate::summaries::aggregate::{TwoStacks, slides_by_two_stacks};
use crate::summaries::number::{Number, comparable};
use crate::summaries::summary::{Place, Summary};
use crate::window::Window;

/// The sum, or `None` for an empty window.
///
/// Integers are summed in 128 bits. Floats are summed exactly and rounded once, so the answer is the
/// nearest `f64` to the true sum whatever came before. NaN is rejected. O(1) a record, amortised, and
/// one partial for each position or basic window.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sum;

impl<N: Number> Summary<N> for Sum {
    type State = TwoStacks<N::Total>;
    type Answer = Option<N::Sum>;

    slides_by_two_stacks!(|self| N::add);

    #[inline]
    fn insert(&self, state: &mut Self::State, at: Place, value: &N) {
        state.push(at.pane, value.total(), N::add);
    }

    #[inline]
    fn answer(&self, state: &Self::State) -> Self::Answer {
        state.total(N::add).map(|total| N::sum(&total))
    }

    #[inline]
    fn check_value(&self, value: &N) -> Result<(), &'static str> {
        comparable(value)
    }

    fn settings(&self) -> String {
        "sum".into()
    }

    fn merges(&self) -> bool {
        true
    }
}

/// The [`Sum`] over the count, or `None` for an empty window. It costs what `Sum` does.
#[derive(Clone, Copy, Debug, Default)]
pub struct Mean;

#[inline]
fn add_counted<N: Number>(a: &(N::Total, u64), b: &(N::Total, u64)) -> (N::Total, u64) {
    (N::add(&a.0, &b.0), a.1 + b.1)
}

impl<N: Number> Summary<N> for Mean {
    type State = TwoStacks<(N::Total, u64)>;
    type Answer = Option<f64>;

    slides_by_two_stacks!(|self| add_counted::<N>);

    #[inline]
    fn insert(&self, state: &mut Self::State, at: Place, value: &N) {
        state.push(at.pane, (value.total(), 1), add_counted::<N>);
    }

    #[inline]
    fn answer(&self, state: &Self::State) -> Option<f64> {
        state.total(add_counted::<N>).map(|(total, count)| N::divide(&total, count))
    }

    #[inline]
    fn check_value(&self, value: &N) -> Result<(), &'static str> {
        comparable(value)
    }

    fn settings(&self) -> String {
        "mean".into()
    }

    fn merges(&self) -> bool {
        true
    }
}

/// The mean of `(value, weight)` pairs, or `None` if the weights sum to zero.
///
/// Each product is rounded to `f64`, and both sums are exact. It costs twice what [`Sum`] does.
#[derive(Clone, Copy, Debug, Default)]
pub struct WeightedMean;

fn add_pairs(a: &(ExactSum, ExactSum), b: &(ExactSum, ExactSum)) -> (ExactSum, ExactSum) {
    (a.0.add(&b.0), a.1.add(&b.1))
}

impl<N: Number, W: Number> Summary<(N, W)> for WeightedMean {
    type State = TwoStacks<(ExactSum, ExactSum)>;
    type Answer = Option<f64>;

    slides_by_two_stacks!(|self| add_pairs);

    fn insert(&self, state: &mut Self::State, at: Place, (value, weight): &(N, W)) {
        let (value, weight) = (value.to_f64(), weight.to_f64());
        state.push(at.pane, (ExactSum::of(value * weight), ExactSum::of(weight)), add_pairs);
    }

    fn answer(&self, state: &Self::State) -> Option<f64> {
        state.total(add_pairs).and_then(|(products, weights)| products.ratio(&weights))
    }

    fn check_value(&self, (value, weight): &(N, W)) -> Result<(), &'static str> {
        comparable(value).and(comparable(weight))
    }

    fn settings(&self) -> String {
        "weighted_mean".into()
    }

    fn merges(&self) -> bool {
        true
    }
}
