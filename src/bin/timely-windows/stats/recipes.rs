//! Which summary each statistic is, and how its answers become cells.

use std::cmp::Ordering;
use std::sync::Arc;

use timely_windows::files::columns::{Precision, Text};
use timely_windows::files::failure::{Result, usage};
use timely_windows::internal::Unrounded;
use timely_windows::*;

use super::catalog::methods_of;
use super::exact::{Averaged, Extreme, Large, LargeTotal, Question, Summed, exactly};
use super::member::{Member, Placement, member};
use super::options::{choice, edges, eps, measure, option};
use super::quantiles;
use super::spec::Spec;
use super::values::FromFields;
use crate::answers::{Cells, Measure};

/// Makes a statistic, once its place in the job is known.
pub type Recipe = Arc<dyn Fn(&Placement) -> Result<Box<dyn Member>> + Send + Sync>;

/// The recipe for a summary of `V` values, whose answers become `cells`.
pub fn of<V: FromFields, S: Summary<V> + Send + Sync>(
    summary: S,
    cells: fn(Vec<S::Answer>) -> Cells,
) -> Recipe {
    Arc::new(move |at| member(summary.clone(), at, cells))
}

/// The recipe for a statistic that keeps every digit, from its summaries of small and of large numbers.
fn exact<Q: Question + Send + Sync, S, L>(question: Q, small: S, large: L) -> Recipe
where
    S: Summary<f64, Answer = Option<Q::Small>> + Send + Sync,
    L: Summary<Large, Answer = Option<Q::Large>> + Send + Sync,
{
    Arc::new(move |at| exactly(question, small.clone(), large.clone(), at))
}

pub fn recipe(spec: &Spec) -> Result<Recipe> {
    let k = option(spec, "k")?.unwrap_or(3);
    let is_sample = choice(spec, "ddof", &["1", "0"])? == "1";
    let has_weights = spec.option("weight").is_some();
    Ok(match (&spec.statistic[..], choice(spec, "method", methods_of(&spec.statistic))?) {
        ("count", _) => of::<(), _>(Count, Cells::Integers),
        ("sum", _) => Arc::new(|at| {
            let is_of_floats = at.precisions[at.fields[0]] == Precision::Float;
            exactly(Summed { is_of_floats }, Unrounded(Sum), LargeTotal, at)
        }),
        ("mean", _) => exact(Averaged, Unrounded(Mean), LargeTotal),
        ("var", _) if is_sample => of::<f64, _>(Variance, Cells::Floats),
        ("var", _) => of::<f64, _>(PopulationVariance, Cells::Floats),
        ("stddev", _) if is_sample => of::<f64, _>(StdDev, Cells::Floats),
        ("stddev", _) => of::<f64, _>(PopulationStdDev, Cells::Floats),
        ("cov", _) if is_sample => of::<(f64, f64), _>(Covariance, Cells::Floats),
        ("cov", _) => of::<(f64, f64), _>(PopulationCovariance, Cells::Floats),
        ("corr", _) => of::<(f64, f64), _>(Correlation, Cells::Floats),
        _ if quantiles::is_one(spec) => quantiles::recipe(&[spec])?,
        ("first", _) => of::<Text, _>(Oldest, texts),
        ("last", _) => of::<Text, _>(Newest, texts),
        ("max_by", _) => of::<(f64, Text), _>(MaxBy, texts),
        ("min_by", _) => of::<(f64, Text), _>(MinBy, texts),
        ("weighted_mean", _) => of::<(f64, f64), _>(WeightedMean, Cells::Floats),
        ("min", "checkpoints") => of(Search::bottom(1)?, best),
        ("max", "checkpoints") => of(Search::top(1)?, best),
        ("min", _) => exact(Extreme(Ordering::Less), Min, Min),
        ("max", _) => exact(Extreme(Ordering::Greater), Max, Max),
        ("argmin", _) => of(ArgMin, times),
        ("argmax", _) => of(ArgMax, times),
        ("top", _) => of(Search::top(k)?, best_few),
        ("bottom", _) => of(Search::bottom(k)?, best_few),
        ("longest_run", _) => {
            let is_rising = choice(spec, "direction", &["up", "down"])? == "up";
            let run = if is_rising { LongestRun::rising() } else { LongestRun::falling() };
            of::<f64, _>(if option(spec, "strict")? == Some(true) { run.strictly() } else { run }, lengths)
        }
        ("distinct", "hdv") => of::<Text, _>(Hdv, Cells::Integers),
        ("distinct", "ldv") => of::<Text, _>(Ldv, Cells::Integers),
        ("distinct", _) => of::<Text, _>(Distinct, Cells::Integers),
        ("frequent", _) if has_weights => {
            of::<(Text, f64), _>(Frequent::top(k)?.weighted(), Cells::WeightLists)
        }
        ("frequent", _) => of(Frequent::top(k)?, Cells::CountLists),
        ("norm", _) => {
            let norm = Norm::of(option(spec, "p")?.unwrap_or(2.0))?;
            if has_weights {
                of::<(Text, f64), _>(norm.weighted(), floats)
            } else {
                of::<Text, _>(norm, floats)
            }
        }
        ("histogram", _) => {
            let histogram = Histogram::with_edges(&edges(spec)?)?;
            match measure(spec)? {
                Measure::Count => {
                    of::<f64, _>(histogram, |all| bins(all, |count| Some(Estimate::exact(count as f64))))
                }
                Measure::Sum => of::<f64, _>(histogram.of(Sum), |all| {
                    bins(all, |sum| Some(Estimate::exact(sum.unwrap_or(0.0))))
                }),
                Measure::Mean => {
                    of::<f64, _>(histogram.of(Mean), |all| bins(all, |mean| mean.map(Estimate::exact)))
                }
            }
        }
        (_, method) => approximate(spec, method)?,
    })
}

