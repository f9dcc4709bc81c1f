//! The exact total of a window, as one wide integer from which expiry subtracts.

use super::exact_sum::ExactSum;
use crate::summaries::aggregate::TwoStacks;
use crate::summaries::panes::Panes;

/// What [`Sum`](super::Sum) and [`Mean`](super::Mean) keep for a key.
pub trait Totals: Clone + Default + Send + 'static {
    /// The form of one total in a snapshot.
    type Stored: crate::event::Data;

    fn expire(&mut self, before: i64);
    fn oldest(&self) -> Option<i64>;
    /// The total and the count, unless the window is empty.
    fn total(&self) -> Option<(ExactSum, u64)>;
    /// Adds a total in units of 2^exponent, as [`in_units`](crate::summaries::number::Arithmetic::in_units) gives them.
    fn add_units(&mut self, pane: i64, total: Subtotal, exponent: i32);
    fn merge(&mut self, other: Self);
    fn prefetch(&self);
    /// The form that snapshots hold.
    fn to_stacks(&self) -> TwoStacks<(Self::Stored, u64)>;
    fn from_stacks(stacks: TwoStacks<(Self::Stored, u64)>) -> Self;
}

/// Some records. It is packed so that it takes 32 bytes with its pane, and not 48.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, packed(8))]
pub struct Subtotal {
    pub units: i128,
    pub count: u64,
}

impl Subtotal {
    /// It would take 2^63 integers to overflow, and [`FloatTotals`](super::floats::FloatTotals) keeps
    /// room of its own.
    #[inline]
    pub(super) fn plus(self, other: Self) -> Self {
        Self { units: self.units.wrapping_add(other.units), count: self.count + other.count }
    }

    #[inline]
    fn minus(self, other: Self) -> Self {
        Self { units: self.units.wrapping_sub(other.units), count: self.count.wrapping_sub(other.count) }
    }
}

#[derive(Clone, Debug, Default)]
pub struct IntegerTotals {
    /// The total of all panes but the newest, so that a record which joins that one is added once.
    pub(super) closed: Subtotal,
    pub(super) panes: Panes<Subtotal>,
}

impl IntegerTotals {
    #[inline(always)]
    pub fn add(&mut self, pane: i64, units: i128, count: u64) {
        let added = Subtotal { units, count };
        match self.panes.open(pane) {
            Some(open) => *open = open.plus(added),
            None => {
                self.closed = self.window();
                self.panes.push(pane, added);
            }
        }
    }

    #[inline(always)]
    pub(super) fn window(&self) -> Subtotal {
        self.panes.newest().map_or_else(Subtotal::default, |(_, newest)| self.closed.plus(*newest))
    }

    #[inline]
    pub fn units(&self) -> Option<i128> {
        self.panes.newest().map(|_| self.window().units)
    }
}

impl Totals for IntegerTotals {
    type Stored = i128;

    #[inline]
    fn expire(&mut self, before: i64) {
        // Once the newest has gone too, this total is not looked at until it is set again.
        self.panes.expire(before, |expired| self.closed = self.closed.minus(expired));
    }

    fn oldest(&self) -> Option<i64> {
        self.panes.oldest().map(|(pane, _)| *pane)
    }

    #[inline]
    fn total(&self) -> Option<(ExactSum, u64)> {
        self.units().map(|units| (ExactSum::whole(units), self.window().count))
    }

    #[inline]
    fn add_units(&mut self, pane: i64, Subtotal { units, count }: Subtotal, _: i32) {
        self.add(pane, units, count);
    }

    fn merge(&mut self, other: Self) {
        other.panes.into_entries().for_each(|(pane, Subtotal { units, count })| self.add(pane, units, count));
    }

    #[inline]
    fn prefetch(&self) {
        self.panes.prefetch();
    }

    fn to_stacks(&self) -> TwoStacks<(i128, u64)> {
        let mut stacks = TwoStacks::default();
        for &(pane, Subtotal { units, count }) in self.panes.iter() {
            stacks.push(pane, (units, count), |a, b| (a.0.wrapping_add(b.0), a.1 + b.1));
        }
        stacks
    }

    fn from_stacks(stacks: TwoStacks<(i128, u64)>) -> Self {
        let mut totals = Self::default();
        for (pane, &(units, count), later) in stacks.entries() {
            let (later_units, later_count) = later.copied().unwrap_or_default();
            totals.add(pane, units.wrapping_sub(later_units), count.saturating_sub(later_count).max(1));
        }
        totals
    }
}
