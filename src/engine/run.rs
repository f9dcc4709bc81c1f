//! Rows whose keys have become slots.

use std::any::Any;
use std::ops::Range;

use super::column::{Column, gather};
use super::sort;
use crate::event::Data;
use crate::table::Slot;
use crate::vector;

/// Where some rows stand.
#[derive(Clone, Default)]
pub struct Rows {
    /// Each row's time.
    pub times: Vec<i64>,
    /// Each row's order.
    pub orders: Vec<u64>,
    /// The slot of each row's key.
    pub slots: Vec<Slot>,
    /// Whether each time is known to be after the one before.
    pub(crate) is_rising: bool,
}

impl Rows {
    pub(super) fn push(&mut self, time: i64, order: u64, slot: Slot) {
        self.times.push(time);
        self.orders.push(order);
        self.slots.push(slot);
    }
}

/// Rows, with their values behind a trait, so that the code which moves them is not generic.
pub(super) struct Run {
    pub rows: Rows,
    cargo: Box<dyn AnyCargo>,
}

/// What rides along with rows.
pub(super) struct Cargo<K, C> {
    pub values: C,
    /// Each row's own key, or none at all. It spares an answer a look-up and a clone.
    pub keys: Vec<K>,
}

trait AnyCargo: Any {
    fn reordered(self: Box<Self>, rows: &[Vec<u32>; 1]) -> Box<dyn AnyCargo>;
    fn gather(&self, rows: &[u32]) -> Box<dyn AnyCargo>;
    fn split_off(&mut self, at: usize) -> Box<dyn AnyCargo>;
    fn without_rows(&self) -> Box<dyn AnyCargo>;
    fn extend_from(&mut self, other: &dyn Any, rows: Range<usize>);
    fn fingerprint(&self, row: usize) -> u64;
}

const ONE_TYPE: &str = "a stage's runs all have one type";

impl<K: Data, C: Column> AnyCargo for Cargo<K, C> {
    fn reordered(self: Box<Self>, rows: &[Vec<u32>; 1]) -> Box<dyn AnyCargo> {
        let keys = if self.keys.is_empty() { Vec::new() } else { self.keys.deal(rows).remove(0) };
        Box::new(Self { values: self.values.deal(rows).remove(0), keys })
    }

    fn gather(&self, rows: &[u32]) -> Box<dyn AnyCargo> {
        Box::new(Self { values: self.values.gather(rows), keys: Vec::new() })
    }

    fn split_off(&mut self, at: usize) -> Box<dyn AnyCargo> {
        let keys = self.keys.split_off(at.min(self.keys.len()));
        Box::new(Self { values: self.values.split_off(at), keys })
    }

    fn without_rows(&self) -> Box<dyn AnyCargo> {
        Box::new(Self { values: C::default(), keys: Vec::new() })
    }

    fn extend_from(&mut self, other: &dyn Any, rows: Range<usize>) {
        self.values.extend_from(&other.downcast_ref::<Self>().expect(ONE_TYPE).values, rows);
    }

    fn fingerprint(&self, row: usize) -> u64 {
        self.values.fingerprint(row)
    }
}

impl Run {
    pub fn new<K: Data, C: Column>(rows: Rows, cargo: Cargo<K, C>) -> Self {
        Self { rows, cargo: Box::new(cargo) }
    }

    /// Rows that each stand for a combined state, which lies in a slot of its own.
    pub fn of_states(rows: Rows, lent: Vec<Slot>) -> Self {
        Self::new(rows, Cargo::<(), _> { values: lent, keys: Vec::new() })
    }

    /// The slots that [`of_states`](Self::of_states) was given.
    pub fn lent(&self) -> &[Slot] {
        self.values::<(), Vec<Slot>>()
    }

    pub fn values<K: 'static, C: 'static>(&self) -> &C {
        &(&*self.cargo as &dyn Any).downcast_ref::<Cargo<K, C>>().expect(ONE_TYPE).values
    }

    pub fn into_parts<K: 'static, C: 'static>(self) -> (Rows, Cargo<K, C>) {
        (self.rows, *(self.cargo as Box<dyn Any>).downcast().expect(ONE_TYPE))
    }

    pub fn len(&self) -> usize {
        self.rows.times.len()
    }

    /// In order of time, then of order, and then of content.
    pub fn sorted(mut self) -> Self {
        let Rows { times, orders, slots, is_rising } = &mut self.rows;
        *is_rising = *is_rising || vector::count_rising(times) == times.len();
        let content = |row| self.cargo.fingerprint(row);
        let Some(order) = (!*is_rising).then(|| sort::order_of(times, orders, &content)).flatten() else {
            return self;
        };
        let (times, orders, slots) = (gather(times, &order), gather(orders, &order), gather(slots, &order));
        let is_rising = vector::count_rising(&times) == times.len();
        Self { rows: Rows { times, orders, slots, is_rising }, cargo: self.cargo.reordered(&[order]) }
    }

    /// Copies of some rows, without their own keys.
    pub fn gather(&self, rows: &[u32]) -> Self {
        let Rows { times, orders, slots, .. } = &self.rows;
        let (times, orders, slots) = (gather(times, rows), gather(orders, rows), gather(slots, rows));
        Self { rows: Rows { times, orders, slots, is_rising: false }, cargo: self.cargo.gather(rows) }
    }

    pub fn split_off(&mut self, at: usize) -> Self {
        let Rows { times, orders, slots, is_rising } = &mut self.rows;
        let rows = Rows {
            times: times.split_off(at),
            orders: orders.split_off(at),
            slots: slots.split_off(at),
            is_rising: *is_rising,
        };
        Self { rows, cargo: self.cargo.split_off(at) }
    }

    pub fn without_rows(&self) -> Self {
        Self { rows: Rows::default(), cargo: self.cargo.without_rows() }
    }

    /// Appends copies of some rows of another run.
    pub fn extend_from(&mut self, other: &Self, rows: Range<usize>) {
        self.rows.times.extend_from_slice(&other.rows.times[rows.clone()]);
        self.rows.orders.extend_from_slice(&other.rows.orders[rows.clone()]);
        self.rows.slots.extend_from_slice(&other.rows.slots[rows.clone()]);
        self.cargo.extend_from(&*other.cargo, rows);
    }
}
