//! The longest stretch of records that only rises, or only falls.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::event::Data;
use crate::summaries::number::comparable;
use crate::summaries::summary::{Place, Stored, Summary};
use crate::window::Window;

/// The longest run of consecutive values that go one way, or `None` for an empty window.
///
/// Exact, on the checkpoints of Dani and Getta. O(1) a record, amortised. Of a window of W records it
/// [stores](crate::Slider::stored) O(√W) runs, each with one entry for each change of pace in its
/// positions. Of equally long runs it gives the newest.
///
/// ```
/// use timely_windows::{LongestRun, Slider, Window};
///
/// let mut slider = Slider::new(Window::rows(5)?, LongestRun::rising().strictly())?;
/// for (time, value) in (0..).zip([1, 2, 3, 3, 4]) {
///     slider.push(time, &value)?;
/// }
/// assert_eq!(slider.answer().map(|run| (run.length, run.end)), Some((3, 2)));
/// # Ok::<(), timely_windows::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct LongestRun {
    rising: bool,
    strict: bool,
}

impl LongestRun {
    /// Runs in which no value is less than the one before.
    pub fn rising() -> Self {
        Self { rising: true, strict: false }
    }

    /// Runs in which no value is greater than the one before.
    pub fn falling() -> Self {
        Self { rising: false, strict: false }
    }

    /// Lets an equal value end a run too.
    pub fn strictly(self) -> Self {
        Self { strict: true, ..self }
    }

    fn continues<V: PartialOrd>(&self, previous: &V, value: &V) -> bool {
        if value == previous { !self.strict } else { (value > previous) == self.rising }
    }
}

/// The answer of [`LongestRun`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Run {
    /// How many of its records are in the window.
    pub length: u64,
    /// The time of its last record.
    pub end: i64,
}

/// `count` positions from `first`, `step` apart. A run over rows is one of these.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Stride {
    first: i64,
    step: i64,
    count: i64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Candidate {
    run: Run,
    positions: VecDeque<Stride>,
}

impl Candidate {
    fn push(&mut self, position: i64, time: i64) {
        self.run = Run { length: self.run.length + 1, end: time };
        match self.positions.back_mut() {
            Some(stride) if stride.count == 1 => (stride.step, stride.count) = (position - stride.first, 2),
            Some(stride) if position - stride.last() == stride.step => stride.count += 1,
            _ => self.positions.push_back(Stride { first: position, step: 0, count: 1 }),
        }
    }

    fn expire(&mut self, before: i64) {
        while let Some(stride) = self.positions.pop_front_if(|stride| stride.last() < before) {
            self.run.length -= stride.count as u64;
        }
        if let Some(stride) = self.positions.front_mut().filter(|stride| stride.first < before) {
            let expired = (before - stride.first - 1) / stride.step + 1;
            stride.first += expired * stride.step;
            stride.count -= expired;
            self.run.length -= expired as u64;
        }
    }
}

impl Stride {
    fn last(&self) -> i64 {
        self.first + (self.count - 1) * self.step
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Runs<V> {
    /// Oldest first, each longer than the next. Only the first can have been shortened by expiry.
    candidates: VecDeque<Candidate>,
    previous: Option<V>,
}

impl<V> Stored for Runs<V> {
    fn stored(&self) -> usize {
        self.candidates.len()
    }
}

impl<V: Data + PartialOrd> Summary<V> for LongestRun {
    type State = Runs<V>;
    type Answer = Option<Run>;

    fn start(&self, _: Window) -> Runs<V> {
        Runs { candidates: VecDeque::new(), previous: None }
    }

    fn insert(&self, state: &mut Runs<V>, at: Place, value: &V) {
        let previous = state.previous.replace(value.clone());
        let continues = previous.is_some_and(|previous| self.continues(&previous, value));
        let fresh = || Candidate { run: Run { length: 0, end: at.time }, positions: VecDeque::new() };
        let mut current = state.candidates.pop_back_if(|_| continues).unwrap_or_else(fresh);
        current.push(at.pane, at.time);
        while state.candidates.pop_back_if(|older| older.run.length <= current.run.length).is_some() {}
        state.candidates.push_back(current);
    }

    fn expire(&self, state: &mut Runs<V>, before: i64) {
        while let Some(oldest) = state.candidates.front_mut() {
            oldest.expire(before);
            if oldest.run.length > 0 {
                break;
            }
            state.candidates.pop_front();
        }
    }

    fn oldest(&self, state: &Runs<V>) -> Option<i64> {
        Some(state.candidates.front()?.positions.front()?.first)
    }

    fn answer(&self, state: &Runs<V>) -> Option<Run> {
        state.candidates.iter().take(2).map(|candidate| candidate.run).max_by_key(|run| run.length)
    }

    fn check_value(&self, value: &V) -> Result<(), &'static str> {
        comparable(value)
    }

    fn settings(&self) -> String {
        format!("longest_run(rising={}, strict={})", self.rising, self.strict)
    }
}
