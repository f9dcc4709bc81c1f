//! The columns that a job wants, and how they are found among a file's.

use std::path::PathBuf;

use super::dates::Moment;
use crate::files::failure::{Result, fault, quoted, suggest, usage};

/// How a column's cells are read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Time,
    /// Text, which may be missing.
    Text,
    /// Text that is copied to the output as it is.
    Verbatim,
    Number,
    /// A number, where 0 counts as missing.
    NonZero,
    /// Only whether there is a value.
    Presence,
    /// A date-time, as -1, 0 or 1: before this one, equal to it or after it.
    Versus(Moment),
}

/// The columns that a job reads from one log.
#[derive(Clone, Debug, Default)]
pub struct Columns {
    pub time: Option<String>,
    pub key: Vec<String>,
    /// The cells of a row. Snapshots depend on their order.
    pub fields: Vec<(String, Role)>,
    /// The fields that a file need not have.
    pub optional: Vec<String>,
}

impl Columns {
    /// The index of a field in a row. It is added if it is new.
    pub fn field(&mut self, name: &str, role: Role) -> usize {
        self.fields.iter().position(|field| field.0 == name && field.1 == role).unwrap_or_else(|| {
            self.fields.push((name.into(), role));
            self.fields.len() - 1
        })
    }

    /// The time, the key and the fields, in that order.
    pub(super) fn all(&self) -> Vec<(String, Role)> {
        let time = self.time.iter().map(|name| (name.clone(), Role::Time));
        time.chain(self.key.iter().map(|name| (name.clone(), Role::Text)))
            .chain(self.fields.clone())
            .collect()
    }

    /// The place of the first key column among [`all`](Self::all).
    pub(super) fn first_key(&self) -> usize {
        usize::from(self.time.is_some())
    }

    /// The place of the first field among [`all`](Self::all).
    pub(super) fn first_field(&self) -> usize {
        self.first_key() + self.key.len()
    }
}

/// One log: its files, in order, and what to read from them. A join has one for each side.
pub struct Side {
    pub files: Vec<PathBuf>,
    pub columns: Columns,
}

impl Side {
    /// A folder among `paths` stands for its files.
    pub fn new(paths: &[PathBuf], columns: Columns) -> Result<Self> {
        Ok(Self { files: super::paths::expanded(paths)?, columns })
    }

    pub fn first_pipe(&self) -> Option<&PathBuf> {
        self.files.iter().find(|path| super::open::is_pipe(path))
    }
}

/// A name without its padding or stray quotes.
pub fn bare(name: &str) -> &str {
    name.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}' || c == '"')
}

/// The same, without its case.
pub fn normalised(name: &str) -> String {
    bare(name).to_lowercase()
}

/// A name without its case and the marks between its words.
pub fn letters(text: &str) -> impl Iterator<Item = char> {
    let kept = text
        .char_indices()
        .filter(|&(at, letter)| letter != ' ' && (at == 0 || !matches!(letter, '_' | '-')));
    kept.flat_map(|(_, letter)| letter.to_lowercase())
}

/// The end of a message about a wanted column that is not among `known`.
pub fn advice<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    match name.split(',').count() {
        3.. => "; a time can be in one column, or in two that hold a date and a clock".into(),
        _ => suggest(name, known),
    }
}

/// The place of a column in a header. One that is spelled exactly as `name` goes before any other.
pub fn find_column(file: &str, header: &[String], name: &str) -> Result<usize> {
    let places = |is_same: &dyn Fn(&str) -> bool| -> Vec<usize> {
        (0..header.len()).filter(|&index| is_same(&header[index])).collect()
    };
    let mut found = places(&|other| other.trim() == name);
    if found.is_empty() {
        found = places(&|other| normalised(other) == normalised(name));
    }
    match found[..] {
        [index] => Ok(index),
        [] => usage!(
            "{file} has no column {}{}",
            quoted(name),
            advice(name, header.iter().map(|name| name.trim()))
        ),
        _ => fault!("{file} has more than one column {}", quoted(name)),
    }
}
