//! One worker's loop: read, step, and now and then pause with all the others for a snapshot.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use timely::worker::Worker;

use super::bookmark::Bookmark;
use super::counters::Counters;
use super::cut::{Gated, Standing};
use super::outlet::Drain;
use super::plan::Plan;
use super::silence::Silence;
use super::team::Meeting;
use crate::cluster::gather::Rounds;
use crate::error::Fallible;
use crate::event::{LAST_TICK, NEVER};
use crate::operators::ahead;
use crate::operators::state::OperatorState;
use crate::snapshot::{Sealed, Snapshots};

/// How long a worker with nothing to do sleeps before it asks its partitions again.
const NAP: Duration = Duration::from_millis(10);
/// A turn looks at every partition, so among many it reads several.
const LANES_A_READ: usize = 256;
const COUNTERS_INTERVAL: Duration = Duration::from_millis(100);

/// How a job that has not failed came to its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// All partitions have ended, and all sinks are finished.
    Finished,
    /// It was [asked to stop](super::Job::stop_when), and its windows are still open.
    Stopped,
}

pub(super) struct Driver<'a> {
    pub worker: &'a mut Worker,
    pub dataflow: usize,
    pub state: OperatorState,
    pub inputs: Vec<Gated>,
    pub outlets: Vec<Rc<RefCell<dyn Drain>>>,
    pub snapshots: Option<Snapshots>,
    pub plan: &'a Plan,
    /// There is none if all inputs are read together.
    pub silence: Option<Silence>,
    pub rounds: Rounds,
    /// Whether a sink needs its mark stored. If it takes nothing back, that holds even for an empty input.
    pub owes_snapshot: bool,
    pub last_snapshot: Instant,
    /// Whether a partition has given anything since then.
    pub has_read: bool,
    pub last_posted: Instant,
}

/// What a worker says in a round. Any may call one, and all then join it.
#[derive(Clone, Serialize, Deserialize)]
struct Vote {
    /// One for each input.
    standings: Vec<Option<Standing>>,
    wants_to_stop: bool,
    /// For another reason than that an input is at its last cut.
    wants_snapshot: bool,
    /// Its dataflow has ended, so this round is the last.
    is_done: bool,
}

