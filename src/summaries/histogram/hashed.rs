//! Counts of items by their hashes: Count-Min, with an exponential histogram in each cell.

use std::marker::PhantomData;

use serde::{Deserialize, Serialize};

use super::{Bounds, Cells, Precision};
use crate::error::{Result, fits_in_memory, fraction};
use crate::estimate::Estimate;
use crate::event::Key;
use crate::hash;
use crate::migration::since_format_2;
use crate::summaries::DEFAULT_CONFIDENCE;
use crate::summaries::distinct::countable;
use crate::summaries::frequent::ranking::Ranking;
use crate::summaries::summary::{Lookup, Place, Stored, Suffix, Summary};
use crate::window::Window;
use crate::witness::Witness;

/// The shape of a Count-Min sketch. Collisions add more than `share` of the total to an item's
/// least cell with probability at most `1 - confidence`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Grid {
    pub rows: u32,
    pub columns: u32,
    pub share: f64,
}

impl Grid {
    /// A grid for half of `eps`. The other half is left for the histograms' own error.
    pub fn for_half_of(eps: f64, confidence: f64) -> Result<Self> {
        let share = fraction("eps", eps)? / 2.0;
        let rows = (-libm::log(1.0 - fraction("confidence", confidence)?)).ceil().max(1.0);
        let columns = (std::f64::consts::E / share).ceil();
        // Cells that are all in use are small, so this counts a short histogram for each.
        fits_in_memory(eps, rows * columns * 1024.0)?;
        Ok(Self { rows: rows as u32, columns: columns as u32, share })
    }

    fn column(&self, hash: u64, row: u32) -> u32 {
        hash::pick(hash::mix(hash, row.into()), self.columns as usize) as u32
    }

    /// An item's cell in each row.
    fn cells(self, hash: u64) -> impl Iterator<Item = u32> {
        (0..self.rows).map(move |row| row * self.columns + self.column(hash, row))
    }

    fn total_cell(&self) -> u32 {
        self.rows * self.columns
    }
}

/// How often any item occurs, with no list of the items: the hash table of Datar, Gionis, Indyk and
/// Motwani.
///
/// Ask a [`Slider`](crate::Slider) with [`count_of`](crate::Slider::count_of). An operator answers with
/// a [`CountTable`], which costs a copy of every cell, so it suits a compound window.
///
/// # Accuracy
///
/// For a window of n records, the interval is at most `eps * n + 1` wide. Its upper bound is certain,
/// and its lower bound holds with the stated confidence. It keeps each hash's own count for as long as that
/// takes less room, and the interval then has no width.
///
/// # Cost
///
/// ⌈ln(1 / (1 - confidence))⌉ cells for each record and query, of ⌈2e / eps⌉ times as many. At eps 0.01 the
/// cells pay only in a sliding window of millions. [`ApproxFrequent`](crate::ApproxFrequent) answers `count_of` in far less.
///
/// ```
/// use timely_windows::{HashedCounts, Slider, Window};
///
/// let mut slider = Slider::new(Window::rows(1_000)?, HashedCounts::within(0.01)?)?;
/// for time in 0..5_000 {
///     slider.push(time, &(time % 4))?;
/// }
/// assert!(slider.count_of(&3).contains(250));
/// assert_eq!(slider.answer().count_of(&3), slider.count_of(&3));
/// # Ok::<(), timely_windows::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct HashedCounts {
    eps: f64,
    confidence: f64,
    seed: u64,
    grid: Grid,
}

impl HashedCounts {
    /// A table at confidence 0.95.
    pub fn within(eps: f64) -> Result<Self> {
        Ok(Self {
            eps,
            confidence: DEFAULT_CONFIDENCE,
            seed: 0,
            grid: Grid::for_half_of(eps, DEFAULT_CONFIDENCE)?,
        })
    }

    /// Sets the probability that an interval holds the truth.
    pub fn confidence(self, confidence: f64) -> Result<Self> {
        Ok(Self { confidence, grid: Grid::for_half_of(self.eps, confidence)?, ..self })
    }

    /// Sets the seed of the hashes, which is 0 by default.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Two items could still share all 64 bits of a hash.
    fn known(&self, count: u64) -> Estimate<u64> {
        Estimate::new(count, count, count, self.confidence)
    }

    fn precision(&self) -> Precision {
        Precision::within(self.eps / 6.0)
    }

    fn add(&self, cells: &mut Cells, pane: i64, hash: u64, count: u64) {
        let precision = self.precision();
        for cell in self.grid.cells(hash).chain([self.grid.total_cell()]) {
            cells.add(pane, cell, count, precision);
        }
    }

    /// Goes over to cells if they would take clearly less room.
    #[inline(never)]
    fn sketch_if_smaller<V>(&self, state: &mut Counts<V>) {
        let Some(Exact { counts, records, .. }) = &state.exact else { return };
        let (cells, used) = (self.grid.total_cell() as usize, self.grid.rows as usize * counts.stored());
        let entries =
            self.precision().entries_for(records * u64::from(self.grid.rows) / cells.min(used).max(1) as u64);
        if 2 * counts.weight() > 3 * cells.min(used) * (50 + 13 * counts.panes(entries)) {
            counts.arrivals().for_each(|(pane, &hash, &count)| self.add(&mut state.cells, pane, hash, count));
            state.exact = None;
        }
    }

