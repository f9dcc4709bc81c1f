//! The queries. Each gives a row for each window, as plain numbers.

use std::time::Duration;

use timely_windows::algebra::{filter, filter_map, transform};
use timely_windows::*;

use crate::{Action, Bid, PRICE_BANDS};

pub type Actions<'s> = Events<'s, u64, (), Action>;
pub type Rows<'s, K, A> = Result<Events<'s, u64, K, Refresh<A>>>;

fn seconds(count: u64) -> Result<i64> {
    Tick::MILLISECOND.span(Duration::from_secs(count))
}

/// Hot items: the auctions with the most bids in the last ten seconds, every two.
pub fn q5(actions: Actions<'_>) -> Rows<'_, (i64, i64), (u64, Vec<usize>)> {
    let bids = actions.filter_map_values(Action::bid).key_by(|bid| bid.auction);
    let counts = bids.periodic(Window::time(seconds(10)?)?.every(seconds(2)?)?, Count)?;
    let hottest = counts.answers.across_keys(AllMax)?.answers;
    Ok(hottest.map_values(|window| window.map(Option::unwrap_or_default)))
}

/// Highest bid: the best bids of each ten seconds.
pub fn q7(actions: Actions<'_>) -> Rows<'_, (), (usize, Vec<Bid>)> {
    let priced = actions.filter_map_values(Action::bid).map_values(|bid| (bid.price, bid));
    let highest = priced.periodic(Grid::time(seconds(10)?)?.tumbling(), AllMax)?.answers;
    Ok(highest.map_values(|window| window.map(Option::unwrap_or_default)))
}

/// New users: those who open an auction in the ten seconds in which they join.
pub fn q8(actions: Actions<'_>) -> Rows<'_, usize, String> {
    let people = actions.filter_values(|action| !matches!(action, Action::Bid(_))).key_by(Action::person);
    let name = filter_map(Action::name, Max);
    let auctions = filter(|action| matches!(action, Action::Sell { .. }), Count);
    let both = people.periodic(Grid::time(seconds(10)?)?.tumbling(), (name, auctions))?.answers;
    Ok(both.filter_map_values(|Refresh { start, end, answer: (name, auctions), .. }| {
        Some(Refresh::new(start, end, name.filter(|_| auctions > 0)?))
    }))
}

/// User sessions: each bidder's bids, until ten seconds pass without one.
pub fn q11(actions: Actions<'_>) -> Rows<'_, usize, u64> {
    let bids = actions.filter_map_values(Action::bid).key_by(|bid| bid.bidder);
    Ok(bids.sessions(Session::gap(seconds(10)?)?, Count)?.answers)
}

/// Bidding statistics: the day's bids, bidders and auctions so far in each band of prices, every ten seconds.
pub fn q15(actions: Actions<'_>) -> Rows<'_, (), [(u64, u64, u64); 4]> {
    let bands = PRICE_BANDS.map(|prices| {
        let bidders = transform(|bid: &Bid| bid.bidder, Distinct);
        let auctions = transform(|bid: &Bid| bid.auction, Distinct);
        filter(move |bid: &Bid| prices.contains(&bid.price), (Count, bidders, auctions))
    });
    let today = Grid::time(seconds(86_400)?)?.so_far_every(seconds(10)?)?;
    Ok(actions.filter_map_values(Action::bid).periodic(today, bands)?.answers)
}
