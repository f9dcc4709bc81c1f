//! One record's value: the oldest, the newest, or that of the record with the best score.

use std::cmp::Ordering;
use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::event::Data;
use crate::hash;
use crate::summaries::number::comparable;
use crate::summaries::summary::{Place, Summary};
use crate::window::Window;

/// The first value in the window. O(1) a record, and one value for each position or basic window.
#[doc(alias = "First")]
#[derive(Clone, Copy, Debug, Default)]
pub struct Oldest;

/// The last value in the window. O(1) a record, and it keeps one value.
///
/// Of records that tie on both time and order, a hash of the value that it is given picks one. So to get several
/// fields of one record, give one `Newest` a tuple of them. The same holds for [`Oldest`], [`MaxBy`] and [`MinBy`].
#[doc(alias = "Last")]
#[derive(Clone, Copy, Debug, Default)]
pub struct Newest;

/// Of `(score, label)` pairs, the label of the newest record with the greatest score.
///
/// It costs what [`Max`](crate::Max) does. A score of NaN is rejected.
///
/// ```
/// use timely_windows::{MaxBy, Slider, Window};
///
/// let mut slider = Slider::new(Window::rows(3)?, MaxBy)?;
/// for (time, bid) in (0..).zip([(90, 'a'), (40, 'b'), (40, 'c'), (10, 'd')]) {
///     slider.push(time, &bid)?;
/// }
/// assert_eq!(slider.answer(), Some('c'));
/// # Ok::<(), timely_windows::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct MaxBy;

/// The label of the newest record with the least score. It mirrors [`MaxBy`].
#[derive(Clone, Copy, Debug, Default)]
pub struct MinBy;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Leader<S, L> {
    pane: i64,
    place: (i64, u64),
    score: S,
    label: L,
}

/// The best record of each pane, unless a later one beats it.
type Leaders<S, L> = VecDeque<Leader<S, L>>;

/// Which scores are better, and which places among equal scores.
#[derive(Clone, Copy)]
struct Rule {
    score: Ordering,
    place: Ordering,
}

impl Rule {
    /// The records of a pane may come in any order, so where even their places tie, their content decides.
    #[inline]
    fn offer<S: Data + PartialOrd, L: Data>(self, leaders: &mut Leaders<S, L>, new: Leader<&S, &L>) {
        let beats = |old: &mut Leader<S, L>| match new.score.partial_cmp(&old.score) {
            Some(Ordering::Equal) | None => {
                let by_content = || hash::fingerprint(new.label).cmp(&hash::fingerprint(&old.label));
                new.place.cmp(&old.place).then_with(by_content) == self.place
            }
            Some(order) => order == self.score,
        };
        while leaders.pop_back_if(beats).is_some() {}
        if leaders.back().is_none_or(|old| old.pane != new.pane) {
            leaders.push_back(Leader {
                pane: new.pane,
                place: new.place,
                score: new.score.clone(),
                label: new.label.clone(),
            });
        }
    }
}

macro_rules! leader {
    ($summary:ty, $name:literal, <$($scored:ident)?> $value:ty => $score:ty, $parts:expr, $rule:expr) => {
        impl<$($scored: Data + PartialOrd,)? L: Data> Summary<$value> for $summary {
            type State = Leaders<$score, L>;
            type Answer = Option<L>;

            fn start(&self, _: Window) -> Self::State {
                VecDeque::new()
            }

            #[inline]
            fn insert(&self, state: &mut Self::State, at: Place, value: &$value) {
                let (score, label) = $parts(value);
                $rule.offer(state, Leader { pane: at.pane, place: (at.position, at.order), score, label });
            }

            #[inline]
            fn expire(&self, state: &mut Self::State, before: i64) {
                while state.pop_front_if(|leader| leader.pane < before).is_some() {}
            }

            fn oldest(&self, state: &Self::State) -> Option<i64> {
                state.front().map(|leader| leader.pane)
            }

            #[inline]
            fn answer(&self, state: &Self::State) -> Option<L> {
                state.front().map(|leader| leader.label.clone())
            }

            #[inline]
            fn check_value(&self, value: &$value) -> Result<(), &'static str> {
                comparable($parts(value).0)
            }

            fn settings(&self) -> String {
                $name.into()
            }

            fn merges(&self) -> bool {
                true
            }

            fn merge(&self, state: &mut Self::State, other: Self::State) {
                for Leader { pane, place, ref score, ref label } in other {
                    $rule.offer(state, Leader { pane, place, score, label });
                }
            }
        }
    };
}

fn unscored<L>(label: &L) -> (&(), &L) {
    (&(), label)
}

fn scored<S, L>((score, label): &(S, L)) -> (&S, &L) {
    (score, label)
}

leader!(Oldest, "first", <> L => (), unscored, Rule { score: Ordering::Equal, place: Ordering::Less });
leader!(Newest, "last", <> L => (), unscored, Rule { score: Ordering::Equal, place: Ordering::Greater });
leader!(MaxBy, "max_by", <S> (S, L) => S, scored, Rule { score: Ordering::Greater, place: Ordering::Greater });
leader!(MinBy, "min_by", <S> (S, L) => S, scored, Rule { score: Ordering::Less, place: Ordering::Greater });
