//! The bucket scheme for any function that grows with its window.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::error::{Result, positive};
use crate::estimate::Estimate;
use crate::event::Data;
use crate::summaries::summary::{Place, Stored, Suffix, Summary};
use crate::window::Window;

/// A function f of a stretch of records, with the five properties that Datar, Gionis, Indyk and
/// Motwani ask for. For adjacent stretches A and B:
///
/// 1. f(A) ≥ 0.
/// 2. f(A) is at most polynomial in the length of A.
/// 3. f(AB) ≥ f(A) + f(B).
/// 4. f(AB) ≤ C · (f(A) + f(B)), for some constant C.
/// 5. f can be read from a sketch, and the sketches of A and B compose into that of AB.
///
/// [`Buckets`] slides it.
pub trait Composable: Clone + 'static {
    /// The value of a record.
    type Input;
    /// What is kept of a stretch of records.
    type Sketch: Data;

    /// The sketch of one record.
    fn sketch(&self, value: &Self::Input) -> Self::Sketch;

    /// The sketch of two adjacent stretches.
    fn compose(&self, older: &Self::Sketch, newer: &Self::Sketch) -> Self::Sketch;

    /// f, from a sketch.
    fn measure(&self, sketch: &Self::Sketch) -> f64;

    /// Makes a sketch smaller before it is stored. Those composed for an answer are spared this.
    fn compact(&self, _sketch: &mut Self::Sketch) {}
}

/// A [`Composable`] function of the window, from O(k log n) sketches.
///
/// # Accuracy
///
/// The value and lower bound are f of the buckets that lie wholly in the window. The upper bound adds
/// the one that straddles its edge, and is at most C + C²/k times the lower. The interval is certain
/// if `measure` is exact.
///
/// # Cost
///
/// O(1) compositions a record, amortised. An answer composes every [stored](crate::Slider::stored) bucket.
///
/// ```
/// use timely_windows::{Buckets, Composable, Slider, Window};
///
/// /// The sum of squares, for which C is 1.
/// #[derive(Clone)]
/// struct Energy;
///
/// impl Composable for Energy {
///     type Input = f64;
///     type Sketch = f64;
///
///     fn sketch(&self, sample: &f64) -> f64 {
///         sample * sample
///     }
///     fn compose(&self, older: &f64, newer: &f64) -> f64 {
///         older + newer
///     }
///     fn measure(&self, sketch: &f64) -> f64 {
///         *sketch
///     }
/// }
///
/// let mut slider = Slider::new(Window::rows(10_000)?, Buckets::new(Energy, 20)?)?;
/// for time in 0..25_000 {
///     slider.push(time, &-2.0)?;
/// }
/// assert!(slider.answer().contains(40_000.0));
/// assert!(slider.stored() < 400);
/// # Ok::<(), timely_windows::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Buckets<F> {
    pub(crate) function: F,
    k: usize,
}

