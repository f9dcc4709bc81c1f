use std::time::Instant;

use timely::dataflow::operators::capture::Extract;
use timely::dataflow::operators::vec::Map;
use timely::dataflow::operators::{Capture, ToStream};
use timely_windows::{Compound, Distinct, Event, Hdv, Ldv, Summary, Window};

use crate::Outcome;
use crate::page::Page;
use crate::plot::Axis;
use crate::workload::{Shape, values};

const SECONDS: u64 = 200;

/// The milliseconds for each refresh, and each refresh's count.
fn time<S: Summary<u64, Answer = u64> + Send + Sync>(method: S, values: &[u64]) -> (f64, Vec<(i64, u64)>) {
    let rate = values.len() as u64 / SECONDS;
    let events: Vec<_> =
        (0..).zip(values).map(|(row, &value)| Event::new(row / rate, row, (), value)).collect();
    let (window, started) =
        (Window::time(100).and_then(|window| window.every(10)).expect("it is valid"), Instant::now());
    let counts = timely::example(move |scope| {
        let refreshes = events
            .to_stream(scope)
            .container::<Vec<_>>()
            .periodic(window, method)
            .expect("it serves any window");
        refreshes.answers.map(|refresh| (refresh.value.end, refresh.value.answer)).capture()
    });
    let counts: Vec<_> = counts.extract().into_iter().flat_map(|(_, counts)| counts).collect();
    (started.elapsed().as_secs_f64() * 1e3 / counts.len() as f64, counts)
}

pub fn run(page: &mut Page) -> Outcome {
    let length = page.length(1_000) * SECONDS;
    let uniform = |domain| values(Shape::Uniform, domain, 0.0, length, 0).collect::<Vec<_>>();
    let domains = [100, 1_000, 10_000, 100_000];
    let mut inputs = vec![
        ("1: repeated, from 100 values".to_string(), uniform(100)),
        ("2: all different".into(), (0..length).collect()),
    ];
    inputs.extend(domains[1..].iter().map(|domain| (format!("3: from {domain} values"), uniform(*domain))));

    let (mut rows, mut times) = (Vec::new(), Vec::new());
    for (name, values) in &inputs {
        let best_of = |runs: usize, run: &dyn Fn() -> (f64, Vec<(i64, u64)>)| {
            (0..runs).map(|_| run()).min_by(|a, b| a.0.total_cmp(&b.0)).expect("it ran")
        };
        let [ldv, hdv, ahdv] = [
            best_of(1, &|| time(Ldv, values)),
            best_of(5, &|| time(Hdv, values)),
            best_of(5, &|| time(Distinct, values)),
        ];
        assert!(ldv.1 == ahdv.1 && hdv.1 == ahdv.1, "the methods disagree");
        let (_, count) =
            ahdv.1.iter().find(|(end, _)| *end == SECONDS as i64).ok_or("there is no last window")?;
        rows.push(format!("{name} | {count} | {:.2} | {:.2} | {:.2}", ldv.0, hdv.0, ahdv.0));
        times.push([ldv.0, hdv.0, ahdv.0]);
    }
    page.text("## Zhong, Zhu, Ren and Yang: LDV, HDV and AHDV");
    page.text(format!(
        "A window of 100 seconds, refreshed every 10, at {} values a second for {SECONDS} seconds. The times are milliseconds for \
         each refresh, with the cost of moving its records through the operator. The three methods gave equal counts.",
        length / SECONDS
    ));
    page.table("experiment | distinct values | LDV | HDV | AHDV", &rows);
    let in_order = times.iter().filter(|[ldv, hdv, ahdv]| ahdv < hdv && hdv < ldv).count();
    page.text(format!(
        "The paper gives its timings only as plots, and says that AHDV is fastest and LDV slowest throughout. That order holds \
         in {in_order} of these {} rows.",
        times.len()
    ));
    let by_domain = [&times[..1], &times[2..]].concat();
    let curve = |method: usize| {
        domains.iter().zip(&by_domain).map(|(domain, times)| (*domain as f64, times[method])).collect()
    };
    let axes = (Axis::logarithmic("domain (values)"), Axis::logarithmic("time for a refresh (ms)"));
    page.plot(
        "zhong",
        "Cost as the domain grows",
        axes,
        vec![("LDV", curve(0)), ("HDV", curve(1)), ("AHDV", curve(2))],
    )
}
