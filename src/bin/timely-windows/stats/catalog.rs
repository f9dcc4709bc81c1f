//! The statistics by name: the columns that each reads, and the options that it takes.

use std::cmp::Ordering;
use std::str::FromStr;
use std::sync::Arc;

use timely_windows::internal::Unrounded;
use timely_windows::*;

use super::at_least::at_least;
use super::exact::{Averaged, Extreme, Large, LargeTotal, Question, Summed, exactly};
use super::member::{Member, Placement, member};
use super::spec::Spec;
use super::values::FromFields;
use crate::answers::{Cells, Kind};
use timely_windows::files::clock::Span;
use timely_windows::files::columns::{Precision, Text};
use timely_windows::files::failure::{Failure, Result, quoted, suggest, usage};
use timely_windows::files::input::{Columns, Role};

pub const HELP: &str = "\
Exact statistics:
  count()  count(COL, nonzero=false)     rows; values that are not missing
  sum(COL)  mean(COL)  var(COL)  stddev(COL)  weighted_mean(COL, WEIGHT)
  min(COL)  max(COL)                     method=staircase|checkpoints
  argmin(COL)  argmax(COL)               the time, or row, of the newest extreme
  top(COL, k=3)  bottom(COL, k=3)        a list of values, best first
  longest_run(COL, direction=up|down, strict=false)
  distinct(COL, method=ahdv|hdv|ldv)
  frequent(COL, k=3)                     the most frequent items, with counts

Approximate statistics, each with its interval:
  approx_count(eps=0.01)  approx_count(COL)     rows; rows whose value is not 0
  approx_sum(COL, eps=0.01, scale=1)  approx_mean(COL, eps=0.01, scale=1)
  approx_histogram(COL, edges=[0,10,60], eps=0.01)
  approx_frequent(COL, eps=0.01, method=tokens|subwindows|levels)
  approx_distinct(COL, eps=0.02, method=hll|fm, confidence=0.95, seed=0)
  approx_norm(COL, p=2, weight=COL, eps=0.1, confidence=0.95, seed=0)

Each also takes last=N or last=SPAN, for only the newest part of the window.";

const NUMBER: &[Role] = &[Role::Number];
const TEXT: &[Role] = &[Role::Text];

/// Each statistic's name, the roles of its columns, its options, and its methods with the default first.
type Entry = (&'static str, &'static [Role], &'static [&'static str], &'static [&'static str]);

const CATALOG: [Entry; 22] = [
    ("count", &[Role::Presence], &["nonzero"], &[]),
    ("sum", NUMBER, &[], &[]),
    ("mean", NUMBER, &[], &[]),
    ("var", NUMBER, &[], &[]),
    ("stddev", NUMBER, &[], &[]),
    ("weighted_mean", &[Role::Number, Role::Number], &[], &[]),
    ("min", NUMBER, &["method"], &["staircase", "checkpoints"]),
    ("max", NUMBER, &["method"], &["staircase", "checkpoints"]),
    ("argmin", NUMBER, &[], &[]),
    ("argmax", NUMBER, &[], &[]),
    ("top", NUMBER, &["k"], &[]),
    ("bottom", NUMBER, &["k"], &[]),
    ("longest_run", NUMBER, &["direction", "strict"], &[]),
    ("distinct", TEXT, &["method"], &["ahdv", "hdv", "ldv"]),
    ("frequent", TEXT, &["k"], &[]),
    ("approx_count", &[Role::NonZero], &["eps"], &[]),
    ("approx_sum", NUMBER, &["eps", "scale"], &[]),
    ("approx_mean", NUMBER, &["eps", "scale"], &[]),
    ("approx_histogram", NUMBER, &["eps", "edges"], &[]),
    ("approx_norm", TEXT, &["eps", "p", "weight", "confidence", "seed"], &[]),
    ("approx_distinct", TEXT, &["eps", "method", "confidence", "seed"], &["hll", "fm"]),
    ("approx_frequent", TEXT, &["eps", "method"], &["tokens", "subwindows", "levels"]),
];

/// The methods of a statistic, with the default first.
pub fn methods_of(statistic: &str) -> &'static [&'static str] {
    CATALOG.iter().find(|entry| entry.0 == statistic).map_or(&[], |entry| entry.3)
}

/// Makes a statistic, once its place in the job is known.
type Recipe = Arc<dyn Fn(&Placement) -> Result<Box<dyn Member>> + Send + Sync>;

/// A statistic that lacks only what depends on the input: its window, and how exact its numbers are.
#[derive(Clone)]
pub struct Planned {
    pub spec: Spec,
    pub last: Option<Span>,
    fields: Vec<usize>,
    /// Those of the fields that are read as numbers.
    numbers: Vec<usize>,
    recipe: Recipe,
}

impl Planned {
    /// Checks a statistic and its options, and adds the fields that it reads to `columns`.
    pub fn new(spec: &Spec, columns: &mut Columns) -> Result<Self> {
        let plan = |columns: &mut Columns| {
            let fields = fields(spec, columns)?;
            let numbers =
                fields.iter().copied().filter(|&field| columns.fields[field].1 == Role::Number).collect();
            Ok(Self {
                spec: spec.clone(),
                recipe: recipe(spec)?,
                last: option(spec, "last")?,
                fields,
                numbers,
            })
        };
        plan(columns).map_err(|failure: Failure| Failure::Usage(format!("--stat '{spec}': {failure}")))
    }

    /// `last` is the length of its `last=`, and `precisions` are those of the job's fields.
    pub fn placement(&self, window: Window, last: Option<i64>, precisions: &[Precision]) -> Placement {
        Placement {
            window,
            last,
            min_rows: 0,
            fields: self.fields.clone(),
            precisions: precisions.into(),
            rounded: self.numbers.clone(),
        }
    }

