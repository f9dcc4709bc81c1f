//! The truth about frequent items, which depends on what a method lists.

use timely_windows::files::columns::Text;
use timely_windows::{Count, Counted, Estimate, Frequent, Lookup, Place, Summary, Window};

/// The truth about the items that a method lists. It runs that method too, to know which those are.
#[derive(Clone)]
pub struct TrueCounts<S> {
    pub method: S,
    /// Lists as many items as can be frequent.
    pub exact: Frequent,
    /// The share of the window that makes an item frequent.
    pub eps: f64,
}

/// An answer of [`TrueCounts`]. It travels as a list of numbers, in the order of these fields.
pub struct ItemTruth<'a> {
    pub rows: f64,
    pub frequent_items: f64,
    pub counts_of_listed: &'a [f64],
}

impl<'a> ItemTruth<'a> {
    pub fn of(numbers: &'a [f64]) -> Self {
        Self { rows: numbers[0], frequent_items: numbers[1], counts_of_listed: &numbers[2..] }
    }
}

impl<S: Summary<Text, Answer = Vec<Counted<Text, Estimate<u64>>>>> Summary<Option<Text>> for TrueCounts<S> {
    type State = (S::State, <Frequent as Summary<Text>>::State, <Count as Summary<()>>::State);
    type Answer = Vec<f64>;

    fn start(&self, window: Window) -> Self::State {
        (self.method.start(window), self.exact.start(window), Summary::<()>::start(&Count, window))
    }

    fn insert(&self, (method, exact, rows): &mut Self::State, at: Place, item: &Option<Text>) {
        Count.insert(rows, at, &());
        if let Some(item) = item {
            self.method.insert(method, at, item);
            self.exact.insert(exact, at, item);
        }
    }

    fn expire(&self, (method, exact, rows): &mut Self::State, before: i64) {
        self.method.expire(method, before);
        self.exact.expire(exact, before);
        Summary::<()>::expire(&Count, rows, before);
    }

    fn oldest(&self, _: &Self::State) -> Option<i64> {
        Some(i64::MIN)
    }

    fn answer(&self, (method, exact, rows): &Self::State) -> Vec<f64> {
        let rows = Summary::<()>::answer(&Count, rows) as f64;
        let frequent =
            self.exact.answer(exact).iter().filter(|item| item.count as f64 > self.eps * rows).count();
        let count = |listed: Counted<Text, _>| self.exact.count_of(exact, &listed.item).value as f64;
        [rows, frequent as f64].into_iter().chain(self.method.answer(method).into_iter().map(count)).collect()
    }
}
