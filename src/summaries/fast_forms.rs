//! Each statistic's forms for a block give the bits that its methods for one record give.

use std::fmt::Debug;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::moments::{Count, Mean, StdDev, Sum, Variance};
use super::search::{Max, Min};
use super::summary::{Block, MixedBlock, MixedPane, PaneBlock, Place, Summary};
use crate::vector::on_every_instruction_set;
use crate::window::Window;

/// Stretches of random, rising, falling, equal and saw-toothed numbers.
fn numbers(rng: &mut Pcg64) -> Vec<i64> {
    let (mut numbers, mut number) = (Vec::new(), 0);
    while numbers.len() < 1500 {
        let shape = rng.random_range(0..7);
        for row in 0..rng.random_range(1..400) {
            number = match shape {
                0 => rng.random_range(-1000..1000),
                1 => rng.random_range(-1..2),
                2 => number + 1,
                3 => number - 1,
                4 => number + rng.random_range(-2..2),
                5 => number - 1 + 30 * i64::from(row % 37 == 0),
                _ => number,
            };
            numbers.push(number);
        }
    }
    numbers
}

/// Prices with both zeros. Some seeds also have values too far apart for one unit, and infinities.
fn floats(rng: &mut Pcg64, seed: u64) -> Vec<f64> {
    let (scale, wild) = ([0.01, 1e-300, 1e290, 1.0][seed as usize % 4], [0.0, 0.002, 0.3][seed as usize % 3]);
    let float = |number: i64| match number {
        _ if rng.random_bool(wild) => {
            [f64::INFINITY, f64::NEG_INFINITY, 5e-324, f64::MAX, 1e-12, -1e12][rng.random_range(0..6)]
        }
        0 if rng.random() => -0.0,
        _ => number as f64 * scale,
    };
    numbers(&mut Pcg64::seed_from_u64(seed)).into_iter().map(float).collect()
}

fn blocks<'a, V>(rng: &mut Pcg64, mut values: &'a [V]) -> Vec<&'a [V]> {
    let next =
        || values.split_off(..rng.random_range(1..700).min(values.len())).filter(|block| !block.is_empty());
    std::iter::from_fn(next).collect()
}

fn insert_alike<V, S: Summary<V, Answer: Debug>>(summary: S, values: &[V], rng: &mut Pcg64) {
    let window = Window::time(3).unwrap();
    let (mut fast, mut plain, mut pane) = (summary.start(window), summary.start(window), 0);
    for values in blocks(rng, values) {
        pane += rng.random_range(0..2);
        // The records of a pane may come in any order.
        let (times, orders) = (vec![pane; values.len()], Vec::from_iter(values.iter().map(|_| rng.random())));
        let block = PaneBlock { pane, positions: &times, times: &times, orders: &orders, values };
        summary.insert_block(&mut fast, block);
        (0..values.len()).for_each(|row| summary.insert(&mut plain, block.place(row), &values[row]));
        [&mut fast, &mut plain].into_iter().for_each(|state| summary.expire(state, pane - 2));
        assert_eq!(format!("{:?}", summary.answer(&fast)), format!("{:?}", summary.answer(&plain)));
    }
}

fn slide_alike<V, S: Summary<V, Answer: Debug>>(summary: S, values: &[V], rng: &mut Pcg64) {
    let window = Window::time([1, 2, 17, 100, 1000][rng.random_range(0..5)]).unwrap();
    let (mut fast, mut plain, mut position) = (summary.start(window), summary.start(window), -50);
    for values in blocks(rng, values) {
        let longest_step = [1, 1, 3, 200][rng.random_range(0..4)];
        let step = |_| {
            position += rng.random_range(1..=longest_step);
            position
        };
        let (positions, mut got) = (Vec::from_iter(values.iter().map(step)), Vec::new());
        summary.kernel().unwrap()(&mut fast, Block { window, positions: &positions, values }, &mut got);
        let slide = |(&position, value)| {
            summary.expire(&mut plain, window.start_for(position));
            summary.insert(&mut plain, Place::sliding(position, position, 0), value);
            summary.answer(&plain)
        };
        let expected: Vec<_> = positions.iter().zip(values).map(slide).collect();
        assert_eq!(format!("{got:?}"), format!("{expected:?}"));
    }
}

