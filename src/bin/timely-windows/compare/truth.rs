//! The exact answers to the questions that have no exact `--stat`.

use std::collections::{BTreeMap, VecDeque};

use timely_windows::{Count, Counted, Estimate, Frequent, Lookup, Place, Summary, Window};

use timely_windows::files::columns::Text;

/// The count of each bin, from the one below the first edge to the one above the last.
#[derive(Clone)]
pub struct BinCounts(pub Vec<f64>);

impl BinCounts {
    pub fn bin_of(&self, value: f64) -> usize {
        self.0.partition_point(|edge| *edge <= value)
    }
}

impl Summary<f64> for BinCounts {
    type State = Vec<<Count as Summary<f64>>::State>;
    type Answer = Vec<f64>;

    fn start(&self, window: Window) -> Self::State {
        vec![Summary::<f64>::start(&Count, window); self.0.len() + 1]
    }

    fn insert(&self, bins: &mut Self::State, at: Place, value: &f64) {
        Count.insert(&mut bins[self.bin_of(*value)], at, value);
    }

    fn expire(&self, bins: &mut Self::State, before: i64) {
        bins.iter_mut().for_each(|bin| Summary::<f64>::expire(&Count, bin, before));
    }

    fn oldest(&self, _: &Self::State) -> Option<i64> {
        Some(i64::MIN)
    }

    fn answer(&self, bins: &Self::State) -> Vec<f64> {
        bins.iter().map(|bin| Summary::<f64>::answer(&Count, bin) as f64).collect()
    }
}

/// The norm of the items' weights, for this p.
#[derive(Clone)]
pub struct Norm(pub f64);

impl Summary<(Text, f64)> for Norm {
    type State = VecDeque<(i64, Text, f64)>;
    type Answer = Option<f64>;

    fn start(&self, _: Window) -> Self::State {
        VecDeque::new()
    }

    fn insert(&self, records: &mut Self::State, at: Place, (item, weight): &(Text, f64)) {
        records.push_back((at.pane, item.clone(), *weight));
    }

    fn expire(&self, records: &mut Self::State, before: i64) {
        while records.pop_front_if(|(pane, ..)| *pane < before).is_some() {}
    }

    fn oldest(&self, _: &Self::State) -> Option<i64> {
        Some(i64::MIN)
    }

    fn answer(&self, records: &Self::State) -> Option<f64> {
        let mut weights = BTreeMap::<&Text, f64>::new();
        records.iter().for_each(|(_, item, weight)| *weights.entry(item).or_default() += weight);
        Some(weights.values().map(|weight| weight.powf(self.0)).sum::<f64>().powf(1.0 / self.0))
    }
}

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
