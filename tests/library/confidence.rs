//! Each stated confidence, over many seeds.

use rand::RngExt;
use rand_distr::Zipf;
use timely_windows::*;

use crate::support::streams::frequencies;
use crate::support::{after, seeded};

/// Fails if so few trials hit that a true rate of `confidence` would do so once in a thousand runs,
/// by Hoeffding's inequality.
#[track_caller]
pub fn assert_confident(confidence: f64, hits: impl IntoIterator<Item = bool>, what: &str) {
    let hits: Vec<bool> = hits.into_iter().collect();
    let rate = hits.iter().filter(|&&hit| hit).count() as f64 / hits.len() as f64;
    let slack = (1000f64.ln() / (2.0 * hits.len() as f64)).sqrt();
    println!("{what}: {rate:.3} of {} for {confidence}", hits.len());
    assert!(slack < confidence / 4.0 && rate >= confidence - slack, "{what}: {rate} for {confidence}");
}

#[test]
#[should_panic(expected = "0.8 for 0.95")]
fn the_test_catches_a_confidence_that_is_too_high() {
    assert_confident(0.95, (0..400).map(|trial| trial % 5 != 0), "a bad sketch");
}

#[test]
fn distinct_sketches_at_small_and_large_counts() {
    for (name, new) in
        [("hll", ApproxDistinct::within as fn(_) -> _), ("fm", ApproxDistinct::flajolet_martin)]
    {
        for (eps, confidence) in [(0.1, 0.95), (0.2, 0.6), (0.4, 0.99)] {
            let sketch = new(eps).unwrap().confidence(confidence).unwrap();
            for truth in [1, 2, 10, 19, 64, 300, 1000, 4000] {
                let hit = |seed| {
                    let estimate = after(truth, sketch.seed(seed), 0..truth + 200).answer();
                    assert!(
                        estimate.upper - estimate.lower
                            <= 2.0 * eps / (1.0 - eps * eps) * (estimate.value + 1.0) + 2.0
                    );
                    estimate.contains(truth as f64)
                };
                assert_confident(
                    confidence,
                    (0..if truth < 100 { 3000 } else { 500 }).map(hit),
                    &format!("{name} {eps} {truth}"),
                );
            }
        }
    }
}

#[test]
fn a_distinct_sketch_depends_only_on_its_window() {
    for sketch in [ApproxDistinct::within(0.2).unwrap(), ApproxDistinct::flajolet_martin(0.2).unwrap()] {
        crate::support::streams::at_every_step(sketch, 300, |step| {
            assert_eq!(
                step.slider.answer(),
                after(1000, sketch, step.held.iter().map(|(_, value)| *value)).answer()
            );
        });
    }
}

fn zipf(seed: u64, domain: f64, length: usize) -> Vec<(i64, i64)> {
    let (rng, zipf) = (&mut seeded(seed), Zipf::new(domain, 0.9).unwrap());
    (0..length).map(|_| (0, rng.sample(zipf) as i64)).collect()
}

#[test]
fn hashed_counts() {
    let records = zipf(0, 300.0, 1500);
    let counts = frequencies(&records[500..]);
    for confidence in [0.6, 0.95] {
        let hit = |seed: u64| {
            let table = HashedCounts::within(0.1).unwrap().confidence(confidence).unwrap().seed(seed);
            let item = seed as i64 % 40;
            after(1000, table, records.iter().map(|record| record.1))
                .count_of(&item)
                .contains(*counts.get(&item).unwrap_or(&0))
        };
        assert_confident(confidence, (0..500).map(hit), "hashed counts");
    }
}

#[test]
fn norms_on_stable_sketches() {
    const EPS: f64 = 0.8;
    for p in [1.2, 2.0] {
        let (norm, records) =
            (ApproxNorm::within(EPS, p).unwrap().confidence(0.9).unwrap(), zipf(1, 1e6, 1500));
        let truth = frequencies(&records[300..])
            .values()
            .map(|&count| (count as f64).powf(p))
            .sum::<f64>()
            .powf(1.0 / p);
        let hit = |seed| {
            let estimate = after(1200, norm.seed(seed), records.iter().map(|record| record.1)).answer();
            assert!(estimate.lower < estimate.value, "no sketch is in play");
            estimate.contains(truth) && (estimate.value - truth).abs() <= EPS * truth
        };
        assert_confident(0.9, (0..100).map(hit), &format!("norm {p}"));
    }
}
