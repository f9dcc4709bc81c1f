//! Times near the ends of 64 bits.

use rand::RngExt;
use timely::dataflow::operators::ToStream;
use timely_windows::algebra::last;
use timely_windows::*;

use crate::support::dataflow::{Bag, on_workers};
use crate::support::seeded;

type Answers<A> = Vec<(u8, i64, A)>;

fn answers<A: Clone + Send + 'static>(
    events: Vec<Event<i64, u8, i64>>,
    build: impl for<'s> Fn(Events<'s, i64, u8, i64>) -> Events<'s, i64, u8, A> + Send + Sync + 'static,
) -> Answers<A> {
    let all = Bag::new();
    let bag = all.clone();
    on_workers(1, move |worker| {
        worker.dataflow(|scope| {
            bag.collect_events(build(events.clone().to_stream(scope).container::<Vec<_>>()))
        });
    });
    all.by_key()
}

#[test]
fn the_newest_part_of_an_endless_window_expires_at_negative_times() {
    let events = vec![Event::new(-100, 0, 0, 9), Event::new(-50, 0, 0, 1)];
    let changes = answers(events, |events| {
        events.changes(Window::time(i64::MAX).unwrap(), last(10, Max)).unwrap().answers
    });
    assert_eq!(changes[..4], [(0, -100, Some(9)), (0, -90, None), (0, -50, Some(1)), (0, -40, None)]);
}

#[test]
fn answers_move_with_the_times_to_either_end() {
    for seed in 0..30 {
        let rng = &mut seeded(seed);
        let window = Window::time(rng.random_range(8..100)).unwrap();
        let drawn = Vec::from_iter((0..40).map(|_| (rng.random_range(1..200), rng.random_range(0..9))));
        let from = |start: i64| {
            let events = Vec::from_iter(
                (0..).zip(&drawn).map(|(order, (time, value))| Event::new(start + time, order, 0, *value)),
            );
            let summary = || (Count, Min, Distinct, last(7, (Max, Sum)), last(8, last(3, Count)));
            let sliding =
                answers(events.clone(), move |events| events.sliding(window, summary()).unwrap().answers);
            let changes = answers(events, move |events| events.changes(window, summary()).unwrap().answers);
            Vec::from_iter(sliding.into_iter().chain(changes).map(|(_, time, answer)| (time - start, answer)))
        };
        assert_eq!([from(i64::MIN), from(i64::MAX - 400)], [from(0), from(0)], "seed {seed}");
    }
}

#[test]
fn a_join_has_a_size_at_the_first_ticks() {
    let sizes = answers(vec![Event::new(i64::MIN + 7, 0, 0, 1); 2], |events| {
        events
            .self_join_size(Window::time(2).unwrap().every(100).unwrap(), JoinMethod::exact())
            .unwrap()
            .answers
    });
    assert_eq!(
        Vec::from_iter(sizes.iter().map(|(_, _, refresh)| (refresh.end, refresh.answer.pairs.value))),
        [(i64::MIN + 8, 4)]
    );
}
