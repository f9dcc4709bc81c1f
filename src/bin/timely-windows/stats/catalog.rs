//! The statistics by name: the columns that each reads, and the options that it takes.

use timely_windows::Window;
use timely_windows::files::clock::Span;
use timely_windows::files::columns::Precision;
use timely_windows::files::failure::{Failure, Result, quoted, say, suggest, usage};
use timely_windows::files::input::{Columns, Role};

use super::at_least::at_least;
use super::condition::Test;
use super::member::{Member, Placement};
use super::options::{eps, measure, option};
use super::quantiles;
use super::recipes::{Recipe, recipe};
use super::spec::Spec;
use crate::answers::{Kind, Measure};

pub const HELP: &str = "\
Exact statistics:
  count()  count(COL, nonzero=false)     rows; values that are not missing
  sum(COL)  mean(COL)  weighted_mean(COL, WEIGHT)
  median(COL)  quantile(COL, q=0.99, interpolation=linear|lower|higher|nearest|midpoint)
  var(COL, ddof=1)  stddev(COL, ddof=1)  cov(X, Y, ddof=1)  corr(X, Y)
  first(COL)  last(COL)                  the oldest or newest cell, as it was written
  max_by(COL, BY)  min_by(COL, BY)       the cell of the newest row with the extreme BY
  min(COL)  max(COL)                     method=staircase|checkpoints
  argmin(COL)  argmax(COL)               the time, or row, of the newest extreme
  top(COL, k=3)  bottom(COL, k=3)        a list of values, best first
  longest_run(COL, direction=up|down, strict=false)
  distinct(COL, method=ahdv|hdv|ldv)
  frequent(COL, k=3, weight=COL)         the most frequent items, with counts
  histogram(COL, edges=[0,10,60], of=count|sum|mean)
  norm(COL, p=2, weight=COL)             of the items' counts

Approximate statistics, each with its interval:
  approx_count(eps=0.01)  approx_count(COL)     rows; rows whose value is not 0
  approx_sum(COL, eps=0.01, scale=1)  approx_mean(COL, eps=0.01, scale=1)
  approx_median(COL, eps=0.01)  approx_quantile(COL, q=0.99, eps=0.01)
  approx_histogram(COL, edges=[0,10,60], of=count|sum|mean, eps=0.01, scale=1)
  approx_frequent(COL, eps=0.01, method=tokens|subwindows|levels)
  approx_distinct(COL, eps=0.02, method=hll|fm, confidence=0.95, seed=0)
  approx_norm(COL, p=2, weight=COL, eps=0.1, confidence=0.95, seed=0)

Each also takes last=N or last=SPAN, for only the newest part of the window, and
where=COL>=500, with == != < <= > or >=, for only the rows that pass.";

const NUMBER: &[Role] = &[Role::Number];
const TWO_NUMBERS: &[Role] = &[Role::Number, Role::Number];
const TEXT: &[Role] = &[Role::Text];

/// Each statistic's name, the roles of its columns, its options, and its methods with the default first.
type Entry = (&'static str, &'static [Role], &'static [&'static str], &'static [&'static str]);

const CATALOG: [Entry; 34] = [
    ("count", &[Role::Presence], &["nonzero"], &[]),
    ("sum", NUMBER, &[], &[]),
    ("mean", NUMBER, &[], &[]),
    ("weighted_mean", TWO_NUMBERS, &[], &[]),
    ("median", NUMBER, &["interpolation"], &[]),
    ("quantile", NUMBER, &["q", "interpolation"], &[]),
    ("var", NUMBER, &["ddof"], &[]),
    ("stddev", NUMBER, &["ddof"], &[]),
    ("cov", TWO_NUMBERS, &["ddof"], &[]),
    ("corr", TWO_NUMBERS, &[], &[]),
    ("first", TEXT, &[], &[]),
    ("last", TEXT, &[], &[]),
    ("max_by", &[Role::Text, Role::Number], &[], &[]),
    ("min_by", &[Role::Text, Role::Number], &[], &[]),
    ("min", NUMBER, &["method"], &["staircase", "checkpoints"]),
    ("max", NUMBER, &["method"], &["staircase", "checkpoints"]),
    ("argmin", NUMBER, &[], &[]),
    ("argmax", NUMBER, &[], &[]),
    ("top", NUMBER, &["k"], &[]),
    ("bottom", NUMBER, &["k"], &[]),
    ("longest_run", NUMBER, &["direction", "strict"], &[]),
    ("distinct", TEXT, &["method"], &["ahdv", "hdv", "ldv"]),
    ("frequent", TEXT, &["k", "weight"], &[]),
    ("histogram", NUMBER, &["edges", "of"], &[]),
    ("norm", TEXT, &["p", "weight"], &[]),
    ("approx_count", &[Role::NonZero], &["eps"], &[]),
    ("approx_sum", NUMBER, &["eps", "scale"], &[]),
    ("approx_mean", NUMBER, &["eps", "scale"], &[]),
    ("approx_median", NUMBER, &["eps", "interpolation"], &[]),
    ("approx_quantile", NUMBER, &["eps", "q", "interpolation"], &[]),
    ("approx_histogram", NUMBER, &["eps", "edges", "of", "scale"], &[]),
    ("approx_norm", TEXT, &["eps", "p", "weight", "confidence", "seed"], &[]),
    ("approx_distinct", TEXT, &["eps", "method", "confidence", "seed"], &["hll", "fm"]),
    ("approx_frequent", TEXT, &["eps", "method"], &["tokens", "subwindows", "levels"]),
];

