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
            // Each is capped by a bound on its rows, which may lie a little above them.
            let capped = |answer: Estimate| answer.map(|count| count.min(step.held.len() as f64));
            let afresh = after(1000, sketch, step.held.iter().map(|(_, value)| *value)).answer();
            assert_eq!(capped(step.slider.answer()), capped(afresh));
        });
    }
}

fn zipf(seed: u64, domain: f64, length: usize) -> Vec<(i64, i64)> {
    let (rng, zipf) = (&mut seeded(seed), Zipf::new(domain, 0.9).unwrap());
    (0..length).map(|_| (0, rng.sample(zipf) as i64)).collect()
}

#[test]
fn hashed_counts() {
    let records = zipf(0, 300.0, 5500);
    let counts = frequencies(&records[500..]);
    for confidence in [0.6, 0.95] {
        let hit = |seed: u64| {
            let table = HashedCounts::within(0.3).unwrap().confidence(confidence).unwrap().seed(seed);
            let item = seed as i64 % 40;
            let slider = after(5000, table, records.iter().map(|record| record.1));
            let count = slider.count_of(&item);
            assert_eq!(slider.answer().count_of(&item), count);
            assert!(count.lower < count.upper, "no sketch is in play");
            count.contains(*counts.get(&item).unwrap_or(&0))
        };
        assert_confident(confidence, (0..200).map(hit), "hashed counts");
    }
}

/// Fails if a true risk of `risk` would give so many misses less than once in a thousand runs.
#[track_caller]
pub fn assert_rare(risk: f64, trials: u64, hit: impl Fn(u64) -> bool, what: &str) {
    let (misses, expected) = ((0..trials).filter(|&seed| !hit(seed)).count(), risk * trials as f64);
    let chances = (0..misses)
        .scan(1.0, |term, count| Some(std::mem::replace(term, *term * expected / (count + 1) as f64)));
    assert!(1.0 - (-expected).exp() * chances.sum::<f64>() > 1e-3, "{what}: {misses} misses of {trials}");
}

#[test]
fn distinct_sketches_at_high_confidences() {
    // A burst leaves a sketch behind, which then has few values.
    let hll = ApproxDistinct::within(0.1).unwrap().confidence(0.9999).unwrap();
    for truth in [9, 49, 2_000, 12_000] {
        let mut slider = after(truth, hll, []);
        if truth < 12_000 {
            slider = Slider::new(Window::time(truth).unwrap(), hll).unwrap();
            (0..12_000).for_each(|value| slider.push(0, &-value).unwrap());
        }
        let slider = std::cell::RefCell::new(slider);
        let hit = |round: u64| {
            let (mut slider, start) = (slider.borrow_mut(), round as i64 * truth + 1);
            (start..start + truth).for_each(|value| slider.push(value, &value).unwrap());
            let estimate = slider.answer();
            assert!(
                estimate.confidence < 1.0 && estimate.upper <= truth as f64 * 1.01,
                "{estimate:?} of {truth} rows"
            );
            estimate.contains(truth as f64)
        };
        assert_rare(1e-4, (3_000_000 / truth as u64).min(100_000), hit, &format!("hll {truth}"));
    }
    for (new, truth) in [(ApproxDistinct::within as fn(_) -> _, 49), (ApproxDistinct::flajolet_martin, 49)] {
        let sketch = new(0.02).unwrap().confidence(0.999_999).unwrap();
        // Each value comes twice, so that the number of rows is no help.
        let hit = |seed| {
            after(2 * truth, sketch.seed(seed), (0..2 * truth).map(|row| row / 2))
                .answer()
                .contains(truth as f64)
        };
        assert_rare(1e-6, 30_000, hit, "49 values");
    }
}

#[test]
fn norms_on_sketches() {
    const EPS: f64 = 0.5;
    const ROWS: usize = 9_000;
    let records = zipf(1, 1e6, ROWS + 1_500);
    for (p, confidence) in [(1.2, 0.8), (2.0, 0.8), (2.0, 0.9999)] {
        let eps = if confidence > 0.9 { 0.9 } else { EPS };
        let norm = ApproxNorm::within(eps, p).unwrap().confidence(confidence).unwrap();
        let truth = frequencies(&records[1_500..])
            .values()
            .map(|&count| (count as f64).powf(p))
            .sum::<f64>()
            .powf(1.0 / p);
        let hit = |seed| {
            let estimate =
                after(ROWS as i64, norm.seed(seed), records.iter().map(|record| record.1)).answer();
            assert!(estimate.confidence < 1.0, "no sketch is in play");
            estimate.contains(truth) && (estimate.value - truth).abs() <= eps * truth
        };
        assert_rare(1.0 - confidence, 100, hit, &format!("norm {p}"));
    }
}
