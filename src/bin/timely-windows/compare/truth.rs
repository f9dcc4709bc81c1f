//! The exact answer to each question, and a method's answer judged against it.

use std::collections::{BTreeMap, VecDeque};

use serde::{Deserialize, Serialize};
use timely_windows::{Count, Estimate, Frequent, Lookup, Place, Summary, Window};

use super::metrics::{Sample, Verdict};
use crate::row::{Row, Text};
use crate::stats::{Answer, State, Statistic};

/// How the truth is found. `Counts` and `Norm` serve the questions that have no exact `--stat`.
#[derive(Clone)]
pub enum Truth {
    Stat(Statistic),
    /// The count of each item of a field, or of each bin if there are edges.
    Counts {
        field: usize,
        edges: Vec<f64>,
        top: Frequent,
    },
    /// From the item's field, and the weight's if there is one.
    Norm {
        fields: Vec<usize>,
        p: f64,
    },
}

type Ranking = <Frequent as Summary<Text>>::State;

#[derive(Clone, Serialize, Deserialize)]
pub enum TruthState {
    Stat(State),
    /// With the number of rows.
    Counts(Box<Ranking>, <Count as Summary<()>>::State),
    Norm(VecDeque<(i64, Text, f64)>),
}

fn bin_of(edges: &[f64], value: f64) -> Text {
    compact_str::ToCompactString::to_compact_string(&edges.partition_point(|edge| *edge <= value))
}

impl Summary<Row> for Truth {
    type State = TruthState;
    type Answer = Answer;

    fn start(&self, window: Window) -> TruthState {
        match self {
            Self::Stat(statistic) => TruthState::Stat(statistic.start(window)),
            Self::Counts { top, .. } => {
                TruthState::Counts(Box::new(top.start(window)), Summary::<()>::start(&Count, window))
            }
            Self::Norm { .. } => TruthState::Norm(VecDeque::new()),
        }
    }

    fn insert(&self, state: &mut TruthState, at: Place, row: &Row) {
        match (self, state) {
            (Self::Stat(statistic), TruthState::Stat(state)) => statistic.insert(state, at, row),
            (Self::Counts { field, edges, top }, TruthState::Counts(ranking, rows)) => {
                Count.insert(rows, at, &());
                let item = row[*field]
                    .number()
                    .map(|value| bin_of(edges, *value))
                    .or_else(|| row[*field].text().cloned());
                item.inspect(|item| top.insert(ranking, at, item));
            }
            (Self::Norm { fields, .. }, TruthState::Norm(records)) => {
                let weight = fields.get(1).map_or(Some(&1.0), |&field| row[field].number());
                records.extend(
                    row[fields[0]].text().zip(weight).map(|(item, weight)| (at.pane, item.clone(), *weight)),
                );
            }
            _ => unreachable!("the state was started by this truth"),
        }
    }

    fn expire(&self, state: &mut TruthState, before: i64) {
        match (self, state) {
            (Self::Stat(statistic), TruthState::Stat(state)) => statistic.expire(state, before),
            (Self::Counts { top, .. }, TruthState::Counts(ranking, rows)) => {
                top.expire(&mut **ranking, before);
                Summary::<()>::expire(&Count, rows, before);
            }
            (_, TruthState::Norm(records)) => {
                while records.pop_front_if(|(pane, ..)| *pane < before).is_some() {}
            }
            _ => unreachable!("the state was started by this truth"),
        }
    }

    fn oldest(&self, _: &TruthState) -> Option<i64> {
        Some(i64::MIN)
    }

    fn answer(&self, state: &TruthState) -> Answer {
        match (self, state) {
            (Self::Stat(statistic), TruthState::Stat(state)) => statistic.answer(state),
            (Self::Counts { top, .. }, TruthState::Counts(ranking, _)) => {
                Answer::Counts(top.answer(&**ranking).into())
            }
            (Self::Norm { p, .. }, TruthState::Norm(records)) => {
                let mut weights = BTreeMap::<&Text, f64>::new();
                records.iter().for_each(|(_, item, weight)| *weights.entry(item).or_default() += weight);
                Answer::Number(weights.values().map(|weight| weight.powf(*p)).sum::<f64>().powf(1.0 / p))
            }
            _ => unreachable!("the state was started by this truth"),
        }
    }

    fn merges(&self) -> bool {
        matches!(self, Self::Stat(statistic) if statistic.merges())
    }

    fn merge(&self, state: &mut TruthState, other: TruthState) {
        if let (Self::Stat(statistic), TruthState::Stat(state), TruthState::Stat(other)) =
            (self, state, other)
        {
            statistic.merge(state, other);
        }
    }
}

/// A method and the truth, side by side.
#[derive(Clone)]
pub struct Judged {
    pub method: Truth,
    pub truth: Truth,
    /// The share of the window that makes an item frequent.
    pub eps: f64,
}

impl Summary<Row> for Judged {
    type State = (TruthState, TruthState);
    type Answer = Verdict;

    fn start(&self, window: Window) -> Self::State {
        (self.method.start(window), self.truth.start(window))
    }

    fn insert(&self, (method, truth): &mut Self::State, at: Place, row: &Row) {
        self.method.insert(method, at, row);
        self.truth.insert(truth, at, row);
    }

