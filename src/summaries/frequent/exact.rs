//! The most frequent items, exactly.

use super::Counted;
use super::ranking::{Ranking, Weight};
use crate::error::{Result, positive};
use crate::estimate::Estimate;
use crate::event::Key;
use crate::summaries::number::{Number, comparable};
use crate::summaries::summary::{Lookup, Place, Summary};
use crate::window::Window;

/// The `k` most frequent items with their counts, most frequent first, and ties by item.
///
/// Exact. It [stores](crate::Slider::stored) a counter for each of the d different items, and an entry
/// for each item of each position or basic window. O(log d) a record, and O(k log k) an answer.
///
/// ```
/// use timely_windows::{Frequent, Slider, Window};
///
/// let mut slider = Slider::new(Window::rows(4)?, Frequent::top(1)?)?;
/// for (time, letter) in (0..).zip("aaabcb".chars()) {
///     slider.push(time, &letter)?;
/// }
/// assert_eq!((slider.answer()[0].item, slider.answer()[0].count), ('b', 2));
/// # Ok::<(), timely_windows::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Frequent {
    k: usize,
}

/// Of `(item, weight)` pairs, the `k` items with the greatest sums of weights, made by [`Frequent::weighted`].
///
/// Each sum is exact, and rounded once. A weight may be negative, and must be finite.
#[derive(Clone, Copy, Debug)]
pub struct WeightedFrequent {
    k: usize,
}

impl Frequent {
    /// Fails if `k` is 0.
    pub fn top(k: usize) -> Result<Self> {
        positive("k", k).map(|_| Self { k })
    }

    /// Lets each record add a weight to its item, in place of 1.
    pub fn weighted(self) -> WeightedFrequent {
        WeightedFrequent { k: self.k }
    }
}

macro_rules! on_a_ranking {
    ($settings:literal) => {
        fn start(&self, _: Window) -> Self::State {
            Ranking::default()
        }

        fn expire(&self, state: &mut Self::State, before: i64) {
            state.expire(before);
        }

        fn oldest(&self, state: &Self::State) -> Option<i64> {
            state.oldest()
        }

        fn answer(&self, state: &Self::State) -> Self::Answer {
            state.top(self.k)
        }

        fn settings(&self) -> String {
            format!($settings, self.k)
        }

        fn merges(&self) -> bool {
            true
        }

        fn merge(&self, state: &mut Self::State, other: Self::State) {
            other.arrivals().for_each(|(pane, item, amount)| state.add(pane, item, amount));
        }
    };
}

impl<V: Key + PartialOrd> Summary<V> for Frequent {
    type State = Ranking<V>;
    type Answer = Vec<Counted<V>>;

    on_a_ranking!("frequent(k={})");

    fn insert(&self, state: &mut Self::State, at: Place, item: &V) {
        state.add(at.pane, item, &1);
    }

    fn check_value(&self, item: &V) -> Result<(), &'static str> {
        comparable(item)
    }
}

impl<V: Key + PartialOrd> Lookup<V> for Frequent {
    fn count_of(&self, state: &Ranking<V>, item: &V) -> Estimate<u64> {
        Estimate::exact(state.total_of(item))
    }
}

impl<V: Key + PartialOrd, W: Number> Summary<(V, W)> for WeightedFrequent {
    type State = Ranking<V, Weight>;
    type Answer = Vec<Counted<V, f64>>;

    on_a_ranking!("frequent(k={}, weighted)");

    fn insert(&self, state: &mut Self::State, at: Place, (item, weight): &(V, W)) {
        state.add(at.pane, item, &Weight::of(*weight));
    }

    fn check_value(&self, (item, weight): &(V, W)) -> Result<(), &'static str> {
        if weight.to_f64().is_finite() { comparable(item) } else { Err("a finite weight") }
    }
}
