//! A job on three workers: each airport's delays and planes, day by day. `cargo run --example flights`

mod common;

use common::{DISORDER, Flight, flights};
use timely::dataflow::operators::vec::Map;
use timely::dataflow::operators::{Inspect, Probe};
use timely_windows::algebra::filter_map;
use timely_windows::cluster::Cluster;
use timely_windows::{ApproxDistinct, Compound, Error, Estimate, Event, Max, Mean, Source, Window};

fn main() -> Result<(), Error> {
    let daily = Window::time(24)?.every(24)?.offset(4); // midnight in New York
    let delays = filter_map(|flight: &Flight| flight.delay, (Mean, Max));
    let planes = filter_map(|flight: &Flight| flight.plane.clone(), ApproxDistinct::within(0.05)?);
    let statistics = (delays, planes);

    Cluster::threads(3)?.execute(move |worker| {
        let mut source = worker.dataflow(|scope| {
            let (source, flights) = Source::new(scope, DISORDER);
            let by_origin = flights.map(|event: Event<u64, (), Flight>| event.clone().with_key(event.value.origin));
            let days = by_origin.periodic(daily, statistics.clone())?;
            days.rejected.inspect(|rejected| panic!("{rejected:?}"));
            days.answers.probe_with(source.probe()).inspect(|Event { key, value: day, .. }| {
                if let ((Some(mean), Some(worst)), Estimate { lower, upper, .. }) = day.answer {
                    println!("{key} to hour {:3}: mean delay {mean:5.1}, worst {worst:3}, {lower} to {upper} planes", day.end);
                }
            });
            Ok::<_, Error>(source)
        })?;
        let share = flights().skip(worker.index()).step_by(worker.peers());
        source.send_all(worker, share);
        Ok::<_, Error>(())
    })?;
    Ok(())
}
