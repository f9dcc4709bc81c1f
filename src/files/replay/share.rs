//! One worker's part in a replay.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Replay;
use super::pool::Pool;
use super::position::Position;
use super::queue::Queue;
use super::task::{Schedule, Task};
use crate::engine::column::hands_of;
use crate::error::Fallible;
use crate::event::NEVER;
use crate::files::clock::{Clock, extremes};
use crate::files::failure::Result;
use crate::files::input::decode::Check;
use crate::files::notes::Note;
use crate::files::transport::Batch;
use crate::job::Status;
use crate::job::team::{Meeting, Shared};

/// How long rows that are due wait for more to be sorted with, when no piece is ready.
const PATIENCE: Duration = Duration::from_millis(100);

/// What a share gives.
#[derive(Clone)]
pub enum Item {
    Rows { side: usize, batch: Batch },
    Note(Note),
}

pub struct Share {
    replay: Arc<Replay>,
    queue: Arc<Queue>,
    clock: Clock,
    /// Where the run has started from.
    from: Position,
    last_cut: i64,
    /// Nothing from this time on is given.
    limit: i64,
    /// All that has been given is before this.
    given_before: i64,
    /// One for each side.
    pools: Vec<Pool>,
    /// Those of the pieces in the pools, in order.
    notes: VecDeque<Note>,
    last_release: Instant,
    /// Whether every piece goes through the pools, so that there is a position after each read.
    is_always_at_a_cut: bool,
    weight: usize,
}

impl Share {
    pub(super) fn new(
        replay: Arc<Replay>,
        queue: Arc<Queue>,
        clock: Clock,
        from: Position,
        last_cut: i64,
    ) -> Self {
        queue.wake_on_news();
        let sides = replay.input.sides.len();
        let budget =
            usize::try_from(replay.settings.memory).unwrap_or(usize::MAX) / replay.seat.workers / sides;
        Self {
            pools: (0..sides).map(|_| Pool::new(budget)).collect(),
            replay,
            queue,
            clock,
            given_before: from.cut,
            from,
            last_cut,
            limit: NEVER,
            notes: VecDeque::new(),
            last_release: Instant::now(),
            is_always_at_a_cut: false,
            weight: 0,
        }
    }

    /// For a reader that agrees on no cut, and may ask for the position at any time.
    pub fn always_at_a_cut(self) -> Self {
        Self { is_always_at_a_cut: true, ..self }
    }

    pub fn watermark(&self) -> i64 {
        self.queue.watermark().min(self.least_held()).max(self.from.cut)
    }

    pub fn position(&self) -> Position {
        let (replay, cut) = (&self.replay, self.limit.min(self.watermark()));
        let begun = replay.plan().map_or(&[][..], |plan| plan.begun_before(cut));
        self.from.moved_to(cut, &replay.input, &self.clock, replay.files(), begun)
    }

    fn least_held(&self) -> i64 {
        self.pools.iter().map(Pool::least).fold(self.notes.front().map_or(NEVER, |note| note.stamp), i64::min)
    }

    /// Decodes the next piece, or gives back rows that have waited for their turn.
    pub fn read(&mut self, check: Option<&Check<'_>>, items: &mut Vec<Item>) -> Result<Status> {
        self.weight = 0;
        let least_held = self.least_held();
        let least_unsorted = self.pools.iter().map(Pool::buffer_least).fold(NEVER, i64::min);
        // Rather than sort a short run, a worker reads on.
        let is_wanted = |task: &Schedule| {
            task.stamp < self.limit
                && (task.stamp <= least_held || (task.is_wide && least_unsorted < task.stamp))
        };
        if let Some(task) = self.queue.take_if(is_wanted)? {
            let index = task.schedule.index;
            let failure = self.decode(task, check, items).err();
            self.queue.decoded(index, failure);
            return Ok(Status::More);
        }
        let next_piece = self.queue.watermark();
        let horizon = next_piece.min(self.limit);
        let may_come =
            self.replay.input.is_one_pass && next_piece < NEVER && self.last_release.elapsed() < PATIENCE;
        if least_held < horizon && !(least_unsorted < horizon && may_come) {
            return self.release(horizon, items).map(|()| Status::More);
        }
        Ok(if next_piece.min(least_held) == NEVER { Status::Ended } else { Status::Quiet })
    }

