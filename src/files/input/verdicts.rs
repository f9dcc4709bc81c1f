//! What a topic's first messages have settled. A snapshot keeps it, since those messages may be gone on resuming.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::conventions::Question;
use super::{Input, Source};
use crate::files::clock::TimeKind;

/// What has to be known before a topic is opened. Its text is a setting of the snapshot.
#[derive(Serialize, Deserialize)]
pub struct TopicForm {
    pub(super) has_dates: bool,
    pub(super) reads_months: bool,
    /// For each topic, the wanted ones as its messages spell them.
    pub(super) fields: Vec<Vec<String>>,
}

impl TopicForm {
    pub fn parse(text: &str) -> Option<Self> {
        serde_json::from_str(text).ok()
    }
}

impl fmt::Display for TopicForm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&serde_json::to_string(self).map_err(|_| fmt::Error)?)
    }
}

/// Of one column. It is part of the snapshot format.
#[derive(Clone, Serialize, Deserialize)]
pub struct Verdicts {
    /// To each of [`Question::ALL`].
    answers: [Option<bool>; Question::ALL.len()],
    currency: Option<char>,
}

impl Input {
    pub fn topic_form(&self) -> TopicForm {
        TopicForm {
            has_dates: self.time_kind == TimeKind::Dates,
            reads_months: self.calendar.reads_months,
            fields: self.sources.iter().filter_map(|source| source.topic_fields.clone()).collect(),
        }
    }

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
