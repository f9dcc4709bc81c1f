//! A slow feed with one bad clock. Each window is printed as it closes, and the bad clock harms no other reading.
//! `cargo run --example live`

use std::sync::mpsc::{TryRecvError, channel};
use std::time::Duration;

use timely::dataflow::operators::{Inspect, Probe};
use timely_windows::{Compound, Count, Error, Event, Max, Source, Window};

fn main() -> Result<(), Error> {
    timely::execute_directly(|worker| {
        let (sender, feed) = channel();
        std::thread::spawn(move || {
            for reading in 0..50u64 {
                let millisecond = if reading == 20 { 86_400_000 } else { 20 * reading };
                _ = sender.send(Event::new(
                    millisecond,
                    reading,
                    "boiler".to_string(),
                    60 + reading * 7 % 13,
                ));
                std::thread::sleep(Duration::from_millis(20));
            }
        });

        let mut source = worker.dataflow(|scope| {
            // A reading may be 50 ms behind the newest, or a minute ahead of it.
            let (source, readings) = Source::guarded(scope, 50, 60_000);
            let output = readings.periodic(Window::time(200)?.every(200)?, (Count, Max))?;
            output.rejected.inspect(|bad| println!("left out the time {}: {}", bad.record.time, bad.reason));
            output
                .answers
                .inspect(|event| println!("{}: {:?}", event.key, event.value))
                .probe_with(source.probe());
            Ok::<_, Error>(source)
        })?;
        source.flush_after(Duration::from_millis(10));

        loop {
            match feed.try_recv() {
                Ok(reading) => source.send(worker, reading),
                Err(TryRecvError::Empty) => source.idle(worker, Duration::from_millis(10)),
                Err(TryRecvError::Disconnected) => break,
            }
        }
        println!("the feed has ended at the watermark {}", source.watermark());
        Ok(())
    })
}
