//! Combinators that build a statistic from others.
//!
//! These are the operators of Dani and Getta, *Incremental Computation of Aggregate Operators over
//! Sliding Windows*. Their source and write are timely's own inputs and outputs.
//!
//! | the paper's | here |
//! |---|---|
//! | filter | [`filter`], [`filter_map`] |
//! | transform | [`transform`] for values, [`finish`] for the answer |
//! | accumulator | [`accumulate`] |
//! | aggregator | [`aggregate`] |
//! | permutation | [`permute`] |
//! | merge | [`merge`], or any tuple |
//!
//! ```
//! use timely_windows::algebra::{filter, finish, merge};
//! use timely_windows::{Count, Slider, Window};
//!
//! let failures = filter(|status: &u16| *status >= 500, Count);
//! let failure_rate = finish(merge(failures, Count), |(bad, all): (u64, u64)| bad as f64 / all as f64);
//!
//! let mut slider = Slider::new(Window::rows(4)?, failure_rate)?;
//! for (time, status) in (0..).zip([500, 200, 503, 200, 200]) {
//!     slider.push(time, &status)?;
//! }
//! assert_eq!(slider.answer(), 0.25);
//! # Ok::<(), timely_windows::Error>(())
//! ```
//!
//! A snapshot cannot see inside a closure. Put what yours depend on into the job's settings.

use std::cmp::Ordering;
use std::collections::VecDeque;
use std::marker::PhantomData;

use serde::{Deserialize, Serialize};

use super::aggregate::Aggregate;
use super::moments::Count;
use super::search::Search;
use super::summary::{Place, Summary};
use crate::error::Result;
use crate::event::Data;
use crate::window::Window;

/// A statistic of the values that pass a test. The others still take their row in a row window.
pub fn filter<V: Clone, S: Summary<V>>(
    keep: impl Fn(&V) -> bool + Clone + 'static,
    summary: S,
) -> impl Summary<V, Answer = S::Answer> {
    filter_map(move |value: &V| keep(value).then(|| value.clone()), summary)
}

/// A statistic of a function of each value, such as one of its fields. Give the closure's argument its type.
///
/// ```
/// use timely_windows::{Count, Distinct, Slider, Sum, Window, algebra::transform};
///
/// struct Order {
///     shop: char,
///     cents: u32,
/// }
/// let takings = transform(|order: &Order| order.cents, Sum);
/// let shops = transform(|order: &Order| order.shop, Distinct);
/// let mut slider = Slider::new(Window::rows(10)?, (Count, takings, shops))?;
/// slider.push(0, &Order { shop: 'n', cents: 250 })?;
/// slider.push(1, &Order { shop: 'n', cents: 120 })?;
/// assert_eq!(slider.answer(), (2, Some(370), 1));
/// # Ok::<(), timely_windows::Error>(())
/// ```
pub fn transform<V, W, S: Summary<W>>(
    change: impl Fn(&V) -> W + Clone + 'static,
    summary: S,
) -> impl Summary<V, Answer = S::Answer> {
    filter_map(move |value: &V| Some(change(value)), summary)
}

/// [`filter`] and [`transform`] in one, as for a field that may be missing.
pub fn filter_map<V, W, S: Summary<W>>(
    select: impl Fn(&V) -> Option<W> + Clone + 'static,
    summary: S,
) -> impl Summary<V, Answer = S::Answer> {
    Adapted { select, summary, finish: |answer| answer, setting: None }
}

/// A statistic that passes over the values that it would refuse, such as NaN. Their records are then not
/// rejected, and the other members of a tuple see them.
pub fn skipping<V: Clone, S: Summary<V>>(summary: S) -> impl Summary<V, Answer = S::Answer> {
    let judge = summary.clone();
    filter(move |value| judge.check_value(value).is_ok(), summary)
}

/// A statistic that has no answer unless its window holds `count` values or more.
///
/// Put it inside a [`filter`] to count only the values that pass.
pub fn at_least<V: Clone, S: Summary<V>>(
    count: u64,
    summary: S,
) -> impl Summary<V, Answer = Option<S::Answer>> {
    Adapted {
        select: |value: &V| Some(value.clone()),
        summary: (Count, summary),
        finish: move |(found, answer): (u64, S::Answer)| (found >= count).then_some(answer),
        setting: Some(format!("at_least({count})")),
    }
}

