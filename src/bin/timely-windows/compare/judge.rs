//! A method's answers, judged against the truth.

use timely_windows::{Binned, Estimate};

use super::metrics::{Sample, Verdict};
use super::truth::ItemTruth;
use crate::answers::{Amount, Cells};

/// What it takes to read two columns of answers.
#[derive(Clone, Default)]
pub struct Judge {
    /// The share of the window that makes an item frequent.
    pub eps: f64,
    /// How many decimals the units of an amount have.
    pub scale: u8,
}

impl Judge {
    pub fn verdict(&self, method: &Cells, truth: &Cells, row: usize) -> Verdict {
        match (method, truth) {
            (Cells::Masked(_, shown), _) if !shown[row] => Verdict { samples: Vec::new(), mistakes: None },
            (Cells::Masked(method, _), truth) => self.verdict(method, truth, row),
            (method, Cells::Masked(truth, _)) => self.verdict(method, truth, row),
            (Cells::BinLists(bins), Cells::BinLists(truths)) => {
                let sample = |bin: &Binned<Option<Estimate>>| {
                    let truth = truths[row]
                        .iter()
                        .find(|truth| truth.from == bin.from)
                        .and_then(|truth| truth.answer);
                    Some(Sample::relative(bin.answer?, truth.map_or(0.0, |truth| truth.value)))
                };
                Verdict { samples: bins[row].iter().filter_map(sample).collect(), mistakes: None }
            }
            (Cells::EstimateLists(listed), Cells::FloatLists(truth)) => {
                let estimates = listed[row].iter().map(|listed| listed.count.map(|count| count as f64));
                self.judge_items(estimates, &ItemTruth::of(&truth[row]))
            }
            _ => Verdict {
                samples: self.judge_number(method, truth, row).into_iter().collect(),
                mistakes: None,
            },
        }
    }

    fn judge_items(&self, estimates: impl Iterator<Item = Estimate>, truth: &ItemTruth<'_>) -> Verdict {
        let sample = |(estimate, &count)| Sample { estimate, truth: count, scale: truth.rows };
        let samples: Vec<_> = estimates.zip(truth.counts_of_listed).map(sample).collect();
        let threshold = self.eps * truth.rows;
        let found = samples.iter().filter(|sample| sample.truth > threshold).count() as u64;
        let spurious = samples.iter().filter(|sample| sample.truth < threshold).count() as u64;
        Verdict { samples, mistakes: Some(((truth.frequent_items as u64).saturating_sub(found), spurious)) }
    }

    fn judge_number(&self, method: &Cells, truth: &Cells, row: usize) -> Option<Sample> {
        // What is no number is right or wrong.
        let (is_same, first) = match (method, truth) {
            (Cells::OptionalTimes(a), Cells::OptionalTimes(b)) => {
                (a[row].or(b[row]).map(|_| a[row] == b[row])?, None)
            }
            (Cells::Texts(a), Cells::Texts(b)) => (a[row] == b[row], None),
            (Cells::WeightLists(a), Cells::WeightLists(b)) => {
                (a[row] == b[row], a[row].first().map(|item| item.count))
            }
            (Cells::FloatLists(a), Cells::FloatLists(b)) => (a[row] == b[row], a[row].first().copied()),
            (Cells::CountLists(a), Cells::CountLists(b)) => {
                (a[row] == b[row], a[row].first().map(|item| item.count as f64))
            }
            _ => match (self.number(method, row), self.number(truth, row)) {
                // An exact sum of nothing is no answer, and an approximate one is 0.
                (Some(estimate), truth) => {
                    return Some(Sample::relative(estimate, truth.map_or(0.0, |truth| truth.value)));
                }
                (None, truth) => (truth.map(|_| false)?, None),
            },
        };
        Some(match first.filter(|_| is_same) {
            Some(first) => Sample::relative(Estimate::exact(first), first),
            None => Sample::relative(Estimate::exact(f64::from(is_same)), 1.0),
        })
    }

    fn number(&self, cells: &Cells, row: usize) -> Option<Estimate> {
        let of_units = |units: &dyn std::fmt::Display| format!("{units}e-{}", self.scale).parse().ok();
        match cells {
            Cells::Estimates(estimates) => estimates[row],
            Cells::Integers(counts) => Some(Estimate::exact(counts[row] as f64)),
            Cells::Floats(floats) => floats[row].map(Estimate::exact),
            Cells::Amounts(amounts) => match amounts[row].as_ref()? {
                Amount::Float(float) => Some(*float),
                Amount::Units(units) => of_units(units),
                Amount::Huge(units) => of_units(units),
            }
            .map(Estimate::exact),
            _ => None,
        }
    }
}
