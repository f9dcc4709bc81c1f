//! Replays an input through a job's dataflow.
//!
//! The input becomes a [`queue`] of chunks in order of stamp, by a [`survey`] of the files or a
//! [`stream`] in one pass. Each [`worker`] takes the next chunk, decodes it and sends its rows.

mod checkpoints;
mod flags;
mod load;
mod progress;
mod queue;
pub mod signals;
mod stream;
mod survey;
mod task;
mod worker;

use std::sync::{Arc, OnceLock};
use std::time::Instant;

use timely::dataflow::StreamVec;
use timely_windows::{OperatorState, Rejected};

use crate::clock::{Clock, Span};
use crate::failure::{Result, say, usage};
use crate::input::decode::Check;
use crate::input::{Input, Side};
use crate::output::{Block, Column, Destinations, Layout, OutputFlags, Tally};
use crate::transport::Batches;
pub use flags::{RunFlags, Settings};
pub use load::load;

/// What to compute from the rows.
pub trait Job: Send + Sync + 'static {
    /// Every span of time that the job uses, so that the clock can be fine enough.
    fn spans(&self) -> Vec<Span>;

    /// The columns of its output.
    fn columns(&self, input: &Input) -> Vec<Column>;

    /// Finds a bad setting before any row is read.
    fn validate(&self, input: &Input, clock: &Clock) -> Result<()>;

    /// Builds the dataflow, on a stream for each side.
    fn build<'scope>(&self, sides: Vec<Batches<'scope>>, setup: Setup<'_>) -> Result<Built<'scope>>;
}

/// What is known once the input has been looked at.
#[derive(Clone, Copy)]
pub struct Setup<'a> {
    pub input: &'a Input,
    pub clock: &'a Clock,
    pub layout: &'a Layout,
    /// How many workers each process has.
    pub workers: usize,
}

pub struct Built<'scope> {
    pub blocks: StreamVec<'scope, i64, Block>,
    /// The reasons for records that the operator turned away. There should be none.
    pub rejected: StreamVec<'scope, i64, String>,
    pub state: OperatorState,
    pub check: Option<Box<Check<'static>>>,
}

pub fn reasons<'scope, R: 'static>(
    rejected: StreamVec<'scope, i64, Rejected<R>>,
) -> StreamVec<'scope, i64, String> {
    timely::dataflow::operators::vec::Map::map(rejected, |rejected| rejected.reason.to_string())
}

/// What the workers of a process share.
struct Run {
    job: Box<dyn Job>,
    input: Arc<Input>,
    layout: Layout,
    flags: RunFlags,
    settings: Settings,
    destinations: Destinations,
    has_parts: bool,
    survey: survey::Survey,
    queue: OnceLock<Result<(Arc<queue::Queue>, Clock)>>,
    progress: progress::Progress,
}

/// How a worker's replay ended.
enum Ending {
    Complete(Tally),
    Stopped,
}

pub fn run(
    job: impl Job,
    sides: Vec<Side>,
    input: &crate::input::flags::InputFlags,
    output: &OutputFlags,
    flags: &RunFlags,
    mut settings: Settings,
) -> Result<()> {
    let (started, mut cluster) = (Instant::now(), flags.cluster()?);
    let (files, is_resumable) =
        (sides.iter().flat_map(|side| side.files.clone()).collect(), flags.snapshots.is_some());
    let stems_from_format_1 = flags.snapshots.as_deref().is_some_and(checkpoints::stems_from_format_1);
    let mut output = output.clone();
    if stems_from_format_1 {
        output.force_plain_text();
    } else {
        settings.add(checkpoints::FIRST_FORMAT, 2);
    }
    let output = &output;
    let destinations = Destinations::new(output, flags.process, files, is_resumable)?;
    if (is_resumable || flags.processes > 1)
        && sides.iter().flat_map(|side| &side.files).any(|path| crate::input::is_pipe(path))
    {
        return usage!(
            "{} needs input files, which can be read again, and not a pipe",
            if is_resumable { "--snapshots" } else { "a cluster" }
        );
    }
    let mut input = Input::open(input, sides, &job.spans())?;
    if stems_from_format_1 {
        input.cut_as_format_1();
    }
    let input = Arc::new(input);
    let layout = Layout::new(output, job.columns(&input))?;
    job.validate(&input, &input.clock(0, &job.spans())?)?;

    if is_resumable || flags.processes > 1 {
        settings.add("input", input.fingerprint()?);
        settings.add("output format", output.format());
        settings.add("chunk size", crate::input::CHUNK_BYTES);
        let shared = [("use of --snapshots", is_resumable), ("use of --parts", output.parts.is_some())];
        cluster = shared.iter().fold(cluster, |cluster, (name, is_used)| cluster.agree_on(*name, is_used));
        cluster = settings.iter().fold(cluster, |cluster, (name, value)| cluster.agree_on(name, value));
    }
    let progress = progress::Progress::new(&input, output, flags.processes);
    let (survey, has_parts) = (survey::Survey::new(input.clone()), output.parts.is_some());
    let run = Run {
        job: Box::new(job),
        input,
        layout,
        flags: flags.clone(),
        settings,
        destinations,
        has_parts,
        survey,
        queue: OnceLock::new(),
        progress,
    };
    let run = Arc::new(run);

    let shared = run.clone();
    let endings = cluster.execute(move |worker| worker::replay(worker, &shared));
    run.progress.clear();
    match endings?.remove(0) {
        Ending::Stopped => {
            say!("stopped after a last snapshot; the same command resumes from it");
            signals::exit()
        }
        Ending::Complete(tally) => {
            run.destinations.commit()?;
            if flags.process == 0 {
                report(&tally, output, started);
            }
            Ok(())
        }
    }
}

pub fn warn_of_rows_left_out(tally: &Tally, late_file: &str, rejects_file: &str) {
    let kinds = [
        (tally.late, "late, by more than --lateness allows,", late_file),
        (tally.jumped, "further ahead than --max-jump allows,", late_file),
        (tally.rejected, "bad,", rejects_file),
    ];
    for (count, why, file) in kinds.into_iter().filter(|(count, ..)| *count > 0) {
        say!(
            "warning: {count} {} {why} and left out{file}",
            if count == 1 { "row was" } else { "rows were" }
        );
    }
}

fn report(tally: &Tally, output: &OutputFlags, started: Instant) {
    let kept = |file: &Option<std::path::PathBuf>, flag| {
        file.as_ref().map_or(format!("; {flag} FILE keeps them"), |file| format!("; see {}", file.display()))
    };
    warn_of_rows_left_out(tally, &kept(&output.late, "--late"), &kept(&output.rejects, "--rejects"));
    if !output.quiet {
        let Tally { read, used, late, jumped, rejected, written } = tally;
        let (late, seconds) = (late + jumped, started.elapsed().as_secs_f64());
        let by = if output.parts.is_some() { " by process 0" } else { "" };
        say!(
            "{read} rows read: {used} used, {late} late, {rejected} rejected; {written} written{by}, in {seconds:.2} s"
        );
    }
}
