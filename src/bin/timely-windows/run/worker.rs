//! One worker's part in a replay.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use timely::container::CapacityContainerBuilder;
use timely::dataflow::ProbeHandle;
use timely::dataflow::operators::core::input::Handle;
use timely::dataflow::operators::{Inspect, Probe};
use timely::worker::Worker;
use timely_windows::cluster::AllGather;

use super::checkpoints::{Checkpoints, Cut};
use super::queue::{Next, Queue};
use super::task::Task;
use super::{Ending, Run, Setup, stream, survey};
use crate::clock::Clock;
use crate::failure::{Failure, Result};
use crate::input::decode::Check;
use crate::output::{Destinations, Note, Writer};
use crate::transport::Batch;

/// How long an idle worker sleeps before it looks at the clock and at signals.
const NAP: Duration = Duration::from_millis(50);

type Input<C> = Handle<i64, CapacityContainerBuilder<C>>;

/// The two ends of the dataflow.
struct Ends {
    sides: Vec<Input<Batch>>,
    notes: Input<Vec<Note>>,
    /// The greatest stamp under which this worker has sent anything.
    last_sent: Option<i64>,
    check: Option<Box<Check<'static>>>,
    writer: Rc<RefCell<Writer>>,
    written: ProbeHandle<i64>,
    dataflow: usize,
}

impl Ends {
    fn advance_to(&mut self, stamp: i64) {
        let stamp = stamp.max(*self.notes.time());
        self.sides.iter_mut().for_each(|side| side.advance_to(stamp));
        self.notes.advance_to(stamp);
    }

    fn send(&mut self, task: Task, run: &Run, clock: &Clock) -> Result<()> {
        self.advance_to(task.stamp);
        self.last_sent = Some(task.stamp);
        run.progress.advance(task.length);
        let (batches, note) = task.decode(&run.input, clock, self.check.as_deref())?;
        let side = &mut self.sides[run.input.sources[note.source].side];
        batches.into_iter().for_each(|rows| side.send_batch(&mut rows.into()));
        self.notes.send_batch(&mut vec![note]);
        Ok(())
    }

    /// The least frontier at which this worker could take a snapshot.
    fn least_cut(&self) -> i64 {
        self.last_sent.map_or(i64::MIN, |stamp| stamp.saturating_add(1)).max(*self.notes.time())
    }
}

/// Steps the worker, and reports a failure to write.
fn step(worker: &mut Worker, writer: &RefCell<Writer>, nap: Duration) -> Result<()> {
    worker.step_or_park(Some(nap));
    writer.borrow().failure.clone().map_or(Ok(()), Err)
}

pub(super) fn replay(worker: &mut Worker, run: &Run) -> Result<Ending> {
    let mut checkpoints = Checkpoints::open(worker, run)?;
    let (queue, clock) = prepare(worker, run, checkpoints.as_ref().and_then(Checkpoints::resumed_at))?;
    let mut ends = build(worker, run, &clock, checkpoints.as_mut())?;
    let mut cut: Option<Cut> = None;
    queue.wake_on_news();
    loop {
        if let Some(checkpoints) = checkpoints.as_mut().filter(|_| cut.is_none()) {
            cut = checkpoints.propose_if_due(worker, ends.least_cut());
        }
        let is_before_cut = |stamp| cut.is_none_or(|cut| stamp < cut.frontier);
        let reached =
            match queue.next(|stamp, after| is_before_cut(stamp) && !ends.written.less_than(&after))? {
                Next::Task(task) => {
                    let index = task.index;
                    let failure = ends.send(task, run, &clock).err();
                    let is_sent = failure.is_none();
                    queue.decoded(index, failure);
                    if let (true, Ok(Next::NotBefore(stamp))) = (is_sent, queue.next(|_, _| false)) {
                        ends.advance_to(cut.map_or(stamp, |cut| stamp.min(cut.frontier)));
                    }
                    step(worker, &ends.writer, Duration::ZERO)?;
                    continue;
                }
                Next::NotBefore(stamp) => stamp,
                Next::End if cut.is_none() => break,
                Next::End => i64::MAX,
            };
        ends.advance_to(cut.map_or(reached, |cut| reached.min(cut.frontier)));
        step(worker, &ends.writer, NAP)?;
        if let (Some(checkpoints), Some(Cut { frontier, is_last })) = (&mut checkpoints, cut)
            && reached >= frontier
            && !ends.written.less_than(&frontier)
        {
            let mark = ends.writer.borrow_mut().mark()?;
            checkpoints.take(worker, frontier, &mark)?;
            if is_last {
                // To close the inputs of a running dataflow would be to end its windows.
                worker.drop_dataflow(ends.dataflow);
                return Ok(Ending::Stopped);
            }
            cut = None;
        }
    }
    let Ends { sides, notes, writer, written, .. } = ends;
    drop((sides, notes));
    checkpoints.iter_mut().for_each(|checkpoints| checkpoints.retire(worker));
    while !written.done() {
        step(worker, &writer, NAP)?;
    }
    let tally = writer.borrow_mut().finish()?;
    Ok(Ending::Complete(tally))
}

