//! Chooses the order of a three-stream join from live estimates, and counts how often exact sizes would
//! choose the same. `cargo run --example join_order`
//!
//! Orders join clicks on the user, and shipments on the item. It is cheaper to start with the join that has
//! fewer pairs. Which that is changes on the way, as the users spread out and the items crowd together. A new plan
//! has a cost, so the order changes only when the intervals show that the other is better.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use timely::dataflow::operators::{Inspect, Probe};
use timely_windows::{Error, Estimate, Event, JoinMethod, Joins, Reshape, Source, Window};

const TICKS: u64 = 200_000;
const SIZE: u64 = 20_000;
const PERIOD: u64 = 4_000;
const JOINS: [&str; 2] = ["clicks", "shipments"];

/// For each window's end: the estimates of the two joins, and then their exact sizes.
type Sizes = BTreeMap<i64, [[Option<Estimate<u128>>; 2]; 2]>;

/// The values that one tick adds to the two sides of each join.
fn tick(time: u64, rng: &mut Pcg64) -> [[u64; 2]; 2] {
    let (users, items) = (2_000 + time / 40, 7_000 - time / 40);
    [users, items].map(|domain| [(); 2].map(|()| rng.random_range(0..domain)))
}

fn measure() -> Result<Sizes, Error> {
    let (window, methods) =
        (Window::time(SIZE)?.every(PERIOD)?, [JoinMethod::sampled(0.05)?, JoinMethod::exact()]);
    timely::execute_directly(move |worker| {
        let sizes = Rc::new(RefCell::new(Sizes::new()));
        let mut source = worker.dataflow(|scope| {
            let (source, ticks) = Source::<u64, (), [[u64; 2]; 2]>::new(scope, 0);
            for (method, join) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                let [left, right] =
                    [0, 1].map(|side| ticks.clone().map_values(move |values| values[join][side]));
                let (answers, sizes) =
                    (left.join_size(right, window, methods[method])?.answers, sizes.clone());
                answers.probe_with(source.probe()).inspect(move |Event { value: size, .. }| {
                    sizes.borrow_mut().entry(size.end).or_default()[method][join] = Some(size.answer.pairs);
                });
            }
            Ok::<_, Error>(source)
        })?;
        let rng = &mut Pcg64::seed_from_u64(0);
        source.send_all(worker, (0..TICKS).map(|time| Event::new(time, 0, (), tick(time, rng))));
        drop(source);
        while worker.step() {}
        Ok(sizes.take())
    })
}

fn main() -> Result<(), Error> {
    let (mut first, mut windows, mut agreements, mut worst) = (0, 0, 0, 1f64);
    for (end, sizes) in measure()?.range(SIZE as i64..=TICKS as i64) {
        let [estimates, exact] =
            sizes.map(|both| both.map(|size| size.expect("every stream has a record at every tick")));
        if estimates[1 - first].upper < estimates[first].lower {
            first = 1 - first;
        }
        let [clicks, shipments] = estimates.map(|size| size.lower..=size.upper);
        println!("to tick {end}: join {:9} first; clicks {clicks:?}, shipments {shipments:?}", JOINS[first]);
        let cost = exact[first].value as f64 / exact[0].value.min(exact[1].value) as f64;
        (windows, agreements, worst) = (windows + 1, agreements + usize::from(cost == 1.0), worst.max(cost));
    }
    println!(
        "exact sizes choose the same in {agreements} of {windows} windows; at worst it costs {worst:.2} times as much"
    );
    assert!(10 * agreements >= 8 * windows, "the estimates have misled");
    Ok(())
}