    fn expire(&self, (method, truth): &mut Self::State, before: i64) {
        self.method.expire(method, before);
        self.truth.expire(truth, before);
    }

    fn oldest(&self, _: &Self::State) -> Option<i64> {
        Some(i64::MIN)
    }

    fn answer(&self, (method, state): &Self::State) -> Verdict {
        let (answer, truth) = (self.method.answer(method), self.truth.answer(state));
        let (Truth::Counts { edges, top, .. }, TruthState::Counts(ranking, rows)) = (&self.truth, state)
        else {
            return judge_number(&answer, &truth);
        };
        let count_of = |item: &Text| top.count_of(&**ranking, item).value as f64;
        let rows = Summary::<()>::answer(&Count, rows) as f64;
        match (&answer, &truth) {
            (Answer::Bins(bins), _) => Verdict {
                samples: bins
                    .iter()
                    .map(|bin| Sample::relative(bin.count, count_of(&bin_of(edges, bin.from))))
                    .collect(),
                mistakes: None,
            },
            (Answer::Estimates(listed), Answer::Counts(most_frequent)) => {
                let sample = |item: &Text, count: Estimate<u64>| Sample {
                    estimate: count.map(|n| n as f64),
                    truth: count_of(item),
                    scale: rows,
                };
                let samples: Vec<_> =
                    listed.iter().map(|counted| sample(&counted.item, counted.count)).collect();
                let frequent =
                    most_frequent.iter().filter(|counted| counted.count as f64 > self.eps * rows).count();
                let found = samples.iter().filter(|sample| sample.truth > self.eps * rows).count();
                let spurious = samples.iter().filter(|sample| sample.truth < self.eps * rows).count();
                Verdict { samples, mistakes: Some((frequent.saturating_sub(found) as u64, spurious as u64)) }
            }
            _ => judge_number(&answer, &truth),
        }
    }
}

fn judge_number(answer: &Answer, truth: &Answer) -> Verdict {
    let as_estimate = |answer: &Answer| match answer {
        Answer::Estimate(estimate) => Some(**estimate),
        Answer::Number(number) => Some(Estimate::exact(*number)),
        Answer::Count(count) => Some(Estimate::exact(*count as f64)),
        Answer::Numbers(numbers) if answer == truth => numbers.first().copied().map(Estimate::exact),
        Answer::Counts(counts) if answer == truth => {
            counts.first().map(|counted| Estimate::exact(counted.count as f64))
        }
        _ => None,
    };
    let sample = match (as_estimate(answer), as_estimate(truth)) {
        // An exact sum of nothing is no answer, and an approximate one is 0.
        (Some(estimate), truth) => Some(Sample::relative(estimate, truth.map_or(0.0, |truth| truth.value))),
        _ if *answer == Answer::None && *truth == Answer::None => None,
        // What is no number is right or wrong.
        _ => Some(Sample::relative(Estimate::exact(f64::from(answer == truth)), 1.0)),
    };
    Verdict { samples: sample.into_iter().collect(), mistakes: None }
}

#[cfg(test)]
mod tests {
    use timely_windows::Slider;

    use super::*;
    use crate::compare::metrics::Score;
    use crate::input::Columns;
    use crate::row::Cell;
    use crate::stats::Planned;

    fn method(spec: &str) -> Truth {
        Truth::Stat(
            Planned::new(&spec.parse().unwrap(), &mut Columns::default())
                .unwrap()
                .build(|span| span.rows())
                .unwrap(),
        )
    }

    fn score(judged: Judged, cells: impl IntoIterator<Item = Cell>) -> Score {
        let (mut slider, mut score) =
            (Slider::new(Window::rows(4).unwrap(), judged).unwrap(), Score::default());
        for cell in cells {
            slider.push(0, &Row::One(cell)).unwrap();
            score.add(&slider.answer(), None);
        }
        score
    }

    #[test]
    fn an_estimator_that_sees_half_of_the_window_is_caught() {
        let ones = || vec![Cell::Number(1.0); 4];
        let right =
            score(Judged { method: method("approx_sum(v)"), truth: method("sum(v)"), eps: 0.0 }, ones());
        assert_eq!((right.worst_error, right.coverage()), (0.0, Some(1.0)));
        // It answers 1, 2, 2, 2 for 1, 2, 3, 4.
        let wrong = score(
            Judged { method: method("approx_sum(v, last=2)"), truth: method("sum(v)"), eps: 0.0 },
            ones(),
        );
        assert_eq!(
            (wrong.mean_error(), wrong.worst_error, wrong.coverage()),
            ((1.0 / 3.0 + 0.5) / 4.0, 0.5, Some(0.5))
        );
    }

    #[test]
    fn missed_and_spurious_items_are_counted() {
        let truth = Truth::Counts { field: 0, edges: Vec::new(), top: Frequent::top(3).unwrap() };
        let judged = Judged { method: method("approx_frequent(v, eps=0.4, last=1)"), truth, eps: 0.4 };
        // It lists the newest item alone. That misses `a` twice, and lists `b` at a third and `c` at a quarter.
        let score = score(judged, ["a", "a", "b", "c"].map(|item| Cell::Text(item.into())));
        assert_eq!((score.mistakes, score.worst_error, score.coverage()), (Some((2, 2)), 0.5, Some(0.75)));
    }
}
