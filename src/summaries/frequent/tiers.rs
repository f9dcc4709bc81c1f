//! Frequent items in a time window, whose number of records n is not known in advance.
//!
//! Tokens are kept as an exponential histogram keeps buckets. A record is a token of tier 0. When
//! a tier holds more than C, its oldest waits for another of the same item, and the pair moves up a
//! tier. When K wait and another comes, all are dropped, as in a round of Misra-Gries.
//!
//! An item has at most one token across the window's edge. If the top tier's tokens weigh w, the
//! tier below is full, so w ≤ 2n/(C-K). A round takes one token from an item and destroys K+1, so an
//! item loses at most n/(K+1) + 2n/(C-K). Rounds are counted to within a quarter, and so with
//! K = 2.5/eps and C = K + 9/eps the interval is narrower than eps·n.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::waiting::{Token, Waiting};
use crate::estimate::Estimate;
use crate::event::Key;
use crate::summaries::histogram::{Histogram, Precision};
use crate::table::{Slot, Table};

const WITHIN_A_QUARTER: Precision = Precision::within(0.125);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Account {
    weight: u64,
    /// A bit for each tier at which one of the item's tokens waits.
    waiting: u64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Tier {
    tokens: VecDeque<Token>,
    /// Older than all of `tokens`, and oldest first.
    waiting: Waiting,
    rounds: Histogram,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "V: Key")]
pub struct Tiers<V> {
    /// K.
    most_waiting: u64,
    /// C.
    most_tokens: u64,
    pub accounts: Table<V, Account>,
    tiers: Vec<Tier>,
    records: Histogram,
    /// The position of the first record, until it expires and a token may lie across the edge.
    first: Option<i64>,
}

/// Takes a token of tier `level` from its item.
fn debit<V: Key>(accounts: &mut Table<V, Account>, slot: Slot, level: usize, was_waiting: bool) {
    let account = &mut accounts[slot];
    account.weight -= 1 << level;
    account.waiting &= !(u64::from(was_waiting) << level);
    if account.weight == 0 {
        accounts.remove(slot);
    }
}

impl<V: Key> Tiers<V> {
    pub fn new(eps: f64) -> Self {
        let most_waiting = (2.5 / eps).ceil();
        Self {
            most_waiting: most_waiting as u64,
            most_tokens: (most_waiting + 9.0 / eps).ceil() as u64,
            accounts: Table::default(),
            tiers: Vec::new(),
            records: Histogram::default(),
            first: None,
        }
    }

    pub fn insert(&mut self, position: i64, item: &V) {
        if self.records.is_empty() {
            self.first = Some(position);
        }
        self.records.add(position, 1, WITHIN_A_QUARTER);
        let slot = self.accounts.slot(item, Account::default);
        self.accounts[slot].weight += 1;
        let (mut rising, mut level) = (Some((position, slot)), 0);
        while let Some(token) = rising {
            if level == self.tiers.len() {
                self.tiers.push(Tier::default());
            }
            rising = self.push(level, token);
            level += 1;
        }
    }

    /// Adds a token to a tier, and returns the pair that this sends up, if any.
    fn push(&mut self, level: usize, token: Token) -> Option<Token> {
        let tier = &mut self.tiers[level];
        tier.tokens.push_back(token);
        let overfull = tier.tokens.len() as u64 > self.most_tokens;
        let (position, slot) = tier.tokens.pop_front_if(|_| overfull)?;
        let account = &mut self.accounts[slot];
        account.waiting ^= 1 << level;
        if account.waiting & 1 << level == 0 {
            tier.waiting.take(slot);
            return Some((position, slot));
        }
        tier.waiting.push((position, slot));
        if tier.waiting.len() as u64 > self.most_waiting {
            tier.rounds.add(position, 1, WITHIN_A_QUARTER);
            tier.waiting.tokens().for_each(|(_, slot)| debit(&mut self.accounts, slot, level, true));
            tier.waiting.clear();
        }
        None
    }

    pub fn expire(&mut self, before: i64) {
        self.first.take_if(|first| *first < before);
        self.records.expire(before);
        for (level, tier) in self.tiers.iter_mut().enumerate() {
            tier.rounds.expire(before);
            while let Some(&(_, slot)) = tier.waiting.front().filter(|(position, _)| *position < before) {
                tier.waiting.take(slot);
                debit(&mut self.accounts, slot, level, true);
            }
            while let Some((_, slot)) = tier.tokens.pop_front_if(|(position, _)| *position < before) {
                debit(&mut self.accounts, slot, level, false);
            }
        }
        while self.tiers.pop_if(|tier| tier.tokens.is_empty()).is_some() {}
    }

    pub fn oldest(&self) -> Option<i64> {
        let fronts = self.tiers.iter().flat_map(|tier| [tier.waiting.front(), tier.tokens.front()]);
        let rounds = self.tiers.iter().filter_map(|tier| tier.rounds.oldest());
        fronts
            .flatten()
            .map(|token| token.0)
            .chain(rounds)
            .chain(self.first)
            .chain(self.records.oldest())
            .min()
    }

    /// A number of records that the window is sure to hold.
    pub fn least_size(&self) -> u64 {
        self.records.bounds().lower as u64
    }

    pub fn tokens(&self) -> usize {
        self.tiers.iter().map(|tier| tier.tokens.len() + tier.waiting.len()).sum()
    }

    /// The function from an item's account, if it has one, to its count.
    pub fn estimator(&self) -> impl Fn(Option<&Account>) -> Estimate<u64> {
        let lost: u128 =
            self.tiers.iter().enumerate().map(|(level, tier)| tier.rounds.bounds().upper << level).sum();
        let outside = if self.first.is_some() { 0 } else { (1 << self.tiers.len().saturating_sub(1)) - 1 };
        move |account| {
            let weight = account.map_or(0, |account| account.weight);
            let lower = weight.saturating_sub(outside);
            Estimate::new(lower, lower, weight + lost as u64, 1.0)
        }
    }
}
