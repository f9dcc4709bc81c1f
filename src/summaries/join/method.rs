//! The methods: how each deals records into shards, and reads an answer from their parts.

use serde::{Deserialize, Serialize};

use super::shard::Side;
use super::{Contribution, Part, ShardId};
use crate::error::{Error, Result, fits_in_memory, fraction, positive};
use crate::estimate::Estimate;
use crate::event::Key;
use crate::hash;
use crate::summaries::histogram::Grid;
use crate::summaries::{DEFAULT_CONFIDENCE, invert};

/// The size of a join in one window.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct JoinSize {
    /// How many pairs, or tuples, the join has. It stops at 2^127 - 1, which takes three inputs or more.
    pub pairs: Estimate<u128>,
    /// Each input's rows, with those that have no join value.
    pub rows: Vec<u64>,
}

/// A way to find the size of an equi-join without making it.
///
/// With a and b the two sides' vectors of counts by join value:
///
/// | method | interval | space for each key |
/// |---|---|---|
/// | [`exact`](Self::exact) | none needed | the different values of each basic window |
/// | [`agms`](Self::agms) | ± eps · L2(a) · L2(b), about | O(1 / eps²) for each basic window |
/// | [`ecm`](Self::ecm) | eps · L1(a) · L1(b) wide | O(log(rows) / eps²) |
/// | [`distinct`](Self::distinct) | only what the counts prove | the different values |
///
/// The sketches' errors do not shrink with the join, so a small join of large inputs has a wide interval.
#[derive(Clone, Copy, Debug)]
pub struct JoinMethod {
    pub(super) kind: Kind,
    pub(super) eps: f64,
    confidence: f64,
    seed: u64,
    pub(super) shards: u16,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Kind {
    Exact,
    Agms { rows: u32, columns: u32 },
    Ecm(Grid),
    Distinct,
}

impl JoinMethod {
    /// Keeps each side's count of each value, and the sum of their products.
    pub fn exact() -> Self {
        Self { kind: Kind::Exact, eps: 0.0, confidence: DEFAULT_CONFIDENCE, seed: 0, shards: 32 }
    }

    /// The planner's formula, rows(a) · rows(b) / max(distinct(a), distinct(b)), on exact counts. It
    /// is right if values are uniform and one side's are among the other's, and has no error bound.
    pub fn distinct() -> Self {
        Self { kind: Kind::Distinct, ..Self::exact() }
    }

    /// Fast-AGMS, at confidence 0.95. It takes two inputs.
    pub fn agms(eps: f64) -> Result<Self> {
        Self { kind: Kind::Agms { rows: 0, columns: 0 }, eps, ..Self::exact() }.confidence(DEFAULT_CONFIDENCE)
    }

    /// Count-Min with an exponential histogram in each cell, at confidence 0.95. Its upper bound is
    /// certain. It takes two inputs.
    pub fn ecm(eps: f64) -> Result<Self> {
        Ok(Self { kind: Kind::Ecm(Grid::for_half_of(eps, DEFAULT_CONFIDENCE)?), eps, ..Self::exact() })
    }

    /// Sets the probability that a sketch's interval holds the truth.
    pub fn confidence(self, confidence: f64) -> Result<Self> {
        fraction("confidence", confidence)?;
        let kind = match self.kind {
            Kind::Agms { .. } => agms_shape(self.eps, confidence)?,
            Kind::Ecm(_) => Kind::Ecm(Grid::for_half_of(self.eps, confidence)?),
            certain => certain,
        };
        Ok(Self { kind, confidence, ..self })
    }

    /// Sets the seed of a sketch's hashes, which is 0 by default.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets how many workers can share one key's work, which is 32 by default. No answer depends on
    /// it. Each shard reports at each refresh, so where keys are many, 1 is fastest.
    pub fn shards(self, shards: u16) -> Result<Self> {
        positive("shards", shards).map(|_| Self { shards, ..self })
    }

    pub(super) fn describe(&self) -> String {
        let Self { eps, confidence, seed, shards, .. } = self;
        match self.kind {
            Kind::Exact => format!("exact(shards={shards})"),
            Kind::Distinct => format!("distinct(shards={shards})"),
            Kind::Agms { .. } => {
                format!("agms(eps={eps}, confidence={confidence}, seed={seed}, shards={shards})")
            }
            Kind::Ecm(_) => format!("ecm(eps={eps}, confidence={confidence}, seed={seed}, shards={shards})"),
        }
    }

    pub(crate) fn check_sides(&self, sides: usize) -> Result<u8> {
        let (most, expected) = match self.kind {
            Kind::Exact | Kind::Distinct => (u8::MAX, "from 2 to 255"),
            _ => (2, "2 for a sketch; `exact` and `distinct` take more"),
        };
        let fitting = u8::try_from(sides).ok().filter(|sides| (2..=most).contains(sides));
        fitting.ok_or_else(|| Error::setting("the number of inputs", sides, expected))
    }

