//! The best k records, by the checkpoint list of Dani and Getta.
//!
//! A record is a checkpoint if fewer than k newer ones beat it. A scan from newest to oldest finds
//! them all, and notes whom each pushed out of the best k, so expiry only has to undo the scan. New
//! records wait in the side buffer, which is scanned when expiry reaches it.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Found;
use crate::error::{Result, positive};
use crate::event::Data;
use crate::summaries::number::comparable;
use crate::summaries::summary::{Place, Stored, Summary};
use crate::window::Window;

/// A search for the best `k` records, which it answers with their times, best first.
///
/// Exact, on the checkpoint list of Dani and Getta. O(k) a record, amortised. On random input a
/// window of W has about k(1 + ln(W/k)) checkpoints. With its side buffer it
/// [stores](crate::Slider::stored) up to three times that. A search for one record finds the max or min.
///
/// ```
/// use timely_windows::{Search, Slider, Window};
///
/// let mut slider = Slider::new(Window::rows(3)?, Search::top(2)?)?;
/// for (time, value) in (0..).zip([5, 3, 1, 0]) {
///     slider.push(time, &value)?;
/// }
/// let found: Vec<_> = slider.answer().iter().map(|found| (found.value, found.time)).collect();
/// assert_eq!(found, [(3, 1), (1, 2)]);
/// # Ok::<(), timely_windows::Error>(())
/// ```
#[derive(Clone)]
pub struct Search<V> {
    name: &'static str,
    k: usize,
    beats: Arc<Beats<V>>,
    matches: Option<Arc<Matches<V>>>,
    check: fn(&V) -> Result<(), &'static str>,
}

type Beats<V> = dyn Fn(&V, &V) -> bool + Send + Sync;
type Matches<V> = dyn Fn(&V) -> bool + Send + Sync;

impl<V: Data> Search<V> {
    /// The best `k` by your own rule: `beats(newer, older)` says whether the newer of two records
    /// comes first. It must describe a total order.
    pub fn by(k: usize, beats: impl Fn(&V, &V) -> bool + Send + Sync + 'static) -> Result<Self> {
        positive("k", k)?;
        Ok(Self { name: "search", k, beats: Arc::new(beats), matches: None, check: |_| Ok(()) })
    }

    /// The `k` greatest values. Of equal ones, the newer comes first.
    pub fn top(k: usize) -> Result<Self>
    where
        V: PartialOrd,
    {
        Ok(Self { name: "top", check: comparable, ..Self::by(k, V::ge)? })
    }

    /// The `k` least values. Of equal ones, the newer comes first.
    pub fn bottom(k: usize) -> Result<Self>
    where
        V: PartialOrd,
    {
        Ok(Self { name: "bottom", check: comparable, ..Self::by(k, V::le)? })
    }

    /// The `k` oldest values that pass a test. Every match in the window is a checkpoint.
    pub fn first(k: usize, matches: impl Fn(&V) -> bool + Send + Sync + 'static) -> Result<Self> {
        Ok(Self { name: "first", matches: Some(Arc::new(matches)), ..Self::by(k, |_, _| false)? })
    }

    /// Offers `best` a record that is older than all in it. If it enters, says what to undo.
    fn enter_older(&self, best: &mut Vec<Found<V>>, pane: i64, record: &Found<V>) -> Option<Checkpoint<V>> {
        let rank = best.partition_point(|newer| (self.beats)(&newer.value, &record.value));
        (rank < self.k).then(|| {
            let displaced = if best.len() == self.k { best.pop() } else { None };
            best.insert(rank, record.clone());
            Checkpoint { pane, rank, displaced }
        })
    }

