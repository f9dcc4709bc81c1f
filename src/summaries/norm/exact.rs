//! The Lp norm of the items' frequencies, exactly.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::estimate::Estimate;
use crate::event::Key;
use crate::summaries::distinct::countable;
use crate::summaries::frequent::ranking::{Amount, Ranking, Weight};
use crate::summaries::moments::exact_sum::ExactSum;
use crate::summaries::number::Number;
use crate::summaries::summary::{Place, Summary};
use crate::window::Window;

/// The Lp norm of the items' frequencies: the p-th root of the sum of their p-th powers.
///
/// Each power is rounded and their sum is exact, so what has expired leaves no trace, and no size is too small
/// or too large. O(1) a record and an answer, in the space of [`Frequent`](crate::Frequent).
///
/// ```
/// use timely_windows::{Norm, Slider, Window};
///
/// let mut slider = Slider::new(Window::rows(7)?, Norm::of(2.0)?)?;
/// for (time, item) in (0..).zip("zaaabbbb".chars()) {
///     slider.push(time, &item)?;
/// }
/// assert_eq!(slider.answer(), 5.0);
/// # Ok::<(), timely_windows::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Norm {
    pub(super) p: f64,
}

/// A [`Norm`] of `(item, weight)` pairs, made by [`Norm::weighted`]. A weight's size is at most 10^100.
#[derive(Clone, Copy, Debug)]
pub struct NormOfWeights(Norm);

impl Norm {
    /// Fails unless `p` is from 1 to 100.
    pub fn of(p: f64) -> Result<Self> {
        if (1.0..=100.0).contains(&p) { Ok(Self { p }) } else { Err(Error::setting("p", p, "from 1 to 100")) }
    }

    /// Lets each record add a weight to its item, in place of 1.
    pub fn weighted(self) -> NormOfWeights {
        NormOfWeights(self)
    }

    #[inline]
    fn plain_power(&self, size: f64) -> f64 {
        match self.p {
            1.0 => size,
            2.0 => size * size,
            p => libm::pow(size, p),
        }
    }

    #[inline]
    fn power(&self, total: f64) -> ExactSum {
        let plain = self.plain_power(total.abs());
        if plain.is_normal() || total == 0.0 {
            return ExactSum::of(plain);
        }
        let (fraction, exponent) = libm::frexp(total.abs());
        let scale = f64::from(exponent) * self.p;
        ExactSum::of(self.plain_power(fraction) * libm::exp2(scale - scale.floor()))
            .scaled(scale.floor() as i32)
    }

    fn root(&self, powers: &ExactSum) -> f64 {
        let root = |power: f64| match self.p {
            1.0 => power,
            2.0 => power.sqrt(),
            p => libm::pow(power, 1.0 / p),
        };
        match powers.magnitude().filter(|magnitude| magnitude.abs() > 1_000 && self.p > 1.0) {
            None => root(powers.divide(1)),
            Some(magnitude) => {
                let scale = f64::from(magnitude) / self.p;
                let near_one = root(powers.clone().scaled(-magnitude).divide(1));
                libm::scalbn(near_one * libm::exp2(scale - scale.floor()), scale.floor() as i32)
            }
        }
    }
}

/// A total for each item, and the sum of their powers.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "V: Key, A: Amount")]
pub struct Powers<V, A> {
    pub(super) totals: Ranking<V, A, false>,
    sum: ExactSum,
}

impl<V, A> Default for Powers<V, A> {
    fn default() -> Self {
        Self { totals: Ranking::default(), sum: ExactSum::of(0.0) }
    }
}

#[inline]
fn apply(sum: &mut ExactSum, norm: Norm, change: [impl Number; 2]) {
    let [before, after] = change.map(|total| norm.power(total.to_f64()));
    *sum = sum.add(&after).add(&before.negated());
}

impl<V: Key, A: Amount<Size: Number>> Powers<V, A> {
    #[inline]
    pub(super) fn add(&mut self, norm: Norm, pane: i64, item: &V, amount: &A) {
        apply(&mut self.sum, norm, self.totals.add(pane, item, amount));
    }

    #[inline]
    pub(super) fn expire(&mut self, norm: Norm, before: i64) {
        self.totals.expire(before, |change| apply(&mut self.sum, norm, change));
    }

    pub(super) fn norm(&self, norm: Norm) -> f64 {
        norm.root(&self.sum)
    }

    /// The norm, with bounds that allow for its rounding, unless it is a whole number that has none.
    #[inline]
    pub(super) fn estimate(&self, norm: Norm) -> Estimate {
        let value = self.norm(norm);
        let is_small_and_whole = value == f64::from(value as u32) && value < 6e7;
        let is_plain = norm.p == 1.0 || norm.p == 2.0;
        if is_plain && is_small_and_whole && self.sum.to_i128() == Some(norm.plain_power(value) as i128) {
            return Estimate::exact(value);
        }
        // The rounding of 1 / p grows with the logarithm.
        let exponent = if is_plain { 0 } else { libm::frexp(value).1.abs() };
        Estimate::exact(value).widened(f64::from(2 + exponent) * f64::EPSILON)
    }
}

macro_rules! on_powers {
    (|$this:ident| $norm:expr, $settings:literal) => {
        type Answer = f64;

        fn start(&self, _: Window) -> Self::State {
            Powers::default()
        }

        fn expire(&$this, state: &mut Self::State, before: i64) {
            state.expire($norm, before);
        }

        fn oldest(&self, state: &Self::State) -> Option<i64> {
            state.totals.oldest()
        }

        fn answer(&$this, state: &Self::State) -> f64 {
            state.norm($norm)
        }

        fn settings(&$this) -> String {
            format!($settings, ($norm).p)
        }

        fn merges(&self) -> bool {
            true
        }

        fn merge(&$this, state: &mut Self::State, other: Self::State) {
            other.totals.arrivals().for_each(|(pane, item, amount)| state.add($norm, pane, item, amount));
        }
    };
}

impl<V: Key> Summary<V> for Norm {
    type State = Powers<V, u64>;

    on_powers!(|self| *self, "norm(p={})");

    fn insert(&self, state: &mut Self::State, at: Place, item: &V) {
        state.add(*self, at.pane, item, &1);
    }

    fn check_value(&self, item: &V) -> Result<(), &'static str> {
        countable(item)
    }
}

impl<V: Key, W: Number> Summary<(V, W)> for NormOfWeights {
    type State = Powers<V, Weight>;

    on_powers!(|self| self.0, "norm(p={}, weighted)");

    fn insert(&self, state: &mut Self::State, at: Place, (item, weight): &(V, W)) {
        state.add(self.0, at.pane, item, &Weight::of(*weight));
    }

    fn check_value(&self, (item, weight): &(V, W)) -> Result<(), &'static str> {
        if weight.to_f64().abs() <= 1e100 { countable(item) } else { Err("a weight from -1e100 to 1e100") }
    }
}
