//! The two algorithms of Nie and Lu: overlapping Misra-Gries summaries, started at intervals.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::{Counted, may_be_frequent, rows_between};
use crate::error::{Error, Result, fits_in_memory, fraction};
use crate::estimate::Estimate;
use crate::event::{Key, canonical};
use crate::summaries::number::comparable;
use crate::summaries::summary::{Place, Stored, Suffix, Summary};
use crate::table::Table;
use crate::window::Window;

/// The frequent items of a row window, by the sub-window algorithm of Nie and Lu.
///
/// # Accuracy
///
/// For a window of N rows, each count is off by less than `eps * N`, *either way*, and its interval
/// is certain. Every item that fills more than `eps` of the window is listed.
///
/// # Cost
///
/// O(1 / eps) a record. It [stores](crate::Slider::stored) O(1 / eps²) counters, whatever N is.
/// [`ApproxFrequent`](crate::ApproxFrequent) is smaller and faster, and serves time windows too.
#[derive(Clone, Copy, Debug)]
pub struct FrequentSubwindows {
    eps: f64,
}

/// The frequent items of the [last n rows](crate::Slider::answer_last), for any n up to the window's N,
/// by the multi-level algorithm of Nie and Lu.
///
/// # Accuracy
///
/// Each count is less than `eps * n` too low and less than `2 * eps * n` too high, and its interval
/// is certain. Every item that fills more than `eps` of the n rows is listed.
///
/// # Cost
///
/// That of [`FrequentSubwindows`], for each of ⌈log₂(eps · N)⌉ + 1 levels.
///
/// ```
/// use timely_windows::{FrequentLevels, Slider, Window};
///
/// let mut slider = Slider::new(Window::rows(1_000)?, FrequentLevels::within(0.1)?)?;
/// for time in 0..1_000 {
///     slider.push(time, &if time < 950 { 'a' } else { 'b' })?;
/// }
/// assert_eq!(slider.answer()[0].item, 'a');
/// assert_eq!(slider.answer_last(60)?[0].item, 'b');
/// # Ok::<(), timely_windows::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct FrequentLevels {
    eps: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "V: Key")]
struct MisraGries<V> {
    /// It has seen every item from this position on.
    start: i64,
    counts: Table<V, u64>,
    /// How often every count was lowered, which is the most that any one has lost.
    rounds: u64,
}

impl<V: Key> MisraGries<V> {
    fn add(&mut self, item: &V, counters: u64) {
        if let Some(slot) = self.counts.find(item) {
            self.counts[slot] += 1;
        } else if (self.counts.len() as u64) < counters {
            self.counts.add(canonical(item), 1);
        } else {
            self.rounds += 1;
            self.counts.retain(|count| {
                *count -= 1;
                *count > 0
            });
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "V: Key")]
struct Level<V> {
    /// How many rows back it can answer for.
    reach: i64,
    /// The rows between the starts of two summaries.
    spacing: i64,
    summaries: VecDeque<MisraGries<V>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "V: Key")]
pub struct Levels<V> {
    /// Finest first. The last reaches over the whole window.
    levels: Vec<Level<V>>,
    counters: u64,
    window_start: i64,
    newest: i64,
}

impl<V> Level<V> {
    fn expire(&mut self, before: i64) {
        while self.summaries.pop_front_if(|summary| summary.start + self.spacing <= before).is_some() {}
    }
}

/// The reach and spacing of each level, and the counters of each summary.
fn layout(eps: f64, size: i64, multilevel: bool) -> (Vec<(i64, i64)>, u64) {
    let per_level = (1.0 / eps).ceil() as i64;
    let finer = (0..63).map(|level| (per_level.saturating_mul(1 << level), 1 << level));
    let mut levels: Vec<_> = finer.take_while(|&(reach, _)| multilevel && reach < size).collect();
    levels.push((size, ((eps * size as f64) as i64).max(1)));
    // A level may answer for half its reach, and then one counter fewer would miss an item.
    (levels, per_level as u64 + u64::from(multilevel))
}

impl<V: Key + PartialOrd> Levels<V> {
    fn new(eps: f64, size: i64, multilevel: bool) -> Self {
        let (levels, counters) = layout(eps, size, multilevel);
        let level = |(reach, spacing)| Level { reach, spacing, summaries: VecDeque::new() };
        Self { levels: levels.into_iter().map(level).collect(), counters, window_start: 0, newest: -1 }
    }

