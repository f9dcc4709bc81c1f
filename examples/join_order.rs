//! Chooses the order of a three-stream join from live estimates, and checks each choice against
//! differential's real joins. `cargo run --example join_order`
//!
//! Orders join clicks on the user, and shipments on the item. It is cheaper to start with the join that
//! has fewer pairs. Which that is changes half-way, when the skew moves from users to items.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use timely::dataflow::operators::vec::Map;
use timely::dataflow::operators::{Inspect, Probe};
use timely_windows::differential::WindowContents;
use timely_windows::{Error, Event, Events, JoinMethod, Joins, Source, Window};

const TICKS: u64 = 8_000;
const SIZE: u64 = 1_000;

/// For each window's last tick and each of the two joins: its estimate, and the change in its real size.
type Sizes = Rc<RefCell<BTreeMap<u64, [(u128, i64); 2]>>>;

fn measure(
    join: usize,
    left: Events<'_, u64, (), u64>,
    right: Events<'_, u64, (), u64>,
    sizes: &Sizes,
) -> Result<(), Error> {
    let (window, estimates, changes) = (Window::time(SIZE)?, sizes.clone(), sizes.clone());
    let estimated = left.clone().join_size(right.clone(), window.every(SIZE)?, JoinMethod::agms(0.05)?)?;
    estimated.answers.inspect(move |size| {
        estimates.borrow_mut().entry(size.time).or_default()[join].0 = size.value.answer.pairs.value
    });

    let [left, right] =
        [left, right].map(|side| side.contents(window).collection.map(|((), value)| (value, ())));
    left.join(right).inspect(move |(_, time, pairs)| {
        changes.borrow_mut().entry(time / SIZE * SIZE + SIZE - 1).or_default()[join].1 += *pairs as i64;
    });
    Ok(())
}

fn main() -> Result<(), Error> {
    let sizes = timely::execute_directly(|worker| {
        let sizes = Sizes::default();
        let mut clock = worker.dataflow(|scope| {
            let (clock, ticks) = Source::new(scope, 0);
            let ticks = ticks.probe_with(clock.probe());
            // A stream with one record a tick, whose values crowd onto a few in one half of the run.
            let stream = |step: u64, is_crowded_first: bool| {
                let domain = move |time| if (time < TICKS / 2) == is_crowded_first { 23 } else { 1_009 };
                ticks.clone().map(move |tick: Event<u64, (), ()>| {
                    tick.map(|()| tick.time * tick.time * step % domain(tick.time))
                })
            };
            let (users_ordering, users_clicking) = (stream(2, true), stream(3, true));
            let (items_ordered, items_shipped) = (stream(2, false), stream(3, false));
            measure(0, users_ordering, users_clicking, &sizes)?;
            measure(1, items_ordered, items_shipped, &sizes)?;
            Ok::<_, Error>(clock)
        })?;
        clock.send_all(worker, (0..TICKS).map(|time| Event::new(time, 0, (), ())));
        drop(clock);
        while worker.step() {}
        Ok::<_, Error>(sizes.take())
    })?;

    let (mut real, mut choices) = ([0, 0], Vec::new());
    for (last_tick, [clicks, shipments]) in sizes.range(..TICKS) {
        real = [real[0] + clicks.1, real[1] + shipments.1];
        let first = usize::from(shipments.0 < clicks.0);
        let (name, estimated) = (["clicks", "shipments"][first], [clicks.0, shipments.0]);
        println!("to tick {last_tick}: join {name:9} first; estimated {estimated:5?}, real {real:5?}");
        assert!(real[first] < real[1 - first], "the other order was cheaper");
        choices.push(first);
    }
    assert_eq!(choices, [1, 1, 1, 1, 0, 0, 0, 0]);
    Ok(())
}
