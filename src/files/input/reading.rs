//! What decides which records a log's files give. A job resumes only under the same.

use serde::{Deserialize, Serialize};

use super::conventions::Question;
use super::options::{Decimal, OnError, Options};
use super::{Input, Role, Source};
use crate::files::columns::Precision;

/// What the rows read so far have been taken by, in one column of a file. It is part of the snapshot format.
#[derive(Clone, Serialize, Deserialize)]
pub struct Settled {
    /// For each of [`Question::ALL`] that has come up, whether the answer was yes. With no answer, a cell is
    /// read as if it were no, or not at all.
    answers: [Option<bool>; Question::ALL.len()],
    currency: Option<char>,
}

fn is_yes(answer: Option<bool>) -> bool {
    answer == Some(true)
}

impl Input {
    /// The settings, and what follows from the files' heads, by name.
    pub fn reading(&self) -> Vec<(String, String)> {
        let Options { time_format, timezone, missing, delimiter, decimal, on_error, .. } = &self.options;
        let given = [
            ("time column", self.sides[0].time.clone()),
            ("time format", time_format.clone()),
            ("time zone", timezone.clone()),
            ("text for a missing value", (!missing.is_empty()).then(|| missing.join(", "))),
            ("delimiter", delimiter.map(|byte| char::from(byte).into())),
            ("decimal mark", decimal.map(|mark| if mark == Decimal::Comma { "," } else { "." }.into())),
            ("handling of bad rows", (*on_error == OnError::Skip).then(|| "skip".into())),
            (
                "list of columns",
                Some((0..self.sides.len()).flat_map(|side| self.fields(side)).collect::<Vec<_>>().join(", ")),
            ),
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
            answers: Question::ALL.map(|question| source.conventions[column].settled(question).map(is_yes)),
            currency: self.logs[source.side][column].currency.get().copied(),
        };
        (0..source.wanted.len()).map(settled).collect()
    }

    /// The name of the first column that has to be read otherwise, now that the log has grown.
    pub fn first_unsettled<'a>(&self, source: &'a Source, before: &[Settled]) -> Option<&'a str> {
        let has_changed = |column, Settled { answers, currency }: &Settled| {
            let is_other = |(question, before): (_, &Option<bool>)| {
                before.is_some_and(|before| before != is_yes(self.convention(source, column, question)))
            };
            Question::ALL.into_iter().zip(answers).any(is_other)
                || currency.is_some_and(|before| before != self.currency(source, column, before))
        };
        let mut columns = source.wanted.iter().zip(before).enumerate();
        columns
            .find(|(column, (_, before))| has_changed(*column, before))
            .map(|(_, ((name, _), _))| &name[..])
    }
}
