//! Stops a job half-way, resumes it on another number of workers, and gets the unbroken run's answers.
//! `cargo run --example resume`

mod common;

use std::path::Path;
use std::sync::mpsc;

use common::flights;
use timely::dataflow::operators::{Inspect, Probe};
use timely_windows::cluster::Cluster;
use timely_windows::snapshot::{Folder, Snapshots};
use timely_windows::{Error, Event, Shorthands, Source, Window};

/// A window's end, a carrier, and how many planes it flew.
type Answer = (i64, String, u64);

/// Resumes from `folder` if it holds a snapshot, and runs to the hour `stop`, or to the end.
fn run(folder: &Path, workers: usize, stop: Option<u64>) -> Result<Vec<Answer>, Error> {
    let mut planes: Vec<_> = flights()
        .filter_map(|e| Some(Event::new(e.time, e.order, e.value.carrier, e.value.plane?)))
        .collect();
    planes.sort_by_key(|event| event.time);
    let (folder, (sender, answers)) = (folder.to_owned(), mpsc::channel());

    Cluster::threads(workers)?.execute(move |worker| {
        let mut snapshots = Snapshots::open(worker, Folder::new(&folder), &[("input", "the sample")])?;
        let (dataflow, sender) = (worker.next_dataflow_index(), sender.clone());
        let mut source = worker.dataflow(|scope| {
            let (source, planes) = Source::new(scope, 0);
            let daily = planes.periodic_distinct(Window::time(24)?.every(1)?)?;
            snapshots.track("planes", &daily.state)?;
            let report = move |event: &Event<_, String, timely_windows::Refresh<u64>>| {
                _ = sender.send((event.value.end, event.key.clone(), event.value.answer))
            };
            daily.answers.inspect(report).probe_with(source.probe());
            Ok::<_, Error>(source)
        })?;

        let hours = snapshots.frontier().unwrap_or(0)..stop.unwrap_or(u64::MAX);
        let share =
            planes.iter().filter(|event| hours.contains(&event.time)).skip(worker.index()).step_by(workers);
        source.send_all(worker, share.cloned());
        if let Some(stop) = stop {
            source.advance_to(worker, stop);
            worker.step_while(|| source.probe().less_than(&stop));
            snapshots.take(worker, stop, &())?;
            // As in a crash. To close the input instead would end the open windows.
            worker.drop_dataflow(dataflow);
        }
        Ok::<_, Error>(())
    })?;
    let mut answers: Vec<Answer> = answers.try_iter().collect();
    answers.sort();
    Ok(answers)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (unused, folder) = (tempfile::tempdir()?, tempfile::tempdir()?);
    let unbroken = run(unused.path(), 1, None)?;
    let (before, after) = (run(folder.path(), 2, Some(84))?, run(folder.path(), 3, None)?);
    println!(
        "{} answers on 2 workers, a snapshot at hour 84, then {} on 3 workers",
        before.len(),
        after.len()
    );
    assert!(!before.is_empty() && !after.is_empty() && [before, after].concat() == unbroken);
    println!("they are the {} answers of an unbroken run", unbroken.len());
    Ok(())
}
