//! When answers appear, and when state goes.

use std::cell::Cell;
use std::rc::Rc;

use timely::dataflow::operators::{Inspect, Probe};
use timely::worker::Worker;
use timely_windows::*;

use crate::support::dataflow::{Bag, Input, on_workers};

fn settle(worker: &mut Worker) {
    (0..20).for_each(|_| _ = worker.step());
}

#[test]
fn answers_appear_as_soon_as_the_frontier_allows_and_no_sooner() {
    timely::execute_directly(|worker| {
        let (mut input, sliding, refreshes) = (Input::new(), Bag::new(), Bag::new());
        worker.dataflow(|scope| {
            let events = input.to_stream(scope);
            sliding.collect_events(events.clone().sliding(Window::time(10).unwrap(), Count).unwrap().answers);
            refreshes.collect_events(
                events.periodic(Window::time(10).unwrap().every(10).unwrap(), Count).unwrap().answers,
            );
        });
        input.send(Event::new(4, 0, 0u8, ()));
        let mut appeared_at = |frontier| {
            input.advance_to(frontier);
            settle(worker);
            (sliding.take().len(), refreshes.take().len())
        };
        assert_eq!([4, 5, 9, 10, 99].map(&mut appeared_at), [(0, 0), (1, 0), (0, 0), (0, 1), (0, 0)]);
    });
}

#[test]
fn idle_keys_are_freed() {
    timely::execute_directly(|worker| {
        let (mut input, time, rows) = (Input::new(), Window::time(10).unwrap(), Window::rows(3).unwrap());
        let states = worker.dataflow(|scope| {
            let events = input.to_stream(scope);
            [
                events.clone().sliding(time, Max).unwrap().state,
                events.clone().changes(time, Max).unwrap().state,
                events.clone().periodic(time.every(5).unwrap(), Max).unwrap().state,
                events.clone().sliding(rows.idle_timeout(10).unwrap(), Max).unwrap().state,
                events.sliding(rows, Max).unwrap().state,
            ]
        });
        (0..1000u32).for_each(|key| input.send(Event::new(0u64, 0, key, 1)));
        input.send(Event::new(8, 0, 0, 1));
        let mut keys_at = |frontier| {
            input.advance_to(frontier);
            settle(worker);
            states.each_ref().map(OperatorState::keys)
        };
        assert_eq!(keys_at(10), [1000; 5]);
        assert_eq!(keys_at(11), [1, 1, 1000, 1, 1000]);
        assert_eq!(keys_at(15), [1, 1, 1, 1, 1000]);
        assert_eq!(keys_at(20), [0, 0, 0, 0, 1000]);
        assert_eq!(states.each_ref().map(|state| state.bytes() > 0), [false, false, false, false, true]);
    });
}

#[test]
fn a_worker_with_no_input_holds_nothing_back() {
    let answers = Bag::new();
    let bag = answers.clone();
    let seen = on_workers(3, move |worker| {
        let mut source = worker.dataflow(|scope| {
            let (source, events) = Source::new(scope, 0);
            bag.collect_events(
                events.sliding_max(Window::time(5).unwrap()).unwrap().answers.probe_with(source.probe()),
            );
            source
        });
        if worker.index() > 0 {
            return 0;
        }
        (0..20).for_each(|key| source.send(worker, Event::new(1, 0, key, 1)));
        source.advance_to(worker, 2);
        worker.step_while(|| source.probe().less_than(&2));
        bag.take().len()
    });
    assert_eq!((seen[0], answers.take().len()), (20, 0));
}

#[test]
fn a_source_waits_for_a_slow_worker() {
    const EVENTS: u64 = 400_000;
    let leads = on_workers(2, |worker| {
        let (mut source, state) = worker.dataflow(|scope| {
            let (source, events) = Source::new(scope, 0);
            let output = events.sliding(Window::time(5).unwrap(), Count).unwrap();
            output.answers.probe_with(source.probe());
            (source, output.state)
        });
        if worker.index() == 1 {
            std::thread::sleep(std::time::Duration::from_millis(200));
        }
        let mut lead = 0;
        for time in 0..EVENTS {
            source.send(worker, Event::new(time, 0, time % 7, ()));
            lead = lead.max(source.probe().with_frontier(|frontier| time - frontier[0].min(time)));
        }
        assert!(state.keys() <= 7);
        lead
    });
    assert!(leads.iter().all(|&lead| lead < EVENTS / 8), "{leads:?}");
}

#[test]
fn two_sources_on_one_worker_do_not_wait_for_each_other() {
    let windows = timely::execute_directly(|worker| {
        let windows = Bag::new();
        let mut sources = worker.dataflow(|scope| {
            let ((left, lefts), (right, rights)) = (Source::new(scope, 0), Source::new(scope, 0));
            let sizes = lefts.join_size(
                rights,
                Window::time(50_000).unwrap().every(50_000).unwrap(),
                JoinMethod::exact(),
            );
            windows.collect(sizes.unwrap().answers.probe_with(left.probe()).probe_with(right.probe()));
            [left, right]
        });
        for source in &mut sources {
            (0..100_000u64).for_each(|time| source.send(worker, Event::new(time, 0, (), time)));
        }
        windows
    });
    assert_eq!(
        windows.take().iter().map(|event| event.value.answer.pairs.value).collect::<Vec<_>>(),
        [50_000; 2]
    );
}

#[test]
fn a_flood_of_refreshes_comes_in_bounded_batches() {
    let (total, largest) = timely::execute_directly(|worker| {
        let (mut input, seen) = (Input::new(), Rc::new(Cell::new((0, 0))));
        let counted = seen.clone();
        worker.dataflow(|scope| {
            let refreshes =
                input.to_stream(scope).periodic(Window::time(100_000).unwrap().every(1).unwrap(), Count);
            refreshes.unwrap().answers.inspect_core(move |message| {
                let (size, (total, largest)) = (message.map_or(0, |(_, batch)| batch.len()), counted.get());
                counted.set((total + size, size.max(largest)));
            });
        });
        input.send_batch(&mut vec![Event::new(0i64, 0, (), ()), Event::new(1 << 60, 0, (), ())]);
        drop(input);
        while worker.step() {}
        seen.get()
    });
    assert_eq!(total, 200_000);
    assert!(largest < 20_000);
}

#[test]
fn a_record_is_stored_once_however_many_windows_hold_it() {
    let bytes = |period: i64| {
        timely::execute_directly(move |worker| {
            let mut input = Input::new();
            let window = Window::time(10_000).unwrap().every(period).unwrap();
            let state = worker.dataflow(|scope| input.to_stream(scope).periodic(window, Ldv).unwrap().state);
            (0..1000).for_each(|order| input.send(Event::new(0i64, order, (), order)));
            input.advance_to(1);
            settle(worker);
            state.bytes()
        })
    };
    assert_eq!(bytes(10), bytes(10_000));
    assert!((8_000..8_100).contains(&bytes(10)));
}