impl<F> Buckets<F> {
    /// Two buckets merge when together they measure at most 1/k of all newer ones.
    pub fn new(function: F, k: usize) -> Result<Self> {
        positive("k", k).map(|_| Self { function, k })
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Bucket<S> {
    first: i64,
    last: i64,
    measure: f64,
    sketch: S,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BucketList<S> {
    buckets: VecDeque<Bucket<S>>,
    window_start: i64,
    inserts_until_merge: usize,
}

impl<S> Stored for BucketList<S> {
    fn stored(&self) -> usize {
        self.buckets.len()
    }
}

impl<S> Default for BucketList<S> {
    fn default() -> Self {
        Self { buckets: VecDeque::new(), window_start: i64::MIN, inserts_until_merge: 0 }
    }
}

impl<S> BucketList<S> {
    pub(crate) fn newest(&self) -> Option<i64> {
        self.buckets.back().map(|bucket| bucket.last)
    }

    pub(crate) fn expire(&mut self, before: i64) {
        self.window_start = self.window_start.max(before);
        while self.buckets.pop_front_if(|bucket| bucket.last < before).is_some() {}
    }

    pub(crate) fn oldest(&self) -> Option<i64> {
        let oldest = self.buckets.front()?;
        Some(if oldest.first >= self.window_start { oldest.first } else { oldest.last })
    }
}

impl<F: Composable> Buckets<F> {
    /// One pass from newest to oldest. It runs seldom enough to cost O(1) for each record.
    fn merge_small_neighbours(&self, list: &mut BucketList<F::Sketch>) {
        let mut kept = VecDeque::<Bucket<F::Sketch>>::with_capacity(list.buckets.len());
        let mut newer_total = 0.0;
        for older in list.buckets.drain(..).rev() {
            match kept.front_mut() {
                Some(newer) if (older.measure + newer.measure) * self.k as f64 <= newer_total => {
                    let mut sketch = self.function.compose(&older.sketch, &newer.sketch);
                    self.function.compact(&mut sketch);
                    *newer = Bucket {
                        first: older.first,
                        last: newer.last,
                        measure: self.function.measure(&sketch),
                        sketch,
                    };
                }
                newer => {
                    newer_total += newer.map_or(0.0, |newer| newer.measure);
                    kept.push_front(older);
                }
            }
        }
        list.inserts_until_merge = kept.len() / 8;
        list.buckets = kept;
    }

    /// Composes by halves, so that a sketch which grows is copied only log n times.
    fn compose_range(&self, list: &BucketList<F::Sketch>, from: usize, to: usize) -> F::Sketch {
        if to - from == 1 {
            return list.buckets[from].sketch.clone();
        }
        let middle = from.midpoint(to);
        self.function.compose(&self.compose_range(list, from, middle), &self.compose_range(list, middle, to))
    }

    /// The sketch of the buckets that lie wholly from `since` on, and if one straddles that
    /// position, the sketch that includes it too.
    pub(crate) fn sketches(&self, list: &BucketList<F::Sketch>, since: i64) -> [Option<F::Sketch>; 2] {
        let (since, len) = (since.max(list.window_start), list.buckets.len());
        let inside = list.buckets.partition_point(|bucket| bucket.first < since);
        let inner = (inside < len).then(|| self.compose_range(list, inside, len));
        let straddling = inside.checked_sub(1).map(|index| &list.buckets[index]).filter(|b| b.last >= since);
        let outer = straddling.map(|bucket| match &inner {
            Some(inner) => self.function.compose(&bucket.sketch, inner),
            None => bucket.sketch.clone(),
        });
        [inner, outer]
    }
}

impl<F: Composable> Summary<F::Input> for Buckets<F> {
    type State = BucketList<F::Sketch>;
    type Answer = Estimate;

    fn start(&self, _: Window) -> Self::State {
        BucketList::default()
    }

    fn insert(&self, list: &mut Self::State, at: Place, value: &F::Input) {
        let sketch = self.function.sketch(value);
        list.buckets.push_back(Bucket {
            first: at.pane,
            last: at.pane,
            measure: self.function.measure(&sketch),
            sketch,
        });
        match list.inserts_until_merge.checked_sub(1) {
            Some(left) => list.inserts_until_merge = left,
            None => self.merge_small_neighbours(list),
        }
    }

    fn expire(&self, list: &mut Self::State, before: i64) {
        list.expire(before);
    }

    fn oldest(&self, list: &Self::State) -> Option<i64> {
        list.oldest()
    }

    fn answer(&self, list: &Self::State) -> Estimate {
        self.answer_since(list, i64::MIN)
    }

    fn settings(&self) -> String {
        format!("buckets(k={})", self.k)
    }
}

impl<F: Composable> Suffix<F::Input> for Buckets<F> {
    fn answer_since(&self, list: &Self::State, since: i64) -> Estimate {
        let [inner, outer] =
            self.sketches(list, since).map(|s| s.map(|sketch| self.function.measure(&sketch)));
        let lower = inner.unwrap_or(0.0);
        Estimate::new(lower, lower, outer.unwrap_or(lower), 1.0)
    }
}
