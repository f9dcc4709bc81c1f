//! For each key of a log, the worst of its last ten means. Kill it at any moment, and run it again.
//! `cargo run --example job LOGS OUT.csv SNAPSHOTS WORKERS [PROCESS ADDRESS...]`

use std::time::Duration;

use timely::dataflow::operators::vec::Map;
use timely_windows::files::{Log, OutputFile};
use timely_windows::job::{Fallible, Job};
use timely_windows::{Compound, Event, Max, Mean, Sliding, Window, cluster::Cluster};

/// `timely-windows generate` writes such rows.
#[derive(serde::Deserialize)]
struct Reading {
    key: String,
    value: f64,
}

fn main() -> Fallible<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [logs, out, snapshots, workers, peers @ ..] = &arguments[..] else {
        return Err("give LOGS OUT.csv SNAPSHOTS WORKERS [PROCESS ADDRESS...]".into());
    };
    let mut cluster = Cluster::threads(workers.parse()?)?;
    if let [process, addresses @ ..] = peers {
        cluster = cluster.process(process.parse()?, addresses)?;
    }
    let (log, output) = (Log::<Reading>::new([logs], "time"), OutputFile::new(out));

    Job::new(cluster).snapshots(snapshots, Duration::from_millis(50)).run(move |flow| {
        let values =
            flow.read(&log).map(|row| Event::new(row.time, row.order, row.value.key, row.value.value));
        let means = values.periodic(Window::time(5000)?.every(1000)?, Mean)?.answers;
        let means = means.map(|mean| mean.map(|refresh| refresh.answer.unwrap_or_default()));
        flow.write(means.sliding(Window::rows(10)?, Max)?.answers, &output);
        Ok(())
    })?;
    Ok(())
}
