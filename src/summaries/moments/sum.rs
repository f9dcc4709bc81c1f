//! Sums and means.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::backlog::PaneTotals;
use super::exact_sum::ExactSum;
use super::totals::Totals;
use crate::summaries::aggregate::{TwoStacks, slides_by_two_stacks};
use crate::summaries::number::{Number, comparable};
use crate::summaries::summary::{Backlog, PaneBlock, Place, Summary};
use crate::window::Window;

/// The sum, or `None` for an empty window.
///
/// Integers are summed in 128 bits. Floats are summed exactly and rounded once, so the answer is the
/// nearest `f64` to the true sum whatever came before. NaN is rejected. O(1) a record, amortised, and
/// one partial for each position or basic window.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sum;

/// The exact sum over the count, rounded once, or `None` for an empty window.
///
/// So it is never outside the range of the values. It costs what [`Sum`] does, and one division.
#[derive(Clone, Copy, Debug, Default)]
pub struct Mean;

/// The state of a [`Mean`] if `COUNTED`, or else of a [`Sum`], whose stored form has no counts.
#[derive(Clone, Debug, Default)]
pub struct Summed<T, const COUNTED: bool>(pub(super) T);

impl<T: Totals, const COUNTED: bool> Serialize for Summed<T, COUNTED> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let stacks = self.0.to_stacks();
        if COUNTED { stacks.serialize(serializer) } else { stacks.map(|(sum, _)| sum).serialize(serializer) }
    }
}

impl<'de, T: Totals, const COUNTED: bool> Deserialize<'de> for Summed<T, COUNTED> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self(T::from_stacks(if COUNTED {
            TwoStacks::deserialize(deserializer)?
        } else {
            TwoStacks::deserialize(deserializer)?.map(|sum| (sum, 1))
        })))
    }
}

/// A [`Sum`] or a [`Mean`] that answers its exact total, and for a mean its count, to be added to others.
#[derive(Clone, Copy, Debug)]
pub struct Unrounded<S>(pub S);

macro_rules! on_totals {
    ($($statistic:ty, $name:literal, $counted:literal => $answer:ty, $of_totals:expr;)*) => {$(
        impl<N: Number> Summary<N> for $statistic {
            type State = Summed<N::Totals, $counted>;
            type Answer = Option<$answer>;

            fn start(&self, _: Window) -> Self::State {
                Summed::default()
            }

            #[inline(always)]
            fn insert(&self, state: &mut Self::State, at: Place, value: &N) {
                value.add_to(&mut state.0, at.pane);
            }

            #[inline]
            fn expire(&self, state: &mut Self::State, before: i64) {
                state.0.expire(before);
            }

            fn oldest(&self, state: &Self::State) -> Option<i64> {
                state.0.oldest()
            }

            #[inline]
            fn answer(&self, state: &Self::State) -> Self::Answer {
                $of_totals(&state.0)
            }

            #[inline]
            fn check_value(&self, value: &N) -> Result<(), &'static str> {
                comparable(value)
            }

            fn settings(&self) -> String {
                $name.into()
            }

            fn merges(&self) -> bool {
                true
            }

            fn merge(&self, state: &mut Self::State, other: Self::State) {
                state.0.merge(other.0);
            }

            #[inline]
            fn prefetch(&self, state: &Self::State) {
                state.0.prefetch();
            }

            fn insert_block(&self, state: &mut Self::State, block: PaneBlock<'_, N>) {
                N::add_all_to(block.values, &mut state.0, block.pane);
            }

            fn backlog(&self) -> Option<Box<dyn Backlog<N, Self::State, Self::Answer>>> {
                Some(Box::new(PaneTotals::default()))
            }
        }
    )*};
}

on_totals! {
    Sum, "sum", false => N::Sum, N::sum;
    Mean, "mean", true => f64, mean;
    Unrounded<Sum>, "sum", false => (ExactSum, u64), Totals::total;
    Unrounded<Mean>, "mean", true => (ExactSum, u64), Totals::total;
}

#[inline]
fn mean(totals: &impl Totals) -> Option<f64> {
    totals.total().map(|(total, count)| total.divide(count))
}

/// The mean of `(value, weight)` pairs, or `None` if the weights sum to zero.
///
/// Each product is rounded to `f64`, both sums are exact, and their ratio is rounded once. O(1) a
/// record, amortised.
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
