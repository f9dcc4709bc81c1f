//! The methods: how each deals records into shards, and reads an answer from their parts.

use serde::{Deserialize, Serialize};

use super::sample::{self, Quota};
use super::shard::Side;
use super::{Contribution, Part, ShardId};
use crate::error::{Error, Result, fits_in_memory, fraction, positive};
use crate::estimate::Estimate;
use crate::event::Key;
use crate::hash;
use crate::summaries::histogram::Grid;
use crate::summaries::{DEFAULT_CONFIDENCE, median, rows_and_columns};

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
/// | [`sampled`](Self::sampled) | from the sample itself | a share of those, and O(1 / eps²) at most |
/// | [`agms`](Self::agms) | under ± eps · L2(a) · L2(b) | O(1 / eps²) for each basic window |
/// | [`ecm`](Self::ecm) | eps · L1(a) · L1(b) wide | O(log(rows) / eps²) |
/// | [`distinct`](Self::distinct) | only what the counts prove | the different values |
///
/// Of the estimates, try `sampled` first. The errors of `agms` and `ecm` do not shrink with the join, so a small
/// join of large inputs has a wide interval.
#[derive(Clone, Copy, Debug)]
pub struct JoinMethod {
    pub(super) kind: Kind,
    pub(super) eps: f64,
    confidence: f64,
    seed: u64,
    pub(super) shards: u16,
    pub(super) quota: Quota,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Kind {
    Exact,
    Agms { rows: u32, columns: u32 },
    Ecm(Grid),
    Distinct,
    Sampled,
}

impl JoinMethod {
    /// Keeps each side's count of each value, and the sum of their products.
    pub fn exact() -> Self {
        Self {
            kind: Kind::Exact,
            eps: 0.0,
            confidence: DEFAULT_CONFIDENCE,
            seed: 0,
            shards: 32,
            quota: Quota::ALL,
        }
    }

    /// The planner's formula, rows(a) · rows(b) / max(distinct(a), distinct(b)), on exact counts. It
    /// is right if values are uniform and one side's are among the other's, and has no error bound.
    pub fn distinct() -> Self {
        Self { kind: Kind::Distinct, ..Self::exact() }
    }

    /// An end-biased sample of each basic window's values, at confidence 0.95. It takes any number of inputs.
    ///
    /// It keeps a share of 1 / (2,000 eps²) of the values, which is 20% at eps 0.05, and prefers the frequent ones.
    /// Values fall into 32 ranges by their hashes, and of each range it keeps at least 1 / 32eps² and at most 1 / eps².
    /// While it has kept all, and in a tumbling window, it is exact. The confidence is tested and not proved: a join
    /// that is made of a handful of values, each rare in every basic window and unlike all others, can be missed.
    /// Each refresh reads the whole sample, so with hundreds of basic windows [`exact`](Self::exact) is the faster.
    pub fn sampled(eps: f64) -> Result<Self> {
        Ok(Self { kind: Kind::Sampled, eps, quota: Quota::within(fraction("eps", eps)?), ..Self::exact() })
    }

    /// For a window that never holds two basic windows, where a sample would save nothing.
    pub(crate) fn keeping_all(self) -> Self {
        Self { quota: Quota::ALL, ..self }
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
            Kind::Sampled => format!("sampled(eps={eps}, seed={seed}, shards={shards})"),
            Kind::Ecm(_) => format!("ecm(eps={eps}, confidence={confidence}, seed={seed}, shards={shards})"),
        }
    }

    pub(crate) fn check_sides(&self, sides: usize) -> Result<u8> {
        let (most, expected) = match self.kind {
            Kind::Exact | Kind::Distinct | Kind::Sampled => (u8::MAX, "from 2 to 255"),
            _ => (2, "2 for a sketch; `exact`, `sampled` and `distinct` take more"),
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
            Kind::Sampled => {
                let share = sample::stratum(hash) as u16 % self.shards;
                return deal(ShardId { row: 0, share }, Contribution::Sampled { side, hash });
            }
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
            Kind::Sampled => sample::conclude(&rows[0], self.confidence).map(|pairs| pairs.min(all_pairs)),
            Kind::Agms { .. } => {
                let sums = [0, 1, 2, 3].map(|index| median(sums(index).collect()));
                let margin = self.agms_margin(sums) as i128;
                sketched(sums[0], sums[0] - margin, sums[0] + margin)
            }
            Kind::Ecm(Grid { columns, share, .. }) => {
                let [lower, upper] = [1, 2].map(|index| sums(index).min().unwrap_or(0));
                // What the cells would give if the sides had nothing to do with each other is taken off.
                let corrected = |Part { sums: [products, _, _, left, right], .. }: &Part| {
                    let by_chance = *left as f64 * *right as f64 / f64::from(columns);
                    ((*products as f64 - by_chance) / (1.0 - 1.0 / f64::from(columns)) / 4.0).round() as i128
                };
                sketched(
                    median(rows.iter().map(corrected).collect()),
                    lower - (share * all_pairs as f64) as i128,
                    upper,
                )
            }
        };
        JoinSize {
            pairs: pairs.map(|pairs| pairs as u128),
            rows: sides.iter().map(|side| side.matchable + side.missing).collect(),
        }
    }

    /// The least of two bounds on the error, from the sums of [`SignedCounters`](super::agms::SignedCounters).
    fn agms_margin(&self, sums: [i128; 4]) -> f64 {
        let [value, left, right, squared_terms] = sums.map(|sum| sum as f64);
        // The sums of squares are estimates too, and may be low by a share eps.
        let most = self.eps * (left * right).sqrt() / (1.0 - self.eps);
        // The sketch is sized for a variance of twice that product, and has only the square of the join for the second.
        let joined = (value.abs() + most).powi(2).min(left * right);
        let by_chebyshev = most * ((1.0 + joined / (left * right).max(1.0)) / 2.0).sqrt();
        // Each cell's error has a random sign, so Hoeffding's inequality bounds their sum by their squares.
        let by_terms = (2.0 * libm::log(6.0 / (1.0 - self.confidence)) * squared_terms).sqrt();
        if left * right < 1e37 { by_chebyshev.min(by_terms) } else { by_chebyshev }
    }
}

fn saturating_product(factors: impl Iterator<Item = u64>) -> i128 {
    factors.fold(1, |product, factor| product.saturating_mul(factor.into()))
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
    // A row costs space, and also a message for each record.
    let (rows, columns) = rows_and_columns(eps, risk, |rows, columns| rows * rows * columns);
    fits_in_memory(eps, f64::from(rows) * columns * 64.0)?;
    Ok(Kind::Agms { rows, columns: columns as u32 })
}
