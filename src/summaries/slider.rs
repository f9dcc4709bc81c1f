//! A window over one stream, with no dataflow.

use std::marker::PhantomData;

use super::summary::{Block, Lookup, Place, Stored, Suffix, Summary, bytes_of};
use crate::error::{Error, Reason, Result};
use crate::estimate::Estimate;
use crate::vector;
use crate::window::Window;

/// A statistic over a sliding window of one stream whose records come in order.
///
/// It gives the answers that the [`sliding`](crate::Sliding::sliding) operator gives for one key.
///
/// ```
/// use timely_windows::{Max, Mean, Slider, Window};
///
/// let mut slider = Slider::new(Window::time(10)?, (Max, Mean))?;
/// slider.push(0, &9.0)?;
/// slider.push(4, &3.0)?;
/// assert_eq!(slider.answer(), (Some(9.0), Some(6.0)));
/// slider.advance_to(10);
/// assert_eq!(slider.answer(), (Some(3.0), Some(3.0)));
/// # Ok::<(), timely_windows::Error>(())
/// ```
#[derive(Clone)]
pub struct Slider<V, S: Summary<V>> {
    window: Window,
    summary: S,
    state: S::State,
    now: i64,
    /// The time of the newest record.
    last: Option<i64>,
    rows: i64,
    values: PhantomData<fn(&V)>,
}

impl<V, S: Summary<V>> Slider<V, S> {
    /// An empty window. Fails if the statistic cannot serve it.
    pub fn new(window: Window, summary: S) -> Result<Self> {
        summary.check_window(window)?;
        let state = summary.start(window);
        Ok(Self { window, summary, state, now: i64::MIN, last: None, rows: 0, values: PhantomData })
    }

    /// Adds a record. One that is late, or that the statistic cannot take, changes nothing.
    #[inline]
    pub fn push(&mut self, time: i64, value: &V) -> Result<()> {
        if time < self.now {
            return Err(Error::Rejected(Reason::Late));
        }
        self.summary.check_value(value).map_err(invalid)?;
        self.advance_to(time);
        let at = Place::sliding(self.position_of(time, 0), time, self.rows as u64);
        if self.window.is_over_rows() {
            self.summary.slide_to(&mut self.state, at.position, self.window.size());
        }
        self.summary.insert(&mut self.state, at, value);
        self.last = Some(time);
        self.rows += 1;
        Ok(())
    }

    /// Adds a record at each of the next ticks (from 0, in a new slider), and appends the answer
    /// after each to `answers`. This is the fast way through a slice: `Max` and `Min` use vector
    /// instructions here. If any value is refused, nothing changes.
    ///
    /// ```
    /// use timely_windows::{Min, Slider, Window};
    ///
    /// let mut lows = Vec::new();
    /// Slider::new(Window::rows(2)?, Min)?.extend(&[3, 1, 4, 5], &mut lows)?;
    /// assert_eq!(lows, [Some(3), Some(1), Some(1), Some(4)]);
    /// # Ok::<(), timely_windows::Error>(())
    /// ```
    pub fn extend(&mut self, values: &[V], answers: &mut Vec<S::Answer>) -> Result<()> {
        const BLOCK: usize = 4096;
        let is_refused = |value: &V| self.summary.check_value(value).is_err();
        if vector::widest(
            #[inline(always)]
            || vector::any(values, is_refused),
        ) {
            values.iter().try_for_each(|value| self.summary.check_value(value)).map_err(invalid)?;
        }
        let now = if self.now == i64::MIN && self.last.is_none() { -1 } else { self.now };
        if now.checked_add(values.len() as i64).is_none() {
            return Err(Error::Rejected(Reason::OutOfRange));
        }
        self.now = now;
        let Some(kernel) = self.summary.kernel() else {
            for value in values {
                self.push(self.now + 1, value)?;
                answers.push(self.answer());
            }
            return Ok(());
        };
        let mut positions = Vec::new();
        for values in values.chunks(BLOCK) {
            self.advance_to(self.now + 1);
            let (first, count) = (self.position_of(self.now, 0), values.len() as i64);
            positions.clear();
            positions.extend((0..count).map(|offset| first + offset));
            kernel(&mut self.state, Block { window: self.window, positions: &positions, values }, answers);
            self.now += count - 1;
            self.last = Some(self.now);
            self.rows += count;
        }
        Ok(())
    }

    /// Lets time pass, so that records expire. An earlier time has no effect.
    #[inline]
    pub fn advance_to(&mut self, time: i64) {
        self.now = self.now.max(time);
        if let (Some(lifetime), Some(last)) = (self.window.lifetime(), self.last)
            && self.now.abs_diff(last) >= lifetime as u64 + u64::from(self.window.is_over_rows())
        {
            self.start_afresh();
        }
        if !self.window.is_over_rows() {
            self.summary.slide_to(&mut self.state, self.now, self.window.size());
        }
    }

    /// As an operator frees a key. A state that has become a sketch is then exact again.
    #[cold]
    fn start_afresh(&mut self) {
        (self.state, self.last, self.rows) = (self.summary.start(self.window), None, 0);
    }

    /// The position of the record that is `back` rows before the next, if it is at `time`.
    #[inline]
    fn position_of(&self, time: i64, back: i64) -> i64 {
        if self.window.is_over_rows() { self.rows - back } else { time }
    }

    /// The statistic of the window.
    #[inline]
    pub fn answer(&self) -> S::Answer {
        self.summary.answer(&self.state)
    }

    /// The statistic of the last `size` rows or ticks, for any `size` up to the window's own.
    pub fn answer_last(&self, size: i64) -> Result<S::Answer>
    where
        S: Suffix<V>,
    {
        let since = self.window.suffix(size)?.start_for(self.position_of(self.now, 1));
        Ok(self.summary.answer_since(&self.state, since))
    }

    /// How often `item` is in the window.
    pub fn count_of(&self, item: &V) -> Estimate<u64>
    where
        S: Lookup<V>,
    {
        self.summary.count_of(&self.state, item)
    }

    /// The size of the state's content, with every number at its width in memory. Spare capacity
    /// and hash indexes are not counted.
    pub fn bytes(&self) -> usize {
        bytes_of(&self.state)
    }

    /// How many elements, checkpoints, buckets or counters are stored, for the statistics whose
    /// documentation bounds that number.
    pub fn stored(&self) -> usize
    where
        S::State: Stored,
    {
        self.state.stored()
    }
}

#[cold]
fn invalid(expected: &str) -> Error {
    Error::Rejected(Reason::Invalid(expected.into()))
}
