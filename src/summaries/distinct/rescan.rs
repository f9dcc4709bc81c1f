//! The two algorithms of Zhong, Zhu, Ren and Yang that count the window afresh at each refresh.

use std::collections::VecDeque;

use hashbrown::HashTable;
use serde::{Deserialize, Serialize};

use super::countable;
use crate::event::Key;
use crate::hash;
use crate::summaries::summary::{Place, Summary};
use crate::table::Table;
use crate::window::Window;

/// The number of different values, by LDV: each basic window is a list, and each answer walks them
/// all against a list of the values found so far.
///
/// Exact. An answer costs the window's records times its different values. It is the paper's
/// baseline; use [`Distinct`](crate::Distinct).
#[derive(Clone, Copy, Debug, Default)]
pub struct Ldv;

/// The number of different values, by HDV: each basic window is a hash set, and each answer forms
/// their union.
///
/// Exact. An answer costs the sum of the sets' sizes. [`Distinct`](crate::Distinct) is faster.
#[derive(Clone, Copy, Debug, Default)]
pub struct Hdv;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BasicWindows<B>(VecDeque<(i64, B)>);

impl<B: Default> BasicWindows<B> {
    fn open(&mut self, pane: i64) -> &mut B {
        if self.0.back().is_none_or(|(open, _)| *open != pane) {
            self.0.push_back((pane, B::default()));
        }
        let newest = self.0.len() - 1;
        &mut self.0[newest].1
    }
}

macro_rules! by_basic_windows {
    ($name:literal) => {
        type Answer = u64;

        fn start(&self, _: Window) -> Self::State {
            BasicWindows(VecDeque::new())
        }

        fn expire(&self, state: &mut Self::State, before: i64) {
            while state.0.pop_front_if(|(pane, _)| *pane < before).is_some() {}
        }

        fn oldest(&self, state: &Self::State) -> Option<i64> {
            state.0.front().map(|(pane, _)| *pane)
        }

        fn check_value(&self, value: &V) -> Result<(), &'static str> {
            countable(value)
        }

        fn settings(&self) -> String {
            $name.into()
        }
    };
}

impl<V: Key> Summary<V> for Ldv {
    type State = BasicWindows<Vec<V>>;

    by_basic_windows!("ldv");

    fn insert(&self, state: &mut Self::State, at: Place, value: &V) {
        state.open(at.pane).push(value.clone());
    }

    fn answer(&self, state: &Self::State) -> u64 {
        let mut found = Vec::new();
        for value in state.0.iter().flat_map(|(_, list)| list) {
            if !found.contains(&value) {
                found.push(value);
            }
        }
        found.len() as u64
    }
}

impl<V: Key> Summary<V> for Hdv {
    type State = BasicWindows<Table<V, ()>>;

    by_basic_windows!("hdv");

    fn insert(&self, state: &mut Self::State, at: Place, value: &V) {
        state.open(at.pane).slot(value, || ());
    }

    fn answer(&self, state: &Self::State) -> u64 {
        let mut found = HashTable::<&V>::new();
        for (value, ()) in state.0.iter().flat_map(|(_, set)| set.iter()) {
            found.entry(hash::local(value), |other| *other == value, hash::local).or_insert(value);
        }
        found.len() as u64
    }
}
