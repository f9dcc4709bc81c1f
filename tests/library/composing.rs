//! What leads from one statistic or window to the next.

use std::time::{Duration, SystemTime};

use timely_windows::algebra::{at_least, filter, skipping, transform};
use timely_windows::*;

use crate::support::dataflow::{events, run};
use crate::support::{after, seeded};

#[test]
fn the_best_of_each_window_has_all_its_keys_on_any_workers() {
    for seed in 0..6 {
        let mut events = events(&mut seeded(seed), 300, 9);
        events.iter_mut().for_each(|event| event.time = event.time.rem_euclid(200));
        let hottest = |workers| {
            run(seed, workers, &events, |events| {
                let counts = events.periodic(Window::time(20).unwrap().every(10).unwrap(), Count).unwrap();
                let best = counts.answers.across_keys(AllMax).unwrap().answers;
                best.key_by(|_| 0).filter_map_values(|best| Some((best.start, best.answer?)))
            })
        };
        let mut found = hottest(1);
        assert_eq!(found, hottest(3), "seed {seed}");
        found.iter_mut().for_each(|(.., (_, (_, keys)))| keys.sort_unstable());
        let expected = (-10..200).step_by(10).filter_map(|start| {
            let count = |key| {
                events
                    .iter()
                    .filter(|event| event.key == key && (start..start + 20).contains(&event.time))
                    .count() as u64
            };
            let most = (0..9).map(count).max().filter(|most| *most > 0)?;
            Some((0, start + 19, (start, (most, Vec::from_iter((0..9).filter(|key| count(*key) == most))))))
        });
        assert_eq!(found, Vec::from_iter(expected), "seed {seed}");
    }
}

#[test]
fn lists_and_long_tuples_of_statistics_are_statistics() {
    let above = |least: i64| filter(move |value: &i64| *value > least, Count);
    assert_eq!(after(3, [0, 4].map(above), [9, 1, 5, 7]).answer(), [3, 2]);
    assert_eq!(after(3, Vec::from([0, 4, 6].map(above)), [9, 1, 5, 7]).answer(), [3, 2, 1]);
    let twelve = (Count, Count, Count, Count, Count, Count, Count, Count, Count, Count, Count, Min);
    assert_eq!(after(3, twelve, [9, 1, 5, 7]).answer().11, Some(1));
    let least = transform(|pair: &(i64, char)| *pair, AllMin);
    assert_eq!(after(3, least, [(0, 'a'), (1, 'b'), (2, 'c'), (1, 'd')]).answer(), Some((1, vec!['b', 'd'])));
}

#[test]
fn a_member_may_skip_what_it_refuses_or_wait_for_enough() {
    let mut both = after(3, (Count, skipping(at_least(2, Max))), [1.0, f64::NAN]);
    assert_eq!(both.answer(), (2, None));
    both.push(2, &0.5).unwrap();
    assert_eq!(both.answer(), (3, Some(Some(1.0))));
    assert!(after(3, (Count, Max), [1.0]).push(1, &f64::NAN).is_err());
}

#[test]
fn an_aggregate_may_refuse_a_value() {
    #[derive(Clone)]
    struct Product;

    impl Aggregate for Product {
        type Input = u64;
        type Partial = u64;
        type Output = u64;

        fn lift(&self, value: &u64) -> u64 {
            *value
        }
        fn combine(&self, older: &u64, newer: &u64) -> u64 {
            older * newer
        }
        fn lower(&self, product: u64) -> u64 {
            product
        }
        fn check_input(&self, value: &u64) -> Result<(), &'static str> {
            if *value == 0 { Err("a factor that is not 0") } else { Ok(()) }
        }
    }
    let mut slider = after(3, Product, [2, 3]);
    assert!(slider.push(2, &0).unwrap_err().to_string().contains("a factor that is not 0"));
    assert_eq!(slider.answer(), Some(6));
}

#[test]
fn durations_are_whole_ticks_and_instants_round_down() {
    let (tick, epoch) = (Tick::MILLISECOND, SystemTime::UNIX_EPOCH);
    assert_eq!(tick.span(Duration::from_secs(90)).unwrap(), 90_000);
    assert!(tick.span(Duration::from_micros(1_500)).is_err() && tick.span(Duration::MAX).is_err());
    assert_eq!(tick.time(epoch - Duration::from_micros(1_500)).unwrap(), -2);
    assert_eq!(tick.instant(-2).unwrap(), epoch - Duration::from_millis(2));
    assert!(Tick::NANOSECOND.time(epoch + Duration::from_hours(24 * 365 * 300)).is_err());
    #[cfg(feature = "calendar")]
    assert_eq!(tick.time("1970-01-02T00:00:00.25Z".parse::<jiff::Timestamp>().unwrap()).unwrap(), 86_400_250);
}

#[test]
fn the_count_of_at_least_is_among_its_settings() {
    let settings = |count| timely_windows::Summary::<u8>::settings(&at_least(count, Max));
    assert_ne!(settings(2), settings(6));
}
