//! The inputs on which each paper, followed to the letter, goes wrong. docs/departures.md explains them.

use timely_windows::algebra::filter;
use timely_windows::*;

use crate::support::after;
use crate::support::dataflow::run;

mod sha_and_tan {
    use super::*;

    fn extremes(rows: i64, values: &[i32]) -> (i32, i32) {
        after(rows, MinMax, values.iter().copied()).answer().unwrap()
    }

    #[test]
    fn an_old_copy_does_not_evict_the_live_one() {
        assert_eq!(extremes(2, &[5, 5, 1]), (1, 5));
        assert_eq!(extremes(2, &[1, 1, 1]), (1, 1));
    }

    #[test]
    fn a_value_that_is_both_extremes_leaves_both_staircases() {
        assert_eq!(extremes(2, &[1, 1, 2, 2]), (2, 2));
        assert_eq!(extremes(1, &[1, 2]), (2, 2));
    }

    #[test]
    fn the_first_value_is_both_extremes() {
        assert_eq!(extremes(2, &[1]), (1, 1));
    }

    #[test]
    fn the_newest_value_is_kept() {
        assert_eq!(extremes(2, &[1, 3, 2]), (2, 3));
    }
}

mod dani_and_getta {
    use super::*;

    fn top(k: usize, rows: i64, values: &[i32]) -> Vec<i32> {
        after(rows, Search::top(k).unwrap(), values.iter().copied())
            .answer()
            .iter()
            .map(|found| found.value)
            .collect()
    }

    #[test]
    fn the_checkpoints_reach_the_end_of_the_window() {
        assert_eq!(after(8, Max, [3, 8, 12, 6, 5, 10, 4, 2]).stored(), 4);
        assert_eq!(top(1, 8, &[3, 8, 12, 6, 5, 10, 4, 2, 1, 1, 1, 1, 1, 1]), [4]);
    }

    #[test]
    fn the_whole_staircase_of_the_buffer_is_promoted() {
        assert_eq!(top(1, 2, &[0, 3, 2, 1, 0]), [1]);
    }

    #[test]
    fn the_buffer_keeps_nothing_that_has_expired() {
        assert_eq!(top(1, 2, &[0, 2, 1, 2, 0, 0]), [0]);
    }

    #[test]
    fn the_top_two_follow_any_arrival_or_expiry() {
        assert_eq!(top(2, 3, &[1, 5, 3, 4]), [5, 4]);
        assert_eq!(top(2, 3, &[5, 3, 1, 0]), [3, 1]);
    }

    #[test]
    fn a_run_is_clipped_to_the_window_and_may_lose_to_the_next() {
        let length = |run: LongestRun, rows, values: &[i32]| {
            after(rows, run, values.iter().copied()).answer().unwrap().length
        };
        assert_eq!(length(LongestRun::rising(), 2, &[1, 2, 1]), 1);
        assert_eq!(length(LongestRun::rising(), 3, &[1, 2, 3, 1, 2]), 2);
        assert_eq!(length(LongestRun::rising(), 3, &[1, 1, 2]), 3);
        assert_eq!(length(LongestRun::rising().strictly(), 3, &[1, 1, 2]), 2);
    }
}

mod zhong_zhu_ren_and_yang {
    use super::*;

    /// The count after each basic window, by all three methods. An empty window has no refresh.
    fn counts(size: i64, basic_windows: &[&str]) -> Vec<u64> {
        let in_window = |(time, values): (i64, &&str)| {
            values.chars().map(|value| Event::new(time, 0, 0, value)).collect::<Vec<Event<i64, u8, char>>>()
        };
        let events: Vec<Event<i64, u8, char>> = (0..).zip(basic_windows).flat_map(in_window).collect();
        let window = Window::time(size).unwrap().every(1).unwrap();
        let refreshes =
            run(0, 1, &events, move |events| events.periodic(window, (Distinct, Hdv, Ldv)).unwrap().answers);
        assert!(refreshes.iter().all(|(.., Refresh { answer: (a, h, l), .. })| a == h && h == l));
        let at =
            |time| refreshes.iter().find(|refresh| refresh.1 == time).map_or(0, |refresh| refresh.2.answer.0);
        (0..basic_windows.len() as i64).map(at).collect()
    }

