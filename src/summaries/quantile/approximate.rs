//! Quantiles with a certain interval.

use serde::{Deserialize, Serialize};

use super::buckets::Buckets;
use super::exact::Sorted;
use super::sketch::{Blocking, Sketch};
use super::{Quantile, Quantiles, key_of};
use crate::error::{Error, Result, fraction};
use crate::estimate::Estimate;
use crate::summaries::number::{Number, comparable};
use crate::summaries::summary::{Place, Stored, Summary};
use crate::window::Window;

/// A [`Quantile`] in small space, with a certain interval, or `None` for an empty window.
///
/// Values are counted in buckets of bounded relative width, as in DDSketch by Masson, Rim and Lee. Zero,
/// negative values and infinities work. It is exact until a window has more than 1,024 values, or 16,384 if
/// it slides, at eps 0.01. Those limits grow as 1 / eps.
///
/// # Accuracy
///
/// The interval always holds what `Quantile` gives. In a compound window, a session or a period so far, each
/// of the two values that it interpolates is within a share `eps` of the true one. In a sliding window that
/// is no longer exact, up to `2 * eps` of the values may have left unseen, and the ranks are that uncertain.
///
/// # Cost
///
/// O(1) a record, and O(b) an answer, where b is the number of buckets in use. That is under 1 / eps for each
/// doubling that the values span, and never over 4,200 / eps. It [stores](crate::Slider::stored) up to b
/// entries of 8 bytes for each basic window, or for each of the log₂(W) / 2eps blocks of a sliding one.
///
/// ```
/// use timely_windows::{ApproxQuantile, Slider, Window};
///
/// let mut slider = Slider::new(Window::rows(100_000)?, ApproxQuantile::within(0.01, 0.99)?)?;
/// for time in 0..300_000 {
///     slider.push(time, &(time * 7 % 1_000))?;
/// }
/// assert!(slider.answer().is_some_and(|p99| p99.contains(989.01) && p99.upper < 1.02 * p99.lower));
/// # Ok::<(), timely_windows::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct ApproxQuantile(Method, Quantile);

/// Several [`ApproxQuantile`]s from one state, made by [`Quantiles::within`].
#[derive(Clone, Debug)]
pub struct ApproxQuantiles(Method, Quantiles);

impl ApproxQuantile {
    /// Fails unless `eps` is from 0.00001 to below 0.5, and `q` from 0 to 1. [`Quantile::within`] gives the same.
    pub fn within(eps: f64, q: f64) -> Result<Self> {
        if eps >= 0.5 {
            return Err(Error::setting("eps", eps, "below 0.5; it comes first, and the quantile second"));
        }
        Quantile::at(q)?.within(eps)
    }
}

impl Quantile {
    /// Its approximate form.
    pub fn within(self, eps: f64) -> Result<ApproxQuantile> {
        Ok(ApproxQuantile(Method::within(eps)?, self))
    }
}

impl Quantiles {
    /// Their approximate form.
    pub fn within(self, eps: f64) -> Result<ApproxQuantiles> {
        Ok(ApproxQuantiles(Method::within(eps)?, self))
    }
}

#[derive(Clone, Copy, Debug)]
struct Method {
    eps: f64,
    buckets: Buckets,
    blocking: Blocking,
}

/// Which form it has depends only on how many values there have been at once, and not on their order.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Values {
    slides: bool,
    exact: Sorted,
    sketch: Option<Box<Sketch>>,
}

impl Method {
    fn within(eps: f64) -> Result<Self> {
        if fraction("eps", eps)? < 1e-5 {
            return Err(Error::setting(
                "eps",
                eps,
                "at least 0.00001; beyond that, the exact quantile is smaller",
            ));
        }
        let buckets = Buckets::within(eps);
        Ok(Self { eps, buckets, blocking: Blocking { least: 128, per_size: (0.5 / eps).ceil() as usize } })
    }

    #[inline]
    fn insert(&self, state: &mut Values, at: Place, key: i64) {
        let Some(sketch) = &mut state.sketch else {
            state.exact.insert(at, key);
            return self.give_up_exactness_if_due(state);
        };
        sketch.insert(at.pane, key, self.buckets);
        if state.slides {
            sketch.block(self.blocking);
        }
    }

    #[inline]
    fn give_up_exactness_if_due(&self, state: &mut Values) {
        if state.exact.len() > (if state.slides { 256 } else { 16 }) << self.buckets.bits {
            self.sketch(state);
        }
    }

    /// Moves the values that are kept exactly into the sketch.
    #[inline(never)]
    fn sketch<'a>(&self, state: &'a mut Values) -> &'a mut Sketch {
        let sketch = state.sketch.get_or_insert_default();
        std::mem::take(&mut state.exact)
            .arrivals()
            .for_each(|(pane, key)| sketch.insert(pane, key, self.buckets));
        sketch
    }

    fn merge(&self, state: &mut Values, other: Values) {
        other.exact.arrivals().for_each(|(pane, key)| state.exact.push(pane, key));
        if state.sketch.is_some() || other.sketch.is_some() {
            let sketch = self.sketch(state);
            other.sketch.into_iter().for_each(|other| sketch.append(*other));
        }
        self.give_up_exactness_if_due(state);
    }

    #[inline]
    fn answer<A>(&self, state: &Values, read: impl FnOnce(&dyn Fn(&Quantile) -> Option<Estimate>) -> A) -> A {
        match &state.sketch {
            Some(sketch) => read(&|quantile| Some(sketch.quantile(quantile, self.buckets))),
            None => {
                state.exact.settled(|sorted| read(&|quantile| sorted.quantile(quantile).map(Estimate::exact)))
            }
        }
    }
}

impl Stored for Values {
    fn stored(&self) -> usize {
        self.sketch.as_ref().map_or(self.exact.len(), |sketch| sketch.stored())
    }
}

macro_rules! on_values {
    ($($summary:ty: |$this:ident, $estimate:ident| -> $answer:ty { $read:expr };)*) => {$(
        impl<N: Number> Summary<N> for $summary {
            type State = Values;
            type Answer = $answer;

            fn start(&self, window: Window) -> Values {
                Values { slides: window.slides(), exact: Sorted::default(), sketch: None }
            }

            #[inline]
            fn insert(&self, state: &mut Values, at: Place, value: &N) {
                self.0.insert(state, at, key_of(value.to_f64()));
            }

            #[inline]
            fn expire(&self, state: &mut Values, before: i64) {
                state.exact.expire(before);
                state.sketch.take_if(|sketch| {
                    sketch.expire(before);
                    sketch.is_empty()
                });
            }

            fn oldest(&self, state: &Values) -> Option<i64> {
                state.sketch.as_ref().map_or(state.exact.oldest(), |sketch| sketch.oldest())
            }

            #[inline]
            fn answer(&$this, state: &Values) -> $answer {
                $this.0.answer(state, |$estimate| $read)
            }

            #[inline]
            fn check_value(&self, value: &N) -> Result<(), &'static str> {
                comparable(value)
            }

            fn settings(&self) -> String {
                format!("approx_quantile(eps={}, {})", self.0.eps, self.1)
            }

            fn merges(&self) -> bool {
                true
            }

            fn merge(&self, state: &mut Values, other: Values) {
                self.0.merge(state, other);
            }

            #[inline]
            fn prefetch(&self, state: &Values) {
                state.exact.prefetch();
            }
        }
    )*};
}

on_values! {
    ApproxQuantile: |self, estimate| -> Option<Estimate> { estimate(&self.1) };
    ApproxQuantiles: |self, estimate| -> Vec<Estimate> { self.1.0.iter().map_while(estimate).collect() };
}
