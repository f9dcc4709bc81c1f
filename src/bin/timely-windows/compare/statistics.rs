//! The methods that answer one statistic's question.

use std::sync::Arc;

use timely::dataflow::ProbeHandle;
use timely::dataflow::operators::Probe;
use timely_windows::internal::{Answered, Emit};
use timely_windows::{
    ApproxFrequent, Event, Events, Frequent, FrequentLevels, FrequentSubwindows, OperatorState,
};

use super::bench::{Bench, Trial};
use super::judge::Judge;
use super::metrics::Verdict;
use super::truth::TrueCounts;
use super::{Label, Outcome};
use crate::answers::Cells;
use crate::shape::{Form, Shape};
use crate::stats::{Member, Placement, Planned, Spec, Statistics, member, methods_of, takes_option};
use timely_windows::files::clock::Clock;
use timely_windows::files::columns::{Fields, Text};
use timely_windows::files::failure::{Result, fault, say, usage};
use timely_windows::files::input::Columns;
use timely_windows::files::transport::Batches;

/// The most steps that a method which is slow by design may take, unless it is asked for by name.
const MOST_STEPS: f64 = 2e8;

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
                takes_option(statistic, name) && set.iter().all(|(other, _)| other != name)
            });
            let set = set.iter().filter_map(|(name, value)| Some((name.to_string(), value.clone()?)));
            Spec {
                name: None,
                statistic: statistic.into(),
                columns: spec.columns.clone(),
                options: own.cloned().chain(set).collect(),
                condition: spec.condition.clone(),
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
        let has_exact = base != "frequent" || spec.option("weight").is_some();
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
        if takes_option(&approximate, "eps") && is_same_question && !(base == "frequent" && has_exact) {
            let own_eps = [Planned::new(&variant(&approximate, &[("method", None)]), columns)?.eps()?];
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

    /// Lists every item that can be above the least threshold.
    fn exact_items(&self) -> Result<Frequent> {
        let most = self
            .others
            .iter()
            .try_fold(1.0, |most, other| other.eps().map(|eps| f64::max(most, 1.0 / eps)))?;
        Ok(Frequent::top(most.min(1e15) as usize + 1)?)
    }

    /// The exact method.
    fn exact(&self, at: &Placement) -> Result<Maker> {
        if let Some(exact) = self.exact.clone() {
            return Ok(maker(exact, at));
        }
        let (items, at) = (self.exact_items()?, at.clone());
        Ok(Arc::new(move || member(items, &at, Cells::CountLists)))
    }

    /// What a method is judged against.
    fn truth_for(&self, method: &Planned, at: &Placement) -> Result<Maker> {
        if method.spec.statistic != "approx_frequent" {
            return self.exact(at);
        }
        let (exact, eps, at) = (self.exact_items()?, method.eps()?, at.clone());
        let name = method.spec.option("method").map(String::from);
        Ok(Arc::new(move || match name.as_deref() {
            Some("subwindows") => member(
                TrueCounts { method: FrequentSubwindows::within(eps)?, exact, eps },
                &at,
                Cells::FloatLists,
            ),
            Some("levels") => member(
                TrueCounts { method: FrequentLevels::within(eps)?, exact, eps },
                &at,
                Cells::FloatLists,
            ),
            _ => member(
                TrueCounts { method: ApproxFrequent::within(eps)?, exact, eps },
                &at,
                Cells::FloatLists,
            ),
        }))
    }

    pub fn run(&self, bench: &Bench, shape: &Shape, clock: &Clock) -> Result<Vec<Outcome>> {
        let (form, asked) = (shape.form(clock)?, &self.asked.spec);
        let at = Placement {
            min_rows: shape.min_rows(),
            ..self.asked.placement(form.window()?, None, &bench.precisions)
        };
        self.asked.build(&at)?;
        let judge = Judge {
            eps: 0.0,
            scale: self.exact.as_ref().map_or(0, |exact| exact.kind(&bench.precisions).scale()),
        };
        let label = |method: &str, eps, spec: Option<&Spec>| Label {
            question: asked.to_string(),
            window: shape.to_string(),
            method: method.into(),
            eps,
            flags: spec.map_or(String::new(), |spec| format!("--stat '{spec}'")),
        };

        let exact = self.exact.as_ref().map(|exact| &exact.spec);
        let name = exact
            .and_then(|spec| spec.option("method"))
            .map_or("exact".into(), |method| format!("exact ({method})"));
        let entry = Entry {
            form,
            method: self.exact(&at)?,
            truth: self.exact(&at)?,
            judge: judge.clone(),
            no_rows: bench.no_rows(),
        };
        if let Some(expected) = bench.refusal(&*(entry.method)()?).filter(|_| exact.is_some()) {
            return fault!("{asked} needs each value to be {expected}");
        }
        let mut outcomes = vec![bench.measure(entry, label(&name, None, exact))?];
        for other in &self.others {
            let (spec, method) = (&other.spec, maker(other.clone(), &at));
            let excuse = match method().map(|method| bench.refusal(&*method)) {
                Ok(Some(expected)) => Some(format!("it needs each value to be {expected}")),
                Err(_) => Some("it does not serve this window".into()),
                Ok(None) => self
                    .is_too_slow(other, &outcomes[0], bench)
                    .then(|| "it would take too long; naming its method runs it".into()),
            };
            if let Some(excuse) = excuse {
                say!("note: {spec} is left out: {excuse}");
                continue;
            }
            let eps = spec.option("eps").map(|_| other.eps()).transpose()?;
            let judge = Judge { eps: eps.unwrap_or(0.0), ..judge.clone() };
            let entry =
                Entry { form, method, truth: self.truth_for(other, &at)?, judge, no_rows: bench.no_rows() };
            let name = spec.option("method").unwrap_or(&spec.statistic);
            outcomes.push(bench.measure(entry, label(name, eps, Some(spec)))?);
        }
        Ok(outcomes)
    }

    /// HDV reads about the window's distinct values for each answer, and LDV their square or more. The methods of
    /// Nie and Lu count each record in 1 / eps summaries of each level.
    fn is_too_slow(&self, other: &Planned, exact: &Outcome, bench: &Bench) -> bool {
        let (method, answers) = (other.spec.option("method"), exact.score.answers as f64);
        let distinct = exact.score.greatest_truth;
        let records = distinct.max(bench.rows as f64 / answers.max(1.0));
        let steps = match method {
            Some("hdv") => 10.0 * records,
            Some("ldv") => records * distinct,
            Some("subwindows" | "levels") => {
                let levels = if method == Some("levels") { (bench.rows as f64).log2() / 2.0 } else { 1.0 };
                10.0 * levels * bench.rows as f64 / answers.max(1.0) / other.eps().unwrap_or(1.0)
            }
            _ => 0.0,
        };
        answers * steps > MOST_STEPS && method != self.asked.spec.option("method")
    }
}

/// Makes a statistic for one worker.
type Maker = Arc<dyn Fn() -> Result<Box<dyn Member>> + Send + Sync>;

/// `like` is the place of another statistic in the same window.
fn maker(planned: Planned, like: &Placement) -> Maker {
    let at = Placement { min_rows: like.min_rows, ..planned.placement(like.window, None, &like.precisions) };
    Arc::new(move || planned.build(&at))
}

struct Entry {
    form: Form,
    method: Maker,
    truth: Maker,
    judge: Judge,
    no_rows: Fields,
}

impl Trial for Entry {
    fn alone(&self, mut sides: Vec<Batches<'_>>, probe: &ProbeHandle<i64>) -> Result<OperatorState> {
        let statistics = Statistics::new(vec![(self.method)()?], self.no_rows.clone());
        let staged = self.form.apply::<Judged>(sides.remove(0), statistics, Box::new(|_, _| {}))?;
        staged.answers.probe_with(probe);
        Ok(staged.state)
    }

    fn judged<'scope>(&self, mut sides: Vec<Batches<'scope>>) -> Result<Events<'scope, i64, Text, Verdict>> {
        let (statistics, judge) = (
            Statistics::new(vec![(self.method)()?, (self.truth)()?], self.no_rows.clone()),
            self.judge.clone(),
        );
        let emit: Emit<Text, Statistics, Judged> =
            Box::new(move |Answered { rows, keys, answers, .. }, events| {
                for (row, (&time, &slot)) in rows.times.iter().zip(&rows.slots).enumerate() {
                    events.push(Event::new(
                        time,
                        0,
                        keys.key(slot).clone(),
                        judge.verdict(&answers[0], &answers[1], row),
                    ));
                }
            });
        Ok(self.form.apply(sides.remove(0), statistics, emit)?.answers)
    }
}