fn approximate(spec: &Spec, method: &str) -> Result<Recipe> {
    let (eps, scale) = (eps(spec)?, option(spec, "scale")?.unwrap_or(1));
    let confidence = option(spec, "confidence")?.unwrap_or(0.95);
    let seed = option(spec, "seed")?.unwrap_or(0);
    Ok(match (&spec.statistic[..], method) {
        ("approx_count", _) => of::<(), _>(ApproxCount::within(eps)?, estimates),
        ("approx_sum", _) => of::<f64, _>(ApproxSum::within(eps)?.scale(scale)?, estimates),
        ("approx_mean", _) => of::<f64, _>(ApproxMean::within(eps)?.scale(scale)?, Cells::Estimates),
        ("approx_histogram", _) => {
            let (edges, sum) = (&edges(spec)?, ApproxSum::within(eps)?.scale(scale)?);
            let (histogram, mean) = (Histogram::with_edges(edges)?, ApproxMean::within(eps)?.scale(scale)?);
            match measure(spec)? {
                Measure::Count if scale != 1 => return usage!("scale is for of=sum and of=mean"),
                Measure::Count => of::<f64, _>(ApproxHistogram::within(eps, edges)?, bins_of_counts),
                Measure::Sum => of::<f64, _>(histogram.of(sum), |all| bins(all, Some)),
                Measure::Mean => of::<f64, _>(histogram.of(mean), |all| bins(all, |mean| mean)),
            }
        }
        ("approx_norm", _) => {
            let norm = ApproxNorm::within(eps, option(spec, "p")?.unwrap_or(2.0))?
                .confidence(confidence)?
                .seed(seed);
            match spec.option("weight") {
                Some(_) => of::<(Text, f64), _>(norm.weighted(), estimates),
                None => of::<Text, _>(norm, estimates),
            }
        }
        ("approx_distinct", _) => {
            let sketch = if method == "fm" {
                ApproxDistinct::flajolet_martin(eps)
            } else {
                ApproxDistinct::within(eps)
            };
            of::<Text, _>(sketch?.confidence(confidence)?.seed(seed), estimates)
        }
        (_, "subwindows") => of(FrequentSubwindows::within(eps)?, Cells::EstimateLists),
        (_, "levels") => of(FrequentLevels::within(eps)?, Cells::EstimateLists),
        _ => of(ApproxFrequent::within(eps)?, Cells::EstimateLists),
    })
}

fn best(answers: Vec<Vec<Found<f64>>>) -> Cells {
    Cells::Floats(answers.iter().map(|best| best.first().map(|found| found.value)).collect())
}

fn best_few(answers: Vec<Vec<Found<f64>>>) -> Cells {
    Cells::FloatLists(answers.iter().map(|best| best.iter().map(|found| found.value).collect()).collect())
}

fn times(answers: Vec<Option<Found<f64>>>) -> Cells {
    Cells::OptionalTimes(answers.iter().map(|found| found.map(|found| found.time)).collect())
}

fn lengths(answers: Vec<Option<Run>>) -> Cells {
    Cells::Integers(answers.iter().map(|run| run.map_or(0, |run| run.length)).collect())
}

fn estimates(answers: Vec<Estimate>) -> Cells {
    Cells::Estimates(answers.into_iter().map(Some).collect())
}

fn texts(answers: Vec<Option<Text>>) -> Cells {
    let texts = Vec::from_iter(answers.into_iter().map(Option::unwrap_or_default));
    let shown = texts.iter().map(|text| !text.is_empty()).collect();
    Cells::Texts(texts).masked(shown)
}

fn floats(answers: Vec<f64>) -> Cells {
    Cells::Floats(answers.into_iter().map(Some).collect())
}

fn bins<A>(answers: Vec<Vec<Binned<A>>>, read: fn(A) -> Option<Estimate>) -> Cells {
    let bin = |Binned { from, to, answer, .. }| Binned::new(from, to, read(answer));
    Cells::BinLists(answers.into_iter().map(|bins| bins.into_iter().map(bin).collect()).collect())
}

fn bins_of_counts(answers: Vec<Vec<Bin>>) -> Cells {
    let bin = |Bin { from, to, count, .. }| Binned::new(from, to, Some(count));
    Cells::BinLists(answers.into_iter().map(|bins| bins.into_iter().map(bin).collect()).collect())
}