    fn insert(&mut self, position: i64, item: &V) {
        self.newest = position;
        for level in &mut self.levels {
            level.expire(position - (level.reach - 1));
            let start = position - position % level.spacing;
            if level.summaries.back().is_none_or(|summary| summary.start < start) {
                level.summaries.push_back(MisraGries { start, counts: Table::default(), rounds: 0 });
            }
            level.summaries.iter_mut().for_each(|summary| summary.add(item, self.counters));
        }
    }

    fn answer(&self, eps: f64, since: i64) -> Vec<Counted<V, Estimate<u64>>> {
        let since = since.max(self.window_start);
        let rows = rows_between(since, self.newest);
        let level = self.levels.iter().find(|level| level.reach as u64 >= rows);
        let covering =
            level.and_then(|level| level.summaries.iter().find(|s| s.start + level.spacing > since));
        let Some(summary) = covering.filter(|_| rows > 0) else { return Vec::new() };
        // The summary has also counted these rows from before the window.
        let overhang = (since - summary.start).max(0) as u64;
        let estimate = |count: u64| {
            let upper = rows.min(count + summary.rounds);
            Estimate::new(count.min(upper), count.saturating_sub(overhang), upper, 1.0)
        };
        may_be_frequent(summary.counts.iter().map(|(item, &count)| (item, estimate(count))), eps, rows)
    }
}

impl<V> Stored for Levels<V> {
    fn stored(&self) -> usize {
        self.levels.iter().flat_map(|level| &level.summaries).map(|summary| summary.counts.len()).sum()
    }
}

macro_rules! on_levels {
    ($statistic:ident, $name:literal, multilevel: $multilevel:literal) => {
        impl $statistic {
            /// Fails unless `eps` is between 0 and 1.
            pub fn within(eps: f64) -> Result<Self> {
                Ok(Self { eps: fraction("eps", eps)? })
            }
        }

        impl<V: Key + PartialOrd> Summary<V> for $statistic {
            type State = Levels<V>;
            type Answer = Vec<Counted<V, Estimate<u64>>>;

            fn start(&self, window: Window) -> Levels<V> {
                Levels::new(self.eps, window.size(), $multilevel)
            }

            fn insert(&self, state: &mut Levels<V>, at: Place, item: &V) {
                state.insert(at.position, item);
            }

            fn expire(&self, state: &mut Levels<V>, before: i64) {
                state.window_start = state.window_start.max(before);
                state.levels.iter_mut().for_each(|level| level.expire(before));
            }

            fn oldest(&self, state: &Levels<V>) -> Option<i64> {
                (state.window_start <= state.newest).then_some(state.window_start)
            }

            fn answer(&self, state: &Levels<V>) -> Self::Answer {
                state.answer(self.eps, 0)
            }

            fn check_window(&self, window: Window) -> Result<()> {
                if !window.is_over_rows() {
                    let expected = concat!(
                        "a full one over rows for the method `",
                        $name,
                        "`; the method `tokens` (ApproxFrequent) serves time windows and all others"
                    );
                    return Err(Error::setting("the window", "over time, lagged or growing", expected));
                }
                let (levels, counters) = layout(self.eps, window.size(), $multilevel);
                let of_level = |(reach, spacing): (i64, i64)| {
                    (reach / spacing) as f64 * counters.min(reach as u64) as f64
                };
                fits_in_memory(self.eps, 32.0 * levels.into_iter().map(of_level).sum::<f64>())
            }

            fn check_value(&self, item: &V) -> Result<(), &'static str> {
                comparable(item)
            }

            fn settings(&self) -> String {
                format!(concat!($name, "(eps={})"), self.eps)
            }
        }
    };
}

on_levels!(FrequentSubwindows, "subwindows", multilevel: false);
on_levels!(FrequentLevels, "levels", multilevel: true);

impl<V: Key + PartialOrd> Suffix<V> for FrequentLevels {
    fn answer_since(&self, state: &Levels<V>, since: i64) -> Self::Answer {
        state.answer(self.eps, since)
    }
}