type Judged = Event<i64, Text, Verdict>;

#[cfg(test)]
mod tests {
    use timely_windows::Window;
    use timely_windows::algebra::last;

    use super::*;
    use crate::compare::metrics::Score;
    use timely_windows::files::columns::{Field, Numbers, Precision, Rows};

    fn window() -> Window {
        Window::rows(4).unwrap()
    }

    fn method(spec: &str) -> (Maker, Placement) {
        let planned = Planned::new(&spec.parse().unwrap(), &mut Columns::default()).unwrap();
        let last = planned.last.as_ref().map(|span| span.rows().unwrap());
        let at = planned.placement(window(), last, &[Precision::Mixed]);
        let placed = at.clone();
        (Arc::new(move || planned.build(&placed)), at)
    }

    fn score(method: Maker, truth: Maker, eps: f64, four_cells: Field) -> Score {
        let rows = Rows {
            times: (0..4).collect(),
            orders: (0..4).collect(),
            dictionary: vec![Text::default()],
            codes: vec![0; 4],
            fields: Fields(vec![four_cells]),
        };
        let form = Form::EachRow(window().into());
        let bench = Bench::new(vec![vec![rows]], Vec::new(), Vec::new(), false);
        let judge = Judge { eps, ..Judge::default() };
        bench.score(Arc::new(Entry { form, method, truth, judge, no_rows: bench.no_rows() })).unwrap()
    }