/// A function of a statistic's answer.
pub fn finish<V: Clone, S: Summary<V>, A: Clone + 'static>(
    summary: S,
    finish: impl Fn(S::Answer) -> A + Clone + 'static,
) -> impl Summary<V, Answer = A> {
    Adapted { select: |value: &V| Some(value.clone()), summary, finish, setting: None }
}

/// The answers of two statistics side by side.
pub fn merge<A, B>(first: A, second: B) -> (A, B) {
    (first, second)
}

/// The values folded, oldest first, by an associative function. See [`Aggregate`] for the cost.
pub fn accumulate<V: Data>(
    combine: impl Fn(&V, &V) -> V + Clone + 'static,
) -> impl Summary<V, Answer = Option<V>> {
    Accumulate(combine, PhantomData)
}

/// The `k` values that come first in an order, with their times. See [`Search`] for the cost.
pub fn aggregate<V: Data>(
    k: usize,
    order: impl Fn(&V, &V) -> Ordering + Send + Sync + 'static,
) -> Result<Search<V>> {
    Search::by(k, move |newer: &V, older: &V| order(newer, older).is_le())
}

/// A function of the whole window, kept sorted by a total order.
///
/// It stores every value, and moves O(window) of them for each record. For numbers,
/// [`Quantile`](crate::Quantile) is far faster.
pub fn permute<V: Data, A: Clone + 'static>(
    order: impl Fn(&V, &V) -> Ordering + Clone + 'static,
    read: impl Fn(&[V]) -> A + Clone + 'static,
) -> impl Summary<V, Answer = A> {
    Permute { order, read }
}

/// A statistic of only the newest `size` of the window, so that one tuple can mix several lengths.
///
/// A `size` that is longer than the window is refused when the operator is built.
pub fn last<S>(size: i64, summary: S) -> Last<S> {
    Last { size, summary }
}

#[derive(Clone)]
struct Adapted<Select, S, Finish> {
    select: Select,
    summary: S,
    finish: Finish,
    /// What the closures hold, if they are this crate's own.
    setting: Option<String>,
}

impl<V, W, A, Select, S, Finish> Summary<V> for Adapted<Select, S, Finish>
where
    Select: Fn(&V) -> Option<W> + Clone + 'static,
    S: Summary<W>,
    Finish: Fn(S::Answer) -> A + Clone + 'static,
    A: Clone + 'static,
{
    type State = S::State;
    type Answer = A;

    fn start(&self, window: Window) -> S::State {
        self.summary.start(window)
    }

    #[inline]
    fn insert(&self, state: &mut S::State, at: Place, value: &V) {
        if let Some(selected) = (self.select)(value) {
            self.summary.insert(state, at, &selected);
        }
    }

    #[inline]
    fn expire(&self, state: &mut S::State, before: i64) {
        self.summary.expire(state, before);
    }

    #[inline]
    fn slide_to(&self, state: &mut S::State, now: i64, size: i64) {
        self.summary.slide_to(state, now, size);
    }

    fn next_expiry(&self, state: &S::State, size: i64) -> i64 {
        self.summary.next_expiry(state, size)
    }

    fn oldest(&self, state: &S::State) -> Option<i64> {
        self.summary.oldest(state)
    }

    #[inline]
    fn answer(&self, state: &S::State) -> A {
        (self.finish)(self.summary.answer(state))
    }

    fn check_window(&self, window: Window) -> Result<()> {
        self.summary.check_window(window)
    }

    #[inline]
    fn check_value(&self, value: &V) -> Result<(), &'static str> {
        (self.select)(value).map_or(Ok(()), |selected| self.summary.check_value(&selected))
    }

    fn settings(&self) -> String {
        let inner = self.summary.settings();
        if let Some(own) = &self.setting { format!("{own} of {inner}") } else { inner }
    }

    fn merges(&self) -> bool {
        self.summary.merges()
    }

    fn merge(&self, state: &mut S::State, other: S::State) {
        self.summary.merge(state, other);
    }

    #[inline]
    fn prefetch(&self, state: &S::State) {
        self.summary.prefetch(state);
    }
}

#[derive(Clone)]
struct Accumulate<V, F>(F, PhantomData<V>);

impl<V: Data, F: Fn(&V, &V) -> V + Clone + 'static> Aggregate for Accumulate<V, F> {
    type Input = V;
    type Partial = V;
    type Output = V;

    fn lift(&self, value: &V) -> V {
        value.clone()
    }

    fn combine(&self, older: &V, newer: &V) -> V {
        self.0(older, newer)
    }

    fn lower(&self, partial: V) -> V {
        partial
    }
}

