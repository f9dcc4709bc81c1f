//! Frequent items in any window.

use serde::{Deserialize, Serialize};

use super::ranking::Ranking;
use super::tiers::Tiers;
use super::tokens::Tokens;
use super::{Counted, may_be_frequent, rows_between};
use crate::error::{Result, fraction};
use crate::estimate::Estimate;
use crate::event::Key;
use crate::summaries::number::comparable;
use crate::summaries::summary::{Lookup, Place, Stored, Summary};
use crate::window::Window;

/// The items that may fill a share `eps` of the window, most frequent first, by the `tokens` method.
///
/// # Accuracy
///
/// Every item that fills more than `eps` of the window is listed. A count is never too high, and its
/// interval is certain and narrower than `eps * n`. Here n is the size of a row window, or the number
/// of records in a time window. It is exact while that takes no more room: for a few times 1 / eps records, or
/// different items in each basic window.
///
/// # Cost
///
/// Over rows, O(1) a record, amortised, and it [stores](crate::Slider::stored) O(1 / eps) counters and
/// tokens. Over time, both grow by a factor of log(eps · n). An answer reads all that is stored.
///
/// ```
/// use timely_windows::{ApproxFrequent, Slider, Window};
///
/// let mut slider = Slider::new(Window::rows(10_000)?, ApproxFrequent::within(0.05)?)?;
/// for time in 0..30_000 {
///     slider.push(time, &if time % 5 == 0 { -1 } else { time })?;
/// }
/// let frequent = slider.answer();
/// assert_eq!((frequent.len(), frequent[0].item), (1, -1));
/// assert!(frequent[0].count.contains(2_000));
/// # Ok::<(), timely_windows::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct ApproxFrequent {
    eps: f64,
}

impl ApproxFrequent {
    /// Fails unless `eps` is between 0 and 1.
    pub fn within(eps: f64) -> Result<Self> {
        Ok(Self { eps: fraction("eps", eps)? })
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "V: Key")]
pub enum Ledger<V> {
    Rows(Tokens<V>),
    Time(Tiers<V>),
    Exact(Listed<V>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(bound = "V: Key")]
pub struct Listed<V> {
    counts: Ranking<V, u64, false>,
    records: u64,
    /// The size of a row window.
    rows: Option<i64>,
    window_start: i64,
    newest: i64,
}

impl<V: Key> Listed<V> {
    fn new(rows: Option<i64>) -> Self {
        Self { counts: Ranking::default(), records: 0, rows, window_start: 0, newest: -1 }
    }

    fn size(&self) -> u64 {
        if self.rows.is_some() { rows_between(self.window_start, self.newest) } else { self.records }
    }
}

impl<V: Key> Ledger<V> {
    /// Only the edges of panes matter to expiry, so each pane's records can be taken item by item.
    #[inline(never)]
    fn of_tokens(listed: &Listed<V>, eps: f64) -> Self {
        let mut ledger = listed
            .rows
            .map_or_else(|| Self::Time(Tiers::new(eps)), |size| Self::Rows(Tokens::new(eps, size)));
        if let Self::Rows(tokens) = &mut ledger {
            tokens.expire(listed.window_start);
        }
        for (pane, item, &count) in listed.counts.arrivals() {
            (0..count).for_each(|_| ledger.insert(pane, pane, item));
        }
        ledger
    }

    #[inline]
    fn insert(&mut self, pane: i64, position: i64, item: &V) {
        match self {
            Self::Rows(tokens) => tokens.insert(position, item),
            Self::Time(tiers) => tiers.insert(position, item),
            Self::Exact(listed) => {
                listed.counts.add(pane, item, &1);
                (listed.records, listed.newest) = (listed.records + 1, position);
            }
        }
    }
}

impl<V: Key> Stored for Ledger<V> {
    fn stored(&self) -> usize {
        match self {
            Self::Rows(tokens) => tokens.accounts.len() + tokens.tokens(),
            Self::Time(tiers) => tiers.accounts.len() + tiers.tokens(),
            Self::Exact(listed) => listed.counts.stored() + listed.counts.arrivals().len(),
        }
    }
}

/// The answer of a ledger of tokens.
macro_rules! listed_by {
    ($ledger:expr, $eps:expr) => {{
        let estimate = $ledger.estimator();
        let candidates = $ledger.accounts.iter().map(|(item, account)| (item, estimate(Some(account))));
        may_be_frequent(candidates, $eps, $ledger.least_size())
    }};
}

impl<V: Key + PartialOrd> Summary<V> for ApproxFrequent {
    type State = Ledger<V>;
    type Answer = Vec<Counted<V, Estimate<u64>>>;

    fn start(&self, window: Window) -> Ledger<V> {
        Ledger::Exact(Listed::new(window.is_over_rows().then_some(window.size())))
    }

    #[inline]
    fn insert(&self, state: &mut Ledger<V>, at: Place, item: &V) {
        if let Ledger::Exact(listed) = state {
            let tokens = if listed.rows.is_some() { 6.0 } else { 14.0 };
            if listed.counts.arrivals().len() as f64 * self.eps >= tokens {
                *state = Ledger::of_tokens(listed, self.eps);
            }
        }
        state.insert(at.pane, at.position, item);
    }

    #[inline]
    fn expire(&self, state: &mut Ledger<V>, before: i64) {
        match state {
            Ledger::Rows(tokens) => tokens.expire(before),
            Ledger::Time(tiers) => {
                tiers.expire(before);
                if tiers.least_size() == 0 {
                    *state = Ledger::Exact(Listed::new(None));
                }
            }
            Ledger::Exact(Listed { counts, records, window_start, .. }) => {
                *window_start = before.max(*window_start);
                counts.expire(before, |[had, has]| *records -= had - has);
            }
        }
    }

    fn oldest(&self, state: &Ledger<V>) -> Option<i64> {
        match state {
            Ledger::Rows(tokens) => tokens.oldest(),
            Ledger::Time(tiers) => tiers.oldest(),
            Ledger::Exact(listed) if listed.rows.is_some() => {
                (listed.size() > 0).then_some(listed.window_start)
            }
            Ledger::Exact(listed) => listed.counts.oldest(),
        }
    }

    fn answer(&self, state: &Ledger<V>) -> Self::Answer {
        match state {
            Ledger::Rows(tokens) => listed_by!(tokens, self.eps),
            Ledger::Time(tiers) => listed_by!(tiers, self.eps),
            Ledger::Exact(listed) => {
                let counts = listed.counts.totals().map(|(item, count)| (item, Estimate::exact(count)));
                may_be_frequent(counts, self.eps, listed.size())
            }
        }
    }

    #[inline]
    fn check_value(&self, item: &V) -> Result<(), &'static str> {
        comparable(item)
    }

    fn settings(&self) -> String {
        format!("tokens(eps={})", self.eps)
    }
}

impl<V: Key + PartialOrd> Lookup<V> for ApproxFrequent {
    fn count_of(&self, state: &Ledger<V>, item: &V) -> Estimate<u64> {
        match state {
            Ledger::Rows(tokens) => tokens.estimator()(tokens.accounts.get(item)),
            Ledger::Time(tiers) => tiers.estimator()(tiers.accounts.get(item)),
            Ledger::Exact(listed) => Estimate::exact(listed.counts.total_of(item)),
        }
    }
}
