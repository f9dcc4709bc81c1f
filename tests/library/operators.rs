//! The operators against recomputation from scratch.

use std::collections::BTreeSet;

use rand::RngExt;
use timely::dataflow::operators::Concat;
use timely::dataflow::operators::vec::Map;
use timely_windows::algebra::last;
use timely_windows::*;

use crate::support::dataflow::{Record, events, run};
use crate::support::everything::{Polynomial, merging, over_rows, universal};
use crate::support::{Rng, seeded};

/// The answer of `(Polynomial, Max, Count)`.
type Triple = (Option<u64>, Option<i64>, u64);

fn triple<'a>(records: impl IntoIterator<Item = &'a Record>) -> Triple {
    let values: Vec<i64> = records.into_iter().map(|record| record.value).collect();
    let hash = values
        .iter()
        .map(|&value| value as u64 + 1)
        .reduce(|hash, next| hash.wrapping_mul(1_000_003).wrapping_add(next));
    (hash, values.iter().copied().max(), values.len() as u64)
}

#[derive(Clone, Copy, Debug)]
struct Shape {
    size: i64,
    rows: bool,
    idle: Option<i64>,
    period: i64,
    offset: i64,
}

impl Shape {
    fn random(rng: &mut Rng) -> Self {
        let (rows, scale) = (rng.random(), [3, 12, 90][rng.random_range(0..3)]);
        let idle = (rows && rng.random()).then(|| rng.random_range(1..20));
        Self {
            size: rng.random_range(1..scale),
            rows,
            idle,
            period: rng.random_range(1..scale),
            offset: rng.random_range(-9..9),
        }
    }

    fn window(&self) -> Window {
        let window = if self.rows { Window::rows(self.size) } else { Window::time(self.size) }.unwrap();
        self.idle.map_or(window, |idle| window.idle_timeout(idle).unwrap())
    }

    fn periodic(&self) -> Periodic {
        self.window().every(self.period).unwrap().offset(self.offset)
    }

    fn is_end(&self, end: i64) -> bool {
        (end - self.offset) % self.period == 0
    }

    /// Each key's records in order, cut where the key is forgotten.
    fn lives(&self, events: &[Record]) -> Vec<Vec<Record>> {
        let mut sorted = events.to_vec();
        sorted.sort_by_key(|event| (event.key, event.time, event.order));
        let lives =
            sorted.chunk_by(|a, b| a.key == b.key && self.idle.is_none_or(|idle| b.time - a.time <= idle));
        lives.map(<[Record]>::to_vec).collect()
    }

    fn at(&self, life: &[Record], time: i64) -> Triple {
        triple(life.iter().filter(|other| time - self.size < other.time && other.time <= time))
    }

    /// The answer that goes with each record of a life.
    fn sliding(&self, life: &[Record]) -> Vec<(u8, i64, Triple)> {
        let over_rows = |index: usize| triple(&life[(index + 1).saturating_sub(self.size as usize)..=index]);
        let answer = |index, time| if self.rows { over_rows(index) } else { self.at(life, time) };
        life.iter()
            .enumerate()
            .map(|(index, record)| (record.key, record.time, answer(index, record.time)))
            .collect()
    }

    fn changes(&self, life: &[Record]) -> Vec<(u8, i64, Triple)> {
        let (key, last) = (life[0].key, life[life.len() - 1].time);
        let mut answers = if self.rows {
            self.sliding(life)
                .into_iter()
                .chain(self.idle.map(|idle| (key, last + idle, triple([]))))
                .collect()
        } else {
            (life[0].time..=last + self.size).map(|time| (key, time, self.at(life, time))).collect::<Vec<_>>()
        };
        answers.dedup_by_key(|(.., answer)| *answer);
        answers
    }