    #[test]
    fn an_expired_value_is_subtracted_once() {
        assert_eq!(counts(1, &["a", "b", "c", "d"]), [1, 1, 1, 1]);
    }

    #[test]
    fn the_second_experiment_stays_at_its_window() {
        let events: Vec<_> = (0..200_000).map(|value| Event::new(value / 10_000, 0, 0, value)).collect();
        let window = Window::time(10).unwrap().every(1).unwrap();
        let refreshes = run(3, 1, &events, move |events| events.periodic_distinct(window).unwrap().answers);
        assert_eq!(refreshes[19].2.answer, 100_000);
    }

    #[test]
    fn a_window_has_n_basic_windows_and_not_one_more() {
        assert_eq!(counts(1, &["a", "b"]), [1, 1]);
    }

    #[test]
    fn empty_basic_windows_age_the_others() {
        assert_eq!(counts(2, &["a", "", "", "b"]), [1, 1, 0, 1]);
    }

    #[test]
    fn age_counts_basic_windows_and_not_items() {
        assert_eq!(counts(2, &["ab", "c"]), [2, 3]);
    }
}

mod nie_and_lu {
    use super::*;

    fn intervals(listed: Vec<Counted<char, Estimate<u64>>>) -> Vec<(char, u64, u64)> {
        listed.into_iter().map(|counted| (counted.item, counted.count.lower, counted.count.upper)).collect()
    }

    #[test]
    fn a_summary_counts_rows_from_before_the_window() {
        let answer =
            |text: &str| intervals(after(4, FrequentSubwindows::within(0.5).unwrap(), text.chars()).answer());
        assert_eq!(answer("aaaaa"), [('a', 4, 4)]);
        assert_eq!(answer("abbbb"), [('b', 3, 4)]);
    }

    #[test]
    fn a_spacing_of_one_row_starts_summaries() {
        assert_eq!(
            intervals(after(2, FrequentSubwindows::within(0.5).unwrap(), "abb".chars()).answer()),
            [('b', 2, 2)]
        );
    }

    #[test]
    fn a_level_can_overcount_by_more_than_eps_n() {
        let slider = after(8, FrequentLevels::within(0.5).unwrap(), "aaaaaaaa".chars());
        assert_eq!(intervals(slider.answer_last(5).unwrap()), [('a', 5, 5)]);
        assert_eq!(intervals(slider.answer_last(1).unwrap()), [('a', 1, 1)]);
    }

    #[test]
    fn the_levels_need_one_more_counter() {
        let text = [("a", 10), ("b", 10), ("c", 10), ("d", 9), ("x", 9)]
            .map(|(item, times)| item.repeat(times))
            .concat();
        let listed = after(64, FrequentLevels::within(0.25).unwrap(), text.chars()).answer_last(33).unwrap();
        assert!(listed.iter().any(|counted| counted.item == 'x' && counted.count.contains(9)));
    }
}

mod datar_gionis_indyk_and_motwani {
    use super::*;

    /// With l buckets of each size.
    fn sum(l: u32, buffer: usize, rows: i64, values: &[u32]) -> Estimate {
        let summary = ApproxSum::within(0.5 / f64::from(l)).unwrap().buffer(buffer).unwrap();
        after(rows, summary, values.iter().copied()).answer()
    }

    fn norm(eps: f64, rows: i64, records: impl IntoIterator<Item = (u8, u32)>) -> Estimate {
        after(rows, ApproxNorm::within(eps, 2.0).unwrap().weighted(), records).answer()
    }

