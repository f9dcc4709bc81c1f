//! The library's statistics behind one type, since a job picks its own at run time.

use serde::{Deserialize, Serialize};
use timely_windows::algebra::Last;
use timely_windows::*;

use crate::row::{Cell, Few, Row, Text};

#[derive(Clone, Debug, PartialEq)]
pub enum Answer {
    None,
    Count(u64),
    Number(f64),
    Time(i64),
    /// Boxed, so that the common answers stay small.
    Estimate(Box<Estimate>),
    Numbers(Box<[f64]>),
    Counts(Box<[Counted<Text>]>),
    Estimates(Box<[Counted<Text, Estimate<u64>>]>),
    Bins(Box<[Bin]>),
}

pub type Answers = Few<Answer>;

/// A value that can be read from some fields of a row, unless one of them is missing.
trait FromRow: Sized {
    fn with<R>(row: &Row, fields: &[usize], visit: impl FnOnce(&Self) -> R) -> Option<R>;
}

macro_rules! from_row {
    ($($value:ty: |$row:ident, $fields:ident| $read:expr;)*) => {$(
        impl FromRow for $value {
            #[inline(always)]
            fn with<R>($row: &Row, $fields: &[usize], visit: impl FnOnce(&Self) -> R) -> Option<R> {
                Some(visit($read))
            }
        }
    )*};
}

from_row! {
    Row: |row, _fields| row;
    (): |row, fields| fields.iter().all(|&field| row[field] != Cell::Missing).then_some(&())?;
    f64: |row, fields| row[fields[0]].number()?;
    Text: |row, fields| row[fields[0]].text()?;
    (f64, f64): |row, fields| &(*row[fields[0]].number()?, *row[fields[1]].number()?);
    (Text, f64): |row, fields| &(row[fields[0]].text()?.clone(), *row[fields[1]].number()?);
}

/// One statistic, and the fields of a row that it reads.
#[derive(Clone)]
pub struct Statistic {
    pub(super) method: Method,
    pub(super) fields: Vec<usize>,
}

const FOREIGN_STATE: &str = "a state is used only by the statistic that started it";

macro_rules! methods {
    ($($variant:ident($summary:ty) of $value:ty => $answer:expr,)*) => {
        #[derive(Clone)]
        pub enum Method {
            $($variant(Box<$summary>),)*
        }

        #[derive(Clone, Serialize, Deserialize)]
        pub enum State {
            $($variant(Box<<$summary as Summary<$value>>::State>),)*
        }

        impl Summary<Row> for Statistic {
            type State = State;
            type Answer = Answer;

            fn start(&self, window: Window) -> State {
                match &self.method {
                    $(Method::$variant(summary) => State::$variant(Box::new(Summary::<$value>::start(&**summary, window))),)*
                }
            }

            #[inline]
            fn insert(&self, state: &mut State, at: Place, row: &Row) {
                match (&self.method, state) {
                    $((Method::$variant(summary), State::$variant(state)) => {
                        <$value>::with(row, &self.fields, |value| summary.insert(state, at, value));
                    })*
                    _ => unreachable!("{FOREIGN_STATE}"),
                }
            }

            #[inline]
            fn expire(&self, state: &mut State, before: i64) {
                match (&self.method, state) {
                    $((Method::$variant(summary), State::$variant(state)) => Summary::<$value>::expire(&**summary, state, before),)*
                    _ => unreachable!("{FOREIGN_STATE}"),
                }
            }

            fn oldest(&self, state: &State) -> Option<i64> {
                match (&self.method, state) {
                    $((Method::$variant(summary), State::$variant(state)) => Summary::<$value>::oldest(&**summary, state),)*
                    _ => unreachable!("{FOREIGN_STATE}"),
                }
            }

            #[inline]
            fn answer(&self, state: &State) -> Answer {
                match (&self.method, state) {
                    $((Method::$variant(summary), State::$variant(state)) => $answer(Summary::<$value>::answer(&**summary, state)),)*
                    _ => unreachable!("{FOREIGN_STATE}"),
                }
            }

            fn check_window(&self, window: Window) -> Result<()> {
                match &self.method {
                    $(Method::$variant(summary) => Summary::<$value>::check_window(&**summary, window),)*
                }
            }

            #[inline]
            fn check_value(&self, row: &Row) -> Result<(), &'static str> {
                match &self.method {
                    $(Method::$variant(summary) => <$value>::with(row, &self.fields, |value| summary.check_value(value)),)*
                }
                .unwrap_or(Ok(()))
            }

            fn settings(&self) -> String {
                match &self.method {
                    $(Method::$variant(summary) => Summary::<$value>::settings(&**summary),)*
                }
            }

            fn merges(&self) -> bool {
                match &self.method {
                    $(Method::$variant(summary) => Summary::<$value>::merges(&**summary),)*
                }
            }

            fn merge(&self, state: &mut State, other: State) {
                match (&self.method, state, other) {
                    $((Method::$variant(summary), State::$variant(state), State::$variant(other)) => {
                        Summary::<$value>::merge(&**summary, state, *other);
                    })*
                    _ => unreachable!("{FOREIGN_STATE}"),
                }
            }
        }
    };
}

