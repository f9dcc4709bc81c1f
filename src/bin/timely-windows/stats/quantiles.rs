//! Medians and quantiles. Those of one column share a state.

use std::sync::Arc;

use timely_windows::files::failure::{Result, usage};
use timely_windows::{Interpolation, Quantile, Quantiles, Summary};

use super::member::member_of_several;
use super::options::{choice, eps, option};
use super::recipes::{Recipe, of};
use super::spec::Spec;
use crate::answers::Cells;

pub fn is_one(spec: &Spec) -> bool {
    matches!(spec.statistic.trim_start_matches("approx_"), "median" | "quantile")
}

/// The error that it allows, unless it is exact.
fn error(spec: &Spec) -> Result<Option<f64>> {
    spec.statistic.starts_with("approx_").then(|| eps(spec)).transpose()
}

/// Whether two statistics are quantiles of the same values, kept in the same way.
pub fn share_a_state(a: &Spec, b: &Spec) -> bool {
    let [a_reads, b_reads] =
        [a, b].map(|spec| (&spec.columns, &spec.condition, spec.option("last"), error(spec).ok()));
    is_one(a) && is_one(b) && a_reads == b_reads
}

fn quantile(spec: &Spec) -> Result<Quantile> {
    let Some(q) = option(spec, "q")?.or(spec.statistic.ends_with("median").then_some(0.5)) else {
        return usage!("it needs q, as in q=0.99");
    };
    let interpolation =
        match choice(spec, "interpolation", &["linear", "lower", "higher", "nearest", "midpoint"])? {
            "linear" => Interpolation::Linear,
            "lower" => Interpolation::Lower,
            "higher" => Interpolation::Higher,
            "nearest" => Interpolation::Nearest,
            _ => Interpolation::Midpoint,
        };
    Ok(Quantile::at(q)?.interpolation(interpolation))
}

/// For statistics that share a state. Its member gives a column for each.
pub fn recipe(specs: &[&Spec]) -> Result<Recipe> {
    let all = specs.iter().map(|spec| quantile(spec)).collect::<Result<Vec<_>>>()?;
    let (count, together) = (all.len(), Quantiles::from_iter(all.clone()));
    Ok(match (&all[..], error(specs[0])?) {
        (&[one], None) => of::<f64, _>(one, Cells::Floats),
        (&[one], Some(eps)) => of::<f64, _>(one.within(eps)?, Cells::Estimates),
        (_, None) => several(together, count, Cells::Floats),
        (_, Some(eps)) => several(together.within(eps)?, count, Cells::Estimates),
    })
}

fn several<A: Copy + 'static, S>(summary: S, count: usize, cells: fn(Vec<Option<A>>) -> Cells) -> Recipe
where
    S: Summary<f64, Answer = Vec<A>> + Send + Sync,
{
    let columns = move |lists: Vec<Vec<A>>| {
        (0..count).map(|index| cells(lists.iter().map(|list| list.get(index).copied()).collect())).collect()
    };
    Arc::new(move |at| member_of_several::<f64, _>(summary.clone(), at, columns))
}