    /// Hands `deal` what a record adds to each row of the sketch.
    #[inline]
    pub(crate) fn spread<V: Key>(
        &self,
        side: u8,
        value: Option<V>,
        mut deal: impl FnMut(ShardId, Contribution<V>),
    ) {
        let Some(value) = value.filter(crate::event::is_reflexive) else {
            return deal(ShardId { row: 0, share: 0 }, Contribution::Missing { side });
        };
        let hash = hash::stable(self.seed, &value);
        let (rows, columns) = match self.kind {
            Kind::Agms { rows, columns } | Kind::Ecm(Grid { rows, columns, .. }) => (rows, columns),
            // The seed must not move a value, as a snapshot of these methods does not record it.
            Kind::Exact | Kind::Distinct => {
                let share = hash::pick(hash::route(&value), self.shards.into()) as u16;
                return deal(ShardId { row: 0, share }, Contribution::Value { side, value });
            }
        };
        for row in 0..rows {
            let hash = hash::mix(hash, row.into());
            let column = hash::pick(hash, columns as usize) as u32;
            let shard = ShardId { row: row as u8, share: (column % u32::from(self.shards)) as u16 };
            deal(
                shard,
                Contribution::Hashed {
                    side,
                    column: column / u32::from(self.shards),
                    negative: hash & 1 == 1,
                },
            );
        }
    }

    /// The answer from the total of each row's parts. Rows that no record reached may be absent.
    pub(crate) fn conclude(&self, rows: &[Part]) -> JoinSize {
        let sides = &rows[0].sides;
        let all_pairs = saturating_product(sides.iter().map(|side| side.matchable));
        let sums = |index: usize| rows.iter().map(move |row| row.sums[index]);
        let sketched = |value: i128, lower: i128, upper: i128| {
            let upper = upper.clamp(0, all_pairs);
            let lower = lower.clamp(0, upper);
            Estimate::new(value.clamp(lower, upper), lower, upper, self.confidence)
        };
        let pairs = match self.kind {
            _ if all_pairs == 0 => Estimate::exact(0),
            Kind::Exact => Estimate::exact(rows[0].sums[0]),
            Kind::Distinct => planners_estimate(sides),
            Kind::Agms { .. } => {
                let [value, left, right] = [0, 1, 2].map(|index| median(sums(index).collect()));
                // The sums of squares are estimates too, and may be low by a share eps.
                let margin = (self.eps * (left as f64 * right as f64).sqrt() / (1.0 - self.eps)) as i128;
                sketched(value, value - margin, value + margin)
            }
            Kind::Ecm(grid) => {
                let [value, lower, upper] = [0, 1, 2].map(|index| sums(index).min().unwrap_or(0));
                sketched(value / 4, lower - (grid.share * all_pairs as f64) as i128, upper)
            }
        };
        JoinSize {
            pairs: pairs.map(|pairs| pairs as u128),
            rows: sides.iter().map(|side| side.matchable + side.missing).collect(),
        }
    }
}

fn saturating_product(factors: impl Iterator<Item = u64>) -> i128 {
    factors.fold(1, |product, factor| product.saturating_mul(factor.into()))
}

fn median(mut values: Vec<i128>) -> i128 {
    let middle = values.len() / 2;
    *values.select_nth_unstable(middle).1
}

fn planners_estimate(sides: &[Side]) -> Estimate<i128> {
    let shared = sides.iter().map(|side| side.distinct).min().unwrap_or(0);
    let per_value: f64 = sides.iter().map(|side| side.matchable as f64 / side.distinct as f64).product();
    // At most, every side puts all its repeats on one value, and the sides share all that they can.
    let heaviest = saturating_product(sides.iter().map(|side| side.matchable - side.distinct + 1));
    let upper = heaviest.saturating_add(i128::from(shared) - 1);
    Estimate::new(((per_value * shared as f64).round() as i128).min(upper), 0, upper, 1.0)
}

/// The rows and columns that reach a confidence at the least cost.
///
/// A row of w columns is off by more than eps · L2(a) · L2(b) with probability at most 2 / (w · eps²),
/// by Chebyshev's inequality. The interval rests on three medians, which share the risk.
fn agms_shape(eps: f64, confidence: f64) -> Result<Kind> {
    let (eps, risk) = (fraction("eps", eps)?, (1.0 - confidence) / 3.0);
    let columns_for = |rows: u32| {
        let median_fails = |chance: f64| {
            let mut term = libm::pow(chance, rows.into());
            let mut total = 0.0;
            for failed in (rows / 2 + 1..=rows).rev() {
                total += term;
                term *= f64::from(failed) / f64::from(rows - failed + 1) * (1.0 - chance) / chance;
            }
            total
        };
        (2.0 / (invert(median_fails, risk, 0.0, 0.5) * eps * eps)).ceil()
    };
    // A row costs space, and also a message for each record.
    let cost = |&(rows, columns): &(u32, f64)| f64::from(rows * rows) * columns;
    let shapes = (1..64).step_by(2).map(|rows| (rows, columns_for(rows)));
    let (rows, columns) = shapes.min_by(|a, b| cost(a).total_cmp(&cost(b))).expect("there are shapes");
    fits_in_memory(eps, f64::from(rows) * columns * 64.0)?;
    Ok(Kind::Agms { rows, columns: columns as u32 })
}
