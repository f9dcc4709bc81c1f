//! Folds, and the Two-Stacks algorithm that slides them.

use serde::{Deserialize, Serialize};

use super::panes::Panes;
use super::summary::{Place, Summary};
use crate::event::Data;
use crate::window::Window;

/// A statistic made by combining partial results. Every aggregate is a [`Summary`].
///
/// `combine` must be associative. It need not be commutative, and needs no inverse and no identity:
/// an empty window answers `None`. A record costs O(1) combines, amortised. A sliding window keeps
/// one partial for each position, and a compound window one for each basic window.
///
/// ```
/// use timely_windows::{Aggregate, Slider, Window};
///
/// /// The newest price less the oldest.
/// #[derive(Clone)]
/// struct Drift;
///
/// impl Aggregate for Drift {
///     type Input = i64;
///     type Partial = (i64, i64);
///     type Output = i64;
///
///     fn lift(&self, price: &i64) -> (i64, i64) {
///         (*price, *price)
///     }
///     fn combine(&self, older: &(i64, i64), newer: &(i64, i64)) -> (i64, i64) {
///         (older.0, newer.1)
///     }
///     fn lower(&self, (first, last): (i64, i64)) -> i64 {
///         last - first
///     }
/// }
///
/// let mut slider = Slider::new(Window::time(10)?, Drift)?;
/// for (time, price) in [(0, 50), (4, 53), (12, 49)] {
///     slider.push(time, &price)?;
/// }
/// assert_eq!(slider.answer(), Some(-4));
/// # Ok::<(), timely_windows::Error>(())
/// ```
pub trait Aggregate: Clone + 'static {
    /// The value of a record.
    type Input;
    /// The result for a stretch of records.
    type Partial: Data;
    /// What is reported.
    type Output: Clone + 'static;

    /// Whether `combine` gives the same bits in any order and grouping, which float addition does
    /// not. If so, a compound time window combines records before the exchange.
    const COMMUTATIVE: bool = false;

    /// The partial of one record.
    fn lift(&self, value: &Self::Input) -> Self::Partial;

    /// The partial of two adjacent stretches.
    fn combine(&self, older: &Self::Partial, newer: &Self::Partial) -> Self::Partial;

    /// The answer for a window, from its partial.
    fn lower(&self, partial: Self::Partial) -> Self::Output;

    /// As [`Summary::check_value`].
    fn check_input(&self, _value: &Self::Input) -> Result<(), &'static str> {
        Ok(())
    }

    /// As [`Summary::settings`].
    fn settings(&self) -> String {
        "custom".into()
    }
}

/// A queue of partials that knows their total. Both stacks share one ring buffer, and snapshots hold
/// these three fields.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TwoStacks<P> {
    /// A partial for each pane, oldest first.
    panes: Panes<P>,
    /// How many panes are in the front stack. Each holds the total from itself to that stack's end.
    front: usize,
    /// The total of the other panes but the newest, which may still grow.
    middle: Option<P>,
}

impl<P> Default for TwoStacks<P> {
    fn default() -> Self {
        Self { panes: Panes::default(), front: 0, middle: None }
    }
}

impl<P: Clone> TwoStacks<P> {
    #[inline]
    pub fn push(&mut self, pane: i64, partial: P, combine: impl Fn(&P, &P) -> P) {
        if self.panes.len() > self.front {
            if let Some(open) = self.panes.open(pane) {
                *open = combine(open, &partial);
                return;
            }
            self.middle = self.back(combine);
        }
        self.panes.push(pane, partial);
    }

    /// The total of the back stack, which is not empty.
    #[inline]
    fn back(&self, combine: impl Fn(&P, &P) -> P) -> Option<P> {
        let (_, newest) = self.panes.newest()?;
        Some(self.middle.as_ref().map_or_else(|| newest.clone(), |middle| combine(middle, newest)))
    }

