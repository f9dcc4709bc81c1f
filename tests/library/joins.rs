//! Join sizes against counting the pairs.

use std::collections::{BTreeMap, BTreeSet};

use rand::RngExt;
use rand_distr::Zipf;
use timely::dataflow::operators::vec::{Filter, Map};
use timely_windows::*;

use crate::confidence::{assert_confident, assert_rare};
use crate::support::dataflow::{Bag, Input, events, run};
use crate::support::{Rng, seeded};

/// An event whose value is its side and its join value.
pub type Sided = Event<i64, u8, (usize, Option<i64>)>;

pub fn sided(rng: &mut Rng, sides: usize) -> Vec<Sided> {
    let (used, domain) = (rng.random_range(1..=4 * sides).min(sides), rng.random_range(1..30));
    let events = events(rng, 500, 3).into_iter();
    events
        .map(|event| {
            event.map(|value| (rng.random_range(0..used), (value % 11 != 3).then_some(value % domain)))
        })
        .collect()
}

pub fn join(
    events: Events<'_, i64, u8, (usize, Option<i64>)>,
    sides: usize,
    window: Periodic,
    method: JoinMethod,
) -> JoinOutput<'_, i64, u8, i64> {
    let side = |side| {
        events.clone().filter(move |event| event.value.0 == side).map(|event| event.map(|value| value.1))
    };
    join_size_of((0..sides).map(side), window, method).unwrap()
}

fn counts<'a>(events: impl Iterator<Item = &'a Sided>, sides: usize) -> Vec<BTreeMap<Option<i64>, u128>> {
    let mut counts = vec![BTreeMap::new(); sides];
    events.for_each(|event| *counts[event.value.0].entry(event.value.1).or_default() += 1);
    counts
}

fn pairs(counts: &[BTreeMap<Option<i64>, u128>]) -> u128 {
    let values = counts[0].keys().filter(|value| value.is_some());
    values.map(|value| counts.iter().map(|side| side.get(value).unwrap_or(&0)).product::<u128>()).sum()
}

#[test]
fn every_method_reports_every_window_alike_on_any_workers() {
    for seed in 0..60 {
        let rng = &mut seeded(seed);
        let (size, period, sides) =
            (rng.random_range(1..60), rng.random_range(1..30), rng.random_range(2..5));
        let (events, window) = (sided(rng, sides), Window::time(size).unwrap().every(period).unwrap());
        let ends = |event: &Sided| {
            (event.time + 1..=event.time + size)
                .filter(|end| end % period == 0)
                .map(|end| (event.key, end))
                .collect::<Vec<_>>()
        };
        let windows: BTreeSet<_> = events.iter().flat_map(ends).collect();
        let sketches =
            [JoinMethod::agms(0.3).unwrap().confidence(0.999).unwrap(), JoinMethod::ecm(0.5).unwrap()];
        let methods = [JoinMethod::exact(), JoinMethod::distinct(), JoinMethod::sampled(0.9).unwrap()]
            .into_iter()
            .chain(sketches.into_iter().filter(|_| sides == 2));
        for (index, method) in methods.enumerate() {
            let answers = run(seed, 1, &events, move |e| join(e, sides, window, method).answers);
            let resharded = method.shards(5).unwrap();
            assert_eq!(
                answers,
                run(seed + 1, 2 + seed as usize % 3, &events, move |e| join(e, sides, window, resharded)
                    .answers)
            );
            assert!(
                answers.iter().map(|(key, _, refresh)| (*key, refresh.end)).eq(windows.iter().copied()),
                "seed {seed}"
            );
            for (key, _, Refresh { start, end, answer, .. }) in answers {
                let counts = counts(
                    events.iter().filter(|e| e.key == key && (end - size..end).contains(&e.time)),
                    sides,
                );
                assert!(
                    start == end - size
                        && answer
                            .rows
                            .iter()
                            .map(|&rows| u128::from(rows))
                            .eq(counts.iter().map(|side| side.values().sum::<u128>()))
                );
                match index {
                    0 => assert_eq!(answer.pairs, Estimate::exact(pairs(&counts)), "seed {seed}"),
                    1 => assert!(answer.pairs.contains(pairs(&counts)), "seed {seed}"),
                    2 | 3 => assert!(answer.pairs.contains(answer.pairs.value)),
                    _ => assert!(answer.pairs.upper >= pairs(&counts), "seed {seed}"),
                }
            }
        }
    }
}