    /// Drops from the buffer what can never be in an answer, whole panes at a time.
    fn thin(&self, state: &mut Checkpoints<V>) {
        let (mut best, mut kept) = (Vec::new(), Vec::new());
        for pane in state.buffer.chunk_by(|a, b| a.0 == b.0).rev() {
            // A pane's records expire together, so only those in the best k at its start can matter.
            let mut ranks: Vec<(usize, usize)> = Vec::new();
            for (index, (first, record)) in pane.iter().enumerate().rev() {
                if let Some(Checkpoint { rank, .. }) = self.enter_older(&mut best, *first, record) {
                    ranks.iter_mut().for_each(|(_, other)| *other += usize::from(*other >= rank));
                    ranks.retain(|&(_, other)| other < self.k);
                    ranks.push((index, rank));
                }
            }
            kept.extend(ranks.iter().map(|&(index, _)| pane[index].clone()));
        }
        kept.reverse();
        state.thinned = kept.len();
        state.buffer = kept;
    }
}

impl<V> fmt::Debug for Search<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}(k={})", self.name, self.k)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Checkpoint<V> {
    pane: i64,
    rank: usize,
    displaced: Option<Found<V>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Checkpoints<V> {
    /// Newest first, so that the next to expire is on top.
    list: Vec<Checkpoint<V>>,
    best_listed: Vec<Found<V>>,
    /// Records newer than all in the list, with their panes, oldest first.
    buffer: Vec<(i64, Found<V>)>,
    best_buffered: Vec<Found<V>>,
    /// The buffer's length after it was last thinned.
    thinned: usize,
}

impl<V> Stored for Checkpoints<V> {
    fn stored(&self) -> usize {
        self.list.len() + self.buffer.len()
    }
}

impl<V: Data> Summary<V> for Search<V> {
    type State = Checkpoints<V>;
    type Answer = Vec<Found<V>>;

    fn start(&self, _: Window) -> Checkpoints<V> {
        Checkpoints { list: vec![], best_listed: vec![], buffer: vec![], best_buffered: vec![], thinned: 0 }
    }

    fn insert(&self, state: &mut Checkpoints<V>, at: Place, value: &V) {
        if self.matches.as_ref().is_some_and(|matches| !matches(value)) {
            return;
        }
        let record = Found { value: value.clone(), time: at.time };
        let rank = state.best_buffered.partition_point(|older| !(self.beats)(value, &older.value));
        if rank < self.k {
            state.best_buffered.truncate(self.k - 1);
            state.best_buffered.insert(rank, record.clone());
        }
        state.buffer.push((at.pane, record));
        if state.buffer.len() > 2 * state.thinned.max(self.k) {
            self.thin(state);
        }
    }

    fn expire(&self, state: &mut Checkpoints<V>, before: i64) {
        while let Some(checkpoint) = state.list.pop_if(|checkpoint| checkpoint.pane < before) {
            state.best_listed.remove(checkpoint.rank);
            state.best_listed.extend(checkpoint.displaced);
        }
        if state.buffer.first().is_some_and(|(pane, _)| *pane < before) {
            for (pane, record) in state.buffer.drain(..).rev().take_while(|(pane, _)| *pane >= before) {
                state.list.extend(self.enter_older(&mut state.best_listed, pane, &record));
            }
            state.best_buffered.clear();
            state.thinned = 0;
        }
    }

    fn oldest(&self, state: &Checkpoints<V>) -> Option<i64> {
        let listed = state.list.last().map(|checkpoint| checkpoint.pane);
        listed.or(state.buffer.first().map(|(pane, _)| *pane))
    }

    fn answer(&self, state: &Checkpoints<V>) -> Vec<Found<V>> {
        let (mut older, mut newer) =
            (state.best_listed.iter().peekable(), state.best_buffered.iter().peekable());
        let next = || {
            let beats_older =
                |new: &&Found<V>| older.peek().is_none_or(|old| (self.beats)(&new.value, &old.value));
            newer.next_if(beats_older).or_else(|| older.next())
        };
        std::iter::from_fn(next).take(self.k).cloned().collect()
    }

    fn check_value(&self, value: &V) -> Result<(), &'static str> {
        (self.check)(value)
    }

    fn settings(&self) -> String {
        format!("{self:?}")
    }
}
