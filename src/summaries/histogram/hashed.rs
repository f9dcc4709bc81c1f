//! Counts of items by their hashes: Count-Min, with an exponential histogram in each cell.

use std::marker::PhantomData;

use serde::{Deserialize, Serialize};

use super::cells::counts_in_cells;
use super::{Bounds, Cells, Precision};
use crate::error::{Result, fits_in_memory, fraction};
use crate::estimate::Estimate;
use crate::event::Key;
use crate::hash;
use crate::summaries::DEFAULT_CONFIDENCE;
use crate::summaries::distinct::countable;
use crate::summaries::summary::{Lookup, Place, Suffix, Summary};
use crate::window::Window;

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
/// and its lower bound holds with the stated confidence.
///
/// # Cost
///
/// ⌈ln(1 / (1 - confidence))⌉ cells for each record and query, of ⌈2e / eps⌉ times as many.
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
}

impl<V: Key> CountTable<V> {
    /// How often `item` was in the window.
    pub fn count_of(&self, item: &V) -> Estimate<u64> {
        self.settings.estimate(item, |cell| {
            let found = self.cells.binary_search_by_key(&cell, |entry| entry.0);
            let (_, lower, upper) = found.map_or((cell, 0, 0), |index| self.cells[index]);
            Bounds { lower: lower.into(), upper: upper.into() }
        })
    }
}

impl<V: Key> Summary<V> for HashedCounts {
    type Answer = CountTable<V>;

    counts_in_cells!(V);

    fn insert(&self, state: &mut Cells, at: Place, item: &V) {
        for cell in self.grid.cells(hash::stable(self.seed, item)).chain([self.grid.total_cell()]) {
            state.add(at.pane, cell, Precision::within(self.eps / 6.0));
        }
    }

    fn check_value(&self, item: &V) -> Result<(), &'static str> {
        countable(item)
    }

    fn settings(&self) -> String {
        format!("hashed_counts(eps={}, confidence={}, seed={})", self.eps, self.confidence, self.seed)
    }
}

impl<V: Key> Suffix<V> for HashedCounts {
    fn answer_since(&self, state: &Cells, since: i64) -> CountTable<V> {
        let mut cells: Vec<_> =
            state.iter(since).map(|(cell, b)| (cell, b.lower as u64, b.upper as u64)).collect();
        cells.sort_unstable();
        CountTable { settings: *self, cells, items: PhantomData }
    }
}

impl<V: Key> Lookup<V> for HashedCounts {
    fn count_of(&self, state: &Cells, item: &V) -> Estimate<u64> {
        self.estimate(item, |cell| state.get(cell, i64::MIN))
    }
}