    #[test]
    fn a_merged_bucket_keeps_the_newer_timestamp() {
        assert_eq!(sum(2, 1, 4, &[1, 1, 1, 1, 0]), Estimate::new(3.5, 3.0, 4.0, 1.0));
    }

    #[test]
    fn half_of_the_last_bucket_is_too_much_to_take_off() {
        assert_eq!(sum(5, 1, 10, &[1]), Estimate::exact(1.0));
        assert_eq!(sum(5, 1, 10, &[1; 7]), Estimate::exact(7.0));
        assert_eq!(
            after(2, filter(|bit: &u8| *bit == 1, ApproxCount::within(0.1).unwrap()), [1, 0]).answer().value,
            1.0
        );
    }

    #[test]
    fn buckets_that_share_a_timestamp_expire_together() {
        assert_eq!(sum(1, 1, 1, &[2, 0]), Estimate::exact(0.0));
    }

    #[test]
    fn expiry_does_not_wait_for_a_flush() {
        assert_eq!(sum(5, 2, 4, &[100, 0, 0, 0, 0]), Estimate::exact(0.0));
        assert_eq!(sum(5, 2, 4, &[100, 1, 0, 0, 0]).value, 1.0);
        assert_eq!(sum(5, 4, 2, &[100, 0, 0]), Estimate::exact(0.0));
    }

    #[test]
    fn an_oldest_bucket_that_is_wholly_live_counts() {
        assert_eq!(norm(0.2, 3, [(0, 5)]).value, 5.0);
        assert_eq!(norm(0.2, 3, [(0, 100), (1, 1), (2, 1)]).value, 10_002f64.sqrt());
    }

    #[test]
    fn the_error_of_a_norm_falls_with_the_root_of_k() {
        // eps 0.4 leaves 0.2 for the buckets, which makes k 50.
        let estimate = norm(0.4, 3, [(1, 0), (0, 10), (0, 71), (0, 0)]);
        assert!(estimate.contains(81.0) && estimate.value >= 81.0 / 1.2);
        let records = std::iter::repeat_n((0, 1), 40).chain([(1, 100), (0, 100)]);
        for zeros in 0..=42 {
            let estimate = norm(0.1, 42, records.clone().chain(std::iter::repeat_n((0, 0), zeros)));
            let truth = f64::hypot(
                if zeros < 42 { 100.0 + 40usize.saturating_sub(zeros) as f64 } else { 0.0 },
                if zeros < 41 { 100.0 } else { 0.0 },
            );
            assert!((estimate.value - truth).abs() <= 0.1 * truth, "{estimate:?} for {truth}");
        }
    }

    #[test]
    fn flajolet_martin_is_not_biased_at_small_counts() {
        // This eps gives the least sketch, of 64 bitmaps. The usual estimator answers 83 for one value.
        // The errors to beat are those of its best correction, by linear counting.
        let sketch = ApproxDistinct::flajolet_martin(0.5).unwrap();
        for (truth, error) in
            [(0, 0.0), (1, 0.008), (10, 0.088), (64, 0.109), (128, 0.101), (256, 0.082), (2000, 0.093)]
        {
            // Each comes twice, or the number of rows would cut off all that is too high.
            let misses: Vec<f64> = (0..400)
                .map(|seed| {
                    after(4000, sketch.seed(seed), (0..truth).chain(0..truth)).answer().value
                        - f64::from(truth)
                })
                .collect();
            let (bias, squares) =
                (misses.iter().sum::<f64>() / 400.0, misses.iter().map(|miss| miss * miss).sum::<f64>());
            assert!(
                (squares / 400.0).sqrt() <= error * f64::from(truth),
                "{} for {truth}",
                (squares / 400.0).sqrt()
            );
            // The answer is rounded to a whole number.
            assert!(bias.abs() <= (0.02 * f64::from(truth)).max(0.5), "{bias} for {truth}");
        }
    }
}
