//! Lp norms in small space.

use serde::{Deserialize, Serialize};

use super::blocks::{Blocks, DRIFT, Rules};
use super::exact::{Norm, Powers};
use super::format_1::{self, PowerSum, Vector};
use super::projection::Projection;
use super::stable::Stable;
use crate::error::{Error, Result, fraction};
use crate::estimate::Estimate;
use crate::event::Key;
use crate::hash;
use crate::migration::since_format_2;
use crate::summaries::DEFAULT_CONFIDENCE;
use crate::summaries::distinct::countable;
use crate::summaries::frequent::ranking::{Amount, Weight};
use crate::summaries::histogram::{BucketList, Buckets};
use crate::summaries::number::{Arithmetic, Number};
use crate::summaries::summary::{Place, Suffix, Summary};
use crate::window::Window;
use crate::witness::Witness;

/// With fewer records beside it, one heavy block would make a wide interval.
const LEAST_RECENT: usize = 256;

/// The Lp norm of the items' frequencies, for p from 1 to 2.
///
/// It is [`Norm`] for as long as that takes less room: at eps 0.1, in a sliding window of up to some 80,000
/// records, or a compound one of 18,000. Beyond that it keeps blocks of linear sketches: a CountSketch for p = 2,
/// and Indyk's stable one otherwise. It is exact again once the window is small.
///
/// # Accuracy
///
/// While it is exact, the bounds only allow for rounding. A sketch is within a share `eps` of the truth, with the
/// stated confidence. Where a block lies across the window's start, the interval also spans that block's part.
/// On a steady stream it is under `eps` of the norm. Basic windows are blocks of their own, unless they are
/// small, or more than 16 / eps.
///
/// # Cost
///
/// O(log(n) / eps) blocks of O(1 / eps²) numbers. An answer reads one block's worth. A record costs O(1) for
/// p = 1 or 2, and otherwise one block's worth, which is some microseconds at eps 0.1.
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
    norm: Norm,
    rules: Rules,
    /// How many of the newest arrivals are kept exactly beside a sketch.
    recent: usize,
    of_format_1: Buckets<PowerSum>,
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
        Self::new(self.eps, self.rules.p, confidence, self.seed)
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
        let (eps, confidence, numbers) =
            (fraction("eps", eps)?, fraction("confidence", confidence)?, Stable::of(p));
        // Each bound rests on a sketch of its own, and takes half of the risk.
        let projection = Projection::new(numbers, eps, (1.0 - confidence) / 2.0)?;
        let recent = (4 * projection.counters()).max((16.0 / eps) as usize).max(LEAST_RECENT);
        let least_records = (recent as f64 * eps / 2.0) as u64;
        let rules = Rules { projection, p, share: eps, least_records, few_blocks: (16.0 / eps) as usize };
        let of_format_1 = format_1::buckets(numbers, eps, confidence)?;
        Ok(Self { eps, confidence, seed, norm: Norm::of(p)?, rules, recent, of_format_1 })
    }

    fn describe(&self) -> String {
        let Self { eps, confidence, seed, rules, .. } = self;
        format!("approx_norm(eps={eps}, p={}, confidence={confidence}, seed={seed})", rules.p)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "V: Key, A: Amount")]
pub struct Sketched<V, A> {
    /// What a snapshot of format 1 held. It answers until the records that only it has seen have left.
    inherited: BucketList<Vector>,
    #[serde(deserialize_with = "since_format_2")]
    own: Own<V, A>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "V: Key, A: Amount")]
struct Own<V, A> {
    /// All records, or beside a sketch those from `exact_from` on.
    exact: Powers<V, A>,
    exact_from: i64,
    weighed_at: usize,
    sketch: Option<Box<Blocks>>,
    start: i64,
    /// The newest pane that was inherited.
    inherited_to: Option<i64>,
    witness: Witness<V>,
}

impl<V, A> Default for Own<V, A> {
    fn default() -> Self {
        Self {
            exact: Powers::default(),
            exact_from: i64::MIN,
            weighed_at: 0,
            sketch: None,
            start: i64::MIN,
            inherited_to: None,
            witness: Witness::default(),
        }
    }
}

impl ApproxNorm {
    #[inline]
    fn add<V: Key, A: Amount<Size: Number>>(
        &self,
        Sketched { inherited, own }: &mut Sketched<V, A>,
        at: Place,
        item: &V,
        amount: A,
    ) {
        let entry = || (hash::stable(self.seed, item), amount.size().to_f64());
        if let Some(newest) = inherited.newest() {
            own.inherited_to.get_or_insert(newest);
            self.of_format_1.insert(inherited, at, &entry());
        }
        if at.pane >= own.exact_from {
            own.exact.add(self.norm, at.pane, item, &amount);
        }
        if let Some(sketch) = &mut own.sketch {
            let (hash, weight) = entry();
            sketch.add(at.pane, hash, weight, &self.rules);
            self.trim(own);
        } else if own.exact.totals.has_outgrown(&mut own.weighed_at) {
            self.sketch_if_smaller(own);
        }
        if own.sketch.is_some() {
            own.witness.see(item);
        }
    }