    fn estimate(&self, item: &impl Key, cell: impl Fn(u32) -> Bounds) -> Estimate<u64> {
        let cells = self.grid.cells(hash::stable(self.seed, item)).map(&cell);
        let (least, upper) = cells.fold((u64::MAX, u64::MAX), |(lower, upper), bounds| {
            (lower.min(bounds.lower as u64), upper.min(bounds.upper as u64))
        });
        let collisions = self.grid.share * cell(self.grid.total_cell()).upper as f64;
        Estimate::new(least.midpoint(upper), least.saturating_sub(collisions as u64), upper, self.confidence)
    }
}

/// The answer of [`HashedCounts`]: one window's counts, ready for point queries.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CountTable<V> {
    settings: HashedCounts,
    /// Each cell in use, with its bounds, in order.
    cells: Vec<(u32, u64, u64)>,
    items: PhantomData<V>,
    /// In place of cells, each hash with its count, in order.
    #[serde(deserialize_with = "since_format_2")]
    exact: Vec<(u64, u64)>,
}

impl<V: Key> CountTable<V> {
    /// How often `item` was in the window.
    pub fn count_of(&self, item: &V) -> Estimate<u64> {
        if self.cells.is_empty() {
            let found =
                self.exact.binary_search_by_key(&hash::stable(self.settings.seed, item), |entry| entry.0);
            return self.settings.known(found.map_or(0, |index| self.exact[index].1));
        }
        self.settings.estimate(item, |cell| {
            let found = self.cells.binary_search_by_key(&cell, |entry| entry.0);
            let (_, lower, upper) = found.map_or((cell, 0, 0), |index| self.cells[index]);
            Bounds { lower: lower.into(), upper: upper.into() }
        })
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Exact {
    counts: Ranking<u64, u64, false>,
    records: u64,
    weighed_at: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "V: Key")]
pub struct Counts<V> {
    cells: Cells,
    /// While this is there, the cells are empty.
    #[serde(deserialize_with = "since_format_2")]
    exact: Option<Exact>,
    #[serde(deserialize_with = "since_format_2")]
    witness: Witness<V>,
}

impl<V: Key> Summary<V> for HashedCounts {
    type State = Counts<V>;
    type Answer = CountTable<V>;

    fn start(&self, _: Window) -> Counts<V> {
        Counts { cells: Cells::default(), exact: Some(Exact::default()), witness: Witness::default() }
    }

    fn insert(&self, state: &mut Counts<V>, at: Place, item: &V) {
        let hash = hash::stable(self.seed, item);
        state.witness.see(item);
        let Some(Exact { counts, records, weighed_at }) = &mut state.exact else {
            return self.add(&mut state.cells, at.pane, hash, 1);
        };
        counts.add(at.pane, &hash, &1);
        *records += 1;
        if counts.has_outgrown(weighed_at) {
            self.sketch_if_smaller(state);
        }
    }

    fn expire(&self, state: &mut Counts<V>, before: i64) {
        state.cells.expire(before);
        if let Some(Exact { counts, records, .. }) = &mut state.exact {
            counts.expire(before, |[had, has]| *records -= had - has);
        }
    }

    fn oldest(&self, state: &Counts<V>) -> Option<i64> {
        state.exact.as_ref().map_or_else(|| state.cells.oldest(), |exact| exact.counts.oldest())
    }

    fn answer(&self, state: &Counts<V>) -> CountTable<V> {
        self.answer_since(state, i64::MIN)
    }

    fn check_value(&self, item: &V) -> Result<(), &'static str> {
        countable(item)
    }

    fn settings(&self) -> String {
        format!("hashed_counts(eps={}, confidence={}, seed={})", self.eps, self.confidence, self.seed)
    }
}

impl<V: Key> Suffix<V> for HashedCounts {
    fn answer_since(&self, state: &Counts<V>, since: i64) -> CountTable<V> {
        let mut cells =
            Vec::from_iter(state.cells.iter(since).map(|(cell, b)| (cell, b.lower as u64, b.upper as u64)));
        cells.sort_unstable();
        let arrivals =
            state.exact.iter().flat_map(|exact| exact.counts.arrivals()).filter(|(pane, ..)| *pane >= since);
        let mut exact = Vec::from_iter(arrivals.map(|(_, &hash, &count)| (hash, count)));
        exact.sort_unstable();
        let exact =
            exact.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, same.iter().map(|entry| entry.1).sum()));
        CountTable { settings: *self, cells, items: PhantomData, exact: exact.collect() }
    }
}

impl<V: Key> Lookup<V> for HashedCounts {
    fn count_of(&self, state: &Counts<V>, item: &V) -> Estimate<u64> {
        match &state.exact {
            Some(exact) => self.known(exact.counts.total_of(&hash::stable(self.seed, item))),
            None => self.estimate(item, |cell| state.cells.get(cell, i64::MIN)),
        }
    }
}
