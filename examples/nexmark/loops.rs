//! The same queries as plain loops over all events, to check them by.

use std::collections::{BTreeMap, BTreeSet};

use crate::{Action, Bid, PRICE_BANDS, Row};

type Log = [(i64, Action)];

const TEN_SECONDS: i64 = 10_000;
const DAY: i64 = 86_400_000;

fn bids(log: &Log) -> impl Iterator<Item = (i64, Bid)> {
    log.iter().filter_map(|(time, action)| Some((*time, action.clone().bid()?)))
}

pub fn q5(log: &Log) -> Vec<Row<(i64, i64), (u64, Vec<usize>)>> {
    let mut windows = BTreeMap::<i64, BTreeMap<usize, u64>>::new();
    for (time, bid) in bids(log) {
        for start in (0..5).map(|back| (time / 2_000 - back) * 2_000) {
            *windows.entry(start).or_default().entry(bid.auction).or_default() += 1;
        }
    }
    let row = |(start, counts): (i64, BTreeMap<usize, u64>)| {
        let (end, most) = (start + TEN_SECONDS, counts.values().copied().max().unwrap_or(0));
        (
            start,
            end,
            (start, end),
            (
                most,
                counts.into_iter().filter(|(_, count)| *count == most).map(|(auction, _)| auction).collect(),
            ),
        )
    };
    windows.into_iter().map(row).collect()
}

pub fn q7(log: &Log) -> Vec<Row<(), (usize, Vec<Bid>)>> {
    let bids = Vec::from_iter(bids(log));
    let row = |window: &[(i64, Bid)]| {
        let start = window[0].0 / TEN_SECONDS * TEN_SECONDS;
        let price = window.iter().map(|(_, bid)| bid.price).max().unwrap_or(0);
        (
            start,
            start + TEN_SECONDS,
            (),
            (price, window.iter().map(|(_, bid)| *bid).filter(|bid| bid.price == price).collect()),
        )
    };
    bids.chunk_by(|a, b| a.0 / TEN_SECONDS == b.0 / TEN_SECONDS).map(row).collect()
}

pub fn q8(log: &Log) -> Vec<Row<usize, String>> {
    let sales = log.iter().filter(|(_, action)| matches!(action, Action::Sell { .. }));
    let sales = BTreeSet::from_iter(sales.map(|(time, sale)| (time / TEN_SECONDS, sale.person())));
    let mut rows = Vec::new();
    for (time, action) in log {
        if let Action::Join { person, name } = action
            && sales.contains(&(time / TEN_SECONDS, *person))
        {
            let start = time / TEN_SECONDS * TEN_SECONDS;
            rows.push((start, start + TEN_SECONDS, *person, name.to_string()));
        }
    }
    rows
}

pub fn q11(log: &Log) -> Vec<Row<usize, u64>> {
    let mut times = BTreeMap::<usize, Vec<i64>>::new();
    bids(log).for_each(|(time, bid)| times.entry(bid.bidder).or_default().push(time));
    let mut rows = Vec::new();
    for (bidder, times) in times {
        for session in times.chunk_by(|a, b| b - a <= TEN_SECONDS) {
            rows.push((session[0], session[session.len() - 1] + TEN_SECONDS, bidder, session.len() as u64));
        }
    }
    rows
}

/// The log has to lie within one day.
pub fn q15(log: &Log) -> Vec<Row<(), [(u64, u64, u64); 4]>> {
    let (day, first_step) = (log[0].0 / DAY * DAY, log[0].0 / TEN_SECONDS * TEN_SECONDS);
    let (mut bids, mut rows) = (bids(log).peekable(), Vec::new());
    let mut bands: [(u64, BTreeSet<usize>, BTreeSet<usize>); 4] = Default::default();
    for end in (first_step + TEN_SECONDS..=day + DAY).step_by(TEN_SECONDS as usize) {
        while let Some((_, bid)) = bids.next_if(|(time, _)| *time < end) {
            for ((count, bidders, auctions), prices) in bands.iter_mut().zip(PRICE_BANDS) {
                if prices.contains(&bid.price) {
                    *count += 1;
                    bidders.insert(bid.bidder);
                    auctions.insert(bid.auction);
                }
            }
        }
        rows.push((
            day,
            end,
            (),
            bands
                .each_ref()
                .map(|(count, bidders, auctions)| (*count, bidders.len() as u64, auctions.len() as u64)),
        ));
    }
    rows
}