#[derive(Clone)]
struct Permute<Order, Read> {
    order: Order,
    read: Read,
}

#[derive(Clone, Serialize, Deserialize)]
struct Permuted<V> {
    arrivals: VecDeque<(i64, V)>,
    /// Equal values stand oldest first.
    sorted: Vec<V>,
}

impl<V: Data, A: Clone + 'static, Order, Read> Summary<V> for Permute<Order, Read>
where
    Order: Fn(&V, &V) -> Ordering + Clone + 'static,
    Read: Fn(&[V]) -> A + Clone + 'static,
{
    type State = Permuted<V>;
    type Answer = A;

    fn start(&self, _: Window) -> Permuted<V> {
        Permuted { arrivals: VecDeque::new(), sorted: Vec::new() }
    }

    fn insert(&self, state: &mut Permuted<V>, at: Place, value: &V) {
        let index = state.sorted.partition_point(|other| (self.order)(other, value).is_le());
        state.sorted.insert(index, value.clone());
        state.arrivals.push_back((at.pane, value.clone()));
    }

    fn expire(&self, state: &mut Permuted<V>, before: i64) {
        while let Some((_, value)) = state.arrivals.pop_front_if(|(pane, _)| *pane < before) {
            let index = state.sorted.partition_point(|other| (self.order)(other, &value).is_lt());
            // An order that is not total gives a wrong answer, but must not panic.
            state.sorted.remove(index.min(state.sorted.len() - 1));
        }
    }

    fn oldest(&self, state: &Permuted<V>) -> Option<i64> {
        state.arrivals.front().map(|(pane, _)| *pane)
    }

    fn answer(&self, state: &Permuted<V>) -> A {
        (self.read)(&state.sorted)
    }

    fn settings(&self) -> String {
        "permute".into()
    }
}

/// The statistic that [`last`] returns.
#[derive(Clone, Debug)]
pub struct Last<S> {
    size: i64,
    summary: S,
}

mod private {
    #[derive(Clone, serde::Serialize, serde::Deserialize)]
    pub struct Shortened<State> {
        /// By how much the window is longer than the suffix.
        pub(super) surplus: i64,
        pub(super) start: i64,
        pub(super) inner: State,
    }
}

impl<V, S: Summary<V>> Summary<V> for Last<S> {
    type State = private::Shortened<S::State>;
    type Answer = S::Answer;

    fn start(&self, window: Window) -> Self::State {
        let suffix = window.suffix(self.size).unwrap_or(window);
        Self::State {
            surplus: window.size() - suffix.size(),
            start: i64::MIN,
            inner: self.summary.start(suffix),
        }
    }

    fn insert(&self, state: &mut Self::State, at: Place, value: &V) {
        state.start = state.start.max(at.position.saturating_sub(self.size - 1));
        self.summary.expire(&mut state.inner, state.start);
        if at.position >= state.start {
            // The suffix may start inside a basic window, so records cannot be filed by pane.
            self.summary.insert(&mut state.inner, Place { pane: at.position, ..at }, value);
        }
    }

    fn expire(&self, state: &mut Self::State, before: i64) {
        // A start that has saturated says nothing of where the suffix starts.
        if before > i64::MIN {
            state.start = state.start.max(before.saturating_add(state.surplus));
            self.summary.expire(&mut state.inner, state.start);
        }
    }

    fn slide_to(&self, state: &mut Self::State, now: i64, _: i64) {
        state.start = state.start.max(now.saturating_sub(self.size - 1));
        self.summary.slide_to(&mut state.inner, now, self.size);
    }

    fn next_expiry(&self, state: &Self::State, _: i64) -> i64 {
        self.summary.next_expiry(&state.inner, self.size)
    }

    fn oldest(&self, state: &Self::State) -> Option<i64> {
        self.summary.oldest(&state.inner).map(|position| position.saturating_sub(state.surplus))
    }

    fn answer(&self, state: &Self::State) -> S::Answer {
        self.summary.answer(&state.inner)
    }

    fn check_window(&self, window: Window) -> Result<()> {
        self.summary.check_window(window.suffix(self.size)?)
    }

    fn check_value(&self, value: &V) -> Result<(), &'static str> {
        self.summary.check_value(value)
    }

    fn settings(&self) -> String {
        format!("last({}, {})", self.size, self.summary.settings())
    }
}
