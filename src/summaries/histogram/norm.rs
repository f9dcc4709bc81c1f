//! Lp norms of the items' frequencies.

use super::Buckets;
use super::buckets::BucketList;
use super::stable::{PowerSum, Vector};
use crate::error::{Error, Result, fits_in_memory, fraction};
use crate::estimate::Estimate;
use crate::event::Key;
use crate::hash;
use crate::summaries::DEFAULT_CONFIDENCE;
use crate::summaries::distinct::countable;
use crate::summaries::number::Number;
use crate::summaries::summary::{Place, Suffix, Summary};
use crate::window::Window;

/// The Lp norm of the items' frequencies, for p from 1 to 2, within a share `eps` of the truth.
///
/// It is the [`Buckets`] scheme on stable sketches. A bucket lists its items exactly until that takes
/// more room than a sketch, so the sketches only come into play in very large windows.
///
/// # Accuracy
///
/// Half of `eps` goes to the bucket at the window's edge, and half to the sketches. With no sketch
/// in play, the upper bound is at most `1 + eps / 2` times the lower.
///
/// # Cost
///
/// O(log(n) / eps^p) buckets, of up to O(1 / eps²) numbers each. An answer composes them all, so
/// this suits a compound window.
///
/// ```
/// use timely_windows::{ApproxNorm, Slider, Window};
///
/// let mut slider = Slider::new(Window::rows(7)?, ApproxNorm::within(0.1, 2.0)?)?;
/// for (time, item) in (0..).zip("zaaabbbb".chars()) {
///     slider.push(time, &item)?;
/// }
/// assert_eq!(slider.answer().value, 5.0);
/// # Ok::<(), timely_windows::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct ApproxNorm {
    eps: f64,
    confidence: f64,
    seed: u64,
    buckets: Buckets<PowerSum>,
}

/// An [`ApproxNorm`] of `(item, weight)` pairs. Weights from 0 to 10^100 are accepted.
#[derive(Clone, Copy, Debug)]
pub struct WeightedNorm(ApproxNorm);

impl ApproxNorm {
    /// The Lp norm at confidence 0.95.
    pub fn within(eps: f64, p: f64) -> Result<Self> {
        Self::new(eps, p, DEFAULT_CONFIDENCE, 0)
    }

    /// Sets the probability that an interval holds the truth.
    pub fn confidence(self, confidence: f64) -> Result<Self> {
        Self::new(self.eps, self.buckets.function.p, confidence, self.seed)
    }

    /// Sets the seed of the hashes, which is 0 by default.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Lets each record add a weight to its item, in place of 1.
    pub fn weighted(self) -> WeightedNorm {
        WeightedNorm(self)
    }

    fn new(eps: f64, p: f64, confidence: f64, seed: u64) -> Result<Self> {
        if !(1.0..=2.0).contains(&p) {
            return Err(Error::setting("p", p, "from 1 to 2"));
        }
        let (half, confidence) = (fraction("eps", eps)? / 2.0, fraction("confidence", confidence)?);
        // Each bound rests on a sketch of its own, and takes half of the risk.
        let sketch = PowerSum::new(p, half, (1.0 - confidence) / 2.0);
        fits_in_memory(eps, 8.0 * sketch.projections as f64)?;
        let k = libm::exp2(p - 1.0) / libm::pow(half, p);
        Ok(Self { eps, confidence, seed, buckets: Buckets::new(sketch, k.ceil() as usize)? })
    }

    fn add(&self, list: &mut BucketList<Vector>, at: Place, item: &impl Key, weight: f64) {
        self.buckets.insert(list, at, &(hash::stable(self.seed, item), weight));
    }

    fn estimate(&self, list: &BucketList<Vector>, since: i64) -> Estimate {
        let read = |vector: Vector| {
            let error = if vector.is_exact() { 0.0 } else { self.eps / 2.0 };
            (self.buckets.function.norm(&vector), error)
        };
        let [inner, outer] = self.buckets.sketches(list, since).map(|vector| vector.map(read));
        let (value, error) = inner.unwrap_or((0.0, 0.0));
        let (most, its_error) = outer.unwrap_or((value, error));
        Estimate::new(value, value / (1.0 + error), value.max(most / (1.0 - its_error)), self.confidence)
    }

    fn describe(&self) -> String {
        let Self { eps, confidence, seed, buckets } = self;
        format!("approx_norm(eps={eps}, p={}, confidence={confidence}, seed={seed})", buckets.function.p)
    }
}

macro_rules! on_stable_buckets {
    (|$this:ident| $norm:expr) => {
        type State = BucketList<Vector>;
        type Answer = Estimate;

        fn start(&self, _: Window) -> Self::State {
            BucketList::default()
        }

        fn expire(&self, list: &mut Self::State, before: i64) {
            list.expire(before);
        }

        fn oldest(&self, list: &Self::State) -> Option<i64> {
            list.oldest()
        }

        fn answer(&$this, list: &Self::State) -> Estimate {
            $norm.estimate(list, i64::MIN)
        }

        fn settings(&$this) -> String {
            $norm.describe()
        }
    };
}

impl<V: Key> Summary<V> for ApproxNorm {
    on_stable_buckets!(|self| self);

    fn insert(&self, list: &mut Self::State, at: Place, item: &V) {
        self.add(list, at, item, 1.0);
    }

    fn check_value(&self, item: &V) -> Result<(), &'static str> {
        countable(item)
    }
}

impl<V: Key> Suffix<V> for ApproxNorm {
    fn answer_since(&self, list: &Self::State, since: i64) -> Estimate {
        self.estimate(list, since)
    }
}

impl<V: Key, W: Number> Summary<(V, W)> for WeightedNorm {
    on_stable_buckets!(|self| self.0);

    fn insert(&self, list: &mut Self::State, at: Place, (item, weight): &(V, W)) {
        self.0.add(list, at, item, weight.to_f64());
    }

    fn check_value(&self, (item, weight): &(V, W)) -> Result<(), &'static str> {
        // The limit keeps squares of sums finite.
        if (0.0..=1e100).contains(&weight.to_f64()) {
            countable(item)
        } else {
            Err("a weight from 0 to 1e100")
        }
    }
}

impl<V: Key, W: Number> Suffix<(V, W)> for WeightedNorm {
    fn answer_since(&self, list: &Self::State, since: i64) -> Estimate {
        self.0.estimate(list, since)
    }
}
