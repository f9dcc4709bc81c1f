//! The trait that every statistic implements.

use std::ops::Range;

use serde::Serialize;

use crate::error::Result;
use crate::estimate::Estimate;
use crate::event::{Data, NEVER};
use crate::table::Slot;
use crate::window::Window;

/// Where a record stands in its key's stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The record's time in a time window. In a row window, its ordinal within its key, from 0.
    pub position: i64,
    /// The first position of the record's basic window, or `position` in a sliding window. A session
    /// or a period so far is one pane, and a running total's starts at `i64::MIN`. Records of one pane expire
    /// together, so a summary may keep them as one entry, filed under this.
    pub pane: i64,
    /// The event's time.
    pub time: i64,
    /// The event's order among those of its time.
    pub order: u64,
}

impl Place {
    /// A place from its fields, as for a test of your own summary.
    pub fn new(position: i64, pane: i64, time: i64, order: u64) -> Self {
        Self { position, pane, time, order }
    }

    /// The place of a record in a sliding window.
    #[inline]
    pub(crate) fn sliding(position: i64, time: i64, order: u64) -> Self {
        Self { position, pane: position, time, order }
    }
}

/// A statistic over values of type `V`, told of inserts and expiries by position.
///
/// The implementing type holds the settings, once for all keys. Each key has a [`State`](Self::State).
/// One implementation serves time and row windows, sliding and compound, on any number of workers,
/// with snapshots. If your statistic is a fold, [`Aggregate`](crate::Aggregate) is less to write.
///
/// Tuples of up to twelve summaries are summaries, and so are arrays and `Vec`s of them. They share one
/// exchange, one ordering pass and one look-up of the key. A value that any member refuses is rejected for
/// all, unless that member is wrapped in [`skipping`](crate::algebra::skipping).
///
/// # Laws
///
/// The positions given to `insert` never fall, nor do those given to `expire`. In return, an answer
/// must depend on nothing but the calls made so far: not on a clock, nor on the order of a hash map.
///
/// ```
/// use std::collections::VecDeque;
/// use timely_windows::{Place, Slider, Summary, Window};
///
/// /// The oldest value in the window.
/// #[derive(Clone)]
/// struct Opening;
///
/// impl Summary<u32> for Opening {
///     type State = VecDeque<(i64, u32)>;
///     type Answer = Option<u32>;
///
///     fn start(&self, _: Window) -> Self::State {
///         VecDeque::new()
///     }
///     fn insert(&self, state: &mut Self::State, at: Place, value: &u32) {
///         state.push_back((at.pane, *value));
///     }
///     fn expire(&self, state: &mut Self::State, before: i64) {
///         while state.pop_front_if(|(pane, _)| *pane < before).is_some() {}
///     }
///     fn oldest(&self, state: &Self::State) -> Option<i64> {
///         state.front().map(|(pane, _)| *pane)
///     }
///     fn answer(&self, state: &Self::State) -> Option<u32> {
///         state.front().map(|(_, value)| *value)
///     }
/// }
///
/// let mut slider = Slider::new(Window::rows(2)?, Opening)?;
/// for (time, price) in [(1, 10), (2, 11), (3, 12)] {
///     slider.push(time, &price)?;
/// }
/// assert_eq!(slider.answer(), Some(11));
/// # Ok::<(), timely_windows::Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a statistic of `{V}` values",
    note = "`Sum`, `Mean` and their kin take primitive numbers, `Max` and `Min` need `PartialOrd`, and `Distinct` needs `PartialEq`; values also derive `Clone`, `Serialize` and `Deserialize`",
    note = "`algebra::transform` applies a statistic to one field of a value"
)]
pub trait Summary<V>: Clone + 'static {
    /// What is kept for each key.
    type State: Data;
    /// What is reported. For an empty window it is `None`, a count of 0 or an empty list.
    type Answer: Clone + 'static;

    /// The state of a key that has no records.
    fn start(&self, window: Window) -> Self::State;

    /// Adds a value that [`check_value`](Self::check_value) has passed.
    fn insert(&self, state: &mut Self::State, at: Place, value: &V);

    /// Forgets the records at positions less than `before`.
    fn expire(&self, state: &mut Self::State, before: i64);

    /// The least position whose expiry could change the answer. It tells the `changes` form when to
    /// look again, so one that is too early costs only time.
    fn oldest(&self, state: &Self::State) -> Option<i64>;

    /// The statistic of the records that have not expired.
    fn answer(&self, state: &Self::State) -> Self::Answer;

    /// Refuses a window that the statistic cannot serve, when the operator is built.
    fn check_window(&self, _window: Window) -> Result<()> {
        Ok(())
    }

    /// Refuses a value by saying what was expected, such as `"a whole number"`. The record then
    /// leaves on the stream of rejected records, and touches no state.
    fn check_value(&self, _value: &V) -> Result<(), &'static str> {
        Ok(())
    }

    /// The statistic's name and settings. A snapshot is refused if it was taken under another text.
    fn settings(&self) -> String {
        "custom".into()
    }

    /// Whether the records of one pane can be inserted in any order, into separate states that are
    /// then [`merge`](Self::merge)d, with no effect on any bit of any answer. A compound time window
    /// then combines records before the exchange, which spreads one hot key over all workers.
    fn merges(&self) -> bool {
        false
    }

    /// Adds `other`, all of whose records lie in one pane, no older than any in `state`. It is
    /// called only if [`merges`](Self::merges) is true.
    fn merge(&self, _state: &mut Self::State, _other: Self::State) {
        unreachable!("a summary that says it merges has to implement `merge`")
    }

    /// Calls `expire` for a window of `size` that ends at `now`. Its start may be before the first tick,
    /// and then `expire` alone cannot tell [`last`](crate::algebra::last) where it ends.
    #[doc(hidden)]
    #[inline(always)]
    fn slide_to(&self, state: &mut Self::State, now: i64, size: i64) {
        self.expire(state, now.saturating_sub(size - 1));
    }

    /// When `oldest` leaves a window of `size`.
    #[doc(hidden)]
    fn next_expiry(&self, state: &Self::State, size: i64) -> i64 {
        self.oldest(state).map_or(NEVER, |oldest| oldest.saturating_add(size))
    }

    /// Asks for the memory outside the state that the next record of a sliding window will need.
    #[doc(hidden)]
    #[inline]
    fn prefetch(&self, _state: &Self::State) {}

    /// Does the work of `insert` for each record of a block, only faster.
    #[doc(hidden)]
    fn insert_block(&self, state: &mut Self::State, block: PaneBlock<'_, V>) {
        for (row, value) in block.values.iter().enumerate() {
            self.insert(state, block.place(row), value);
        }
    }

    #[doc(hidden)]
    fn kernel(&self) -> Option<Kernel<V, Self::State, Self::Answer>> {
        None
    }

    #[doc(hidden)]
    fn backlog(&self) -> Option<Box<dyn Backlog<V, Self::State, Self::Answer>>> {
        None
    }
}