/// The queue and the clock, which the workers of a process share.
fn prepare(worker: &mut Worker, run: &Run, resumed_at: Option<i64>) -> Result<(Arc<Queue>, Clock)> {
    let (share, workers) = ((run.flags.process, run.flags.processes), worker.peers() / run.flags.processes);
    let (input, spans) = (&run.input, run.job.spans());
    if input.is_one_pass() {
        return run.queue.get_or_init(|| stream::start(input, &spans, share, workers, resumed_at)).clone();
    }
    let found = run.survey.take_part(share, |bytes| run.progress.advance(bytes))?;
    let all = AllGather::new(worker).exchange(worker, found);
    let plan = || {
        run.progress.begin("replaying");
        survey::plan(input, &spans, all.concat(), share, workers, resumed_at)
    };
    run.queue.get_or_init(plan).clone()
}

fn build(
    worker: &mut Worker,
    run: &Run,
    clock: &Clock,
    checkpoints: Option<&mut Checkpoints>,
) -> Result<Ends> {
    let workers = worker.peers() / run.flags.processes;
    let first_here = run.flags.process * workers;
    let destinations =
        if worker.index() == first_here { run.destinations.clone() } else { Destinations::default() };
    let mark = checkpoints
        .as_deref()
        .filter(|_| worker.index() == 0)
        .map(Checkpoints::writer_mark)
        .transpose()?
        .flatten();
    let headers = run.input.sources.iter().map(|source| source.header_line().into()).collect();
    let writer = Rc::new(RefCell::new(Writer::open(
        &destinations,
        &run.layout,
        clock,
        headers,
        run.input.has_pipe(),
        mark,
    )?));

    let (mut sides, mut notes): (Vec<_>, _) =
        (run.input.sides.iter().map(|_| Input::new()).collect(), Input::new());
    let (written, dataflow) = (ProbeHandle::new(), worker.next_dataflow_index());
    let built = worker.dataflow_named("Replay", |scope| {
        let setup = Setup { input: &run.input, clock, layout: &run.layout, workers };
        let built = run.job.build(sides.iter_mut().map(|side| side.to_stream(scope)).collect(), setup)?;
        let lines_to = if run.has_parts { first_here } else { 0 };
        Writer::attach(&writer, (built.blocks, lines_to), notes.to_stream(scope), &written);
        let writer = writer.clone();
        let report = move |reason: &String| {
            writer.borrow_mut().failure = Some(Failure::Fault(format!(
                "a row was turned away ({reason}): has the input changed during the run?"
            )));
        };
        built.rejected.inspect(report).probe_with(&written);
        Ok::<_, Failure>((built.state, built.check))
    });
    let (state, check) = built?;
    let mut ends = Ends { sides, notes, last_sent: None, check, writer, written, dataflow };
    if let Some(checkpoints) = checkpoints {
        checkpoints.track(&state, clock)?;
        ends.advance_to(checkpoints.resumed_at().unwrap_or(i64::MIN));
    }
    Ok(ends)
}
