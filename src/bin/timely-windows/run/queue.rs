//! The tasks that wait for a worker of this process.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Thread};

use super::task::Task;
use crate::failure::{Failure, Result};

/// This process's index, and the number of processes.
pub type Share = (usize, usize);

pub enum Next {
    Task(Task),
    /// None can be had now, and no row still to be sent from here is before this.
    NotBefore(i64),
    End,
}

pub struct Queue {
    state: Mutex<State>,
    changed: Condvar,
    share: Share,
    /// Tasks before this stamp were done before the snapshot that the run resumes from.
    resumed_at: Option<i64>,
}

#[derive(Default)]
struct State {
    /// Each with the frontier that the output has to reach before it starts.
    tasks: VecDeque<(Task, i64)>,
    lead: Lead,
    pushed: usize,
    /// No task still to be pushed is before this.
    watermark: i64,
    is_complete: bool,
    /// The tasks that are being decoded, and those that have failed.
    taken: BTreeMap<usize, Option<Failure>>,
    sleepers: Vec<Thread>,
}

/// Bounds what is on its way through the dataflow: a task waits until the output has caught up with all
/// but the last few before it, of all processes.
#[derive(Default)]
struct Lead {
    /// The workers of all processes.
    peers: usize,
    recent: VecDeque<Recent>,
    rows: u64,
    /// The stamp of the last task that is no longer recent.
    behind: Option<i64>,
}

struct Recent {
    stamp: i64,
    rows: u64,
}

impl Lead {
    const TASKS_A_WORKER: usize = 2;
    const SPARE_TASKS: usize = 4;
    const ROWS_A_WORKER: u64 = 1 << 16;

    /// The frontier that the output has to reach before the next task starts.
    fn admit(&mut self, task: &Task) -> i64 {
        self.recent.push_back(Recent { stamp: task.stamp, rows: task.rows });
        self.rows += task.rows;
        while self.is_too_long()
            && let Some(Recent { stamp, rows }) = self.recent.pop_front()
        {
            self.rows -= rows;
            self.behind = Some(stamp);
        }
        self.behind.unwrap_or(i64::MIN)
    }

    /// However large tasks are, there is room for one more than there are workers, so that none idles.
    fn is_too_long(&self) -> bool {
        let tasks = self.recent.len();
        tasks > Self::TASKS_A_WORKER * self.peers + Self::SPARE_TASKS
            || (tasks > self.peers + 1 && self.rows > Self::ROWS_A_WORKER * self.peers as u64)
    }
}

impl Queue {
    pub fn new(share: Share, workers: usize, resumed_at: Option<i64>) -> Self {
        let lead = Lead { peers: workers * share.1, ..Lead::default() };
        let state = Mutex::new(State { watermark: i64::MIN, lead, ..State::default() });
        Self { state, changed: Condvar::new(), share, resumed_at }
    }

    /// Has the calling thread unparked whenever what `next` says may have changed.
    pub fn wake_on_news(&self) {
        crate::lock(&self.state).sleepers.push(thread::current());
    }

    fn announce(&self, state: &State) {
        state
            .sleepers
            .iter()
            .filter(|sleeper| sleeper.id() != thread::current().id())
            .for_each(Thread::unpark);
        self.changed.notify_all();
    }

    fn wait_while(&self, condition: impl FnMut(&mut State) -> bool) -> MutexGuard<'_, State> {
        self.changed.wait_while(crate::lock(&self.state), condition).unwrap_or_else(PoisonError::into_inner)
    }

    /// Numbers the next task of the replay, and keeps it if it is this process's. Waits while `most`
    /// tasks are queued.
    pub fn push(&self, mut task: Task, most: usize) {
        let mut state = self.wait_while(|state| state.tasks.len() >= most);
        task.index = state.pushed;
        let after = state.lead.admit(&task);
        if task.index % self.share.1 == self.share.0 && Some(task.stamp) >= self.resumed_at {
            state.tasks.push_back((task, after));
        }
        state.pushed += 1;
    }

    /// Says that no task still to be pushed is before `watermark`, and wakes the workers.
    pub fn promise(&self, watermark: i64) {
        let mut state = crate::lock(&self.state);
        state.watermark = watermark;
        self.announce(&state);
    }

    pub fn complete(&self, outcome: Result<()>) {
        let mut state = crate::lock(&self.state);
        state.is_complete = true;
        state.taken.extend(outcome.err().map(|failure| (usize::MAX, Some(failure))));
        self.announce(&state);
    }

    /// Takes the first task, if `may_start` allows its stamp and the frontier that it has to follow.
    pub fn next(&self, may_start: impl FnOnce(i64, i64) -> bool) -> Result<Next> {
        let mut state = crate::lock(&self.state);
        // Tasks are taken in order, so the first bad row is the same on any number of workers.
        let has_failed = state.taken.range(..usize::MAX).any(|(_, failure)| failure.is_some());
        if let Some((task, _)) =
            state.tasks.pop_front_if(|(task, after)| !has_failed && may_start(task.stamp, *after))
        {
            state.taken.insert(task.index, None);
            self.announce(&state);
            return Ok(Next::Task(task));
        }
        match (state.taken.first_key_value(), state.tasks.front()) {
            (Some((_, Some(failure))), first) if has_failed || first.is_none() => Err(failure.clone()),
            // Until the failure is known, nothing may follow from the rows that it has cost.
            _ if has_failed => Ok(Next::NotBefore(i64::MIN)),
            (_, Some((task, _))) => Ok(Next::NotBefore(task.stamp)),
            _ if state.is_complete && !state.taken.contains_key(&usize::MAX) => Ok(Next::End),
            _ => Ok(Next::NotBefore(state.watermark)),
        }
    }

    /// Says how the decoding of a task went. `next` reports a failure, once no earlier one can come.
    pub fn decoded(&self, index: usize, failure: Option<Failure>) {
        let mut state = crate::lock(&self.state);
        match failure {
            None => _ = state.taken.remove(&index),
            failure => _ = state.taken.insert(index, failure),
        }
        if state.taken.values().any(Option::is_some) {
            self.announce(&state);
        }
    }
}