    #[test]
    fn an_estimator_that_sees_half_of_the_window_is_caught() {
        let ones = || Field::Numbers(Numbers { floats: vec![1.0; 4], exact: Vec::new() });
        let right = score(method("approx_sum(v)").0, method("sum(v)").0, 0.0, ones());
        assert_eq!((right.worst_error, right.coverage()), (0.0, Some(1.0)));
        // It answers 1, 2, 2, 2 for 1, 2, 3, 4.
        let wrong = score(method("approx_sum(v, last=2)").0, method("sum(v)").0, 0.0, ones());
        assert_eq!(
            (wrong.mean_error(), wrong.worst_error, wrong.coverage()),
            ((1.0 / 3.0 + 0.5) / 4.0, 0.5, Some(0.5))
        );
    }

    #[test]
    fn missed_and_spurious_items_are_counted() {
        let (listed, at) = (method("approx_frequent(v, eps=0.4, last=1)").0, method("frequent(v)").1);
        let method = last(1, ApproxFrequent::within(0.4).unwrap());
        let counts = TrueCounts { method, exact: Frequent::top(3).unwrap(), eps: 0.4 };
        let truth: Maker = Arc::new(move || member(counts.clone(), &at, Cells::FloatLists));
        // It lists the newest item alone. That misses `a` twice, and lists `b` at a third and `c` at a quarter.
        let score = score(listed, truth, 0.4, Field::Texts(["a", "a", "b", "c"].map(Text::from).into()));
        assert_eq!((score.mistakes, score.worst_error, score.coverage()), (Some((2, 2)), 0.5, Some(0.75)));
    }
}