fn one_window(sides: &[Vec<i64>], method: JoinMethod) -> (Estimate<u128>, Vec<BTreeMap<Option<i64>, u128>>) {
    let side = |(side, values): (usize, &Vec<i64>)| {
        (0..).zip(values).map(|(row, &value)| Event::new(row, 0, 0, (side, Some(value)))).collect::<Vec<_>>()
    };
    let (events, count): (Vec<Sided>, _) = (sides.iter().enumerate().flat_map(side).collect(), sides.len());
    let (counts, window) =
        (counts(events.iter(), count), Window::time(1 << 20).unwrap().every(1 << 20).unwrap());
    let answers = timely::execute_directly(move |worker| {
        let (mut input, answers) = (Input::new(), Bag::new());
        worker.dataflow(|scope| answers.collect(join(input.to_stream(scope), count, window, method).answers));
        input.send_batch(&mut { events });
        answers
    });
    (answers.take()[0].value.answer.pairs, counts)
}

fn sample(rng: &mut Rng, shape: &str, side: i64, rows: usize) -> Vec<i64> {
    let zipf = Zipf::new(100_000.0, 0.9).unwrap();
    let value = |_| match shape {
        "uniform" => rng.random_range(0..500),
        "zipf" => rng.sample(zipf) as i64,
        _ => rng.random_range(0..500) + side * 495,
    };
    (0..rows).map(value).collect()
}

#[test]
fn the_sketches_cover_the_truth_at_their_confidence() {
    const EPS: f64 = 0.2;
    for shape in ["uniform", "zipf", "nearly disjoint"] {
        let sides = [0, 1].map(|side| sample(&mut seeded(side as u64), shape, side, 1000));
        for (name, method) in
            [("agms", JoinMethod::agms(EPS).unwrap()), ("ecm", JoinMethod::ecm(EPS).unwrap())]
        {
            for confidence in [0.8, 0.99] {
                let hit = |seed| {
                    let (estimate, counts) =
                        one_window(&sides, method.confidence(confidence).unwrap().seed(seed));
                    let norm = |side: usize| {
                        (counts[side].values().map(|count| count * count).sum::<u128>() as f64).sqrt()
                    };
                    let widest = if name == "ecm" {
                        EPS * 1e6
                    } else {
                        2.0 * EPS * norm(0) * norm(1) * (1.0 + EPS) / (1.0 - EPS)
                    };
                    estimate.contains(pairs(&counts)) && (estimate.upper - estimate.lower) as f64 <= widest
                };
                assert_confident(confidence, (0..200).map(hit), &format!("{name} on {shape}"));
            }
        }
    }
}

#[test]
fn agms_has_a_median_error_under_two_percent_on_zipf_streams() {
    let error = |seed| {
        let sides = [0, 1].map(|side| sample(&mut seeded(2 * seed + side), "zipf", 0, 30_000));
        let (estimate, counts) = one_window(&sides, JoinMethod::agms(0.05).unwrap().seed(seed));
        estimate.value.abs_diff(pairs(&counts)) as f64 / pairs(&counts) as f64
    };
    let mut errors: Vec<f64> = (0..21).map(error).collect();
    errors.sort_by(f64::total_cmp);
    println!("median error {}", errors[10]);
    assert!(errors[10] < 0.02);
}

