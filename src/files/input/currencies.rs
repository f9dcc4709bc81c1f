//! A column of amounts has one currency: that of its first cell with a sign.

use super::sheet::{Column, Sheet};
use super::{Input, LogColumn, Role, Source, number};
use crate::files::failure::{quoted, say};

impl Input {
    /// The column's sign. The first time, this may read all of the column before `found`.
    pub(super) fn currency(&self, source: &Source, column: usize, found: char) -> char {
        *self.logs[source.side][column].currency.get_or_init(|| {
            let mut log = self.sources.iter().filter(|other| other.side == source.side);
            log.find_map(|other| other.search(column + 1, |sheet| first_sign(&sheet.columns[column])))
                .unwrap_or_else(|| {
                    if source.is_topic() {
                        let (topic, name) = (&source.name, quoted(&source.wanted[column].0));
                        say!("warning: the first messages of {topic} have no currency in {name}, so the first that is met counts, which depends on the workers");
                    }
                    found
                })
        })
    }

    /// For text that can be read only once: settles what a sheet can, before the workers race to.
    pub(super) fn observe_currencies(&self, source: &Source, sheet: &Sheet) {
        for (column, LogColumn { currency, .. }) in self.logs[source.side].iter().enumerate() {
            if matches!(source.wanted[column].1, Role::Number | Role::NonZero)
                && currency.get().is_none()
                && let Some(sign) = first_sign(&sheet.columns[column])
            {
                _ = currency.set(sign);
            }
        }
    }
}

fn first_sign(column: &Column) -> Option<char> {
    if matches!(column, Column::Typed(_)) {
        return None;
    }
    let cells = column.cells();
    if cells.text.is_ascii() && memchr::memchr(b'$', cells.text.as_bytes()).is_none() {
        return None;
    }
    cells.iter().find_map(|cell| {
        let (sign, amount) = number::split_currency(cell);
        sign.filter(|_| number::readings(&amount) != [None, None])
    })
}