/// Does the work of `expire`, `insert` and `answer` for each record of a block, only faster.
pub type Kernel<V, State, Answer> = fn(&mut State, Block<'_, V>, &mut Vec<Answer>);

/// Consecutive records of one key in a sliding window. Their positions rise strictly, from beyond
/// any that was inserted before.
pub struct Block<'a, V> {
    pub(crate) window: Window,
    pub(crate) positions: &'a [i64],
    pub(crate) values: &'a [V],
}

/// Takes the records of many keys in a time window, and puts them into their states only later.
pub trait Backlog<V, State, Answer> {
    /// Answers the block's first records for as long as that pays, and says how many. It never parts those of one time.
    fn slide(
        &mut self,
        _states: &mut [State],
        _block: MixedBlock<'_, V>,
        _answers: &mut Vec<Answer>,
    ) -> usize {
        0
    }

    /// Takes all of the block if that pays, and says whether it has.
    fn insert(&mut self, _states: &mut [State], _block: MixedPane<'_, V>) -> bool {
        false
    }

    /// Whether a state lacks any of its records.
    fn holds(&self, slot: Slot) -> bool;

    /// Brings every state up to date.
    fn settle(&mut self, states: &mut [State]);
}

/// Consecutive records of any keys in a sliding time window, from beyond any time that came before.
pub struct MixedBlock<'a, V> {
    pub(crate) window: Window,
    pub(crate) slots: &'a [Slot],
    pub(crate) positions: &'a [i64],
    pub(crate) values: &'a [V],
    /// Whether it is known that no two have one time.
    pub(crate) is_rising: bool,
}

impl<V> MixedBlock<'_, V> {
    pub(crate) fn part(&self, rows: Range<usize>) -> Self {
        let (slots, positions) = (&self.slots[rows.clone()], &self.positions[rows.clone()]);
        Self { slots, positions, values: &self.values[rows], ..*self }
    }
}

/// Some records of any keys and one pane, at least one.
pub struct MixedPane<'a, V> {
    pub(crate) pane: i64,
    pub(crate) slots: &'a [Slot],
    pub(crate) values: &'a [V],
}

/// Some records of one key and one pane, at least one.
pub struct PaneBlock<'a, V> {
    pub(crate) pane: i64,
    pub(crate) positions: &'a [i64],
    pub(crate) times: &'a [i64],
    pub(crate) orders: &'a [u64],
    pub(crate) values: &'a [V],
}

impl<V> PaneBlock<'_, V> {
    #[inline]
    pub(crate) fn place(&self, row: usize) -> Place {
        Place {
            position: self.positions[row],
            pane: self.pane,
            time: self.times[row],
            order: self.orders[row],
        }
    }
}

impl<V> Clone for PaneBlock<'_, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<V> Copy for PaneBlock<'_, V> {}

/// A summary that can also answer for any newer part of its window.
/// See [`Slider::answer_last`](crate::Slider::answer_last).
pub trait Suffix<V>: Summary<V> {
    /// The statistic of the records at `since` or later, which is no earlier than the window's start.
    fn answer_since(&self, state: &Self::State, since: i64) -> Self::Answer;
}

/// A summary that can say how often one item occurs. See [`Slider::count_of`](crate::Slider::count_of).
pub trait Lookup<V>: Summary<V> {
    /// The number of times that `item` is in the window.
    fn count_of(&self, state: &Self::State, item: &V) -> Estimate<u64>;
}

/// A state that counts what it stores, in the unit of its paper's space bound.
pub trait Stored {
    fn stored(&self) -> usize;
}

/// The size of a value's content, with every number at its width in memory.
pub(crate) fn bytes_of(value: &impl Serialize) -> usize {
    bincode::serialized_size(value).map_or(0, |bytes| bytes as usize)
}