    /// It fails if the statistic cannot serve the window.
    pub fn build(&self, at: &Placement) -> Result<Box<dyn Member>> {
        let statistic = (self.recipe)(at)?;
        if at.min_rows == 0 || self.spec.statistic.ends_with("count") {
            Ok(statistic)
        } else {
            at_least(statistic, at)
        }
    }

    /// The type of its answers.
    pub fn kind(&self, precisions: &[Precision]) -> Kind {
        match &self.spec.statistic[..] {
            "count" | "distinct" | "longest_run" => Kind::Integer,
            "sum" => Kind::Total(precisions[self.fields[0]]),
            "min" | "max" if self.spec.option("method") != Some("checkpoints") => {
                Kind::Extreme(precisions[self.fields[0]])
            }
            "argmin" | "argmax" => Kind::Time,
            "top" | "bottom" => Kind::Floats,
            "frequent" => Kind::Counts,
            "approx_frequent" => Kind::Estimates,
            "approx_histogram" => Kind::Bins,
            name if name.starts_with("approx_") => Kind::Estimate,
            _ => Kind::Float,
        }
    }

    pub fn eps(&self) -> Result<f64> {
        eps(&self.spec)
    }
}

fn fields(spec: &Spec, columns: &mut Columns) -> Result<Vec<usize>> {
    let Some(&(name, mut roles, options, _)) = CATALOG.iter().find(|entry| entry.0 == spec.statistic) else {
        let hint = if spec.statistic == "avg" { "mean" } else { &spec.statistic };
        return usage!(
            "there is no statistic {}{}",
            quoted(&spec.statistic),
            suggest(hint, CATALOG.map(|entry| entry.0))
        );
    };
    if let Some((unknown, _)) =
        spec.options.iter().find(|(option, _)| option != "last" && !options.contains(&&option[..]))
    {
        return usage!(
            "there is no option {}{}",
            quoted(unknown),
            suggest(unknown, options.iter().copied().chain(["last"]))
        );
    }
    if option(spec, "nonzero")? == Some(true) {
        roles = &[Role::NonZero];
    }
    let counts_rows = name.ends_with("count") && (spec.columns.is_empty() || spec.columns == ["*"]);
    if spec.columns.len() != roles.len() && !counts_rows {
        return usage!(
            "{name} takes {}, and options as name=value",
            if roles.len() == 1 { "one column" } else { "two columns" }
        );
    }
    let named = spec.columns.iter().map(String::as_str).zip(roles.iter().copied()).filter(|_| !counts_rows);
    let weight = spec.option("weight").map(|column| (column, Role::Number));
    Ok(named.chain(weight).map(|(column, role)| columns.field(column, role)).collect())
}

pub fn option<T: FromStr>(spec: &Spec, name: &str) -> Result<Option<T>> {
    let parse = |value: &str| {
        value.parse().map_err(|_| Failure::Usage(format!("{name} cannot be {}", quoted(value))))
    };
    spec.option(name).map(parse).transpose()
}

/// One of `choices`, of which the first is the default.
fn choice(spec: &Spec, name: &str, choices: &[&'static str]) -> Result<&'static str> {
    let Some(given) = spec.option(name) else { return Ok(choices.first().copied().unwrap_or("")) };
    let known = choices.iter().copied().find(|choice| *choice == given);
    known.map_or_else(
        || usage!("there is no {name} {}{}", quoted(given), suggest(given, choices.iter().copied())),
        Ok,
    )
}

fn eps(spec: &Spec) -> Result<f64> {
    Ok(option(spec, "eps")?.unwrap_or(match &spec.statistic[..] {
        "approx_norm" => 0.1,
        "approx_distinct" => 0.02,
        _ => 0.01,
    }))
}

pub fn edges(spec: &Spec) -> Result<Vec<f64>> {
    let Some(list) = spec.option("edges") else { return usage!("it needs edges, as in edges=[0,10,60]") };
    list.split(',')
        .map(|edge| {
            edge.trim().parse().map_err(|_| Failure::Usage(format!("edges cannot hold {}", quoted(edge))))
        })
        .collect()
}

/// The recipe for a summary of `V` values, whose answers become `cells`.
fn of<V: FromFields, S: Summary<V> + Send + Sync>(summary: S, cells: fn(Vec<S::Answer>) -> Cells) -> Recipe {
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

fn recipe(spec: &Spec) -> Result<Recipe> {
    let k = option(spec, "k")?.unwrap_or(3);
    Ok(match (&spec.statistic[..], choice(spec, "method", methods_of(&spec.statistic))?) {
        ("count", _) => of::<(), _>(Count, Cells::Integers),
        ("sum", _) => Arc::new(|at| {
            let is_of_floats = at.precisions[at.fields[0]] == Precision::Float;
            exactly(Summed { is_of_floats }, Unrounded(Sum), LargeTotal, at)
        }),
        ("mean", _) => exact(Averaged, Unrounded(Mean), LargeTotal),
        ("var", _) => of::<f64, _>(Variance, Cells::Floats),
        ("stddev", _) => of::<f64, _>(StdDev, Cells::Floats),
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
        ("frequent", _) => of(Frequent::top(k)?, Cells::CountLists),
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
            of::<f64, _>(ApproxHistogram::within(eps, &edges(spec)?)?, Cells::BinLists)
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_help_names_every_statistic_option_and_method() {
        for (name, _, options, methods) in CATALOG {
            assert!(HELP.contains(&format!(" {name}(")), "{name}");
            assert!(options.iter().chain(methods).all(|word| HELP.contains(word)), "{name}");
        }
    }
}
