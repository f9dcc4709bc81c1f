//! Sum, mean, min and max, which keep every digit of integers and decimals.
//!
//! Nearly all numbers are floats, or are whole numbers of units that a float holds. They take the fast
//! way. The others go to a second summary, which starts when the first of them comes, and the two
//! answers are put together exactly.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};
use timely_windows::internal::{Decoder, Encoder, ExactSum, Masked, Packet, Script, States, Statistic};
use timely_windows::{Aggregate, Summary};

use super::member::{Member, Placement, Refuse, Store};
use super::values::{FromFields, Values, numbers};
use crate::answers::{Amount, Cells};
use timely_windows::files::columns::{Fields, Numbers, Precision};
use timely_windows::files::failure::Result;

/// Up to here, a float holds every integer.
const EXACT_FLOATS: f64 = (1u64 << 53) as f64;

/// A number beyond 2^53.
#[derive(Clone, Copy, PartialEq, PartialOrd, Serialize, Deserialize)]
pub enum Large {
    Units(i128),
    /// It is whole too, but a sum that holds it is a float, and is not written with all its digits.
    Float(f64),
}

/// What is asked of the numbers. `Small` and `Large` are the answers of the two summaries.
pub trait Question: Copy + 'static {
    type Small: Clone + 'static;
    type Large: Clone + 'static;
    /// Whether large floats have to be told from the others.
    const MINDS_LARGE_FLOATS: bool;

    /// `large` is empty if there have been no large numbers. `scale` is that of a decimal.
    fn cells(
        self,
        small: Vec<Option<Self::Small>>,
        large: Vec<Option<Self::Large>>,
        scale: Option<u8>,
    ) -> Cells;
}

pub fn exactly<Q: Question, S, L>(question: Q, small: S, large: L, at: &Placement) -> Result<Box<dyn Member>>
where
    S: Summary<f64, Answer = Option<Q::Small>>,
    L: Summary<Large, Answer = Option<Q::Large>>,
{
    let field = at.fields[0];
    let scale = if let Precision::Decimal { scale } = at.precisions[field] { Some(scale) } else { None };
    let (small, large) = (States::new(at.span()?, small)?, States::new(at.span()?, large)?);
    Ok(Box::new(Exactly { question, at: at.clone(), scale, sides: Sides { small, large, has_large: false } }))
}

struct Exactly<Q, S: Summary<f64>, L: Summary<Large>> {
    question: Q,
    at: Placement,
    scale: Option<u8>,
    sides: Sides<States<f64, S>, States<Large, L>>,
}

struct Sides<S, L> {
    small: S,
    large: L,
    /// Until this is set, all of the large side's states are empty, and it is not run.
    has_large: bool,
}

/// The units of decimals that are under [`TOLD_UNITS`](timely_windows::files::columns::TOLD_UNITS), from their floats.
fn in_units(floats: &[f64], scale: u8) -> Vec<f64> {
    /// A sum with this has no room for a fraction.
    const ROUNDER: f64 = (3u64 << 51) as f64;
    let power = 10u128.saturating_pow(scale.into()) as f64;
    floats.iter().map(|float| float * power + ROUNDER - ROUNDER).collect()
}

/// The numbers of each side. The large ones are none at all if no row has one.
fn divide(
    batch: &Fields,
    field: usize,
    scale: Option<u8>,
    minds_large_floats: bool,
) -> (Values<'_, f64>, Vec<Option<Large>>) {
    let Numbers { floats, exact } = numbers(batch, field);
    let mut plain = f64::read(batch, &[field], floats.len());
    if let Some(scale) = scale {
        plain.values = in_units(floats, scale).into();
    }
    let floats = &plain.values;
    let is_large_float = |float: &f64| minds_large_floats & (float.abs() > EXACT_FLOATS);
    if exact.is_empty() && !floats.iter().fold(false, |any, float| any | is_large_float(float)) {
        return (plain, Vec::new());
    }
    let mut large = Vec::new();
    let mut set_aside = |row: usize, number: Large| {
        large.resize(floats.len(), None);
        large[row] = Some(number);
        f64::NAN
    };
    let small = floats.iter().enumerate().map(|(row, float)| match exact.get(row).copied().flatten() {
        Some(units) if units.unsigned_abs() <= 1 << 53 => units as i64 as f64,
        Some(units) => set_aside(row, Large::Units(units)),
        None if is_large_float(float) => set_aside(row, Large::Float(*float)),
        None => *float,
    });
    let small: Vec<f64> = small.collect();
    (Values { is_present: small.iter().map(|float| !float.is_nan()).collect(), values: small.into() }, large)
}

