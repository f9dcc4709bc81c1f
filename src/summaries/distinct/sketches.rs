//! The number of different values, in fixed space.

use serde::{Deserialize, Serialize};

use super::bitmaps::{RANKS, values_per_bitmap};
use super::hyperloglog::Registers;
use super::rows::Rows;
use super::{LastSeen, countable};
use crate::error::{Result, fits_in_memory, fraction};
use crate::estimate::Estimate;
use crate::event::Key;
use crate::hash;
use crate::migration::since_format_2;
use crate::summaries::summary::{Place, Summary};
use crate::summaries::{DEFAULT_CONFIDENCE, sigmas};
use crate::window::Window;
use crate::witness::Witness;

/// Up to so many different values for each register, it takes less room to keep the values.
const EXACT_PER_REGISTER: u64 = 4;

/// The number of different values, within a share `eps` of the truth.
///
/// # Accuracy
///
/// The default method is [`Distinct`](crate::Distinct), with an interval of no width, until a window has more
/// than about 17 / eps² different values. It is then a sketch until the window empties.
///
/// A sketch's interval runs from `value / (1 + eps)` to `value / (1 - eps)`, rounded outward to whole
/// numbers, and never beyond the window's records, which a sliding window counts to within eps / 16. The sketch is sized by the normal approximation to its
/// error. At small counts, where that fails, the interval also allows for values that collide.
///
/// # Cost
///
/// O(1) a record and an answer. O(log(n) / eps²) space for n different values, and never more than O(n).
///
/// ```
/// use timely_windows::{ApproxDistinct, Slider, Window};
///
/// let mut slider = Slider::new(Window::rows(10_000)?, ApproxDistinct::within(0.05)?.seed(7))?;
/// for user in 0..50_000 {
///     slider.push(user, &user)?;
/// }
/// assert!(slider.answer().contains(10_000.0));
/// # Ok::<(), timely_windows::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct ApproxDistinct {
    bitmaps: bool,
    eps: f64,
    confidence: f64,
    seed: u64,
    registers: usize,
}

impl ApproxDistinct {
    /// A sliding HyperLogLog, at confidence 0.95.
    pub fn within(eps: f64) -> Result<Self> {
        Self::new(false, eps, DEFAULT_CONFIDENCE, 0)
    }

    /// Flajolet-Martin bitmaps with a timestamp on each bit, as Datar, Gionis, Indyk and Motwani
    /// propose, at confidence 0.95.
    pub fn flajolet_martin(eps: f64) -> Result<Self> {
        Self::new(true, eps, DEFAULT_CONFIDENCE, 0)
    }

    /// Sets the probability that an interval holds the truth.
    pub fn confidence(self, confidence: f64) -> Result<Self> {
        Self::new(self.bitmaps, self.eps, confidence, self.seed)
    }

