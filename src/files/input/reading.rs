//! What decides which records a log's files give. A job resumes only under the same.

use std::sync::atomic::Ordering::Relaxed;

use serde::{Deserialize, Serialize};

use super::conventions::Question;
use super::options::{Decimal, OnError, Options};
use super::{Input, Role, Source};
use crate::files::columns::Precision;

/// What the rows read so far have been taken by, in one column of a file. It is part of the snapshot format.
#[derive(Clone, Serialize, Deserialize)]
pub struct Settled {
    /// For each of [`Question::ALL`] that has come up, its answer if it had one.
    answers: [Option<Option<bool>>; Question::ALL.len()],
    has_lacked_a_mark: bool,
    currency: Option<char>,
}

impl Settled {
    /// Whether the cells that were read by the answer `before` are read alike by the answer `now`.
    fn reads_alike(&self, question: Question, before: Option<bool>, now: Option<bool>) -> bool {
        let was_taken_as_no = match question {
            Question::DayFirst => false,
            Question::DecimalComma => !self.has_lacked_a_mark,
            Question::IsText | Question::HasMonths => true,
        };
        before == now || (was_taken_as_no && (before, now) == (None, Some(false)))
    }
}

impl Input {
    /// The settings, and what follows from the files' heads, by name.
    pub fn reading(&self) -> Vec<(String, String)> {
        let Options { time_format, timezone, time_decimals, missing, delimiter, decimal, on_error, .. } =
            &self.options;
        let given = [
            ("time column", self.sides[0].time.clone()),
            ("time format", time_format.clone()),
            ("base date", self.options.base_date.map(|date| date.to_string())),
            ("time zone", timezone.clone()),
            ("number of decimals that times are cut to", time_decimals.map(|decimals| decimals.to_string())),
            ("text for a missing value", (!missing.is_empty()).then(|| missing.join(", "))),
            ("delimiter", delimiter.map(|byte| char::from(byte).into())),
            ("decimal mark", decimal.map(|mark| if mark == Decimal::Comma { "," } else { "." }.into())),
            ("handling of bad rows", (*on_error == OnError::Skip).then(|| "skip".into())),
            (
                "list of columns",
                Some((0..self.sides.len()).flat_map(|side| self.fields(side)).collect::<Vec<_>>().join(", ")),
            ),
            ("list of the fields' types", self.options.field_types.clone()),
        ];
        given.into_iter().filter_map(|(name, value)| Some((name.into(), value?))).collect()
    }

    /// States count in the units of the finest file, so a field is named with its type.
    fn fields(&self, side: usize) -> impl Iterator<Item = String> {
        let field = |((name, role), precision): (&(String, Role), &Precision)| match (role, precision) {
            (_, Precision::Decimal { scale }) => format!("`{name}` as decimals of {scale} places"),
            (_, Precision::Integer) => format!("`{name}` as integers"),
            (_, Precision::Float) => format!("`{name}` as floats"),
            (Role::Number | Role::NonZero, _) => format!("`{name}` as numbers of any kind"),
            _ => format!("`{name}`"),
        };
        self.sides[side].fields.iter().zip(&self.precisions[side]).map(field)
    }

    /// For each wanted column of a file.
    pub fn settled(&self, source: &Source) -> Vec<Settled> {
        let settled = |column: usize| Settled {
            answers: Question::ALL.map(|question| source.conventions[column].settled(question)),
            has_lacked_a_mark: source.conventions[column].has_lacked_a_mark.load(Relaxed),
            currency: self.logs[source.side][column].currency.get().copied(),
        };
        (0..source.wanted.len()).map(settled).collect()
    }

    /// Takes on what another process or an earlier run has settled, for the next snapshot to hold.
    pub fn adopt(&self, source: &Source, settled: &[Settled]) {
        let columns = source.conventions.iter().zip(&self.logs[source.side]);
        for ((conventions, log), Settled { answers, has_lacked_a_mark, currency }) in columns.zip(settled) {
            for (question, answer) in Question::ALL.into_iter().zip(*answers) {
                answer.into_iter().for_each(|answer| _ = conventions.settled[question].set(answer));
            }
            conventions.has_lacked_a_mark.fetch_or(*has_lacked_a_mark, Relaxed);
            currency.iter().for_each(|sign| _ = log.currency.set(*sign));
        }
    }

    /// The name of the first column that has to be read otherwise, now that the log has grown.
    pub fn first_unsettled<'a>(&self, source: &'a Source, before: &[Settled]) -> Option<&'a str> {
        let has_changed = |column, settled: &Settled| {
            let is_other = |(question, before): (_, Option<_>)| {
                let now = || self.convention(source, column, question);
                before.is_some_and(|before| !settled.reads_alike(question, before, now()))
            };
            Question::ALL.into_iter().zip(settled.answers).any(is_other)
                || settled.currency.is_some_and(|before| before != self.currency(source, column, before))
        };
        let mut columns = source.wanted.iter().zip(before).enumerate();
        columns
            .find(|(column, (_, before))| has_changed(*column, before))
            .map(|(_, ((name, _), _))| &name[..])
    }
}
