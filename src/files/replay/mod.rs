//! Replays an input in order of time, on all the workers of a job.
//!
//! The input becomes a `queue` of pieces in order of their least times, by a `survey` of the files or a
//! `stream` in one pass. Each worker's `share` takes the next piece and decodes it. The rows of a piece
//! that overlaps many others wait in the worker's `pool`, on disk if need be. So what is sent is always
//! near the frontier, and the `position` of the whole replay is just a time.

mod contents;
mod crew;
mod judge;
mod load;
mod partition;
mod plan;
mod pool;
mod position;
mod queue;
mod resume;
mod runs;
mod share;
mod shelf;
mod stream;
mod survey;
mod tail;
mod task;

use std::sync::atomic::AtomicUsize;
use std::sync::{Arc, OnceLock};

use super::clock::{Clock, Span};
use super::failure::Result;
use super::input::decode::Check;
use super::input::{Input, Seat};
use crate::error::Fallible;
use contents::Contents;
pub use crew::Crew;
pub use load::load;
pub use partition::PartitionDecoder;
use plan::Plan;
pub use position::Position;
use position::Seen;
use queue::Queue;
use resume::Refusal;
pub use share::{Item, Share};

pub const DEFAULT_MEMORY: u64 = 1_000_000_000;

/// Shows how far a replay has come.
pub trait Progress: Send + Sync {
    fn begin_second_pass(&self) {}
    fn advance(&self, _bytes: usize) {}
}

impl Progress for () {}

/// One run through an input, which the workers of a process share.
pub struct Replay {
    pub input: Input,
    seat: Seat,
    settings: Settings,
    /// How many lots of the survey have been taken.
    lots_taken: AtomicUsize,
    surveyed: OnceLock<Result<Surveyed>>,
    started: OnceLock<Result<Started, Refusal>>,
}

pub struct Settings {
    /// Every span of time that the job uses, so that the clock can be fine enough.
    pub spans: Vec<Span>,
    /// The decimals of a tick, if they are not to follow from the input.
    pub decimals: Option<u32>,
    /// For the rows that wait in this process.
    pub memory: u64,
    pub progress: Arc<dyn Progress>,
}

struct Surveyed {
    clock: Clock,
    /// There is none in one pass.
    plan: Option<Plan>,
    /// There are none without snapshots.
    contents: Contents,
}

struct Started {
    queue: Arc<Queue>,
    files: Vec<Seen>,
}

impl Replay {
    pub fn new(input: Input, seat: Seat, settings: Settings) -> Arc<Self> {
        let (surveyed, started) = (OnceLock::new(), OnceLock::new());
        Arc::new(Self { input, seat, settings, lots_taken: AtomicUsize::new(0), surveyed, started })
    }

    /// Makes the first pass together with all other workers, unless it has been made.
    pub fn survey(&self, crew: &mut Crew<'_>) -> Result<Clock> {
        self.surveyed(crew).map(|surveyed| surveyed.clock)
    }

    /// The clock, once the survey has found it.
    pub fn clock(&self) -> Option<Clock> {
        Some(self.surveyed.get()?.as_ref().ok()?.clock)
    }

    fn surveyed(&self, crew: &mut Crew<'_>) -> Result<&Surveyed> {
        if self.input.is_one_pass {
            let surveyed =
                || Ok(Surveyed { clock: self.first_clock()?, plan: None, contents: Contents::default() });
            self.surveyed.get_or_init(surveyed);
        }
        // Nobody has the outcome before all have taken part, so every worker finds the same here.
        if let Some(surveyed) = self.surveyed.get() {
            return surveyed.as_ref().map_err(Clone::clone);
        }
        contents::compare_with_peers(&self.input, self.seat, crew)?;
        let contents =
            if self.seat.is_resumable { Contents::hash(&self.input, crew)? } else { Contents::default() };
        let survey = survey::Survey::new(self)?;
        let findings = crew.gather(&survey.take_part()?);
        let conclude = || {
            let pieces = survey.stitch(findings.concat())?;
            let decimals = pieces.iter().map(|piece| piece.outline.decimals).fold(0, u32::max);
            let clock = survey.judged_by().map_or_else(|| self.clock_for(decimals), Ok)?;
            self.settings.progress.begin_second_pass();
            Ok(Surveyed {
                plan: Some(Plan::new(&self.input, &clock, self.seat, self.settings.memory, pieces)?),
                clock,
                contents,
            })
        };
        let surveyed = self.surveyed.get_or_init(conclude).as_ref().map_err(Clone::clone)?;
        let hash = surveyed.plan.as_ref().map_or(0, |plan| plan.hash);
        contents::compare(crew, self.seat, format!("in pieces with the hash {hash:016x}"))?;
        Ok(surveyed)
    }

    fn clock_for(&self, decimals: u32) -> Result<Clock> {
        self.input.clock(self.settings.decimals.unwrap_or(decimals), &self.settings.spans)
    }

    /// The clock for rows that are judged as they come, when only the first time is known.
    fn first_clock(&self) -> Result<Clock> {
        self.clock_for(self.input.first_decimals(&self.settings.spans))
    }

    /// One worker's share of what is left after `from`. `check` is the one that it will be read with.
    pub fn share(
        self: &Arc<Self>,
        crew: &mut Crew<'_>,
        from: Option<Position>,
        check: Option<&Check<'_>>,
    ) -> Fallible<Share> {
        let Surveyed { clock, plan, contents } = self.surveyed(crew)?;
        let from = from.unwrap_or(Position::START);
        let start = || -> Result<_, Refusal> {
            let Some(plan) = plan else {
                return Ok(Started { queue: stream::start(self.clone(), *clock)?, files: Vec::new() });
            };
            let counted_rows = resume::counted_rows(&from, &self.input, clock, plan, contents, check)?;
            let files = Seen::all(&self.input, plan, contents, &counted_rows);
            let rest = resume::rest_after(&from, plan, &counted_rows);
            if let Some(seen) = from.input.as_ref().filter(|_| self.seat.process == 0) {
                self.input.weigh(seen.evidence.clone());
            }
            let own = rest.into_iter().filter(|(process, _)| *process == self.seat.process);
            Ok(Started { queue: Arc::new(Queue::of(own.map(|(_, task)| task).collect())), files })
        };
        let started = self.started.get_or_init(start).as_ref().map_err(Refusal::boxed)?;
        let last_cut = plan.as_ref().map_or(i64::MIN, |plan| plan.last_cut);
        Ok(Share::new(self.clone(), started.queue.clone(), *clock, from, last_cut))
    }

    /// Fails if rows before `written` have been added since a position.
    fn check_growth(&self, from: &Position, written: i64) -> Fallible<()> {
        let Some(Ok(Surveyed { clock, plan: Some(plan), contents })) = self.surveyed.get() else {
            return Ok(());
        };
        resume::check_written(from, written, &self.input, clock, plan, contents)
            .map_err(|refusal| refusal.boxed())
    }

    fn plan(&self) -> Option<&Plan> {
        self.surveyed.get()?.as_ref().ok()?.plan.as_ref()
    }

    fn files(&self) -> &[Seen] {
        self.started.get().and_then(|started| started.as_ref().ok()).map_or(&[], |started| &started.files)
    }
}