impl Driver<'_> {
    /// `pauses_first` asks for a snapshot before anything is read.
    pub fn run(mut self, mut pauses_first: bool) -> Fallible<Ending> {
        self.advance()?;
        loop {
            let (is_done, wants_to_stop) = (self.is_done(), (self.plan.is_stop_requested)());
            let wants_snapshot = wants_to_stop || pauses_first || self.is_snapshot_due();
            if !(is_done
                || wants_snapshot
                || self.inputs.iter().any(Gated::awaits_last_cut)
                || self.rounds.is_awaited())
            {
                self.take_turn(true)?;
                continue;
            }
            let standings = self.inputs.iter_mut().map(Gated::standing).collect();
            let votes = self
                .rounds
                .exchange(self.worker, &Vote { standings, wants_to_stop, wants_snapshot, is_done });
            if votes.iter().any(|vote| vote.is_done) {
                return self.finish();
            }
            pauses_first = false;
            if self.pause(&votes)? == NEVER {
                return self.finish();
            }
            if votes.iter().any(|vote| vote.wants_to_stop) {
                self.post_counters();
                // To let go of the inputs of a running dataflow would be to close its windows.
                self.worker.drop_dataflow(self.dataflow);
                return Ok(Ending::Stopped);
            }
            self.inputs.iter_mut().for_each(Gated::pass);
            self.advance()?;
        }
    }

    fn is_done(&self) -> bool {
        self.inputs.iter().all(|input| input.feed.time() == NEVER)
            && !self.worker.installed_dataflows().contains(&self.dataflow)
    }

    fn is_past_last_cut(&self) -> bool {
        self.inputs.iter().all(Gated::is_past_last_cut)
    }

    fn is_snapshot_due(&mut self) -> bool {
        if self.snapshots.is_none() || self.is_past_last_cut() {
            return false;
        }
        let has_news = self.inputs.iter_mut().any(|input| input.has_moved().unwrap_or(self.has_read));
        (has_news && self.last_snapshot.elapsed() >= self.plan.interval)
            // After a crash, a new partition has to be judged from where it came in.
            || self.inputs.iter_mut().any(|input| input.feed.has_gained())
    }

    /// The time before which all has passed through the dataflow, or waits for later input.
    fn frontier(&self) -> Fallible<i64> {
        let settled = self.state.stages.iter().map(|stage| stage.settled.get().unwrap_or(i64::MIN));
        let least = settled.fold(NEVER, i64::min);
        let passed = |least: i64, outlet: &Rc<RefCell<dyn Drain>>| {
            outlet.borrow_mut().frontier().map(|time| least.min(time))
        };
        let with_all_inputs =
            |time| self.inputs.iter().map(|input| input.feed.frontier()).fold(time, i64::min);
        let taken_in = ahead::progress(Some(self.dataflow)).map_or(i64::MIN, with_all_inputs);
        Ok(self.outlets.iter().try_fold(least, passed)?.max(taken_in))
    }

    fn advance(&mut self) -> Fallible<()> {
        self.inputs.iter_mut().try_for_each(|input| input.feed.advance(input.limit()))
    }

    /// Reads the partition that is furthest behind and has something, and steps the worker. Unless it
    /// `is_free`, it reads only towards a cut.
    fn take_turn(&mut self, is_free: bool) -> Fallible<()> {
        // One input that has stopped at its cut must not keep another from its own.
        let frontier = if is_free || self.inputs.len() == 1 { self.frontier()? } else { NEVER };
        let (mut ready, mut lane_count) = (Vec::new(), 0);
        for (input, gated) in
            self.inputs.iter_mut().enumerate().filter(|(_, gated)| is_free || gated.is_making_for_cut())
        {
            let lanes = gated.feed.lanes().iter().enumerate();
            lane_count += lanes.len();
            let open = lanes.filter(|(_, lane)| !lane.has_ended() && lane.lead.due <= Some(frontier));
            ready.extend(open.map(|(index, lane)| (lane.watermark.time, input, index)));
        }
        ready.sort_unstable();
        let (mut reads, enough) = (0, 1 + lane_count / LANES_A_READ);
        for (_, input, lane) in ready {
            reads += usize::from(self.inputs[input].feed.read(lane)?);
            if reads == enough {
                break;
            }
        }
        let has_read = reads > 0;
        self.has_read |= has_read;
        if let Some(silence) = &mut self.silence {
            silence.attend(self.inputs.iter_mut().flat_map(|input| input.feed.lanes()).collect());
        }
        self.advance()?;
        self.worker.step_or_park(Some(if has_read { Duration::ZERO } else { NAP }));
        if self.last_posted.elapsed() >= COUNTERS_INTERVAL {
            self.post_counters();
        }
        self.frontier().map(drop)
    }

    fn post_counters(&mut self) {
        let read = self.inputs.iter().map(|input| input.feed.counters()).reduce(Counters::and);
        let counters = Counters { live_keys: self.state.keys(), ..read.unwrap_or_default() };
        self.plan.board.post(self.worker.index(), counters);
        self.last_posted = Instant::now();
    }

    /// Brings all workers to rest, with their answers in the sinks, and stores a snapshot. Gives its frontier.
    fn pause(&mut self, votes: &[Vote]) -> Fallible<i64> {
        // An input cannot grow from a snapshot after its last cut, so another's last cut is no reason to store one.
        let is_wanted = !self.inputs.iter().any(Gated::is_past_last_cut)
            || (!self.is_past_last_cut() && votes.iter().any(|vote| vote.wants_snapshot));
        for (index, input) in self.inputs.iter_mut().enumerate() {
            input.agree(&Vec::from_iter(votes.iter().filter_map(|vote| vote.standings[index])));
        }
        while self.inputs.iter().any(Gated::is_making_for_cut) {
            self.take_turn(false)?;
        }
        self.rounds.settle(self.worker, &|| self.state.turns());
        self.confer();
        let sinks =
            self.outlets.iter().map(|outlet| outlet.borrow_mut().prepare()).collect::<Fallible<_>>()?;
        let frontiers = Vec::from_iter(self.inputs.iter().map(|input| input.feed.frontier()));
        let own = frontiers.iter().copied().fold(NEVER, i64::min);
        let frontier = self.rounds.exchange(self.worker, &own).into_iter().fold(NEVER, i64::min);
        // After the end of all inputs every window is closed, and no input could grow. An empty log starts at its last tick.
        let is_for_good = self.outlets.iter().any(|outlet| !outlet.borrow().takes_back());
        let is_owed = std::mem::take(&mut self.owes_snapshot) && (frontier < LAST_TICK || is_for_good);
        let is_worth_storing = is_owed || (is_wanted && frontier < NEVER);
        if let Some(snapshots) = self.snapshots.as_mut().filter(|_| is_worth_storing) {
            let inputs = self.inputs.iter().map(|input| input.feed.save()).collect::<Fallible<_>>()?;
            snapshots.store(self.worker, frontier, Sealed::of(&Bookmark { inputs, sinks, frontiers }))?;
        }
        self.outlets.iter().for_each(|outlet| outlet.borrow_mut().release());
        (self.last_snapshot, self.has_read) = (Instant::now(), false);
        Ok(frontier)
    }

    fn confer(&mut self) {
        for share in self.inputs.iter_mut().filter_map(|input| input.feed.shared()) {
            share.confer(Meeting { worker: self.worker, rounds: &mut self.rounds });
        }
    }

    fn finish(mut self) -> Fallible<Ending> {
        while !self.is_done() {
            self.take_turn(true)?;
        }
        self.frontier()?;
        self.post_counters();
        self.confer();
        // No output is finished while another may still fail to be written.
        self.rounds.exchange(self.worker, &());
        self.outlets.iter().try_for_each(|outlet| outlet.borrow_mut().finish())?;
        Ok(Ending::Finished)
    }
}
