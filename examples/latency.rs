//! The p99 latency and the error rate of each service, over five minutes, every ten seconds.

use timely::dataflow::operators::{Inspect, Probe};
use timely_windows::algebra::transform;
use timely_windows::{ApproxQuantile, Compound, Error, Event, Mean, Source, Window};

/// How many milliseconds it took, and its status.
type Request = (f64, u16);

fn main() -> Result<(), Error> {
    let p99 = transform(|(ms, _): &Request| *ms, ApproxQuantile::within(0.01, 0.99)?);
    let error_rate = transform(|(_, status): &Request| u8::from(*status >= 500), Mean);
    let window = Window::time(300_000)?.every(10_000)?;
    timely::execute_directly(move |worker| {
        let mut source = worker.dataflow(|scope| {
            let (source, requests) = Source::new(scope, 0);
            let health = requests.periodic(window, (p99, error_rate))?.answers.probe_with(source.probe());
            health.inspect(|event| println!("{}: {:?}", event.key, event.value));
            Ok::<_, Error>(source)
        })?;
        source.send_all(worker, (0..1_200_000).map(made_up));
        Ok(())
    })
}

/// Two thousand requests a second, to three services.
fn made_up(row: u64) -> Event<u64, String, Request> {
    let (service, luck) = (["cart", "login", "search"][row as usize % 3], row * 7_919 % 1_000 + 1);
    Event::new(row / 2, row, service.into(), (5_000.0 / luck as f64, if luck <= 3 { 503 } else { 200 }))
}