impl<Q: Question, S, L> Member for Exactly<Q, S, L>
where
    S: Summary<f64, Answer = Option<Q::Small>>,
    L: Summary<Large, Answer = Option<Q::Large>>,
{
    fn run(&mut self, script: &Script, batch: &Fields) -> Vec<Cells> {
        let batch = &*self.at.passing(batch);
        let (small, mut large) = divide(batch, self.at.fields[0], self.scale, Q::MINDS_LARGE_FLOATS);
        let small = self.sides.small.run_masked(script, &small.masked());
        self.sides.has_large |= !large.is_empty();
        if !self.sides.has_large {
            return vec![self.question.cells(small, Vec::new(), self.scale)];
        }
        large.resize(script.rows(), None);
        let (values, is_present): (Vec<_>, Vec<_>) =
            large.iter().map(|large| (large.unwrap_or(Large::Units(0)), large.is_some())).unzip();
        let large = self.sides.large.run_masked(script, &Masked { values: &values, is_present: &is_present });
        vec![self.question.cells(small, large, self.scale)]
    }

    fn empty(&self, _: usize) -> Vec<Cells> {
        vec![Cells::Nothing]
    }

    fn check(&self, _: &Fields, _: &mut Refuse<'_>) {}

    fn fresh(&self) -> Box<dyn Member> {
        let sides =
            Sides { small: self.sides.small.fresh(), large: self.sides.large.fresh(), has_large: false };
        Box::new(Self { sides, at: self.at.clone(), ..*self })
    }

    fn store(&self) -> &dyn Store {
        &self.sides
    }

    fn store_mut(&mut self) -> &mut dyn Store {
        &mut self.sides
    }
}

/// After the small side comes a flag, and if that is set, the large side.
impl<S: Store, L: Store> Store for Sides<S, L> {
    fn settings(&self) -> String {
        self.small.settings()
    }

    fn merges(&self) -> bool {
        self.small.merges()
    }

    fn pack(&mut self, slots: &[u32], packets: &mut Vec<Packet>) {
        self.small.pack(slots, packets);
        packets.push(Packet::new(self.has_large));
        if self.has_large {
            self.large.pack(slots, packets);
        }
    }

    fn unpack(&mut self, slots: &[u32], packets: &mut dyn Iterator<Item = Packet>) {
        self.small.unpack(slots, packets);
        if packets.next().is_some_and(Packet::open) {
            self.has_large = true;
            self.large.unpack(slots, packets);
        }
    }

    fn save(&mut self, slot: u32, to: &mut Encoder) -> postcard::Result<()> {
        self.small.save(slot, to)?;
        to.put(&self.has_large)?;
        if self.has_large { self.large.save(slot, to) } else { Ok(()) }
    }

    fn restore(&mut self, slot: u32, from: &mut Decoder<'_>) -> postcard::Result<()> {
        self.small.restore(slot, from)?;
        if from.format > 1 && from.take()? {
            self.has_large = true;
            self.large.restore(slot, from)?;
        }
        Ok(())
    }

    fn bytes(&mut self, slot: u32) -> usize {
        self.small.bytes(slot) + self.large.bytes(slot)
    }
}

/// The greatest number if this is `Greater`, and the least if it is `Less`.
#[derive(Clone, Copy)]
pub struct Extreme(pub Ordering);

impl Question for Extreme {
    type Small = f64;
    type Large = Large;
    const MINDS_LARGE_FLOATS: bool = false;

    fn cells(self, small: Vec<Option<f64>>, large: Vec<Option<Large>>, scale: Option<u8>) -> Cells {
        if large.is_empty() && scale.is_none() {
            return Cells::Floats(small);
        }
        let beats = |float: f64, units: i128| {
            // Floats that are as large as the units are whole, so the second comparison is exact.
            float.total_cmp(&(units as f64)).then((float as i128).cmp(&units)) == self.0
        };
        let best = |(row, small): (usize, Option<f64>)| match (small, large.get(row)) {
            (_, Some(&Some(Large::Units(units)))) if small.is_none_or(|float| !beats(float, units)) => {
                Some(Amount::Units(units))
            }
            _ if scale.is_some() => small.map(|units| Amount::Units((units as i64).into())),
            _ => small.map(Amount::Float),
        };
        Cells::Amounts(small.into_iter().enumerate().map(best).collect())
    }
}

/// The total of the large numbers, and of some others once they are added.
#[derive(Clone, Serialize, Deserialize)]
pub struct Total {
    sum: ExactSum,
    count: u64,
    has_large_float: bool,
}

#[derive(Clone)]
pub struct LargeTotal;

impl Aggregate for LargeTotal {
    type Input = Large;
    type Partial = Total;
    type Output = Total;
    const COMMUTATIVE: bool = true;

    fn lift(&self, number: &Large) -> Total {
        match *number {
            Large::Units(units) => Total { sum: ExactSum::whole(units), count: 1, has_large_float: false },
            Large::Float(float) => Total { sum: ExactSum::of(float), count: 1, has_large_float: true },
        }
    }

    fn combine(&self, a: &Total, b: &Total) -> Total {
        Total {
            sum: a.sum.add(&b.sum),
            count: a.count + b.count,
            has_large_float: a.has_large_float || b.has_large_float,
        }
    }

    fn lower(&self, total: Total) -> Total {
        total
    }
}

/// Each row's total of both sides.
fn totals(
    small: Vec<Option<(ExactSum, u64)>>,
    large: Vec<Option<Total>>,
) -> impl Iterator<Item = Option<Total>> {
    let mut large = large.into_iter();
    small.into_iter().map(move |small| {
        let small = small.map(|(sum, count)| Total { sum, count, has_large_float: false });
        match (small, large.next().flatten()) {
            (Some(small), Some(large)) => Some(LargeTotal.combine(&small, &large)),
            (small, large) => small.or(large),
        }
    })
}

#[derive(Clone, Copy)]
pub struct Summed {
    /// A sum of typed floats is a float, even where it is whole.
    pub is_of_floats: bool,
}

impl Question for Summed {
    type Small = (ExactSum, u64);
    type Large = Total;
    const MINDS_LARGE_FLOATS: bool = true;

    fn cells(self, small: Vec<Option<Self::Small>>, large: Vec<Option<Total>>, scale: Option<u8>) -> Cells {
        if large.is_empty() && scale.is_none() {
            let floats: Vec<_> =
                small.iter().map(|total| total.as_ref().map(|(sum, _)| sum.divide(1))).collect();
            if floats.iter().flatten().all(|float| float.abs() < EXACT_FLOATS) {
                return Cells::Floats(floats);
            }
        }
        let amount = |Total { sum, has_large_float, .. }| {
            let digits =
                || sum.to_i128().map(Amount::Units).or_else(|| Some(Amount::Huge(sum.to_bigint()?.into())));
            let is_float = self.is_of_floats || has_large_float;
            let has_digits = scale.is_some() || (!is_float && sum.divide(1).abs() >= EXACT_FLOATS);
            has_digits.then(digits).flatten().unwrap_or_else(|| Amount::Float(sum.divide(1)))
        };
        Cells::Amounts(totals(small, large).map(|total| total.map(amount)).collect())
    }
}

#[derive(Clone, Copy)]
pub struct Averaged;

impl Question for Averaged {
    type Small = (ExactSum, u64);
    type Large = Total;
    const MINDS_LARGE_FLOATS: bool = false;

    fn cells(self, small: Vec<Option<Self::Small>>, large: Vec<Option<Total>>, scale: Option<u8>) -> Cells {
        Cells::Floats(if large.is_empty() && scale.is_none() {
            small.iter().map(|total| total.as_ref().map(|(sum, count)| sum.divide(*count))).collect()
        } else {
            let mean = |total: Total| total.sum.divide_decimal(total.count, scale.unwrap_or(0));
            totals(small, large).map(|total| total.map(mean)).collect()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use timely_windows::files::columns::TOLD_UNITS;

    #[test]
    fn a_float_tells_the_units_of_a_small_decimal() {
        let greatest = TOLD_UNITS as i64 - 1;
        let units: Vec<i64> =
            (0..2000).flat_map(|step| [step, greatest - step, step * 7919 - greatest]).collect();
        for scale in 0..=22 {
            let floats: Vec<f64> =
                units.iter().map(|units| format!("{units}e-{scale}").parse().unwrap()).collect();
            assert!(
                in_units(&floats, scale).into_iter().eq(units.iter().map(|&units| units as f64)),
                "{scale}"
            );
        }
    }
}