#[test]
fn the_planners_formula_and_what_the_counts_prove() {
    let (estimate, _) = one_window(&[vec![1, 1, 2, 2, 3, 3], vec![1, 1, 1, 2]], JoinMethod::distinct());
    assert_eq!(estimate, Estimate::new(6 * 4 / 3, 0, 4 * 3 + 1, 1.0));
}

#[test]
fn a_size_beyond_64_bits_is_exact_and_one_beyond_128_does_not_wrap() {
    assert_eq!(one_window(&vec![vec![7; 1024]; 12], JoinMethod::exact()).0.value, 1 << 120);
    assert_eq!(one_window(&vec![vec![7; 1024]; 13], JoinMethod::exact()).0.value, (1 << 127) - 1);
}

#[test]
fn a_sketchs_memory_does_not_follow_the_number_of_values() {
    let bytes = |method: JoinMethod, values: i64| {
        timely::execute_directly(move |worker| {
            let (mut input, window) = (Input::new(), Window::time(1000).unwrap().every(250).unwrap());
            let state = worker.dataflow(|scope| join(input.to_stream(scope), 2, window, method).state);
            (0..values).for_each(|value| {
                input.send(Event::new(value % 999, 0, 0, (value as usize % 2, Some(value))))
            });
            input.advance_to(999);
            (0..100).for_each(|_| _ = worker.step());
            state.bytes()
        })
    };
    for method in [JoinMethod::agms(0.5).unwrap(), JoinMethod::ecm(0.5).unwrap()] {
        assert!(bytes(method, 200_000) as f64 <= 1.05 * bytes(method, 40_000) as f64);
    }
    assert!(bytes(JoinMethod::exact(), 200_000) > 4 * bytes(JoinMethod::exact(), 40_000));
}

#[test]
fn joins_refuse_what_they_cannot_do() {
    timely::example(|scope| {
        let side = || Input::<u64, Event<u64, (), Option<u8>>>::new().to_stream(scope);
        let refusal = |sides: usize, window: Result<Window>, method| {
            join_size_of((0..sides).map(|_| side()), window.unwrap().every(5).unwrap(), method)
                .err()
                .unwrap()
                .to_string()
        };
        assert!(refusal(3, Window::time(5), JoinMethod::agms(0.1).unwrap()).contains("inputs is 3"));
        assert!(refusal(1, Window::time(5), JoinMethod::exact()).contains("inputs is 1"));
        assert!(refusal(2, Window::rows(5), JoinMethod::exact()).contains("over time"));
    });
}

/// The estimate for the first window that holds all rows, which come in five basic windows, and the state's bytes.
fn in_five_panes(sides: &[Vec<i64>], method: JoinMethod) -> (Estimate<u128>, usize) {
    let (count, rows) = (sides.len(), sides[0].len() as i64);
    let side = |(side, values): (usize, &Vec<i64>)| {
        Vec::from_iter((0..).zip(values).map(|(row, &value)| Event::new(row, 0, 0, (side, Some(value)))))
    };
    let mut events: Vec<Sided> = sides.iter().enumerate().flat_map(side).collect();
    timely::execute_directly(move |worker| {
        let (mut input, answers, window) =
            (Input::new(), Bag::new(), Window::time(rows).unwrap().every(rows / 5).unwrap());
        let state = worker.dataflow(|scope| {
            let output = join(input.to_stream(scope), count, window, method.shards(1).unwrap());
            answers.collect(output.answers);
            output.state
        });
        input.send_batch(&mut events);
        let mut run_to = |time| {
            input.advance_to(time);
            (0..20).for_each(|_| _ = worker.step());
            state.bytes()
        };
        let (bytes, _) = (run_to(rows - 1), run_to(rows));
        (answers.take().pop().unwrap().value.answer.pairs, bytes)
    })
}

