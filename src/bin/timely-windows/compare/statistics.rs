//! The methods that answer one statistic's question.

use timely::dataflow::ProbeHandle;
use timely::dataflow::operators::Probe;
use timely::dataflow::operators::vec::Map;
use timely_windows::{Compound, Events, Frequent, OperatorState, Periodic, Sliding, Summary, Window};

use super::bench::{Bench, Sides, Trial};
use super::metrics::Verdict;
use super::truth::{Judged, Truth};
use super::{Label, Outcome};
use crate::clock::{Clock, Span};
use crate::failure::{Result, say, usage};
use crate::input::Columns;
use crate::row::{Row, Text};
use crate::shape::Shape;
use crate::stats::{Planned, Spec, edges, methods_of, option};

/// The most steps that a method which rescans its window may take, unless it is asked for by name.
const MOST_RESCANNING: f64 = 2e8;

/// One statistic's question, and every method and setting that answers it.
pub struct Contest {
    asked: Planned,
    /// The exact statistic, where there is one that gives the truth.
    exact: Option<Planned>,
    others: Vec<Planned>,
}

impl Contest {
    pub fn new(spec: &Spec, epsilons: &[f64], seed: u64, columns: &mut Columns) -> Result<Self> {
        let asked = Planned::new(spec, columns)?;
        if asked.last.is_some() {
            return usage!(
                "to compare on a shorter window, list it in --window or --rows, in place of last="
            );
        }
        let base = spec.statistic.trim_start_matches("approx_");
        let approximate = format!("approx_{base}");
        let variant = |statistic: &str, set: &[(&str, Option<String>)]| {
            let own = spec.options.iter().filter(|(name, _)| {
                statistic == spec.statistic && set.iter().all(|(other, _)| other != name)
            });
            let set = set.iter().filter_map(|(name, value)| Some((name.to_string(), value.clone()?)));
            Spec {
                name: None,
                statistic: statistic.into(),
                columns: spec.columns.clone(),
                options: own.cloned().chain(set).collect(),
            }
        };
        let each_method = |statistic: &str| -> Vec<Option<String>> {
            let methods = methods_of(statistic);
            if methods.is_empty() {
                vec![None]
            } else {
                methods.iter().map(|method| Some(method.to_string())).collect()
            }
        };

        let mut specs = Vec::new();
        let has_exact = !["histogram", "norm", "frequent"].contains(&base);
        let nonzero = (spec.statistic == "approx_count" && !spec.columns.is_empty())
            .then(|| ("nonzero", Some("true".to_string())));
        for method in each_method(base).into_iter().filter(|_| has_exact) {
            specs.push(variant(
                base,
                &[("method", method)].into_iter().chain(nonzero.clone()).collect::<Vec<_>>(),
            ));
        }
        // `approx_count(COL)` counts other rows than `count(COL)` does.
        let is_same_question =
            spec.statistic != "count" || spec.columns.is_empty() || spec.option("nonzero") == Some("true");
        if ["count", "sum", "mean", "distinct", "frequent", "histogram", "norm"].contains(&base)
            && is_same_question
        {
            let own_eps = [Planned::new(&variant(&approximate, &[]), columns)?.eps()?];
            let seed = ["distinct", "norm"]
                .contains(&base)
                .then(|| spec.option("seed").map_or(seed.to_string(), String::from));
            for method in each_method(&approximate) {
                for eps in if epsilons.is_empty() { &own_eps[..] } else { epsilons } {
                    specs.push(variant(
                        &approximate,
                        &[("method", method.clone()), ("eps", Some(eps.to_string())), ("seed", seed.clone())],
                    ));
                }
            }
        }
        let mut others = specs.iter().map(|spec| Planned::new(spec, columns)).collect::<Result<Vec<_>>>()?;
        Ok(Self { asked, exact: has_exact.then(|| others.remove(0)), others })
    }

    fn truth(&self, length: impl Fn(&Span) -> Result<i64>) -> Result<Truth> {
        let (spec, fields) = (&self.asked.spec, self.asked.fields());
        Ok(match &self.exact {
            Some(exact) => Truth::Stat(exact.build(length)?),
            None if spec.statistic == "approx_norm" => {
                Truth::Norm { fields: fields.into(), p: option(spec, "p")?.unwrap_or(2.0) }
            }
            None => {
                // No more items than this can be above the least threshold.
                let most = self
                    .others
                    .iter()
                    .try_fold(1.0, |most, other| other.eps().map(|eps| f64::max(most, 1.0 / eps)))?;
                let edges = if spec.statistic == "approx_histogram" { edges(spec)? } else { Vec::new() };
                Truth::Counts { field: fields[0], edges, top: Frequent::top(most.min(1e15) as usize + 1)? }
            }
        })
    }

