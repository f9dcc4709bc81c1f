//! The number of different values, in fixed space.

use serde::{Deserialize, Serialize};

use super::hyperloglog::Registers;
use super::{LastSeen, countable};
use crate::error::{Result, fits_in_memory, fraction};
use crate::estimate::Estimate;
use crate::event::Key;
use crate::hash;
use crate::summaries::summary::{Place, Summary};
use crate::summaries::{DEFAULT_CONFIDENCE, invert};
use crate::window::Window;

/// How many ranks a value can have.
const RANKS: u32 = 64;

/// The number of different values, within a share `eps` of the truth.
///
/// # Accuracy
///
/// The interval runs from `value / (1 + eps)` to `value / (1 - eps)`, rounded outward to whole
/// numbers. It holds the truth with the stated confidence, at small counts too. The sketch is sized
/// by the normal approximation to its error.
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
        let sigmas = invert(|z| libm::erf(z / std::f64::consts::SQRT_2), confidence, 0.0, 9.0);
        let (error_of_one, bytes_of_one) = if bitmaps { (0.78, 640.0) } else { (1.04, 128.0) };
        // The error leans upward, so the tighter side, eps / (1 + eps), sets the size.
        let root = error_of_one * sigmas * (1.0 + eps) / eps;
        let registers = (root * root).ceil().max(64.0);
        fits_in_memory(eps, registers * bytes_of_one)?;
        Ok(Self { bitmaps, eps, confidence, seed, registers: registers as usize })
    }
}

/// The number of values for each bitmap at which `bits` bits of it are expected to be set.
///
/// The usual estimator, from the lowest unset bit, is far too high at small counts.
fn values_per_bitmap(bits: f64) -> f64 {
    // Newton's method. The expectation is concave, so from a start below the root it only rises.
    let mut values = bits.max(0.7 * libm::exp2(bits) - 1.0);
    for _ in 0..5 {
        let mut share = libm::exp2(-f64::from(RANKS));
        let mut chance = values * share;
        let (mut expected, mut slope) = (0.0, 0.0);
        for _ in 0..RANKS {
            expected += chance;
            slope += share * (1.0 - chance);
            // The bit below gets twice the values.
            (chance, share) = (chance * (2.0 - chance), share * 2.0);
        }
        values += (bits - expected) / slope;
    }
    values
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Sketch {
    Registers(Registers),
    /// The bits that are set, each with the last pane that set it.
    Bitmaps(LastSeen<u32>),
}

impl<V: Key> Summary<V> for ApproxDistinct {
    type State = Sketch;
    type Answer = Estimate;

    fn start(&self, _: Window) -> Sketch {
        if self.bitmaps {
            Sketch::Bitmaps(LastSeen::default())
        } else {
            Sketch::Registers(Registers::new(self.registers as u32))
        }
    }

    #[inline]
    fn insert(&self, state: &mut Sketch, at: Place, value: &V) {
        let hash = hash::stable(self.seed, value);
        let (register, rank) = (hash::pick(hash, self.registers) as u32, (hash | 1 << 63).trailing_zeros());
        match state {
            Sketch::Registers(registers) => registers.see(at.pane, register, rank as u8),
            Sketch::Bitmaps(bits) => bits.see(at.pane, &(register * RANKS + rank)),
        }
    }

    #[inline]
    fn expire(&self, state: &mut Sketch, before: i64) {
        match state {
            Sketch::Registers(registers) => registers.expire(before),
            Sketch::Bitmaps(bits) => bits.expire(before),
        }
    }

    fn oldest(&self, state: &Sketch) -> Option<i64> {
        match state {
            Sketch::Registers(registers) => registers.oldest(),
            Sketch::Bitmaps(bits) => bits.oldest(),
        }
    }

    fn answer(&self, state: &Sketch) -> Estimate {
        let size = self.registers as f64;
        let (value, proven) = match state {
            Sketch::Registers(registers) => (registers.estimate(), registers.in_use() as f64),
            Sketch::Bitmaps(bits) => {
                (size * values_per_bitmap(bits.count() as f64 / size), bits.count() as f64)
            }
        };
        let value = value.max(proven);
        let (lower, upper) = ((value / (1.0 + self.eps)).floor(), (value / (1.0 - self.eps)).ceil());
        Estimate::new(value.round(), lower.max(proven), upper, self.confidence)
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

    fn merge(&self, state: &mut Sketch, other: Sketch) {
        match (state, other) {
            (Sketch::Registers(registers), Sketch::Registers(other)) => registers.merge(other),
            (Sketch::Bitmaps(bits), Sketch::Bitmaps(other)) => bits.merge(other),
            _ => unreachable!("both states were started by this summary"),
        }
    }
}