// Snapshots hold the number of a variant, so a new one goes at the end.
methods! {
    Last(Last<Statistic>) of Row => std::convert::identity,
    Count(Count) of () => Answer::Count,
    Sum(Sum) of f64 => number,
    Mean(Mean) of f64 => number,
    Variance(Variance) of f64 => number,
    StdDev(StdDev) of f64 => number,
    WeightedMean(WeightedMean) of (f64, f64) => number,
    Min(Min) of f64 => number,
    Max(Max) of f64 => number,
    ArgMin(ArgMin) of f64 => time,
    ArgMax(ArgMax) of f64 => time,
    Best(Search<f64>) of f64 => best,
    BestFew(Search<f64>) of f64 => best_few,
    LongestRun(LongestRun) of f64 => length,
    Distinct(Distinct) of Text => Answer::Count,
    Hdv(Hdv) of Text => Answer::Count,
    Ldv(Ldv) of Text => Answer::Count,
    Frequent(Frequent) of Text => counts,
    ApproxCount(ApproxCount) of () => estimate,
    ApproxSum(ApproxSum) of f64 => estimate,
    ApproxMean(ApproxMean) of f64 => optional_estimate,
    ApproxHistogram(ApproxHistogram) of f64 => bins,
    ApproxNorm(ApproxNorm) of Text => estimate,
    WeightedNorm(WeightedNorm) of (Text, f64) => estimate,
    ApproxDistinct(ApproxDistinct) of Text => estimate,
    Tokens(ApproxFrequent) of Text => estimates,
    Subwindows(FrequentSubwindows) of Text => estimates,
    Levels(FrequentLevels) of Text => estimates,
}

macro_rules! conversions {
    ($($name:ident($answer:ident: $from:ty) => $body:expr;)*) => {$(
        #[inline]
        fn $name($answer: $from) -> Answer {
            $body
        }
    )*};
}

conversions! {
    number(answer: Option<f64>) => answer.map_or(Answer::None, Answer::Number);
    time(answer: Option<Found<f64>>) => answer.map_or(Answer::None, |found| Answer::Time(found.time));
    best(answer: Vec<Found<f64>>) => number(answer.first().map(|found| found.value));
    best_few(answer: Vec<Found<f64>>) => Answer::Numbers(answer.iter().map(|found| found.value).collect());
    length(answer: Option<Run>) => Answer::Count(answer.map_or(0, |run| run.length));
    counts(answer: Vec<Counted<Text>>) => Answer::Counts(answer.into());
    estimate(answer: Estimate) => Answer::Estimate(Box::new(answer));
    optional_estimate(answer: Option<Estimate>) => answer.map_or(Answer::None, estimate);
    estimates(answer: Vec<Counted<Text, Estimate<u64>>>) => Answer::Estimates(answer.into());
    bins(answer: Vec<Bin>) => Answer::Bins(answer.into());
}

/// A job's statistics, as a tuple of any length.
#[derive(Clone)]
pub struct Statistics(pub Vec<Statistic>);

impl Statistics {
    /// Says which field a statistic refuses, and what it expects.
    pub fn refusal(&self, row: &Row) -> Result<(), (usize, &'static str)> {
        // Where there are two fields, it is the weight that can be refused.
        let blame = |statistic: &Statistic| statistic.fields.last().copied().unwrap_or(0);
        self.0.iter().try_for_each(|statistic| {
            statistic.check_value(row).map_err(|expected| (blame(statistic), expected))
        })
    }
}

/// It has no `check_value`: rows are checked as they are read, where a refusal can name their line.
impl Summary<Row> for Statistics {
    type State = Few<State>;
    type Answer = Answers;

    fn start(&self, window: Window) -> Few<State> {
        Few::of(self.0.len(), |index| self.0[index].start(window))
    }

    #[inline(always)]
    fn insert(&self, states: &mut Few<State>, at: Place, row: &Row) {
        self.0
            .iter()
            .zip(states.as_mut_slice())
            .for_each(|(statistic, state)| statistic.insert(state, at, row));
    }

    #[inline(always)]
    fn expire(&self, states: &mut Few<State>, before: i64) {
        self.0
            .iter()
            .zip(states.as_mut_slice())
            .for_each(|(statistic, state)| statistic.expire(state, before));
    }

    fn oldest(&self, states: &Few<State>) -> Option<i64> {
        self.0.iter().zip(&**states).filter_map(|(statistic, state)| statistic.oldest(state)).min()
    }

    #[inline(always)]
    fn answer(&self, states: &Few<State>) -> Answers {
        Few::of(self.0.len(), |index| self.0[index].answer(&states[index]))
    }

    fn check_window(&self, window: Window) -> Result<()> {
        self.0.iter().try_for_each(|statistic| statistic.check_window(window))
    }

    fn settings(&self) -> String {
        self.0.iter().map(Summary::settings).collect::<Vec<_>>().join(", ")
    }

    fn merges(&self) -> bool {
        self.0.iter().all(Summary::merges)
    }

    fn merge(&self, states: &mut Few<State>, others: Few<State>) {
        for ((statistic, state), other) in self.0.iter().zip(states.as_mut_slice()).zip(others.into_vec()) {
            statistic.merge(state, other);
        }
    }
}
