//! The best value, with all who share it.

use std::collections::VecDeque;

use crate::event::Data;
use crate::summaries::number::comparable;
use crate::summaries::summary::{Place, Summary};
use crate::window::Window;

/// Of `(score, label)` pairs, the greatest score with the label of every record that has it, oldest first.
///
/// Exact. O(1) a record, amortised. It stores the records that no later one beats. NaN is rejected.
#[derive(Clone, Copy, Debug, Default)]
pub struct AllMax;

/// The least score, with its labels. It mirrors [`AllMax`].
#[derive(Clone, Copy, Debug, Default)]
pub struct AllMin;

macro_rules! with_ties {
    ($summary:ty, $name:literal, $beats:tt) => {
        impl<V: Data + PartialOrd, L: Data> Summary<(V, L)> for $summary {
            /// Panes, scores and labels. No score beats the one before it.
            type State = VecDeque<(i64, V, L)>;
            type Answer = Option<(V, Vec<L>)>;

            fn start(&self, _: Window) -> Self::State {
                VecDeque::new()
            }

            fn insert(&self, state: &mut Self::State, at: Place, (score, label): &(V, L)) {
                while state.pop_back_if(|(_, other, _)| *score $beats *other).is_some() {}
                // A better record of the same pane stays for just as long.
                if !state.back().is_some_and(|(pane, other, _)| *pane == at.pane && *other $beats *score) {
                    state.push_back((at.pane, score.clone(), label.clone()));
                }
            }

            fn expire(&self, state: &mut Self::State, before: i64) {
                while state.pop_front_if(|(pane, ..)| *pane < before).is_some() {}
            }

            fn oldest(&self, state: &Self::State) -> Option<i64> {
                state.front().map(|(pane, ..)| *pane)
            }

            fn answer(&self, state: &Self::State) -> Self::Answer {
                let (_, best, _) = state.front()?;
                let ties = state.iter().take_while(|(_, score, _)| score == best);
                Some((best.clone(), ties.map(|(.., label)| label.clone()).collect()))
            }

            fn check_value(&self, (score, _): &(V, L)) -> Result<(), &'static str> {
                comparable(score)
            }

            fn settings(&self) -> String {
                $name.into()
            }
        }
    };
}

with_ties!(AllMax, "all_max", >);
with_ties!(AllMin, "all_min", <);
