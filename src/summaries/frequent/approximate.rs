//! Frequent items in any window.

use serde::{Deserialize, Serialize};

use super::tiers::Tiers;
use super::tokens::Tokens;
use super::{Counted, may_be_frequent};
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
/// of records in a time window.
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
}

macro_rules! either {
    ($ledger:expr, $inner:ident => $body:expr) => {
        match $ledger {
            Ledger::Rows($inner) => $body,
            Ledger::Time($inner) => $body,
        }
    };
}

impl<V: Key> Stored for Ledger<V> {
    fn stored(&self) -> usize {
        either!(self, ledger => ledger.accounts.len() + ledger.tokens())
    }
}

impl<V: Key + PartialOrd> Summary<V> for ApproxFrequent {
    type State = Ledger<V>;
    type Answer = Vec<Counted<V, Estimate<u64>>>;

    fn start(&self, window: Window) -> Ledger<V> {
        if window.is_over_rows() {
            Ledger::Rows(Tokens::new(self.eps, window.size()))
        } else {
            Ledger::Time(Tiers::new(self.eps))
        }
    }

    #[inline]
    fn insert(&self, state: &mut Ledger<V>, at: Place, item: &V) {
        either!(state, ledger => ledger.insert(at.position, item));
    }

    #[inline]
    fn expire(&self, state: &mut Ledger<V>, before: i64) {
        either!(state, ledger => ledger.expire(before));
    }

    fn oldest(&self, state: &Ledger<V>) -> Option<i64> {
        either!(state, ledger => ledger.oldest())
    }

    fn answer(&self, state: &Ledger<V>) -> Self::Answer {
        either!(state, ledger => {
            let estimate = ledger.estimator();
            let candidates = ledger.accounts.iter().map(|(item, account)| (item, estimate(Some(account))));
            may_be_frequent(candidates, self.eps, ledger.least_size())
        })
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
        either!(state, ledger => ledger.estimator()(ledger.accounts.get(item)))
    }
}