    fn decode(&mut self, task: Task, check: Option<&Check<'_>>, items: &mut Vec<Item>) -> Result<()> {
        let Task { schedule, counted, .. } = task;
        self.replay.settings.progress.advance(schedule.length);
        let (batches, mut note) = task.decode(&self.replay.input, &self.clock, check)?;
        if let Some(counted) = counted {
            let new = schedule.rows - counted;
            note = Note { stamp: self.from.cut, read: new, used: new, aside: Vec::new(), ..note };
        }
        let side = self.replay.input.sources[schedule.source].side;
        let is_held = schedule.is_wide || self.is_always_at_a_cut;
        let held_from = if is_held { self.from.cut } else { self.limit };
        for rows in batches {
            let [_, due, ahead] = split(rows.into(), [self.from.cut, held_from]);
            self.give(Item::Rows { side, batch: due }, items);
            self.pools[side].add(&ahead)?;
        }
        if is_held || note.stamp >= self.limit {
            self.notes.extend((note.read > 0).then_some(note));
        } else if note.read > 0 {
            self.give(Item::Note(note), items);
        }
        Ok(())
    }

    fn release(&mut self, limit: i64, items: &mut Vec<Item>) -> Result<()> {
        let horizon = self.pools.iter_mut().try_fold(limit, |limit, pool| pool.horizon(limit))?;
        for side in 0..self.pools.len() {
            let batch = self.pools[side].take_before(horizon)?;
            self.give(Item::Rows { side, batch }, items);
        }
        while let Some(note) = self.notes.pop_front_if(|note| note.stamp < horizon) {
            self.give(Item::Note(note), items);
        }
        self.last_release = Instant::now();
        Ok(())
    }

    fn give(&mut self, item: Item, items: &mut Vec<Item>) {
        let (rows, greatest) = match &item {
            Item::Rows { batch, .. } if batch.times.is_empty() => return,
            Item::Rows { batch, .. } => (batch.times.len(), extremes(&batch.times)[1]),
            Item::Note(note) => (0, note.stamp),
        };
        self.weight += rows;
        self.given_before = self.given_before.max(greatest + 1);
        items.push(item);
    }
}

/// The rows before the first edge, those from there to the second, and the rest.
fn split(batch: Batch, edges: [i64; 2]) -> [Batch; 3] {
    let part_of = |time: &i64| edges.iter().filter(|edge| *edge <= time).count();
    let mut parts = <[Batch; 3]>::default();
    match extremes(&batch.times).each_ref().map(part_of) {
        [first, last] if first == last => parts[first] = batch,
        _ => {
            let hands = hands_of(&Vec::from_iter(batch.times.iter().map(|time| part_of(time) as u32)), 3);
            parts.iter_mut().zip(batch.deal(&hands)).for_each(|(part, rows)| *part = rows);
        }
    }
    parts
}

impl Shared for Share {
    fn earliest_cut(&self) -> i64 {
        self.given_before
    }

    fn last_cut(&self) -> i64 {
        self.last_cut
    }

    fn stop_at(&mut self, cut: i64) {
        self.limit = cut;
    }

    fn refuse_new_before(&self, time: i64) -> Fallible<()> {
        self.replay.check_growth(&self.from, time)
    }

    fn confer(&self, meeting: Meeting<'_>) {
        let Replay { input, seat, .. } = &*self.replay;
        if seat.processes == 1 {
            return;
        }
        let (is_first, speaks) = (meeting.index() == 0, meeting.index().is_multiple_of(seat.workers));
        let settled = || Vec::from_iter(input.sources.iter().map(|source| input.settled(source)));
        let all = meeting.exchange(&(speaks && !is_first).then(|| (input.evidence(), settled())));
        for (evidence, settled) in all.into_iter().flatten().filter(|_| is_first) {
            input.weigh(evidence);
            input.sources.iter().zip(settled).for_each(|(source, settled)| input.adopt(source, &settled));
        }
    }

    fn weight(&self) -> usize {
        self.weight
    }
}
