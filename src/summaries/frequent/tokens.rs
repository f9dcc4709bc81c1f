//! Frequent items in a row window: Misra-Gries counters that pay out tokens, which can expire.
//!
//! An item's counter becomes a token each time it reaches λ = ⌊eps·N/4⌋ + 1. Its tokens and counter
//! together are its count in the window, plus what the counter held at the window's start (under λ),
//! less one for each round that lowered all K = ⌈2/eps⌉ counters. A round destroys K + 1 units, so
//! there are at most (N + K(λ-1)) / (K+1) of them, and both errors together stay under eps·N.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::rows_between;
use crate::estimate::Estimate;
use crate::event::{Key, canonical};
use crate::summaries::histogram::{Histogram, Precision};
use crate::table::{Slot, Table};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Account {
    counter: u64,
    tokens: u64,
    /// Its place among those that are counting. A snapshot leaves it to be found again.
    #[serde(skip)]
    place: u32,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "V: Key")]
pub struct Tokens<V> {
    /// λ.
    token_size: u64,
    /// K.
    counters: u64,
    pub accounts: Table<V, Account>,
    /// The accounts whose counter is not 0.
    counting: Vec<Slot>,
    tokens: VecDeque<(i64, Slot)>,
    /// When the rounds were, which narrows the interval where they are rare.
    rounds: Histogram,
    window_start: i64,
    newest: i64,
}

impl<V: Key> Tokens<V> {
    pub fn new(eps: f64, size: i64) -> Self {
        Self {
            token_size: (eps * size as f64 / 4.0) as u64 + 1,
            counters: (2.0 / eps).ceil().min(1e18) as u64,
            accounts: Table::default(),
            counting: Vec::new(),
            tokens: VecDeque::new(),
            rounds: Histogram::default(),
            window_start: 0,
            newest: -1,
        }
    }

    #[inline]
    pub fn insert(&mut self, position: i64, item: &V) {
        self.newest = position;
        let slot = match self.accounts.find(item) {
            Some(slot) if self.accounts[slot].counter > 0 => slot,
            _ if self.counting.len() as u64 == self.counters => return self.lower_all(position),
            found => {
                let slot = found.unwrap_or_else(|| self.accounts.add(canonical(item), Account::default()));
                self.accounts[slot].place = self.counting.len() as u32;
                self.counting.push(slot);
                slot
            }
        };
        let account = &mut self.accounts[slot];
        account.counter += 1;
        if account.counter == self.token_size {
            (account.counter, account.tokens) = (0, account.tokens + 1);
            self.tokens.push_back((position, slot));
            self.stop_counting(slot);
        }
    }

    #[inline]
    fn stop_counting(&mut self, slot: Slot) {
        if self.counting.get(self.accounts[slot].place as usize) != Some(&slot) {
            self.note_places();
        }
        let place = self.accounts[slot].place;
        self.counting.swap_remove(place as usize);
        if let Some(&moved) = self.counting.get(place as usize) {
            self.accounts[moved].place = place;
        }
    }

    fn note_places(&mut self) {
        (0..).zip(&self.counting).for_each(|(place, &slot)| self.accounts[slot].place = place);
    }

    fn lower_all(&mut self, position: i64) {
        self.rounds.expire(self.window_start);
        self.rounds.add(position, 1, Precision::within(0.125));
        self.counting.retain(|&slot| {
            let account = &mut self.accounts[slot];
            account.counter -= 1;
            let still_counting = account.counter > 0;
            if !still_counting && account.tokens == 0 {
                self.accounts.remove(slot);
            }
            still_counting
        });
        self.note_places();
    }

    #[inline]
    pub fn expire(&mut self, before: i64) {
        self.window_start = self.window_start.max(before);
        while let Some((_, slot)) = self.tokens.pop_front_if(|(position, _)| *position < before) {
            let account = &mut self.accounts[slot];
            account.tokens -= 1;
            if account.tokens == 0 && account.counter == 0 {
                self.accounts.remove(slot);
            }
        }
    }

    pub fn oldest(&self) -> Option<i64> {
        (self.least_size() > 0).then_some(self.window_start)
    }

    pub fn tokens(&self) -> usize {
        self.tokens.len()
    }

    /// A number of rows that the window is sure to hold.
    pub fn least_size(&self) -> u64 {
        rows_between(self.window_start, self.newest)
    }

    /// The function from an item's account, if it has one, to its count.
    pub fn estimator(&self) -> impl Fn(Option<&Account>) -> Estimate<u64> {
        let (rows, token_size) = (self.least_size(), self.token_size);
        let inherited = if self.window_start > 0 { token_size - 1 } else { 0 };
        let units = u128::from(rows) + u128::from(self.counters) * u128::from(inherited);
        let rounds =
            self.rounds.bounds_since(self.window_start).upper.min(units / u128::from(self.counters + 1));
        move |account| {
            let held = account.map_or(0, |account| account.tokens * token_size + account.counter);
            let lower = held.saturating_sub(inherited);
            Estimate::new(lower, lower, rows.min(held + rounds as u64), 1.0)
        }
    }
}
