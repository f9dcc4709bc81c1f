//! The sample of flights, for the examples.

#![allow(dead_code, reason = "each example uses a part")]

use serde::{Deserialize, Serialize};
use timely_windows::Event;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Flight {
    pub carrier: String,
    pub plane: Option<String>,
    pub origin: String,
    pub destination: String,
    /// In minutes. A cancelled flight has none.
    pub delay: Option<i32>,
}

/// The flights as the file has them, which is up to a day out of order. Time is in hours from 1 July 2013.
pub fn flights() -> impl Iterator<Item = Event<u64, (), Flight>> {
    (0..).zip(include_str!("../data/flights.csv").lines().skip(1)).map(|(row, line)| {
        let cells: Vec<&str> = line.split(',').collect();
        let number = |range| {
            cells[0]
                .get(range)
                .and_then(|digits: &str| digits.parse::<u64>().ok())
                .expect("the sample has ISO times")
        };
        let plane = (cells[2] != "NA").then(|| cells[2].into());
        let flight = Flight {
            carrier: cells[1].into(),
            plane,
            origin: cells[3].into(),
            destination: cells[4].into(),
            delay: cells[5].parse().ok(),
        };
        Event::new((number(8..10) - 1) * 24 + number(11..13), row, (), flight)
    })
}

/// How many hours a flight of the sample can be behind those before it.
pub const DISORDER: u64 = 24;