    fn refreshes(&self, life: &[Record]) -> Vec<(u8, i64, (i64, i64, Triple))> {
        let key = life[0].key;
        if self.rows {
            let refresh = |end: i64| {
                let start = (end - self.size).max(0);
                (key, life[end as usize - 1].time, (start, end, triple(&life[start as usize..end as usize])))
            };
            return (1..=life.len() as i64).filter(|&end| self.is_end(end)).map(refresh).collect();
        }
        let ends: BTreeSet<i64> =
            life.iter().flat_map(|record| record.time + 1..=record.time + self.size).collect();
        let refresh = |end| (key, end - 1, (end - self.size, end, self.at(life, end - 1)));
        ends.into_iter().filter(|&end| self.is_end(end)).map(refresh).collect()
    }
}

fn cases(count: u64) -> impl Iterator<Item = (u64, usize, Shape, Vec<Record>)> {
    (0..count).map(|seed| {
        let rng = &mut seeded(seed);
        let (shape, keys) = (Shape::random(rng), [1, 3, 40][rng.random_range(0..3)]);
        println!("seed {seed}, {shape:?}");
        (seed, rng.random_range(1..=4), shape, events(rng, 400, keys))
    })
}

fn expected<A>(shape: Shape, events: &[Record], of_life: impl Fn(&Shape, &[Record]) -> Vec<A>) -> Vec<A> {
    shape.lives(events).iter().flat_map(|life| of_life(&shape, life)).collect()
}

#[test]
fn sliding_equals_recomputation() {
    for (seed, workers, shape, events) in cases(200) {
        let expected = expected(shape, &events, Shape::sliding);
        let all = run(seed, workers, &events, move |e| {
            e.sliding(shape.window(), (Polynomial, Max, Count)).unwrap().answers
        });
        assert_eq!(all, expected);
        // Alone, `Max` goes through its block kernel.
        let maxima = run(seed, workers, &events, move |e| e.sliding_max(shape.window()).unwrap().answers);
        assert!(maxima.into_iter().eq(expected.into_iter().map(|(key, time, answer)| (key, time, answer.1))));
    }
}

#[test]
fn changes_equal_recomputation() {
    for (seed, workers, shape, events) in cases(200) {
        let got = run(seed, workers, &events, move |e| {
            e.changes(shape.window(), (Polynomial, Max, Count)).unwrap().answers
        });
        assert_eq!(got, expected(shape, &events, Shape::changes));
    }
}

#[test]
fn periodic_equals_recomputation() {
    for (seed, workers, shape, events) in cases(300) {
        let expected = expected(shape, &events, Shape::refreshes);
        let all = run(seed, workers, &events, move |e| {
            e.periodic(shape.periodic(), (Polynomial, Max, Count)).unwrap().answers
        });
        let all: Vec<_> =
            all.into_iter().map(|(key, time, r)| (key, time, (r.start, r.end, r.answer))).collect();
        assert_eq!(all, expected);
        // Without the ordered aggregate, records are combined before the exchange.
        let combined =
            run(seed, workers, &events, move |e| e.periodic(shape.periodic(), (Max, Count)).unwrap().answers);
        let expected =
            expected.into_iter().map(|(key, time, (.., answer))| (key, time, (answer.1, answer.2)));
        assert!(combined.into_iter().map(|(key, time, refresh)| (key, time, refresh.answer)).eq(expected));
    }
}

#[test]
fn a_key_is_reported_emptied_when_its_window_first_is() {
    for (seed, workers, shape, events) in cases(100) {
        let emptied = run(seed, workers, &events, move |e| e.sliding_max(shape.window()).unwrap().emptied);
        let changes = expected(shape, &events, Shape::changes).into_iter();
        let expected: Vec<_> =
            changes.filter(|(.., answer)| answer.2 == 0).map(|(key, time, _)| (key, time, ())).collect();
        assert_eq!(emptied, expected);
    }
}

