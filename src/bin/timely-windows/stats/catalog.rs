//! The statistics by name: the columns that each reads, and the options that it takes.

use std::str::FromStr;

use timely_windows::algebra::last;
use timely_windows::*;

use super::dynamic::{Method, Statistic};
use super::spec::Spec;
use crate::clock::Span;
use crate::failure::{Failure, Result, quoted, suggest, usage};
use crate::input::{Columns, Role};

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

/// A statistic that lacks only the length of its `last=`, which depends on the clock.
#[derive(Clone)]
pub struct Planned {
    pub spec: Spec,
    pub last: Option<Span>,
    whole: Statistic,
}

impl Planned {
    /// Checks a statistic and its options, and adds the fields that it reads to `columns`.
    pub fn new(spec: &Spec, columns: &mut Columns) -> Result<Self> {
        let plan = |columns: &mut Columns| {
            let whole = Statistic { fields: fields(spec, columns)?, method: method(spec)? };
            Ok(Self { spec: spec.clone(), last: option(spec, "last")?, whole })
        };
        plan(columns).map_err(|failure: Failure| Failure::Usage(format!("--stat '{spec}': {failure}")))
    }

    /// `length` gives a span in the unit of the window.
    pub fn build(&self, length: impl Fn(&Span) -> Result<i64>) -> Result<Statistic> {
        let Some(span) = &self.last else { return Ok(self.whole.clone()) };
        Ok(Statistic {
            fields: self.whole.fields.clone(),
            method: Method::Last(Box::new(last(length(span)?, self.whole.clone()))),
        })
    }

    /// Whether the answer is a number with two bounds.
    pub fn has_bounds(&self) -> bool {
        self.spec.statistic.starts_with("approx_")
            && !["approx_histogram", "approx_frequent"].contains(&&self.spec.statistic[..])
    }

    pub fn eps(&self) -> Result<f64> {
        eps(&self.spec)
    }

    pub fn fields(&self) -> &[usize] {
        &self.whole.fields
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

fn method(spec: &Spec) -> Result<Method> {
    let (eps, k, scale) = (eps(spec)?, option(spec, "k")?.unwrap_or(3), option(spec, "scale")?.unwrap_or(1));
    let (confidence, seed) =
        (option(spec, "confidence")?.unwrap_or(0.95), option(spec, "seed")?.unwrap_or(0));
    Ok(match (&spec.statistic[..], choice(spec, "method", methods_of(&spec.statistic))?) {
        ("count", _) => Method::Count(Count.into()),
        ("sum", _) => Method::Sum(Sum.into()),
        ("mean", _) => Method::Mean(Mean.into()),
        ("var", _) => Method::Variance(Variance.into()),
        ("stddev", _) => Method::StdDev(StdDev.into()),
        ("weighted_mean", _) => Method::WeightedMean(WeightedMean.into()),
        ("min", "checkpoints") => Method::Best(Search::bottom(1)?.into()),
        ("max", "checkpoints") => Method::Best(Search::top(1)?.into()),
        ("min", _) => Method::Min(Min.into()),
        ("max", _) => Method::Max(Max.into()),
        ("argmin", _) => Method::ArgMin(ArgMin.into()),
        ("argmax", _) => Method::ArgMax(ArgMax.into()),
        ("top", _) => Method::BestFew(Search::top(k)?.into()),
        ("bottom", _) => Method::BestFew(Search::bottom(k)?.into()),
        ("longest_run", _) => {
            let run = if choice(spec, "direction", &["up", "down"])? == "up" {
                LongestRun::rising()
            } else {
                LongestRun::falling()
            };
            Method::LongestRun(
                (if option(spec, "strict")? == Some(true) { run.strictly() } else { run }).into(),
            )
        }
        ("distinct", "hdv") => Method::Hdv(Hdv.into()),
        ("distinct", "ldv") => Method::Ldv(Ldv.into()),
        ("distinct", _) => Method::Distinct(Distinct.into()),
        ("frequent", _) => Method::Frequent(Frequent::top(k)?.into()),
        ("approx_count", _) => Method::ApproxCount(ApproxCount::within(eps)?.into()),
        ("approx_sum", _) => Method::ApproxSum(ApproxSum::within(eps)?.scale(scale)?.into()),
        ("approx_mean", _) => Method::ApproxMean(ApproxMean::within(eps)?.scale(scale)?.into()),
        ("approx_histogram", _) => {
            Method::ApproxHistogram(ApproxHistogram::within(eps, &edges(spec)?)?.into())
        }
        ("approx_norm", _) => {
            let norm = ApproxNorm::within(eps, option(spec, "p")?.unwrap_or(2.0))?
                .confidence(confidence)?
                .seed(seed);
            if spec.option("weight").is_some() {
                Method::WeightedNorm(norm.weighted().into())
            } else {
                Method::ApproxNorm(norm.into())
            }
        }
        ("approx_distinct", method) => {
            let sketch = if method == "fm" {
                ApproxDistinct::flajolet_martin(eps)
            } else {
                ApproxDistinct::within(eps)
            };
            Method::ApproxDistinct(sketch?.confidence(confidence)?.seed(seed).into())
        }
        (_, "subwindows") => Method::Subwindows(FrequentSubwindows::within(eps)?.into()),
        (_, "levels") => Method::Levels(FrequentLevels::within(eps)?.into()),
        _ => Method::Tokens(ApproxFrequent::within(eps)?.into()),
    })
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
