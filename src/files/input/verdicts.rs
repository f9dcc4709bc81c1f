//! What a topic's first messages have settled. A snapshot keeps it, since those messages may be gone on resuming.

use serde::{Deserialize, Serialize};

use super::conventions::Question;
use super::{Input, Source};

/// Of one column. It is part of the snapshot format.
#[derive(Clone, Serialize, Deserialize)]
pub struct Verdicts {
    /// To each of [`Question::ALL`].
    answers: [Option<bool>; Question::ALL.len()],
    currency: Option<char>,
}

impl Input {
    /// For each wanted column.
    pub fn verdicts(&self, source: &Source) -> Vec<Verdicts> {
        let of_column = |column: usize| Verdicts {
            answers: Question::ALL.map(|question| {
                self.may_ask(source.wanted[column].1, question)
                    .then(|| self.convention(source, column, question))?
            }),
            currency: self.logs[source.side][column].currency.get().copied(),
        };
        (0..source.wanted.len()).map(of_column).collect()
    }

    /// Call it before any row is read.
    pub fn keep_to(&self, source: &Source, verdicts: &[Verdicts]) {
        let columns = source.conventions.iter().zip(&self.logs[source.side]);
        for ((conventions, log), Verdicts { answers, currency }) in columns.zip(verdicts) {
            for (question, answer) in Question::ALL.into_iter().zip(*answers) {
                // With no order of day and month, no date that needs one has been read.
                if answer.is_some() || question != Question::DayFirst {
                    conventions.settle(question, answer);
                }
            }
            currency.iter().for_each(|sign| _ = log.currency.set(*sign));
        }
    }
}
