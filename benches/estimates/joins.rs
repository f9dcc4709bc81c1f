//! The estimates of a join's size, on ten basic windows of 20,000 rows a side.

use std::cell::Cell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use rand::{RngExt, SeedableRng};
use rand_distr::Zipf;
use rand_pcg::Pcg64;
use timely::dataflow::operators::{Inspect, Probe};
use timely_windows::*;

const PERIOD: u64 = 20_000;
const ROWS: u64 = 10 * PERIOD;
const DOMAIN: u64 = 100_000;
const SEEDS: u64 = 200;
const SHAPES: [&str; 4] = ["unrelated Zipf", "foreign key", "uniform", "same skew"];

fn sides(shape: &str, rng: &mut Pcg64) -> [Vec<u64>; 2] {
    let zipf = Zipf::new(DOMAIN as f64, 0.9).unwrap();
    let shift = rng.random_range(0..ROWS);
    // 7,919 is prime, so this is a permutation.
    let scattered = |rank: u64, domain: u64| (rank * 7_919 + shift) % domain;
    [0, 1].map(|side| {
        let value = |row| match (shape, side) {
            ("uniform", _) => rng.random_range(0..DOMAIN),
            ("foreign key", 1) => scattered(row, ROWS),
            ("unrelated Zipf", 1) => scattered(rng.sample(zipf) as u64, DOMAIN),
            _ => rng.sample(zipf) as u64,
        };
        (0..ROWS).map(value).collect()
    })
}

#[derive(Clone, Copy)]
struct Outcome {
    pairs: Estimate<u128>,
    /// Just before the last basic window closes.
    bytes: usize,
    time: Duration,
}

fn run(sides: &[Vec<u64>; 2], method: JoinMethod) -> Outcome {
    let sides = sides.clone();
    timely::execute_directly(move |worker| {
        let newest = Rc::new(Cell::new(Estimate::exact(0)));
        let (mut sources, state) = worker.dataflow(|scope| {
            let [(left, of_left), (right, of_right)] = [(); 2].map(|()| Source::new(scope, 0));
            let (window, newest) = (Window::time(ROWS).unwrap().every(PERIOD).unwrap(), newest.clone());
            let sizes = of_left.join_size(of_right, window, method).unwrap();
            sizes.answers.probe_with(left.probe()).inspect(move |size| newest.set(size.value.answer.pairs));
            ([left, right], sizes.state)
        });
        let mut run_to = |from: u64, to: u64| {
            let started = Instant::now();
            for start in (from..to).step_by(4_096) {
                for (source, side) in sources.iter_mut().zip(&sides) {
                    source.send_all(
                        worker,
                        (start..to.min(start + 4_096)).map(|row| Event::new(row, 0, (), side[row as usize])),
                    );
                }
            }
            sources.iter_mut().for_each(|source| source.advance_to(worker, to));
            worker.step_while(|| sources[0].probe().less_than(&to));
            started.elapsed()
        };
        let (most, bytes, rest) = (run_to(0, ROWS - 1), state.bytes(), run_to(ROWS - 1, ROWS));
        let outcome = Outcome { pairs: newest.get(), bytes, time: most + rest };
        worker.installed_dataflows().into_iter().for_each(|dataflow| worker.drop_dataflow(dataflow));
        outcome
    })
}

fn percentile(numbers: impl Iterator<Item = f64>, share: f64) -> f64 {
    let mut numbers = Vec::from_iter(numbers);
    numbers.sort_by(f64::total_cmp);
    numbers[((numbers.len() - 1) as f64 * share).round() as usize]
}

pub fn compare() {
    let methods = [("sampled", JoinMethod::sampled(0.05)), ("agms", JoinMethod::agms(0.05))];
    let methods = methods.map(|(name, method)| (name, method.unwrap()));
    println!(
        "| shape | method | 95th-percentile error | covered | width over that error | bytes, at most | speed |"
    );
    for shape in SHAPES {
        let trial = |seed| {
            let sides = sides(shape, &mut Pcg64::seed_from_u64(seed));
            (run(&sides, JoinMethod::exact()), methods.map(|(_, method)| run(&sides, method.seed(seed))))
        };
        let trials = Vec::from_iter((0..SEEDS).map(trial));
        for (index, (name, _)) in methods.iter().enumerate() {
            let of = |share, measure: fn(Outcome, Outcome) -> f64| {
                percentile(trials.iter().map(|(exact, rough)| measure(*exact, rough[index])), share)
            };
            let error = of(0.95, |exact, rough| {
                rough.pairs.value.abs_diff(exact.pairs.value) as f64 / exact.pairs.value as f64
            });
            let width = of(0.5, |exact, rough| {
                (rough.pairs.upper - rough.pairs.lower) as f64 / exact.pairs.value as f64
            });
            let covered =
                trials.iter().filter(|(exact, rough)| rough[index].pairs.contains(exact.pairs.value)).count();
            println!(
                "| {shape} | {name} | {:.2}% | {:.1}% | {:.2} | {:.2} | {:.2} |",
                100.0 * error,
                100.0 * covered as f64 / SEEDS as f64,
                width / error,
                of(1.0, |exact, rough| rough.bytes as f64 / exact.bytes as f64),
                of(0.5, |exact, rough| exact.time.div_duration_f64(rough.time)),
            );
        }
    }
}