    pub fn run(&self, bench: &Bench, shape: &Shape, clock: &Clock) -> Result<Vec<Outcome>> {
        let length = |span: &Span| shape.length(span, clock);
        let (window, periodic, truth) = (shape.window(clock)?, shape.periodic(clock)?, self.truth(length)?);
        let trial = |method: Truth, eps| Entry {
            judged: Judged { method, truth: truth.clone(), eps },
            window,
            periodic,
        };
        let label = |method: &str, eps, spec: Option<&Spec>| Label {
            question: self.asked.spec.to_string(),
            window: shape.to_string(),
            method: method.into(),
            eps,
            flags: spec.map_or(String::new(), |spec| format!("--stat '{spec}'")),
        };
        self.asked.build(length)?.check_window(window)?;

        let exact = self.exact.as_ref().map(|exact| &exact.spec);
        let name = exact
            .and_then(|spec| spec.option("method"))
            .map_or("exact".into(), |method| format!("exact ({method})"));
        let mut outcomes = vec![bench.measure(trial(truth.clone(), 0.0), label(&name, None, exact))?];
        for other in &self.others {
            let (statistic, spec) = (other.build(length)?, &other.spec);
            let eps = spec.option("eps").map(|_| other.eps()).transpose()?;
            let refusal =
                bench.rows.iter().find_map(|(_, record)| statistic.check_value(&record.value).err());
            let excuse = match refusal {
                Some(expected) => Some(format!("it needs each value to be {expected}")),
                None if statistic.check_window(window).is_err() => {
                    Some("it does not serve this window".into())
                }
                None => self
                    .is_too_slow(other, &outcomes[0], bench)
                    .then(|| "it would rescan the window for too long; naming its method runs it".into()),
            };
            match excuse {
                Some(excuse) => say!("note: {spec} is left out: {excuse}"),
                None => {
                    let name = spec.option("method").unwrap_or(&spec.statistic);
                    outcomes.push(bench.measure(
                        trial(Truth::Stat(statistic), eps.unwrap_or(0.0)),
                        label(name, eps, Some(spec)),
                    )?);
                }
            }
        }
        Ok(outcomes)
    }

    /// HDV reads about the window's distinct values for each answer, and LDV their square or more.
    fn is_too_slow(&self, other: &Planned, exact: &Outcome, bench: &Bench) -> bool {
        let (method, answers) = (other.spec.option("method"), exact.score.answers as f64);
        let distinct = exact.score.greatest_truth;
        let records = distinct.max(bench.rows.len() as f64 / answers.max(1.0));
        let steps = match method {
            Some("hdv") => 10.0 * records,
            Some("ldv") => records * distinct,
            _ => 0.0,
        };
        answers * steps > MOST_RESCANNING && method != self.asked.spec.option("method")
    }
}

struct Entry {
    judged: Judged,
    window: Window,
    periodic: Option<Periodic>,
}

impl Entry {
    fn apply<'scope, S: Summary<Row>>(
        &self,
        mut sides: Sides<'scope>,
        summary: S,
    ) -> Result<(Events<'scope, i64, Text, S::Answer>, OperatorState)> {
        Ok(match self.periodic {
            None => {
                sides.remove(0).sliding(self.window, summary).map(|output| (output.answers, output.state))?
            }
            Some(periodic) => {
                let output = sides.remove(0).periodic(periodic, summary)?;
                (output.answers.map(|event| event.map(|refresh| refresh.answer)), output.state)
            }
        })
    }
}

impl Trial for Entry {
    fn alone(&self, sides: Sides<'_>, probe: &ProbeHandle<i64>) -> Result<OperatorState> {
        let (answers, state) = self.apply(sides, self.judged.method.clone())?;
        answers.probe_with(probe);
        Ok(state)
    }

    fn judged<'scope>(&self, sides: Sides<'scope>) -> Result<Events<'scope, i64, Text, Verdict>> {
        Ok(self.apply(sides, self.judged.clone())?.0)
    }
}
