//! Numbers and times, as people write them.

mod numbers;
mod patterns;
mod times;
mod warnings;

use crate::support::{Ran, last_column, replay};

fn column(cells: &[&str], delimiter: char) -> String {
    format!(
        "i{delimiter}x\n{}",
        cells.iter().map(|cell| format!("0{delimiter}\"{cell}\"\n")).collect::<String>()
    )
}

fn numbers(cells: &[&str], delimiter: char, flags: &str) -> Ran {
    replay(column(cells, delimiter), &format!("--rows 1 --stat max(x) {flags}"))
}

fn times(cells: &[&str], flags: &str) -> Ran {
    replay(column(cells, ','), &format!("--time x --rows 1 --stat argmax(i) {flags}"))
}

#[track_caller]
fn read(ran: Ran) -> String {
    last_column(&ran.ok())
}
