//! The chunks that wait for a worker of this process.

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
    /// How many tasks may be on their way through the dataflow.
    lead: usize,
    /// Tasks before this stamp were done before the snapshot that the run resumes from.
    resumed_at: Option<i64>,
}

#[derive(Default)]
struct State {
    /// Each with the frontier that the output has to reach before it starts.
    tasks: VecDeque<(Task, i64)>,
    /// The stamps of the last few tasks of all processes.
    recent: VecDeque<i64>,
    pushed: usize,
    /// No task still to be pushed is before this.
    watermark: i64,
    is_complete: bool,
    /// The tasks that are being decoded, and those that have failed.
    taken: BTreeMap<usize, Option<Failure>>,
    sleepers: Vec<Thread>,
}

impl Queue {
    pub fn new(share: Share, workers: usize, resumed_at: Option<i64>) -> Self {
        let state = Mutex::new(State { watermark: i64::MIN, ..State::default() });
        Self { state, changed: Condvar::new(), share, lead: 4 * workers * share.1, resumed_at }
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
        state.recent.push_back(task.stamp);
        let is_ahead = state.recent.len() > self.lead;
        let after = state.recent.pop_front_if(|_| is_ahead).unwrap_or(i64::MIN);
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