#[test]
fn last_equals_the_shorter_window() {
    for (seed, workers, shape, events) in cases(100) {
        let short = Shape { size: (shape.size + 1) / 2, ..shape };
        let statistic = move || last(short.size, (Polynomial, Max, Count));
        let sliding =
            run(seed, workers, &events, move |e| e.sliding(shape.window(), statistic()).unwrap().answers);
        assert_eq!(sliding, expected(short, &events, Shape::sliding));
        let refreshes =
            run(seed, workers, &events, move |e| e.periodic(shape.periodic(), statistic()).unwrap().answers);
        let not_empty = refreshes
            .into_iter()
            .map(|(key, _, r)| (key, r.end, r.answer))
            .filter(|(.., answer)| answer.2 > 0);
        let expected = expected(short, &events, Shape::refreshes);
        assert!(not_empty.eq(expected.into_iter().map(|(key, _, (_, end, answer))| (key, end, answer))));
    }
}

fn all_forms<S: Summary<i64, Answer = String>>(
    events: Events<'_, i64, u8, i64>,
    shape: Shape,
    of: S,
) -> Events<'_, i64, u8, String> {
    let sliding = events.clone().sliding(shape.window(), of.clone()).unwrap().answers;
    let changes = events.clone().changes(shape.window(), of.clone()).unwrap().answers;
    let refreshes = events.periodic(shape.periodic(), of).unwrap().answers;
    sliding.concat(changes).concat(refreshes.map(|event| event.map(|refresh| refresh.answer)))
}

#[test]
fn every_statistic_gives_the_same_bits_on_any_workers_and_batching() {
    for (seed, workers, shape, events) in cases(24) {
        let answers = |seed, workers| {
            let mut all = match shape.rows {
                true => run(seed, workers, &events, move |e| all_forms(e, shape, over_rows())),
                false => run(seed, workers, &events, move |e| all_forms(e, shape, universal())),
            };
            all.extend(run(seed, workers, &events, move |e| all_forms(e, shape, merging())));
            all.sort();
            all
        };
        assert!(answers(seed, 1) == answers(seed + 1000, workers.max(2)));
    }
}

#[test]
fn changes_misses_no_change_of_any_statistic() {
    for (seed, _, shape, events) in cases(30).filter(|(_, _, shape, _)| !shape.rows) {
        let events: Vec<_> = events.into_iter().map(|event| event.with_key(0)).collect();
        let (life, mut expected) = (&shape.lives(&events)[0], Vec::new());
        let mut slider = Slider::new(shape.window(), universal()).unwrap();
        let (mut records, mut last) = (life.iter().peekable(), life[0].time);
        for time in life[0].time..=life[life.len() - 1].time + shape.size {
            while let Some(record) = records.next_if(|record| record.time == time) {
                slider.push(time, &record.value).unwrap();
                last = time;
            }
            slider.advance_to(time);
            if time == last + shape.size {
                slider = Slider::new(shape.window(), universal()).unwrap();
            }
            expected.push((0, time, slider.answer()));
        }
        expected.dedup_by(|a, b| a.2 == b.2);
        assert!(
            run(seed, 2, &events, move |e| e.changes(shape.window(), universal()).unwrap().answers)
                == expected
        );
    }
}

#[test]
fn events_that_tie_on_time_and_order_are_not_taken_as_they_arrive() {
    let events: Vec<_> = (0..60).map(|value| Event::new(value / 20, 0, 0, value)).collect();
    let answers =
        |seed| run(seed, 3, &events, |e| e.sliding(Window::rows(4).unwrap(), Polynomial).unwrap().answers);
    assert_eq!(answers(0).len(), 60);
    (1..10).for_each(|seed| assert_eq!(answers(seed), answers(0)));
}

#[test]
fn a_day_of_hourly_sums_is_the_daily_sum() {
    let events: Vec<_> = (0..96).map(|time| Event::new(time, 0, 0, time)).collect();
    let daily = run(0, 2, &events, |events| {
        let hourly = events.periodic(Window::time(2).unwrap().every(2).unwrap(), Sum).unwrap().answers;
        let sums = hourly.map(|event| event.map(|refresh| refresh.answer.unwrap() as i64));
        sums.periodic(Window::time(48).unwrap().every(48).unwrap(), Sum).unwrap().answers
    });
    let sums: Vec<_> = daily.iter().map(|(.., refresh)| (refresh.end, refresh.answer)).collect();
    assert_eq!(sums, [(48, Some(1128)), (96, Some(3432))]);
}