    #[inline]
    pub fn expire(&mut self, before: i64, combine: impl Fn(&P, &P) -> P) {
        let mut expired = 0;
        self.panes.expire(before, |_| expired += 1);
        if expired <= self.front {
            self.front -= expired;
        } else {
            self.flip(combine);
        }
    }

    /// Rebuilds the totals from the live panes alone, so nothing is ever subtracted.
    #[inline(never)]
    fn flip(&mut self, combine: impl Fn(&P, &P) -> P) {
        self.panes.entries_mut().rev().reduce(|newer, older| {
            *older = combine(older, newer);
            older
        });
        self.front = self.panes.len();
        self.middle = None;
    }

    #[inline]
    pub fn total(&self, combine: impl Fn(&P, &P) -> P) -> Option<P> {
        let (_, oldest) = self.panes.oldest()?;
        if self.front == self.panes.len() {
            return Some(oldest.clone());
        }
        let back = self.back(&combine)?;
        Some(if self.front > 0 { combine(oldest, &back) } else { back })
    }

    pub fn oldest(&self) -> Option<i64> {
        self.panes.oldest().map(|(pane, _)| *pane)
    }

    /// Adds a queue that has never expired anything.
    pub fn append(&mut self, other: Self, combine: impl Fn(&P, &P) -> P) {
        for (pane, partial) in other.panes.into_entries() {
            self.push(pane, partial, &combine);
        }
    }

    #[inline]
    pub fn prefetch(&self) {
        self.panes.prefetch();
    }

    pub(super) fn len(&self) -> usize {
        self.panes.len()
    }

    /// Each pane with its entry, and with the part of that entry which later panes make up.
    pub(super) fn entries(&self) -> impl Iterator<Item = (i64, &P, Option<&P>)> {
        let mut later = self.panes.iter().take(self.front).skip(1).map(|(_, partial)| partial);
        self.panes.iter().map(move |(pane, partial)| (*pane, partial, later.next()))
    }

    pub(super) fn map<Q>(self, change: impl Fn(P) -> Q) -> TwoStacks<Q> {
        let panes: Vec<_> =
            self.panes.into_entries().map(|(pane, partial)| (pane, change(partial))).collect();
        TwoStacks { panes: panes.into(), front: self.front, middle: self.middle.map(change) }
    }
}

/// Writes the methods of `Summary` that every user of `TwoStacks` shares.
macro_rules! slides_by_two_stacks {
    (|$this:ident| $combine:expr) => {
        fn start(&self, _: Window) -> Self::State {
            TwoStacks::default()
        }

        #[inline]
        fn expire(&$this, state: &mut Self::State, before: i64) {
            state.expire(before, $combine);
        }

        fn oldest(&self, state: &Self::State) -> Option<i64> {
            state.oldest()
        }

        fn merge(&$this, state: &mut Self::State, other: Self::State) {
            state.append(other, $combine);
        }

        #[inline]
        fn prefetch(&self, state: &Self::State) {
            state.prefetch();
        }
    };
}
pub(super) use slides_by_two_stacks;

#[diagnostic::do_not_recommend]
impl<A: Aggregate> Summary<A::Input> for A {
    type State = TwoStacks<A::Partial>;
    type Answer = Option<A::Output>;

    slides_by_two_stacks!(|self| |older, newer| self.combine(older, newer));

    #[inline]
    fn insert(&self, state: &mut Self::State, at: Place, value: &A::Input) {
        state.push(at.pane, self.lift(value), |older, newer| self.combine(older, newer));
    }

    #[inline]
    fn answer(&self, state: &Self::State) -> Self::Answer {
        state.total(|older, newer| self.combine(older, newer)).map(|total| self.lower(total))
    }

    #[inline]
    fn check_value(&self, value: &A::Input) -> Result<(), &'static str> {
        self.check_input(value)
    }

    fn settings(&self) -> String {
        Aggregate::settings(self)
    }

    fn merges(&self) -> bool {
        A::COMMUTATIVE
    }
}
