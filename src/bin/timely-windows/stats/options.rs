//! The values of a statistic's options.

use std::str::FromStr;

use timely_windows::files::failure::{Failure, Result, quoted, suggest, usage};

use super::spec::Spec;
use crate::answers::Measure;

pub fn option<T: FromStr>(spec: &Spec, name: &str) -> Result<Option<T>> {
    let parse = |value: &str| {
        value.parse().map_err(|_| Failure::Usage(format!("{name} cannot be {}", quoted(value))))
    };
    spec.option(name).map(parse).transpose()
}

/// One of `choices`, of which the first is the default.
pub fn choice(spec: &Spec, name: &str, choices: &[&'static str]) -> Result<&'static str> {
    let Some(given) = spec.option(name) else { return Ok(choices.first().copied().unwrap_or("")) };
    let known = choices.iter().copied().find(|choice| *choice == given);
    known.map_or_else(
        || usage!("there is no {name} {}{}", quoted(given), suggest(given, choices.iter().copied())),
        Ok,
    )
}

pub fn eps(spec: &Spec) -> Result<f64> {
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

/// What each bin of a histogram has.
pub fn measure(spec: &Spec) -> Result<Measure> {
    Ok(match choice(spec, "of", &["count", "sum", "mean"])? {
        "count" => Measure::Count,
        "sum" => Measure::Sum,
        _ => Measure::Mean,
    })
}
