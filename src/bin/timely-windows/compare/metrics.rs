//! The arithmetic of error and coverage.

use timely_windows::Estimate;

/// One estimate beside its truth.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    pub estimate: Estimate,
    pub truth: f64,
    /// What the error is a share of. Where this is 0, the error is absolute.
    pub scale: f64,
}

impl Sample {
    pub fn relative(estimate: Estimate, truth: f64) -> Self {
        Self { estimate, truth, scale: truth.abs() }
    }

    fn error(&self) -> f64 {
        let is_same =
            self.estimate.value == self.truth || (self.estimate.value.is_nan() && self.truth.is_nan());
        if is_same {
            0.0
        } else {
            (self.estimate.value - self.truth).abs() / if self.scale == 0.0 { 1.0 } else { self.scale }
        }
    }

    fn is_covered(&self) -> bool {
        self.estimate.contains(self.truth) || (self.truth.is_nan() && self.estimate.value.is_nan())
    }
}

/// One answer beside its truth. A list has a sample for each entry.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Verdict {
    pub samples: Vec<Sample>,
    /// Of frequent items: those above the threshold that are not listed, and those listed that are below it.
    pub mistakes: Option<(u64, u64)>,
}

#[derive(Clone, Debug, Default)]
pub struct Score {
    pub answers: u64,
    samples: u64,
    covered: u64,
    total_error: f64,
    pub worst_error: f64,
    pub greatest_truth: f64,
    pub mistakes: Option<(u64, u64)>,
    /// For one key, each answer's time and the sample with the greatest truth.
    pub series: Vec<(i64, Sample)>,
}

impl Score {
    pub fn add(&mut self, verdict: &Verdict, plotted_at: Option<i64>) {
        self.answers += 1;
        for sample in &verdict.samples {
            self.samples += 1;
            self.covered += u64::from(sample.is_covered());
            self.total_error += sample.error();
            self.greatest_truth = self.greatest_truth.max(sample.truth);
            self.worst_error = self.worst_error.max(sample.error());
        }
        if let Some((missed, spurious)) = verdict.mistakes {
            let total = self.mistakes.get_or_insert((0, 0));
            *total = (total.0 + missed, total.1 + spurious);
        }
        self.series.extend(
            plotted_at.zip(verdict.samples.iter().max_by(|a, b| a.truth.total_cmp(&b.truth)).copied()),
        );
    }

    pub fn mean_error(&self) -> f64 {
        self.total_error / self.samples.max(1) as f64
    }

    /// The share of intervals that held the truth, if there were any.
    pub fn coverage(&self) -> Option<f64> {
        (self.samples > 0).then(|| self.covered as f64 / self.samples as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn score(cases: &[(f64, f64, f64, f64)]) -> Score {
        let mut score = Score::default();
        for &(value, lower, upper, truth) in cases {
            let samples = vec![Sample::relative(Estimate::new(value, lower, upper, 1.0), truth)];
            score.add(&Verdict { samples, mistakes: None }, None);
        }
        score
    }

    #[test]
    fn errors_and_coverage_of_a_worked_case() {
        // Errors of 1/8, 0, 1/2 and, against a truth of 0, 1/4. The third interval misses.
        let score = score(&[
            (9.0, 8.0, 10.0, 8.0),
            (5.0, 5.0, 5.0, 5.0),
            (-2.0, -3.0, -1.0, -4.0),
            (0.25, 0.0, 1.0, 0.0),
        ]);
        assert_eq!(
            (score.answers, score.mean_error(), score.worst_error, score.coverage()),
            (4, 0.21875, 0.5, Some(0.75))
        );
    }

    #[test]
    fn no_samples_are_no_coverage() {
        assert_eq!((score(&[]).mean_error(), score(&[]).coverage()), (0.0, None));
    }
}