    #[inline]
    fn trim<V: Key, A: Amount<Size: Number>>(&self, own: &mut Own<V, A>) {
        while let Some(oldest) =
            own.exact.totals.oldest().filter(|_| own.exact.totals.arrivals().len() > self.recent)
        {
            own.exact_from = oldest + 1;
            own.exact.expire(self.norm, own.exact_from);
        }
    }

    #[inline(never)]
    fn sketch_if_smaller<V: Key, A: Amount<Size: Number>>(&self, own: &mut Own<V, A>) {
        let totals = &own.exact.totals;
        let blocks = (totals.panes(self.rules.few_blocks) + 2) * (8 * self.rules.projection.counters() + 32);
        if totals.arrivals().len() < 2 * self.recent || 2 * totals.weight() < 3 * blocks {
            return;
        }
        let sketch = own.sketch.insert(Box::default());
        for (pane, item, amount) in totals.arrivals() {
            sketch.add(pane, hash::stable(self.seed, item), amount.size().to_f64(), &self.rules);
        }
        self.trim(own);
        // A copy gives the room of the others back.
        own.exact = self.exact_since(&own.exact, own.exact_from);
    }

    fn exact_since<V: Key, A: Amount<Size: Number>>(&self, all: &Powers<V, A>, since: i64) -> Powers<V, A> {
        let (mut part, arrivals) = (Powers::default(), all.totals.arrivals());
        arrivals
            .filter(|(pane, ..)| *pane >= since)
            .for_each(|(pane, item, amount)| part.add(self.norm, pane, item, amount));
        part
    }

    #[inline]
    fn forget<V: Key, A: Amount<Size: Number>>(
        &self,
        Sketched { inherited, own }: &mut Sketched<V, A>,
        before: i64,
    ) {
        inherited.expire(before);
        if own.inherited_to.take_if(|newest| *newest < before).is_some() {
            *inherited = BucketList::default();
        }
        own.start = before;
        own.exact.expire(self.norm, before);
        own.sketch.take_if(|_| own.exact_from <= before);
        own.sketch.iter_mut().for_each(|sketch| sketch.expire(before, &self.rules));
    }

    #[inline]
    fn estimate<V: Key, A: Amount<Size: Number>>(
        &self,
        Sketched { inherited, own }: &Sketched<V, A>,
        since: i64,
    ) -> Estimate {
        if inherited.newest().is_some() {
            return format_1::estimate(&self.of_format_1, inherited, since, self.eps, self.confidence);
        }
        let since = since.max(own.start);
        match &own.sketch {
            Some(sketch) if since < own.exact_from => {
                let [inner, outer] = sketch.norms(since, &self.rules);
                let error = if self.rules.p == 1.0 { 0.0 } else { self.eps };
                let (lower, upper) = (inner.min(outer) / (1.0 + error), inner.max(outer) / (1.0 - error));
                Estimate::new(inner.midpoint(outer), lower, upper, self.confidence).widened(DRIFT)
            }
            _ if since > own.start => self.exact_since(&own.exact, since).estimate(self.norm),
            _ => own.exact.estimate(self.norm),
        }
    }
}

impl<V: Key, A: Amount> Sketched<V, A> {
    fn oldest(&self) -> Option<i64> {
        let Self { inherited, own } = self;
        let of_sketch =
            own.sketch.iter().flat_map(|sketch| [sketch.oldest(own.start), Some(own.exact_from - 1)]);
        [inherited.oldest(), own.inherited_to, own.exact.totals.oldest()]
            .into_iter()
            .chain(of_sketch)
            .flatten()
            .min()
    }
}

macro_rules! on_a_sketch {
    (|$this:ident| $norm:expr) => {
        type Answer = Estimate;

        fn start(&self, _: Window) -> Self::State {
            Sketched { inherited: BucketList::default(), own: Own::default() }
        }

        #[inline]
        fn expire(&$this, state: &mut Self::State, before: i64) {
            $norm.forget(state, before);
        }

        fn oldest(&self, state: &Self::State) -> Option<i64> {
            state.oldest()
        }

        #[inline]
        fn answer(&$this, state: &Self::State) -> Estimate {
            $norm.estimate(state, i64::MIN)
        }

        fn settings(&$this) -> String {
            $norm.describe()
        }
    };
}

impl<V: Key> Summary<V> for ApproxNorm {
    type State = Sketched<V, u64>;

    on_a_sketch!(|self| self);

    #[inline]
    fn insert(&self, state: &mut Self::State, at: Place, item: &V) {
        self.add(state, at, item, 1);
    }

    fn check_value(&self, item: &V) -> Result<(), &'static str> {
        countable(item)
    }
}

impl<V: Key> Suffix<V> for ApproxNorm {
    fn answer_since(&self, state: &Self::State, since: i64) -> Estimate {
        self.estimate(state, since)
    }
}

impl<V: Key, W: Number> Summary<(V, W)> for WeightedNorm {
    type State = Sketched<V, Weight>;

    on_a_sketch!(|self| self.0);

    fn insert(&self, state: &mut Self::State, at: Place, (item, weight): &(V, W)) {
        self.0.add(state, at, item, Weight::of(*weight));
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
    fn answer_since(&self, state: &Self::State, since: i64) -> Estimate {
        self.0.estimate(state, since)
    }
}
