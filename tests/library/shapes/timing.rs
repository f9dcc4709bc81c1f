//! When the shapes answer, and what they keep meanwhile.

use timely::dataflow::operators::Probe;
use timely_windows::*;

use super::{Answered, Shape, unordered};
use crate::support::dataflow::{Bag, on_workers};
use crate::support::without_hanging;

/// The frontier at which each answer appears, for one key's records at these times.
fn frontiers(shape: Shape, times: &'static [i64]) -> Vec<i64> {
    timely::execute_directly(move |worker| {
        let bag = Bag::<Answered>::new();
        let mut source = worker.dataflow(|scope| {
            let (source, events) = Source::new(scope, u64::MAX);
            bag.collect(shape.build(events, unordered()).0);
            source
        });
        let mut frontiers = Vec::new();
        for time in 0..100 {
            source.send_all(worker, times.contains(&time).then(|| Event::new(time, 0, 0, 1)));
            source.advance_to(worker, time + 1);
            (0..5).for_each(|_| _ = worker.step());
            frontiers.extend(bag.take().iter().map(|_| time + 1));
        }
        frontiers
    })
}

#[test]
fn each_answer_appears_as_soon_as_the_frontier_proves_it() {
    let (session, ten) = (Session::gap(5).unwrap(), Window::time(10).unwrap());
    assert_eq!(frontiers(Shape::Sessions(session), &[1, 6, 20]), [12, 26]);
    assert_eq!(frontiers(Shape::Sessions(session.at_most(7).unwrap()), &[1, 6, 20]), [8, 26]);
    assert_eq!(frontiers(Shape::Frame(Frame::of(ten).lag(4)), &[1, 6]), [2, 7]);
    assert_eq!(frontiers(Shape::Frame(Frame::of(ten).lag(-4)), &[1, 6]), [6, 11]);
    let next = Frame::of(Window::rows(1).unwrap()).lag(-1);
    assert_eq!(frontiers(Shape::Frame(next), &[1, 6, 20]), [7, 21]);
    assert_eq!(frontiers(Shape::Frame(next.idle_timeout(9).unwrap()), &[1, 6, 20]), [7, 16, 30]);
    let filled = ten.every(10).unwrap().fill().unwrap();
    assert_eq!(frontiers(Shape::Periodic(filled), &[1, 35]), [10, 36, 36, 40]);
}

#[test]
fn back_pressure_does_not_wait_for_answers_that_wait_for_input() {
    const ROWS: i64 = 100_000;
    let far_ahead = Frame::of(Window::time(2).unwrap()).lag(-ROWS);
    let next_row = Frame::of(Window::rows(1).unwrap()).lag(-1);
    for (frame, workers) in [(far_ahead, 1), (far_ahead, 2), (next_row, 2)] {
        let answers = Bag::new();
        let bag = answers.clone();
        let job = move |worker: &mut timely::worker::Worker| {
            let mut source = worker.dataflow(|scope| {
                let (source, events) = Source::new(scope, 0);
                bag.collect(Shape::Frame(frame).build(events, unordered()).0.probe_with(source.probe()));
                source
            });
            // Key 1 never comes again.
            let own = (worker.index() as i64..ROWS).step_by(workers);
            source.send_all(worker, own.map(|time| Event::new(time, 0, u8::from(time == 0), 1)));
        };
        without_hanging(move || on_workers(workers, job));
        assert_eq!(answers.take().len(), ROWS as usize);
    }
}

#[test]
fn totals_keep_one_number_where_nothing_expires() {
    let periods = Grid::time(1_000_000).unwrap();
    let shapes = [
        Shape::Frame(Frame::all_time()),
        Shape::Frame(periods.so_far()),
        Shape::Periodic(periods.so_far_every(3).unwrap()),
        Shape::Sessions(Session::gap(5).unwrap()),
    ];
    for shape in shapes {
        let bytes = timely::execute_directly(move |worker| {
            let (mut source, state) = worker.dataflow(|scope| {
                let (source, events) = Source::new(scope, 0);
                (source, shape.build(events, unordered()).1)
            });
            [10..100, 100..10_000].map(|times| {
                source.send_all(worker, times.clone().map(|time| Event::new(time, 0, 0, 1)));
                source.advance_to(worker, times.end);
                (0..5).for_each(|_| _ = worker.step());
                state.bytes()
            })
        });
        assert!(bytes[0] > 0 && bytes[1] == bytes[0], "{shape:?}: {bytes:?}");
    }
}

#[test]
fn with_a_grace_a_record_is_late_only_when_its_period_has_closed() {
    let (window, late) = (Window::time(10).unwrap().every(10).unwrap(), Bag::new());
    let bag = late.clone();
    timely::execute_directly(move |worker| {
        let mut source = worker.dataflow(|scope| {
            let (source, events) = Source::<i64, u8, i64>::new(scope, 3);
            bag.collect(events.periodic(window, unordered()).unwrap().rejected);
            source
        });
        assert!(source.judge_by(Window::rows(10).unwrap().every(10).unwrap()).is_err());
        source.judge_by(window).unwrap();
        source.send_all(worker, [9, 0, 12, 1, 13, 9, 10, 40, 29, 30].map(|time| Event::new(time, 0, 0, 1)));
    });
    assert_eq!(Vec::from_iter(late.take().iter().map(|late| late.record.time)), [9, 29]);
}