/// The methods of a statistic, with the default first.
pub fn methods_of(statistic: &str) -> &'static [&'static str] {
    CATALOG.iter().find(|entry| entry.0 == statistic).map_or(&[], |entry| entry.3)
}

pub fn takes_option(statistic: &str, option: &str) -> bool {
    CATALOG.iter().any(|entry| entry.0 == statistic && entry.2.contains(&option))
}

/// A statistic that lacks only what depends on the input: its window, and how exact its numbers are.
#[derive(Clone)]
pub struct Planned {
    pub spec: Spec,
    pub last: Option<Span>,
    fields: Vec<usize>,
    /// Those of the fields that are read as numbers.
    numbers: Vec<usize>,
    test: Option<Test>,
    recipe: Recipe,
}

impl Planned {
    /// Checks a statistic and its options, and adds the fields that it reads to `columns`.
    pub fn new(spec: &Spec, columns: &mut Columns) -> Result<Self> {
        let plan = |columns: &mut Columns| {
            let mut fields = fields(spec, columns)?;
            let numbers =
                fields.iter().copied().filter(|&field| columns.fields[field].1 == Role::Number).collect();
            let test = spec.condition.as_ref().map(|condition| condition.test(columns));
            // A count of rows has no field of its own in which a row could lack a value.
            if fields.is_empty() {
                fields.extend(test.as_ref().map(|test| test.field));
            }
            Ok(Self {
                spec: spec.clone(),
                test,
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
            test: self.test.clone(),
        }
    }

    /// It fails if the statistic cannot serve the window.
    pub fn build(&self, at: &Placement) -> Result<Box<dyn Member>> {
        self.build_with(&[], at)
    }

    /// One member for this and the `others`, all of which can [share its state](Self::shares_with).
    pub fn build_with(&self, others: &[&Self], at: &Placement) -> Result<Box<dyn Member>> {
        let specs = Vec::from_iter([self].iter().chain(others).map(|planned| &planned.spec));
        let statistic = if others.is_empty() { (self.recipe)(at) } else { quantiles::recipe(&specs)?(at) }?;
        if at.min_rows == 0 || self.spec.statistic.ends_with("count") {
            Ok(statistic)
        } else if self.spec.statistic.ends_with("_by") {
            // The cell that is picked may be missing.
            at_least(statistic, &Placement { fields: at.fields[1..].into(), ..at.clone() })
        } else {
            at_least(statistic, at)
        }
    }

    pub fn shares_with(&self, other: &Self) -> bool {
        quantiles::share_a_state(&self.spec, &other.spec)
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
            "first" | "last" | "max_by" | "min_by" => Kind::Text,
            "frequent" if self.spec.option("weight").is_some() => Kind::Weights,
            "frequent" => Kind::Counts,
            "approx_frequent" => Kind::Estimates,
            name @ ("histogram" | "approx_histogram") => Kind::Bins {
                of: measure(&self.spec).unwrap_or(Measure::Count),
                has_bounds: name != "histogram",
            },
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
        let hint = match &spec.statistic[..] {
            "avg" => "mean",
            "percentile" | "p50" | "p90" | "p95" | "p99" => "quantile",
            other => other,
        };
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
            suggest(unknown, options.iter().copied().chain(["last", "where"]))
        );
    }
    let skips_zeros = option(spec, "nonzero")? == Some(true);
    if skips_zeros {
        roles = &[Role::NonZero];
    }
    let counts_rows = name.ends_with("count") && (spec.columns.is_empty() || spec.columns == ["*"]);
    if counts_rows && skips_zeros {
        say!("warning: {name} has no column, so it counts every row whatever `nonzero` says");
    }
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