#[test]
fn a_sample_covers_the_truth_as_often_as_it_says() {
    for (shape, count) in [("uniform", 2), ("zipf", 2), ("nearly disjoint", 2), ("zipf", 3), ("uniform", 3)] {
        let sides =
            Vec::from_iter((0..count).map(|side| sample(&mut seeded(side as u64), shape, side, 1500)));
        let truth = in_five_panes(&sides, JoinMethod::exact()).0;
        assert_eq!(in_five_panes(&sides, JoinMethod::sampled(0.005).unwrap()).0, truth);
        for confidence in [0.8, 0.9999] {
            let estimate = |seed| {
                in_five_panes(
                    &sides,
                    JoinMethod::sampled(0.1).unwrap().confidence(confidence).unwrap().seed(seed),
                )
                .0
            };
            let estimates = Vec::from_iter((0..120).map(estimate));
            assert!(estimates.iter().all(|estimate| estimate.lower < estimate.upper));
            assert_rare(
                1.0 - confidence,
                120,
                |seed| estimates[seed as usize].contains(truth.value),
                &format!("{count} of {shape}"),
            );
            let errors =
                Vec::from_iter(estimates.iter().map(|estimate| estimate.value as f64 - truth.value as f64));
            let (bias, squares) =
                (errors.iter().sum::<f64>(), errors.iter().map(|error| error * error).sum::<f64>());
            assert!(bias.abs() <= 4.0 * squares.sqrt(), "{count} of {shape}");
        }
    }
}

#[test]
fn a_sample_allows_for_lone_partners_and_for_values_that_are_mostly_kept() {
    let unique = Vec::from_iter(0..2_000);
    let late_references = Vec::from_iter((0..2_000).map(|row| if row < 1_600 { -1 - row } else { row % 4 }));
    for (other, eps, truth) in [(late_references, 0.1, 400), (unique.clone(), 0.056, 2_000)] {
        let (sides, method) = ([unique.clone(), other], JoinMethod::sampled(eps).unwrap());
        let covers = |seed| {
            let estimate = in_five_panes(&sides, method.seed(seed)).0;
            assert!(estimate.lower < estimate.upper, "nothing was left out");
            estimate.contains(truth)
        };
        assert_rare(0.05, 120, covers, &format!("a join of {truth}"));
    }
}

#[test]
fn a_sample_allows_for_frequent_values_that_it_has_left_out_whole() {
    // Value v stands 100 / v times. All that can match lie in the last basic window.
    let zipf = Vec::from_iter((1..500).flat_map(|value| vec![value; (100 / value).max(1) as usize]));
    let side = |side: i64| [vec![-side; 4 * zipf.len()], zipf.clone()].concat();
    let (sides, truth) = ([1, 2, 3].map(side), (1..500u128).map(|value| (100 / value).max(1).pow(3)).sum());
    let covers = |seed| in_five_panes(&sides, JoinMethod::sampled(0.2).unwrap().seed(seed)).0.contains(truth);
    assert_rare(0.05, 120, covers, "one basic window");
}

#[test]
fn the_sketches_are_no_larger_than_exact_and_not_far_off_a_small_join() {
    for shape in ["uniform", "zipf", "nearly disjoint"] {
        let sides = [0, 1].map(|side| sample(&mut seeded(side as u64), shape, side, 20_000));
        let [exact, agms, ecm] = [Ok(JoinMethod::exact()), JoinMethod::agms(0.05), JoinMethod::ecm(0.05)]
            .map(|method| in_five_panes(&sides, method.unwrap()));
        assert!(agms.1 <= exact.1, "{shape}: {} bytes for {}", agms.1, exact.1);
        assert!(
            agms.0.contains(exact.0.value) && agms.0.upper - agms.0.lower < 10 * exact.0.value,
            "{shape}: {agms:?}, {exact:?}"
        );
        // Collisions alone give each row of the sketch 3.7 million.
        assert!(
            ecm.0.value.abs_diff(exact.0.value) < 400_000 + exact.0.value / 4,
            "{shape}: {ecm:?}, {exact:?}"
        );
    }
}
