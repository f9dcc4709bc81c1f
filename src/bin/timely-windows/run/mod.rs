//! Runs a subcommand's query as a job of the library, from the input files to the outputs.

mod flags;
mod logs;
mod progress;
mod query;
pub mod report;
pub mod signals;

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use timely_windows::Tick;
use timely_windows::files::failure::{Result, say};
use timely_windows::files::input::{CHUNK_BYTES, Input, Seat, Side};
use timely_windows::files::replay::{self, Crew, Replay};
use timely_windows::internal::stored_settings;
use timely_windows::job::{Ending, Fallible, Flow, Job};
use timely_windows::snapshot::Folder;

use crate::input_flags::InputFlags;
use crate::output::{Layout, OutputFlags, Outputs, Parts};
pub use flags::{RunFlags, Settings};
use logs::Logs;
use progress::Progress;
pub use query::{Built, Query, Setup, reasons};

/// The setting that holds the format of a run's first snapshot. Format 1 did not have it.
const FIRST_FORMAT: &str = "first format";

/// What the workers of a process share.
struct Run {
    query: Box<dyn Query>,
    replay: Arc<Replay>,
    seat: Seat,
    layout: Layout,
    parts: Arc<Parts>,
}

pub fn run(
    query: impl Query,
    sides: Vec<Side>,
    input: &InputFlags,
    output: &OutputFlags,
    flags: &RunFlags,
    mut settings: Settings,
) -> Result<()> {
    let (started, cluster, seat) = (Instant::now(), flags.cluster()?, flags.seat());
    let stems_from_format_1 = flags.snapshots.as_deref().is_some_and(stems_from_format_1);
    let mut output = output.clone();
    if stems_from_format_1 {
        output.force_plain_text();
    }
    if output.emit_empty {
        query.shape().check_emit_empty()?;
    }
    let files = sides.iter().flat_map(|side| side.files.clone()).collect();
    let parts = Arc::new(Parts::claim(&output, seat, files)?);
    let mut input = Input::open(&query.shape().judging(input.options()), sides, &query.spans(), seat)?;
    if stems_from_format_1 {
        input.cut_as_format_1();
        settings.add("input", input.fingerprint()?);
    } else {
        settings.add(FIRST_FORMAT, 2);
    }
    let mut layout = Layout::new(&output, query.columns(&input))?;
    layout.calendar = query.shape().calendar(Tick::SECOND)?;
    query.validate(&input, &input.clock(0, &query.spans())?)?;
    if seat.process == 0 {
        query.shape().warn_of_zones(&input);
    }

    settings.add("output format", output.format());
    settings.add("chunk size", CHUNK_BYTES);
    if output.parts.is_some() {
        settings.add("--parts", "set");
    }
    let job = Job::new(cluster.agree_on("use of --snapshots", seat.is_resumable))
        .stop_when(signals::is_stop_requested);
    let mut job = settings.iter().fold(job, |job, (name, value)| job.agree_on(name, value));
    if let Some(folder) = &flags.snapshots {
        job = job.snapshots(folder, flags.snapshot_every);
    }

    let progress = Arc::new(Progress::new(&input, &output, seat.processes));
    let settings = replay::Settings {
        spans: query.spans(),
        decimals: None,
        memory: flags.memory,
        progress: progress.clone(),
    };
    let replay = Replay::new(input, seat, settings);
    let run = Run { query: Box::new(query), replay: replay.clone(), seat, layout, parts: parts.clone() };
    let ending = job.run_after(
        move |worker| Ok(replay.survey(&mut Crew::of(worker)).map(drop)?),
        move |flow| run.build(flow),
    );
    progress.clear();
    if ending? == Ending::Stopped {
        say!("stopped after a last snapshot; the same command resumes from it");
        signals::exit()
    }
    parts.commit()?.inspect(|tally| report::finished(tally, &output, started));
    Ok(())
}

/// Such a run goes on with the pieces, the spellings and the output format that it began with.
fn stems_from_format_1(folder: &Path) -> bool {
    let settings = stored_settings(&mut Folder::new(folder));
    settings.is_some_and(|settings| settings.iter().all(|(name, _)| name != FIRST_FORMAT))
}

impl Run {
    fn build(&self, flow: &mut Flow<'_>) -> Fallible<()> {
        let (input, clock) = (&self.replay.input, self.replay.clock().expect("the survey comes first"));
        let logs = Logs { replay: self.replay.clone(), check: Default::default() };
        let (sides, notes) = logs::unpack(flow.read(&logs), input.sides.len());
        let setup = Setup { input, clock: &clock, layout: &self.layout, workers: self.seat.workers };
        let Built { blocks, rejected, check } = self.query.build(sides, setup)?;
        check.into_iter().for_each(|check| _ = logs.check.set(check));

        let resumed_at = flow.resumed_at();
        let outputs = Outputs::new(self.parts.clone(), &self.layout, &clock, input, move || {
            resumed_at.into_iter().for_each(|frontier| report::resumed(frontier, &clock));
        });
        flow.write(outputs.gather(blocks, notes, rejected), &outputs);
        if self.seat.is_resumable {
            signals::stop_by_request();
        }
        Ok(())
    }
}
