//! The methods of join size.

use std::collections::HashMap;

use timely::dataflow::ProbeHandle;
use timely::dataflow::operators::vec::Map;
use timely::dataflow::operators::{Concat, Probe};
use timely_windows::{Estimate, Events, JoinMethod, OperatorState, Periodic};

use super::bench::{Bench, Trial};
use super::metrics::{Sample, Verdict};
use super::{Label, Outcome};
use crate::commands::join_size::{Method, join};
use crate::shape::Shape;
use timely_windows::files::clock::Clock;
use timely_windows::files::columns::Text;
use timely_windows::files::failure::Result;
use timely_windows::files::transport::Batches;

/// `settle` gives a method its other settings. A sketch is tried at each of `epsilons`.
pub fn compare_joins(
    bench: &Bench,
    (question, shape, clock): (&str, &Shape, &Clock),
    epsilons: &[f64],
    settle: impl Fn(Method, f64) -> Result<(JoinMethod, String)>,
) -> Result<Vec<Outcome>> {
    let window = shape.periodic(clock)?;
    let sketches = [Method::Sampled, Method::Agms, Method::Ecm].into_iter().take(if bench.sides.len() == 2 {
        3
    } else {
        1
    });
    let sketches = sketches.flat_map(|method| epsilons.iter().map(move |eps| (method, Some(*eps))));
    let measure = |(kind, eps): (Method, Option<f64>)| {
        let ((method, flags), exact) =
            (settle(kind, eps.unwrap_or(epsilons[0]))?, settle(Method::Exact, epsilons[0])?.0);
        let label = Label {
            question: question.into(),
            window: shape.to_string(),
            method: kind.to_string(),
            eps,
            flags,
        };
        bench.measure(Entry { window, method, exact }, label)
    };
    [(Method::Exact, None), (Method::Distinct, None)].into_iter().chain(sketches).map(measure).collect()
}

struct Entry {
    window: Periodic,
    method: JoinMethod,
    exact: JoinMethod,
}

impl Trial for Entry {
    fn alone(&self, sides: Vec<Batches<'_>>, probe: &ProbeHandle<i64>) -> Result<OperatorState> {
        let output = join(sides, self.window, self.method)?;
        output.answers.probe_with(probe);
        Ok(output.state)
    }

    fn judged<'scope>(&self, sides: Vec<Batches<'scope>>) -> Result<Events<'scope, i64, Text, Verdict>> {
        let sizes =
            |method, is_truth| {
                let sizes = join(sides.clone(), self.window, method)?.answers;
                Ok::<_, timely_windows::files::failure::Failure>(sizes.map(move |event| {
                    event.map(|size| (is_truth, size.answer.pairs.map(|pairs| pairs as f64)))
                }))
            };
        let mut unpaired = HashMap::<(i64, Text), Estimate>::new();
        Ok(sizes(self.method, false)?.concat(sizes(self.exact, true)?).flat_map(move |event| {
            let (place, (is_truth, own)) = ((event.time, event.key.clone()), event.value);
            let Some(other) = unpaired.remove(&place) else { return unpaired.insert(place, own).and(None) };
            let (estimate, truth) = if is_truth { (other, own) } else { (own, other) };
            Some(
                event.map(|_| Verdict {
                    samples: vec![Sample::relative(estimate, truth.value)],
                    mistakes: None,
                }),
            )
        }))
    }
}