    /// Sets the seed of the hash, which is 0 by default.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    fn new(bitmaps: bool, eps: f64, confidence: f64, seed: u64) -> Result<Self> {
        let (eps, confidence) = (fraction("eps", eps)?, fraction("confidence", confidence)?);
        let (error_of_one, bytes_of_one) = if bitmaps { (0.78, 640.0) } else { (1.04, 128.0) };
        // The error leans upward, so the tighter side, eps / (1 + eps), sets the size.
        let root = error_of_one * sigmas(confidence) * (1.0 + eps) / eps;
        let registers = (root * root).ceil().max(64.0);
        fits_in_memory(eps, registers * bytes_of_one)?;
        Ok(Self { bitmaps, eps, confidence, seed, registers: registers as usize })
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "V: Key")]
enum Form<V> {
    Registers(Registers, #[serde(deserialize_with = "since_format_2")] Witness<V>),
    /// The bits that are set, each with the last pane that set it.
    Bitmaps(LastSeen<u32>, #[serde(deserialize_with = "since_format_2")] Witness<V>),
    Exact(LastSeen<V>),
}

/// Its form depends only on how many values there have been at once, and not on their order.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "V: Key")]
pub struct Sketch<V> {
    form: Form<V>,
    /// A snapshot of format 1 has not counted them.
    #[serde(deserialize_with = "since_format_2")]
    rows: Option<Rows>,
}

impl ApproxDistinct {
    #[inline]
    fn see<V: Key>(&self, form: &mut Form<V>, pane: i64, value: &V) {
        let place = || {
            let hash = hash::stable(self.seed, value);
            (hash::pick(hash, self.registers) as u32, (hash | 1 << 63).trailing_zeros())
        };
        match form {
            Form::Exact(values) => {
                values.see(pane, value);
                if values.count() > EXACT_PER_REGISTER * self.registers as u64 {
                    self.give_up_exactness(form);
                }
            }
            Form::Registers(registers, witness) => {
                let (register, rank) = place();
                witness.see(value);
                registers.see(pane, register, rank as u8);
            }
            Form::Bitmaps(bits, witness) => {
                let (register, rank) = place();
                witness.see(value);
                bits.see(pane, &(register * RANKS + rank));
            }
        }
    }

    #[inline(never)]
    fn give_up_exactness<V: Key>(&self, form: &mut Form<V>) {
        if let Form::Exact(values) = form {
            let values = std::mem::take(values);
            *form = Form::Registers(Registers::new(self.registers as u32), Witness::default());
            values.iter().for_each(|(pane, value)| self.see(form, pane, value));
        }
    }

    /// `proven` is the number of places that values are known to have taken.
    #[inline(never)]
    fn estimate(&self, value: f64, proven: f64, rows: Option<&Rows>) -> Estimate {
        let (value, [about, most]) =
            (value.max(proven), rows.map_or([u64::MAX; 2], |rows| [rows.about(), rows.at_most()]));
        let (lower, mut upper) = ((value / (1.0 + self.eps)).floor(), (value / (1.0 - self.eps)).ceil());
        while proven > 0.0 && self.may_hide(upper + 1.0, proven) {
            upper += 1.0;
        }
        let [value, lower] = [value.round(), lower.max(proven)].map(|count| count.min(about as f64));
        Estimate::new(value, lower, upper.min(most as f64), self.confidence)
    }

    /// Whether so many values could well take only `proven` places. While collisions are few, their number is
    /// near Poisson's, whose tail is far heavier than the normal one. This is Chernoff's bound on it.
    fn may_hide(&self, values: f64, proven: f64) -> bool {
        const FEW: f64 = 64.0;
        let places = self.registers as f64 * if self.bitmaps { 3.0 } else { 1.0 };
        let (collisions, expected) = (values - proven, values * (values - 1.0) / (2.0 * places));
        let is_sparse = collisions < FEW && values < places / 4.0;
        is_sparse
            && libm::exp(collisions - expected + collisions * libm::log(expected / collisions))
                > (1.0 - self.confidence) / 2.0
    }
}

impl<V: Key> Summary<V> for ApproxDistinct {
    type State = Sketch<V>;
    type Answer = Estimate;

    fn start(&self, window: Window) -> Sketch<V> {
        let form = match self.bitmaps {
            true => Form::Bitmaps(LastSeen::default(), Witness::default()),
            false => Form::Exact(LastSeen::default()),
        };
        Sketch { form, rows: Some(Rows::of(window, self.eps)) }
    }

    #[inline]
    fn insert(&self, state: &mut Sketch<V>, at: Place, value: &V) {
        state.rows.iter_mut().for_each(|rows| rows.add(at.pane, 1));
        self.see(&mut state.form, at.pane, value);
    }

    #[inline]
    fn expire(&self, Sketch { form, rows }: &mut Sketch<V>, before: i64) {
        rows.iter_mut().for_each(|rows| rows.expire(before));
        match form {
            Form::Exact(values) => values.expire(before),
            Form::Bitmaps(bits, _) => bits.expire(before),
            Form::Registers(registers, _) => {
                registers.expire(before);
                if registers.in_use() == 0 {
                    *form = Form::Exact(LastSeen::default());
                }
            }
        }
    }

    fn oldest(&self, Sketch { form, rows }: &Sketch<V>) -> Option<i64> {
        let of_sketch = match form {
            Form::Exact(values) => return values.oldest(),
            Form::Registers(registers, _) => registers.oldest(),
            Form::Bitmaps(bits, _) => bits.oldest(),
        };
        of_sketch.into_iter().chain(rows.as_ref().and_then(Rows::oldest)).min()
    }

    #[inline]
    fn answer(&self, Sketch { form, rows }: &Sketch<V>) -> Estimate {
        let size = self.registers as f64;
        let (value, proven) = match form {
            Form::Exact(values) => return Estimate::exact(values.count() as i64 as f64),
            Form::Registers(registers, _) => (registers.estimate(), registers.in_use()),
            Form::Bitmaps(bits, _) => (size * values_per_bitmap(bits.count() as f64 / size), bits.count()),
        };
        self.estimate(value, proven as f64, rows.as_ref())
    }

    #[inline]
    fn check_value(&self, value: &V) -> Result<(), &'static str> {
        countable(value)
    }

    fn settings(&self) -> String {
        let Self { bitmaps, eps, confidence, seed, .. } = self;
        format!("{}(eps={eps}, confidence={confidence}, seed={seed})", if *bitmaps { "fm" } else { "hll" })
    }

    fn merges(&self) -> bool {
        true
    }

    fn merge(&self, Sketch { form, rows }: &mut Sketch<V>, other: Sketch<V>) {
        *rows = rows.take().zip(other.rows).map(|(mut rows, other)| {
            other.oldest().into_iter().for_each(|pane| rows.add(pane, other.at_most()));
            rows
        });
        if let Form::Exact(values) = other.form {
            return values.iter().for_each(|(pane, value)| self.see(form, pane, value));
        }
        self.give_up_exactness(form);
        match (form, other.form) {
            (Form::Registers(registers, witness), Form::Registers(other, others_witness)) => {
                registers.merge(other);
                witness.merge(&others_witness);
            }
            (Form::Bitmaps(bits, witness), Form::Bitmaps(other, others_witness)) => {
                bits.merge(other);
                witness.merge(&others_witness);
            }
            _ => unreachable!("both states were started by this summary"),
        }
    }
}
