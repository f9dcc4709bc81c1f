//! Every statistic at once, with the answer as text, in which every bit of a float shows.
//!
//! The golden snapshots hold these lists, so a new statistic goes in a new one.

use std::collections::BTreeMap;

use timely_windows::algebra::{accumulate, finish, last, permute, transform};
use timely_windows::*;

/// A hash of the values in order, so it notices any that are swapped, lost or doubled.
#[derive(Clone)]
pub struct Polynomial;

impl Aggregate for Polynomial {
    type Input = i64;
    type Partial = (u64, u64);
    type Output = u64;

    fn lift(&self, value: &i64) -> (u64, u64) {
        (*value as u64 + 1, 1_000_003)
    }

    fn combine(&self, older: &(u64, u64), newer: &(u64, u64)) -> (u64, u64) {
        (older.0.wrapping_mul(newer.1).wrapping_add(newer.0), older.1.wrapping_mul(newer.1))
    }

    fn lower(&self, (hash, _): (u64, u64)) -> u64 {
        hash
    }
}

#[derive(Clone)]
pub struct Total;

impl Composable for Total {
    type Input = i64;
    type Sketch = i64;

    fn sketch(&self, value: &i64) -> i64 {
        *value
    }

    fn compose(&self, older: &i64, newer: &i64) -> i64 {
        older + newer
    }

    fn measure(&self, sketch: &i64) -> f64 {
        *sketch as f64
    }
}

/// Floats of both signs and of very different sizes, with both zeros.
pub fn wild(value: &i64) -> f64 {
    let sign = if value % 2 == 0 { 0.1 } else { -0.1 };
    sign * (value / 2) as f64 * [1.0, 1e-90, 1e90][(value % 3) as usize]
}

fn text<S: Summary<i64, Answer: std::fmt::Debug>>(summary: S) -> impl Summary<i64, Answer = String> {
    finish(summary, |answer| format!("{answer:?}"))
}

/// Marks estimates that a later release may tighten: `<<item lower upper;...>>`.
fn marked<N: std::fmt::Display>(estimates: impl IntoIterator<Item = (i64, Estimate<N>)>) -> String {
    let one = |(item, Estimate { value, lower, upper, .. }): (i64, Estimate<N>)| {
        format!("{item} {lower} {upper} {value};")
    };
    format!("<<{}>>", String::from_iter(estimates.into_iter().map(one)))
}

fn rough<S: Summary<i64, Answer = Estimate>>(summary: S) -> impl Summary<i64, Answer = String> {
    finish(summary, |estimate| marked([(0, estimate)]))
}

/// Whether two answers are the same, but for marked estimates, whose intervals have to meet.
pub fn can_both_be_true(a: &str, b: &str) -> bool {
    let intervals = |marked: &str| -> BTreeMap<String, [f64; 2]> {
        let one = |words: Vec<&str>| (words[0].to_owned(), [1, 2].map(|index| words[index].parse().unwrap()));
        marked.split_terminator(';').map(|estimate| one(estimate.split(' ').collect())).collect()
    };
    let [a, b] = [a, b].map(|text| Vec::from_iter(text.split("<<").flat_map(|part| part.split(">>"))));
    let meet = |a: &str, b: &str| {
        let theirs = intervals(b);
        intervals(a).iter().all(|(item, ours)| {
            theirs.get(item).is_none_or(|theirs| ours[0] <= theirs[1] && theirs[0] <= ours[1])
        })
    };
    a.len() == b.len()
        && (0..a.len())
            .all(|index| if index % 2 == 0 { a[index] == b[index] } else { meet(a[index], b[index]) })
}

/// Those that combine before the exchange.
pub fn merging() -> impl Summary<i64, Answer = String> {
    let zeros = transform(|value: &i64| if value % 2 == 0 { 0.0 } else { -0.0 }, (Max, Min));
    let floats = transform(wild, (Sum, Mean, MinMax, ArgMax, ArgMin));
    let weighted = transform(|value: &i64| (wild(value), value % 5), WeightedMean);
    let sketches =
        (rough(ApproxDistinct::within(0.4).unwrap()), rough(ApproxDistinct::flajolet_martin(0.4).unwrap()));
    text((Count, Sum, zeros, floats, weighted, Distinct, Frequent::top(3).unwrap(), sketches))
}

/// Those that serve both kinds of window.
pub fn universal() -> impl Summary<i64, Answer = String> {
    let folds = (transform(wild, (Variance, StdDev)), Polynomial, accumulate(|a: &i64, b: &i64| a ^ b));
    let searches =
        (Search::top(3).unwrap(), Search::first(1, |v: &i64| v % 3 == 0).unwrap(), LongestRun::rising());
    let median = permute(i64::cmp, |sorted: &[i64]| sorted.get(sorted.len() / 2).copied());
    let totals = (
        ApproxCount::within(0.3).unwrap(),
        ApproxSum::within(0.3).unwrap(),
        finish(ApproxMean::within(0.6).unwrap(), |mean: Option<Estimate>| marked(mean.map(|mean| (0, mean)))),
        finish(ApproxHistogram::within(0.3, &[0.0, 2.0, 500.0]).unwrap(), |bins: Vec<Bin>| {
            Vec::from_iter(bins.iter().map(|bin| (bin.from, marked([(0, bin.count)]))))
        }),
        Buckets::new(Total, 3).unwrap(),
    );
    let items = (
        finish(ApproxFrequent::within(0.6).unwrap(), |all: Vec<Counted<i64, _>>| {
            marked(all.iter().map(|one| (one.item, one.count)))
        }),
        finish(HashedCounts::within(0.6).unwrap(), |table: CountTable<i64>| {
            marked([(0, table.count_of(&0))])
        }),
        rough(ApproxNorm::within(0.9, 1.5).unwrap()),
        rough(transform(|value: &i64| (value % 7, *value), ApproxNorm::within(0.9, 2.0).unwrap().weighted())),
    );
    text((merging(), folds, searches, median, (Hdv, Ldv), last(1, Count), totals, items))
}

pub fn over_rows() -> impl Summary<i64, Answer = String> {
    text((universal(), FrequentSubwindows::within(0.3).unwrap(), FrequentLevels::within(0.3).unwrap()))
}

/// Those that snapshots of format 1 cannot hold, and that combine before the exchange.
pub fn everyday() -> impl Summary<i64, Answer = String> {
    let weighed = |value: &i64| (value % 7, wild(value));
    let weights =
        transform(weighed, (Frequent::top(2).unwrap().weighted(), Norm::of(1.5).unwrap().weighted()));
    let picks = (Oldest, Newest, transform(|value: &i64| (value % 3, *value), (MaxBy, MinBy)));
    let bins = Histogram::with_edges(&[1.0, 50.0]).unwrap().of(Mean);
    text((
        weights,
        picks,
        bins,
        Norm::of(2.0).unwrap(),
        transform(wild, ApproxQuantile::within(0.45, 0.7).unwrap()),
    ))
}

/// The same, with those that do not.
pub fn everyday_in_order() -> impl Summary<i64, Answer = String> {
    let pairs = transform(|value: &i64| (wild(value), value % 5), (Covariance, Correlation, AllMax));
    text((everyday(), Median, Quantiles::at([0.1, 0.9]).unwrap(), PopulationVariance, pairs))
}
