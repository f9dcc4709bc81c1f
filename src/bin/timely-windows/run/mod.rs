//! Runs a subcommand's query as a job of the library, from the inputs to the outputs.

mod dataflow;
mod flags;
mod inputs;
mod logs;
mod progress;
mod query;
pub mod report;
pub mod signals;

use std::sync::Arc;
use std::time::Instant;

use timely_windows::Tick;
use timely_windows::files::failure::{Result, usage};
use timely_windows::files::input::{CHUNK_BYTES, Side, TopicForm};
use timely_windows::files::replay::{self, Replay};
use timely_windows::internal::{ask_for_patience, stored_settings};
use timely_windows::job::{Ending, Job};
use timely_windows::snapshot::Folder;

use crate::input_flags::InputFlags;
use crate::output::{Layout, OutputFlags, Parts};
use crate::topics::{Address, TopicInput, TopicOutput, refuse_topics};
use dataflow::Dataflow;
pub use flags::{RunFlags, Settings};
use inputs::Named;
use progress::Progress;
pub use query::{Built, Query, Setup, reasons};

/// The setting that holds the format of a run's first snapshot. Format 1 did not have it.
const FIRST_FORMAT: &str = "first format";
/// These hold what the first messages of topics have settled, which may be gone when a run resumes.
const TOPIC_FORM: &str = "form of the messages";
const DECIMALS: &str = "number of decimals in a time";

pub fn run(
    query: impl Query,
    sides: Vec<Side>,
    input: &InputFlags,
    output: &OutputFlags,
    flags: &RunFlags,
    mut settings: Settings,
) -> Result<()> {
    let (started, seat, spans) = (Instant::now(), flags.seat(), query.spans());
    let cluster = flags.cluster()?;
    // Opening can take long, and longer here than elsewhere: compressed files are unpacked.
    let opening = ask_for_patience(&cluster);
    let stored = flags.snapshots.as_ref().and_then(|folder| stored_settings(&mut Folder::new(folder)));
    let stored_value =
        |wanted| stored.iter().flatten().find(|(name, _)| name == wanted).map(|(_, value)| value);
    // Such a run goes on with the pieces, the spellings and the output format that it began with.
    let stems_from_format_1 = stored.is_some() && stored_value(FIRST_FORMAT).is_none();

    let mut output = output.clone();
    let is_keyed = !sides[0].columns.key.is_empty();
    let named = Named::of(sides)?;
    let output_topic = output_topic(&mut output, &named, flags, is_keyed)?;
    named.topics().for_each(|address| settings.add("input topic", &address.topic));
    if stems_from_format_1 {
        output.force_plain_text();
    }
    if output.emit_empty {
        query.shape().check_emit_empty()?;
    }
    let parts = Arc::new(Parts::claim(&output, seat, named.files())?);

    let form = stored_value(TOPIC_FORM).and_then(|text| TopicForm::parse(text));
    let (mut files, topics) =
        named.open(&query.shape().judging(input.options()), &spans, seat, &flags.topics, form.as_ref())?;
    if let Some(files) = files.as_mut().filter(|_| stems_from_format_1) {
        files.cut_as_format_1();
        settings.add("input", files.fingerprint()?);
    } else {
        settings.add(FIRST_FORMAT, 2);
    }
    let input =
        topics.as_ref().map(TopicInput::input).or(files.as_ref()).expect("a side has files or a topic");
    let first_decimals =
        || stored_value(DECIMALS).and_then(|text| text.parse().ok()).unwrap_or(input.first_decimals(&spans));
    let decimals = topics.is_some().then(first_decimals);
    let topic_clock = decimals.map(|decimals| input.clock(decimals, &spans)).transpose()?;
    let mut layout = Layout::new(&output, query.columns(input))?;
    layout.calendar = query.shape().calendar(Tick::SECOND)?;
    // The tick is not known yet, and a window may need a fine one.
    let validate = |decimals| query.validate(input, &input.clock(decimals, &spans)?);
    validate(0).or_else(|refusal| validate(input.first_decimals(&spans)).map_err(|_| refusal))?;
    if seat.process == 0 {
        query.shape().warn_of_zones(input);
    }

    settings.add(
        "output format",
        if output_topic.is_some() { "a topic".into() } else { output.format().to_string() },
    );
    settings.add("chunk size", CHUNK_BYTES);
    if let Some(decimals) = decimals {
        settings.add(TOPIC_FORM, input.topic_form());
        settings.add(DECIMALS, decimals);
    }
    if output.parts.is_some() {
        settings.add("--parts", "set");
    }
    let job = job_of(Job::new(cluster.agree_on("use of --snapshots", seat.is_resumable)), flags, &settings);

    let progress = Arc::new(Progress::new(input, &output, seat.processes));
    let settings = replay::Settings { spans, decimals, memory: flags.memory, progress: progress.clone() };
    let dataflow = Arc::new(Dataflow {
        query: Box::new(query),
        files: files.map(|files| Replay::new(files, seat, settings)),
        topics: topics.zip(topic_clock),
        seat,
        layout,
        parts: parts.clone(),
        output_topic,
    });
    if dataflow.is_live() {
        let (job, parts, dataflow) = (job.clone(), parts.clone(), Arc::downgrade(&dataflow));
        progress.show_live(move || {
            report::live(job.counters(), parts.tally(), dataflow.upgrade().and_then(|it| it.clock()))
        });
    }
    drop(opening);
    let surveyed = dataflow.clone();
    let ending = job.run_after(move |worker| surveyed.survey(worker), move |flow| dataflow.build(flow));
    progress.clear();
    report::warn_of_empty_messages(job.counters().skipped);
    if ending? == Ending::Stopped {
        report::stopped(parts.tally(), &output);
        signals::exit()
    }
    parts.commit()?.inspect(|tally| report::finished(tally, &output, started));
    Ok(())
}

/// The topic after `-o`, which is taken out of the `output`.
fn output_topic(
    output: &mut OutputFlags,
    input: &Named,
    flags: &RunFlags,
    is_keyed: bool,
) -> Result<Option<TopicOutput>> {
    let only_files = [&output.late, &output.rejects, &output.parts, &flags.snapshots];
    refuse_topics("each of --late, --rejects, --parts and --snapshots", only_files.into_iter().flatten())?;
    let address = output.output.as_deref().map(Address::of).transpose()?.flatten();
    flags.topics.check(input.topics().next().is_some(), address.is_some())?;
    let Some(address) = address else { return Ok(None) };
    if input.topics().any(|read| *read == address) {
        return usage!("the topic `{}` is an input, and cannot be the output too", address.topic);
    }
    output.divert_to_topic()?;
    TopicOutput::new(&address, &flags.topics, is_keyed).map(Some)
}

fn job_of(job: Job, flags: &RunFlags, settings: &Settings) -> Job {
    let job = job.stop_when(signals::is_stop_requested);
    let mut job = settings.iter().fold(job, |job, (name, value)| job.agree_on(name, value));
    if let Some(folder) = &flags.snapshots {
        job = job.snapshots(folder, flags.snapshot_every);
    }
    if let Some(span) = flags.topics.idle_after {
        job = job.idle_after(span);
    }
    job
}
