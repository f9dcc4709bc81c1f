//! `timely-windows compare`.

use std::path::PathBuf;
use std::sync::Arc;

use clap::{ArgGroup, Args};
use timely_windows::cluster::Cluster;

use super::flags::ColumnFlags;
use super::join_size::{self, DEFAULT_EPS, Method};
use crate::compare::{Bench, Contest, Findings, Format, compare_joins, html, render};
use crate::input_flags::InputFlags;
use crate::output::{self, Destination, Name};
use crate::run::report::warn_of_rows_left_out;
use crate::shape::{EdgeFlags, Measure, PeriodFlags, Shape, Size};
use crate::stats::Spec;
use crate::topics::refuse_topics;
use timely_windows::files::clock::Span;
use timely_windows::files::failure::{Result, usage};
use timely_windows::files::input::{Input, Seat, Side};
use timely_windows::files::replay::{self, Crew, Replay};
use timely_windows::files::threads::cores;

const EXAMPLES: &str = "\
It holds the whole input in memory. `replay --help` lists the statistics.

Examples:
  Every method of counting distinct values, at three epsilons, with plots:
    timely-windows compare flights.csv --time time_hour --window 1d --every 1h \\
        --stat 'distinct(tailnum)' --eps 0.2,0.1,0.05 --report report.html
  Every method of join size, on two windows and on one and two workers:
    timely-windows compare orders.csv payments.csv --on id --time t --window 1h,6h --every 10m -w 1,2";

/// Run each method beside the exact answer, and report error, memory and speed
#[derive(Args)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("size").required(true), group = ArgGroup::new("question").required(true))]
pub struct Flags {
    /// One log, or with --on a file for each side of a join
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    columns: ColumnFlags,
    /// Time windows to try
    #[arg(long, value_name = "SPAN,...", value_delimiter = ',', group = "size", requires = "time")]
    window: Vec<Size>,
    /// Row windows to try
    #[arg(long, value_name = "N,...", value_delimiter = ',', group = "size")]
    rows: Vec<Size>,
    /// Gaps of sessions to try
    #[arg(long, value_name = "GAP,...", value_delimiter = ',', group = "size", requires = "time")]
    session: Vec<Span>,
    /// A statistic, whose every method is tried. May be repeated
    #[arg(long, value_name = "STAT(ARGS)", group = "question")]
    stat: Vec<Spec>,
    /// Try the methods of join size, on this column
    #[arg(long, value_name = "COL[=COL]", group = "question", requires = "every", conflicts_with_all = ["rows", "session", "min_rows"])]
    on: Option<String>,
    /// Epsilons to try [default: the statistic's own]
    #[arg(long, value_name = "E,...", value_delimiter = ',')]
    eps: Vec<f64>,
    /// The confidence of the sketches of join size
    #[arg(long, value_name = "C", default_value_t = 0.95, conflicts_with = "stat")]
    confidence: f64,
    /// The seed of the randomised methods
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// Numbers of workers to time [default: 1, and the number of cores]
    #[arg(short, long, value_name = "N,...", value_delimiter = ',')]
    workers: Vec<usize>,
    /// Write to FILE [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// [default: table, or csv or json for a file of that name]
    #[arg(long, value_enum, value_name = "FORMAT")]
    output_format: Option<Format>,
    /// Also write a page with plots
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Accepted as in `replay`. There is no progress or summary to silence
    #[arg(short, long, hide = true)]
    quiet: bool,
    #[command(flatten)]
    periods: PeriodFlags,
    #[command(flatten)]
    edges: EdgeFlags,
    #[command(flatten)]
    input: InputFlags,
}

impl Flags {
    fn shapes(&self) -> Result<Vec<Shape>> {
        let windows = self.window.iter().cloned().map(Measure::Time);
        let others = self
            .rows
            .iter()
            .cloned()
            .map(Measure::Rows)
            .chain(self.session.iter().cloned().map(Measure::Session));
        windows.chain(others).map(|measure| Shape::new(measure, &self.periods, &self.edges)).collect()
    }

    fn format(&self) -> Result<Format> {
        match (self.output_format, Name::of(self.output.as_deref()).format) {
            (Some(format), _) => Ok(format),
            (None, None) => Ok(Format::Table),
            (None, Some(output::Format::Csv)) => Ok(Format::Csv),
            (None, Some(output::Format::Json)) => Ok(Format::Json),
            (None, Some(other)) => {
                usage!("the name after -o asks for {other}, but compare writes a table, csv or json")
            }
        }
    }

