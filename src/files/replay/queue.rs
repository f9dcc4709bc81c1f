//! The tasks that wait for a worker of this process.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Condvar, Mutex, PoisonError};
use std::thread::{self, Thread};

use super::task::{Schedule, Task};
use crate::event::{LAST_TICK, NEVER};
use crate::files::failure::{Failure, Result};
use crate::files::threads::lock;

pub struct Queue {
    state: Mutex<State>,
    has_room: Condvar,
}

#[derive(Default)]
struct State {
    tasks: VecDeque<Task>,
    /// No task still to be pushed is before this.
    promised: i64,
    /// The tasks that are being decoded, and those that have failed.
    taken: BTreeMap<usize, Option<Failure>>,
    /// Why no more tasks come, if the input has not ended.
    failure: Option<Failure>,
    sleepers: Vec<Thread>,
}

impl State {
    fn has_failed_task(&self) -> bool {
        self.taken.values().any(Option::is_some)
    }

    fn wake_the_others(&self) {
        self.sleepers
            .iter()
            .filter(|sleeper| sleeper.id() != thread::current().id())
            .for_each(Thread::unpark);
    }
}

impl Queue {
    /// A queue that is to be filled.
    pub fn open() -> Self {
        Self { state: Mutex::new(State { promised: i64::MIN, ..State::default() }), has_room: Condvar::new() }
    }

    pub fn of(tasks: VecDeque<Task>) -> Self {
        Self {
            state: Mutex::new(State { tasks, promised: NEVER, ..State::default() }),
            has_room: Condvar::new(),
        }
    }

    /// Has the calling thread unparked whenever the queue changes.
    pub fn wake_on_news(&self) {
        lock(&self.state).sleepers.push(thread::current());
    }

    /// Waits while `most` tasks are queued.
    pub fn push(&self, task: Task, most: usize) {
        let state = self.has_room.wait_while(lock(&self.state), |state| state.tasks.len() >= most);
        state.unwrap_or_else(PoisonError::into_inner).tasks.push_back(task);
    }

    /// Says that no task still to be pushed is before `watermark`, and wakes the workers.
    pub fn promise(&self, watermark: i64) {
        let mut state = lock(&self.state);
        state.promised = watermark.min(LAST_TICK);
        state.wake_the_others();
    }

    pub fn complete(&self, outcome: Result<()>) {
        let mut state = lock(&self.state);
        match outcome {
            Ok(()) => state.promised = NEVER,
            Err(failure) => state.failure = Some(failure),
        }
        state.wake_the_others();
    }

    /// No task that is still to be taken is before this. It is [`NEVER`] if there is none.
    pub fn watermark(&self) -> i64 {
        let state = lock(&self.state);
        match state.tasks.front() {
            // Until the failure is known, nothing may follow from the rows that it has cost.
            _ if state.has_failed_task() => i64::MIN,
            Some(task) => task.schedule.stamp,
            None => state.promised,
        }
    }

    /// Takes the first task, if it `is_wanted`. A failure is reported once no earlier one can come, so the
    /// first bad row is the same on any number of workers.
    pub fn take_if(&self, is_wanted: impl FnOnce(&Schedule) -> bool) -> Result<Option<Task>> {
        let mut state = lock(&self.state);
        match (state.taken.first_key_value(), &state.failure) {
            (Some((_, Some(failure))), _) => return Err(failure.clone()),
            (None, Some(failure)) if state.tasks.is_empty() => return Err(failure.clone()),
            _ if state.has_failed_task() => return Ok(None),
            _ => {}
        }
        let task = state.tasks.pop_front_if(|task| is_wanted(&task.schedule));
        if let Some(task) = &task {
            state.taken.insert(task.schedule.index, None);
            state.wake_the_others();
            self.has_room.notify_all();
        }
        Ok(task)
    }

    /// Says how the decoding of a task went.
    pub fn decoded(&self, index: usize, failure: Option<Failure>) {
        let mut state = lock(&self.state);
        match failure {
            None => _ = state.taken.remove(&index),
            failure => _ = state.taken.insert(index, failure),
        }
        if state.has_failed_task() {
            state.wake_the_others();
        }
    }
}
