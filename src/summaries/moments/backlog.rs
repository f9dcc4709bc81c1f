//! The totals of the newest pane, for all keys side by side.
//!
//! A key's state is four times the size of its total here, so far more keys fit the nearest cache. Each state
//! is then visited once for the pane, and not for each record.

use super::sum::Summed;
use super::totals::{Subtotal, Totals};
use crate::summaries::number::Number;
use crate::summaries::summary::{Backlog, MixedPane};
use crate::table::Slot;

/// So many records cannot make a total overflow.
const MOST_RECORDS: usize = 1 << 30;
/// Settling looks at every slot, which a block must pay for with a record for so many.
const SLOTS_A_RECORD: usize = 2;

#[derive(Default)]
pub(super) struct PaneTotals {
    pane: i64,
    /// The totals are in units of 2^exponent.
    exponent: i32,
    by_slot: Vec<Subtotal>,
    records: usize,
}

impl PaneTotals {
    fn empty_into<T: Totals, const COUNTED: bool>(&mut self, states: &mut [Summed<T, COUNTED>]) {
        self.records = 0;
        for (state, total) in
            states.iter_mut().zip(self.by_slot.drain(..)).filter(|(_, total)| total.count > 0)
        {
            state.0.add_units(self.pane, total, self.exponent);
        }
    }
}

impl<N: Number, A, const COUNTED: bool> Backlog<N, Summed<N::Totals, COUNTED>, A> for PaneTotals {
    fn insert(&mut self, states: &mut [Summed<N::Totals, COUNTED>], block: MixedPane<'_, N>) -> bool {
        let MixedPane { pane, slots, values } = block;
        if pane != self.pane || self.records + values.len() > MOST_RECORDS {
            self.empty_into(states);
        }
        if values.len() > MOST_RECORDS || (self.records == 0 && SLOTS_A_RECORD * values.len() < states.len())
        {
            return false;
        }
        if self.records == 0 {
            (self.pane, self.exponent) = (pane, values[0].fitting_exponent());
        }
        self.records += values.len();
        self.by_slot.resize(states.len(), Subtotal::default());
        let (by_slot, exponent) = (&mut self.by_slot[..], self.exponent);
        for (&slot, &value) in slots.iter().zip(values) {
            let total = &mut by_slot[slot as usize];
            match value.in_units(exponent) {
                Some(units) => *total = total.plus(Subtotal { units, count: 1 }),
                None => value.add_to(&mut states[slot as usize].0, pane),
            }
        }
        true
    }

    fn holds(&self, slot: Slot) -> bool {
        self.by_slot.get(slot as usize).is_some_and(|total| total.count > 0)
    }

    fn settle(&mut self, states: &mut [Summed<N::Totals, COUNTED>]) {
        self.empty_into(states);
    }
}
