//! Repeats the five papers' experiments, and writes experiments.md with its plots.
//!
//! `cargo run --release --example papers -- docs`. With `--quick` after the folder, the inputs are a
//! twentieth as long, which shows that it runs but not the papers' figures.

mod dani_getta;
mod datar;
mod nie_lu;
mod page;
#[allow(dead_code, reason = "the command uses the rest")]
#[path = "../../src/bin/timely-windows/compare/plot.rs"]
mod plot;
mod sha_tan;
#[path = "../../src/bin/timely-windows/workload.rs"]
mod workload;
mod zhong;

use page::Page;

type Outcome = Result<(), Box<dyn std::error::Error>>;

fn main() -> Outcome {
    let folder = std::env::args().nth(1).ok_or("name the folder to write to, such as docs")?;
    let mut page = Page::new(folder.into(), std::env::args().any(|word| word == "--quick"))?;
    page.text("# The papers' experiments");
    page.text(
        "`cargo run --release --example papers -- docs` writes this page and its plots. The inputs are seeded, so only \
         the timings change from run to run; [performance.md](performance.md) names the hardware. \
         [departures.md](departures.md) says where the algorithms differ from the papers'.",
    );
    for experiments in [sha_tan::run, zhong::run, nie_lu::run, datar::run, dani_getta::run] {
        experiments(&mut page)?;
    }
    page.save()
}

fn harmonic(n: u64) -> f64 {
    (1..=n).map(|k| 1.0 / k as f64).sum()
}

/// Values of which no two are likely to be equal.
fn random(length: u64, seed: u64) -> impl Iterator<Item = u64> {
    workload::values(workload::Shape::Uniform, 1 << 53, 0.0, length, seed)
}

/// The mean and the greatest of some measurements.
#[derive(Default)]
struct Spread {
    count: f64,
    total: f64,
    peak: f64,
}

impl Spread {
    fn add(&mut self, value: f64) {
        *self = Self { count: self.count + 1.0, total: self.total + value, peak: self.peak.max(value) };
    }

    fn mean(&self) -> f64 {
        self.total / self.count
    }
}