/// Says how many records the backlog has answered. The others go the plain way, as in the engine.
fn defer_alike<V, S: Summary<V, Answer: Debug>>(summary: S, values: &[V], rng: &mut Pcg64) -> usize {
    let window = Window::time([1, 17, 100, 1000, i64::MAX][rng.random_range(0..5)]).unwrap();
    let (keys, mut backlog) = (rng.random_range(1..6), summary.backlog().unwrap());
    let [mut fast, mut plain] = [(); 2].map(|()| vec![summary.start(window); keys as usize]);
    let (mut position, mut deferred) = ([i64::MIN, -50, i64::MAX - 9000][rng.random_range(0..3)], 0);
    for values in blocks(rng, values) {
        let shortest_step = rng.random_range(0..2);
        let step = |row| {
            position += rng.random_range(if row == 0 { 1 } else { shortest_step }..3);
            position
        };
        let positions = Vec::from_iter((0..values.len()).map(step));
        let slots = Vec::from_iter(values.iter().map(|_| rng.random_range(0..keys)));
        let slide = |states: &mut [S::State], from: usize, answers: &mut Vec<S::Answer>| {
            for rows in Vec::from_iter(from..values.len()).chunk_by(|&a, &b| positions[a] == positions[b]) {
                for &row in rows {
                    let (state, position) = (&mut states[slots[row] as usize], positions[row]);
                    summary.expire(state, window.start_for(position));
                    summary.insert(state, Place::sliding(position, position, row as u64), &values[row]);
                }
                answers.extend(rows.iter().map(|&row| summary.answer(&states[slots[row] as usize])));
            }
        };
        let (mut got, mut expected) = (Vec::new(), Vec::new());
        let block =
            MixedBlock { window, slots: &slots, positions: &positions, values, is_rising: shortest_step > 0 };
        let done = backlog.slide(&mut fast, block, &mut got);
        if done < values.len() || rng.random_ratio(1, 4) {
            backlog.settle(&mut fast);
        }
        slide(&mut fast, done, &mut got);
        slide(&mut plain, 0, &mut expected);
        assert_eq!(format!("{got:?}"), format!("{expected:?}"));
        deferred += done;
    }
    deferred
}

fn defer_panes_alike<V, S: Summary<V, Answer: Debug>>(summary: S, values: &[V], rng: &mut Pcg64) -> usize {
    let (keys, mut backlog) = (rng.random_range(1..200), summary.backlog().unwrap());
    let [mut fast, mut plain] =
        [(); 2].map(|()| vec![summary.start(Window::time(3).unwrap()); keys as usize]);
    let (mut pane, mut deferred) = (0, 0);
    for values in blocks(rng, values) {
        pane += rng.random_range(0..2);
        let slots = Vec::from_iter(values.iter().map(|_| rng.random_range(0..keys)));
        let insert = |states: &mut [S::State]| {
            for (&slot, value) in slots.iter().zip(values) {
                summary.insert(&mut states[slot as usize], Place::sliding(pane, pane, 0), value);
            }
        };
        insert(&mut plain);
        if backlog.insert(&mut fast, MixedPane { pane, slots: &slots, values }) {
            deferred += values.len();
        } else {
            backlog.settle(&mut fast);
            insert(&mut fast);
        }
        if rng.random() {
            backlog.settle(&mut fast);
            fast.iter_mut().chain(&mut plain).for_each(|state| summary.expire(state, pane - 1));
        }
        for slot in (0..keys).filter(|&slot| !backlog.holds(slot)) {
            let [got, expected] =
                [&fast, &plain].map(|states| format!("{:?}", summary.answer(&states[slot as usize])));
            assert_eq!(got, expected);
        }
    }
    deferred
}

fn for_each_seed(test: impl Fn(&[i64], &[f64], &mut Pcg64)) {
    on_every_instruction_set(|| {
        for seed in 0..120 {
            println!("seed {seed}");
            let rng = &mut Pcg64::seed_from_u64(seed);
            let integers: Vec<_> = numbers(rng).iter().map(|number| number << (seed % 2 * 48)).collect();
            test(&integers, &floats(rng, seed), rng);
        }
    });
}

#[test]
fn a_block_of_one_pane_is_inserted_as_its_records_are() {
    for_each_seed(|integers, floats, rng| {
        insert_alike((Count, Sum, Mean, Variance, StdDev, Min, Max), integers, rng);
        insert_alike((Count, Sum, Mean, Variance, StdDev, Min, Max), floats, rng);
    });
}

#[test]
fn a_block_slides_as_its_records_do() {
    for_each_seed(|integers, floats, rng| {
        slide_alike(Max, integers, rng);
        slide_alike(Min, integers, rng);
        slide_alike(Max, floats, rng);
        slide_alike(Min, floats, rng);
    });
}

#[test]
fn a_backlog_answers_as_the_states_do() {
    let deferred = std::cell::Cell::new(0);
    for_each_seed(|integers, floats, rng| {
        let of_integers = defer_alike(Max, integers, rng) + defer_alike(Min, integers, rng);
        let of_floats = defer_alike(Max, floats, rng) + defer_alike(Min, floats, rng);
        deferred.update(|rows| rows + of_integers + of_floats);
    });
    assert!(deferred.get() > 500_000, "{deferred:?}");
}

#[test]
fn a_backlog_of_totals_adds_as_the_states_do() {
    let deferred = std::cell::Cell::new(0);
    for_each_seed(|integers, floats, rng| {
        let of_integers = defer_panes_alike(Sum, integers, rng) + defer_panes_alike(Mean, integers, rng);
        let of_floats = defer_panes_alike(Sum, floats, rng) + defer_panes_alike(Mean, floats, rng);
        deferred.update(|rows| rows + of_integers + of_floats);
    });
    assert!(deferred.get() > 500_000, "{deferred:?}");
}
