//! A weighted average and a median, built from the window algebra. `cargo run --example algebra`

use timely_windows::algebra::{accumulate, filter, finish, merge, permute, transform};
use timely_windows::{Error, Slider, Window};

/// A price in cents, and a number of shares.
type Trade = (i64, i64);

fn main() -> Result<(), Error> {
    let totals = accumulate(|a: &Trade, b: &Trade| (a.0 + b.0, a.1 + b.1));
    let weighted = transform(|&(price, shares): &Trade| (price * shares, shares), totals);
    let average = finish(weighted, |totals: Option<Trade>| totals.map(|(paid, shares)| paid / shares));

    let middle =
        |sorted: &[i64]| Some(sorted.get(sorted.len() / 2)?.midpoint(sorted[(sorted.len() - 1) / 2]));
    let median = transform(|&(price, _): &Trade| price, permute(i64::cmp, middle));

    // It would serve `sliding` and `periodic` as it is.
    let statistic = filter(|&(_, shares): &Trade| shares > 0, merge(average, median));
    let mut slider = Slider::new(Window::rows(4)?, statistic)?;
    for (time, trade) in (0..).zip([(900, 5), (100, 10), (130, 30), (999, 0), (110, 10)]) {
        slider.push(time, &trade)?;
        println!("after {trade:?}: weighted average and median {:?}", slider.answer());
    }
    assert_eq!(slider.answer(), (Some(120), Some(110)));
    Ok(())
}
