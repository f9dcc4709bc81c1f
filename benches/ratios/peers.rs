//! What a user would write or use instead. Each gives the sum of its answers' bits.

use std::collections::VecDeque;

use foldhash::{HashMap, HashMapExt};
use timely_windows::Event;
use uwheel::{Aggregator, Entry, NumericalDuration, RwWheel};

/// With a fast hash, on input that is in order, and with no freeing of idle keys.
pub fn deques(log: &[Event<u64, u64, f64>], window: u64) -> u64 {
    let (mut deques, mut checksum) = (HashMap::<u64, VecDeque<(u64, f64)>>::new(), 0u64);
    for &Event { time, key, value, .. } in log {
        let deque = deques.entry(key).or_default();
        while deque.pop_back_if(|(_, last)| *last <= value).is_some() {}
        deque.push_back((time, value));
        while deque.pop_front_if(|(first, _)| *first + window <= time).is_some() {}
        checksum = checksum.wrapping_add(deque[0].1.to_bits());
    }
    checksum
}

/// With a fast hash, on input that is in order. The map is drained at the end of each window.
pub fn tumbling_sums(log: &[Event<u64, u64, u64>], window: u64) -> u64 {
    let (mut sums, mut end, mut checksum) = (HashMap::<u64, u64>::new(), window, 0u64);
    let mut report = |sums: &mut HashMap<u64, u64>, end: u64| {
        checksum = sums.drain().map(|(key, sum)| key ^ end ^ sum).fold(checksum, u64::wrapping_add);
    };
    for &Event { time, key, value, .. } in log {
        if time >= end {
            report(&mut sums, end);
            end = (time / window + 1) * window;
        }
        *sums.entry(key).or_default() += value;
    }
    report(&mut sums, end);
    checksum
}

pub fn moving_max(values: &[f64], window: usize) -> u64 {
    let (mut moving, mut checksum) = (moving_min_max::MovingMax::with_capacity(window), 0u64);
    for &value in values {
        if moving.len() == window {
            moving.pop();
        }
        moving.push(value);
        checksum = checksum.wrapping_add(moving.max().map_or(0, |max| max.to_bits()));
    }
    checksum
}

/// Windows of 100 seconds every 10, with the watermark moved each second.
pub fn wheel<A: Aggregator<Input = u64, PartialAggregate = u64>>(log: &[Event<u64, u64, u64>]) -> u64 {
    let (mut wheel, mut checksum) = (RwWheel::<A>::new(0), 0u64);
    wheel.window(uwheel::Window::sliding(100.seconds(), 10.seconds()));
    for second in log.chunks(1_000) {
        second.iter().for_each(|event| wheel.insert(Entry::new(event.value, event.time)));
        checksum +=
            wheel.advance_to(second[0].time + 1_000).iter().map(|window| window.aggregate).sum::<u64>();
    }
    checksum
}

pub fn counts(items: impl Iterator<Item = u64>) -> HashMap<u64, u64> {
    let mut counts = HashMap::new();
    items.for_each(|item| *counts.entry(item).or_default() += 1);
    counts
}
