//! Feeds window answers into a differential join: an alert stands while an airport's worst delay in
//! three hours is over the limit that a changing table sets for it. `cargo run --example alerts`

mod common;

use std::cell::Cell;
use std::rc::Rc;

use common::flights;
use differential_dataflow::AsCollection;
use timely::dataflow::operators::ToStream;
use timely_windows::{Error, Event, Max, Sliding, Window};

fn main() -> Result<(), Error> {
    let (raised, standing) = timely::execute_directly(|worker| {
        let counts = Rc::new(Cell::new((0, 0)));
        worker.dataflow(|scope| {
            let delay = |Event { time, order, value: flight, .. }: Event<u64, (), common::Flight>| {
                Some(Event::new(time, order, flight.origin, flight.delay?))
            };
            let delays = flights().filter_map(delay).to_stream(scope).container::<Vec<_>>();
            let worst = delays.changes(Window::time(3)?, Max)?.into_collection().collection;

            // JFK's limit is lowered on the third day.
            let limits = [
                ("EWR", 300, 0, 1),
                ("LGA", 300, 0, 1),
                ("JFK", 350, 0, 1),
                ("JFK", 350, 48, -1),
                ("JFK", 240, 48, 1),
            ];
            let limits =
                limits.map(|(airport, minutes, hour, diff)| ((airport.to_string(), minutes), hour, diff));
            let limits = limits.to_stream(scope).container::<Vec<_>>().as_collection();

            let alerts = worst
                .join(limits)
                .filter(|(_, (worst, limit))| *worst > Some(*limit))
                .map(|(airport, _)| airport);
            let counts = counts.clone();
            alerts.consolidate().inspect(move |(airport, hour, diff)| {
                println!(
                    "hour {hour:3}: {airport} {}",
                    if *diff > 0 { "is over its limit" } else { "has recovered" }
                );
                counts.set((counts.get().0 + diff.max(&0), counts.get().1 + diff));
            });
            Ok::<_, Error>(())
        })?;
        while worker.step() {}
        Ok::<_, Error>(counts.get())
    })?;
    assert!(raised > 0 && standing == 0, "every alert ends when its window empties");
    Ok(())
}