    fn worker_counts(&self) -> Result<Vec<usize>> {
        let mut counts = if self.workers.is_empty() { vec![1, cores()] } else { self.workers.clone() };
        counts.sort_unstable();
        counts.dedup();
        counts.iter().try_for_each(|&count| Cluster::threads(count).map(drop))?;
        Ok(counts)
    }

    fn join_method(&self, method: Method, eps: f64) -> Result<(timely_windows::JoinMethod, String)> {
        let Self { confidence, seed, .. } = *self;
        let settings = format!(" --eps {eps} --confidence {confidence} --seed {seed}");
        let flags = format!(
            "--method {method}{}",
            if matches!(method, Method::Sampled | Method::Agms | Method::Ecm) { &settings } else { "" }
        );
        Ok((method.with(eps, confidence, seed, !self.columns.key.is_empty())?, flags))
    }
}

pub fn main(flags: Flags) -> Result<()> {
    let (files, shapes, workers) =
        (super::files_or_stdin(&flags.files)?, flags.shapes()?, flags.worker_counts()?);
    refuse_topics("compare", files.iter().chain(&flags.output).chain(&flags.report))?;
    let format = flags.format()?;
    let mut columns = flags.columns.columns();
    let contests = flags
        .stat
        .iter()
        .map(|spec| Contest::new(spec, &flags.eps, flags.seed, &mut columns))
        .collect::<Result<Vec<_>>>()?;
    let sides = match (&flags.on, &flags.columns.time) {
        (Some(_), _) if files.len() < 2 => return usage!("--on needs a file for each side of the join"),
        (Some(on), Some(time)) => join_size::sides(&files, on, time, &flags.columns.key)?,
        _ => vec![Side::new(&files, columns)?],
    };
    let mut taken = sides.iter().flat_map(|side| side.files.clone()).collect();
    let output = Destination::of_text(flags.output.as_deref(), &mut taken)?;
    let report =
        flags.report.as_deref().map(|path| Destination::of_text(Some(path), &mut taken)).transpose()?;

    let spans: Vec<Span> = shapes.iter().flat_map(|shape| shape.spans([].into_iter())).collect();
    if flags.periods.grace.is_some() && flags.periods.cumulative && shapes.len() > 1 {
        return usage!("with --cumulative each window has periods of its own, so --grace takes only one");
    }
    let input = Input::open(&shapes[0].judging(flags.input.options()), sides, &spans, Seat::ALONE)?;
    shapes[0].warn_of_zones(&input);
    let settings = replay::Settings { spans, decimals: None, memory: u64::MAX, progress: Arc::new(()) };
    let replay = Replay::new(input, Seat::ALONE, settings);
    let (input, clock) = (&replay.input, replay.survey(&mut Crew::alone())?);
    let (records, tally) = replay::load(&replay)?;
    warn_of_rows_left_out(&tally, "", "");
    let bench = Bench::new(records, input.precisions(0), workers, report.is_some());

    let mut outcomes = Vec::new();
    for (contest, shape) in
        contests.iter().flat_map(|contest| shapes.iter().map(move |shape| (contest, shape)))
    {
        outcomes.extend(contest.run(&bench, shape, &clock)?);
    }
    for (on, shape) in flags.on.iter().flat_map(|on| shapes.iter().map(move |shape| (on, shape))) {
        let (question, epsilons) = (
            format!("join size on {on}"),
            if flags.eps.is_empty() { &[DEFAULT_EPS] } else { &flags.eps[..] },
        );
        outcomes.extend(compare_joins(&bench, (&question, shape, &clock), epsilons, |method, eps| {
            flags.join_method(method, eps)
        })?);
    }

    let input = if input.has_pipe() { "a pipe".into() } else { input.fingerprint()? };
    let plotted = bench.plotted.filter(|_| !flags.columns.key.is_empty());
    let findings = Findings {
        command: command_line(),
        input,
        seed: flags.seed,
        rows: bench.rows,
        clock,
        plotted,
        outcomes,
    };
    report.iter().try_for_each(|report| report.write_whole(|sink| sink.write(html(&findings).as_bytes())))?;
    output.write_whole(|sink| sink.write(render(&findings, format).as_bytes()))
}

/// As a shell would take it.
fn command_line() -> String {
    let word = |word: std::ffi::OsString| match word.to_string_lossy() {
        plain if !plain.is_empty() && plain.chars().all(|c| c.is_alphanumeric() || "-_./,=:".contains(c)) => {
            plain.into_owned()
        }
        other => format!("'{}'", other.replace('\'', r"'\''")),
    };
    ["timely-windows".into()]
        .into_iter()
        .chain(std::env::args_os().skip(1).map(word))
        .collect::<Vec<_>>()
        .join(" ")
}
