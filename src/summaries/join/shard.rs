//! One shard's share of a join's size.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::agms::SignedCounters;
use super::method::{JoinMethod, Kind};
use super::products::Products;
use super::sample::Sample;
use crate::event::Key;
use crate::summaries::distinct::LastSeen;
use crate::summaries::histogram::{Cells, Precision};
use crate::summaries::moments::Tally;
use crate::summaries::summary::{Place, Summary};
use crate::window::Window;

/// A row of the sketch, or 0 where there is none, and a share of that row's cells.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ShardId {
    pub row: u8,
    pub share: u16,
}

/// What one record of one side adds to one shard.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Contribution<V> {
    /// A row that matches nothing.
    Missing {
        side: u8,
    },
    Value {
        side: u8,
        value: V,
    },
    /// The column is counted within the shard.
    Hashed {
        side: u8,
        column: u32,
        negative: bool,
    },
    Sampled {
        side: u8,
        hash: u64,
    },
}

/// Those of several records of one pane.
pub(crate) type Contributions<V> = SmallVec<[Contribution<V>; 1]>;

/// What is known of one side.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Side {
    pub matchable: u64,
    pub missing: u64,
    /// For `sampled`, only the values that might have been left out.
    pub distinct: u64,
    /// The rows of those.
    pub sampled: u64,
}

/// A shard's answer. The parts of one row of a sketch add up to that row's.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Part {
    pub(super) sides: SmallVec<[Side; 2]>,
    /// The sum of products, and the others that the method's interval needs.
    pub(super) sums: [i128; 5],
    pub(super) maxima: [i128; 2],
}

impl Part {
    pub fn add(&mut self, other: &Self) {
        self.sides.resize(self.sides.len().max(other.sides.len()), Side::default());
        for (side, other) in self.sides.iter_mut().zip(&other.sides) {
            side.matchable += other.matchable;
            side.missing += other.missing;
            side.distinct += other.distinct;
            side.sampled += other.sampled;
        }
        self.sums = std::array::from_fn(|index| self.sums[index].saturating_add(other.sums[index]));
        self.maxima = std::array::from_fn(|index| self.maxima[index].max(other.maxima[index]));
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "V: Key")]
enum Counts<V> {
    Exact(Products<V>),
    Agms(SignedCounters),
    Ecm([Cells; 2]),
    Distinct(Vec<LastSeen<V>>),
    Sampled(Sample),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "V: Key")]
pub(crate) struct ShardState<V> {
    /// For each side, its rows with a join value and those without.
    rows: Vec<[Tally; 2]>,
    counts: Counts<V>,
}

#[derive(Clone, Debug)]
pub(crate) struct Shard {
    pub method: JoinMethod,
    pub sides: u8,
}

impl Shard {
    #[inline]
    fn add<V: Key>(&self, state: &mut ShardState<V>, at: Place, contribution: &Contribution<V>) {
        let side = match (contribution, &mut state.counts) {
            (&Contribution::Missing { side }, _) => return state.rows[usize::from(side)][1].add(at.pane, 1),
            (Contribution::Value { side, value }, Counts::Exact(products)) => {
                products.add(at.pane, value, *side, self.sides);
                side
            }
            (Contribution::Value { side, value }, Counts::Distinct(seen)) => {
                seen[usize::from(*side)].see(at.pane, value);
                side
            }
            (Contribution::Hashed { side, column, negative }, Counts::Agms(counters)) => {
                counters.add(at.pane, *column, *side, if *negative { -1 } else { 1 });
                side
            }
            (Contribution::Hashed { side, column, .. }, Counts::Ecm(cells)) => {
                // A product of two counts doubles their error, and has half of eps to spend.
                cells[usize::from(*side)].add(at.pane, *column, 1, Precision::within(self.method.eps / 9.0));
                side
            }
            (Contribution::Sampled { side, hash }, Counts::Sampled(sample)) => {
                sample.add(at.pane, *hash, *side, self.method.quota);
                side
            }
            _ => unreachable!("the contribution and the state come from one method"),
        };
        state.rows[usize::from(*side)][0].add(at.pane, 1);
    }
}

impl<V: Key> Summary<Contributions<V>> for Shard {
    type State = ShardState<V>;
    type Answer = Part;

    fn start(&self, _: Window) -> ShardState<V> {
        let sides = usize::from(self.sides);
        let counts = match self.method.kind {
            Kind::Exact => Counts::Exact(Products::default()),
            Kind::Agms { columns, .. } => {
                Counts::Agms(SignedCounters::new(columns.div_ceil(self.method.shards.into())))
            }
            Kind::Ecm(_) => Counts::Ecm(Default::default()),
            Kind::Distinct => Counts::Distinct(vec![LastSeen::default(); sides]),
            Kind::Sampled => Counts::Sampled(Sample::default()),
        };
        ShardState { rows: vec![Default::default(); sides], counts }
    }

    fn insert(&self, state: &mut ShardState<V>, at: Place, contributions: &Contributions<V>) {
        contributions.iter().for_each(|contribution| self.add(state, at, contribution));
    }

    fn expire(&self, state: &mut ShardState<V>, before: i64) {
        state.rows.iter_mut().flatten().for_each(|tally| tally.expire(before));
        match &mut state.counts {
            Counts::Exact(products) => products.expire(before),
            Counts::Agms(counters) => counters.expire(before),
            Counts::Ecm(sides) => sides.iter_mut().for_each(|cells| cells.expire(before)),
            Counts::Distinct(sides) => sides.iter_mut().for_each(|seen| seen.expire(before)),
            Counts::Sampled(sample) => sample.expire(before, self.method.quota),
        }
    }

    fn oldest(&self, state: &ShardState<V>) -> Option<i64> {
        state.rows.iter().flatten().filter_map(Tally::oldest).min()
    }

    fn answer(&self, state: &ShardState<V>) -> Part {
        let side = |[matchable, missing]: &[Tally; 2]| Side {
            matchable: matchable.total(),
            missing: missing.total(),
            ..Side::default()
        };
        let mut part = Part { sides: state.rows.iter().map(side).collect(), ..Part::default() };
        match &state.counts {
            Counts::Exact(products) => {
                let most =
                    part.sides.iter().try_fold(1i128, |most, side| most.checked_mul(side.matchable.into()));
                part.sums[0] = if most.is_some() { products.sum } else { products.saturating_sum() };
            }
            Counts::Agms(counters) => part.sums[..4].copy_from_slice(&counters.sums()),
            Counts::Sampled(sample) => sample.add_to(&mut part),
            Counts::Ecm([left, right]) => {
                for (column, a) in left.iter(i64::MIN) {
                    let b = right.get(column, i64::MIN);
                    // Four times the product of the midpoints, which keeps it whole.
                    part.sums[0] += ((a.lower + a.upper) * (b.lower + b.upper)) as i128;
                    part.sums[1] += (a.lower * b.lower) as i128;
                    part.sums[2] += (a.upper * b.upper) as i128;
                }
                for (sum, cells) in part.sums[3..].iter_mut().zip([left, right]) {
                    *sum = cells.iter(i64::MIN).map(|(_, count)| (count.lower + count.upper) as i128).sum();
                }
            }
            Counts::Distinct(sides) => {
                part.sides.iter_mut().zip(sides).for_each(|(side, seen)| side.distinct = seen.count())
            }
        }
        part
    }

    fn settings(&self) -> String {
        format!("{} of {} sides", self.method.describe(), self.sides)
    }
}
