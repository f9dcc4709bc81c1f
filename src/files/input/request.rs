//! Which of a file's own columns a job needs, once the file has said which it has.

use std::cell::OnceCell;

use super::wanted::{Role, normalised};

/// Whether a file has a column of this name.
pub type Has<'a> = &'a dyn Fn(&str) -> bool;

pub struct Request<'a> {
    pub wanted: &'a [(String, Role)],
    /// The columns that the file's path gives, and their values.
    labels: Vec<(String, String)>,
    /// The wanted columns that are missing in every row of a file that lacks them.
    optional: &'a [String],
    recipe: OnceCell<Recipe>,
}

/// How the wanted columns are made.
pub struct Recipe {
    /// One for each, or two for the time.
    pub parts: Vec<Part>,
    pub has_time_in_two: bool,
    pub time_format: Option<String>,
}

pub enum Part {
    /// The file's column of this name.
    Own(String),
    /// This value in every row.
    Label(String),
    /// The file's field, and the label in each row that lacks it.
    OwnOr { name: String, label: String },
}

impl Part {
    pub fn own(&self) -> Option<&str> {
        if let Self::Own(name) | Self::OwnOr { name, .. } = self { Some(name) } else { None }
    }

    pub fn label(&self) -> Option<&str> {
        if let Self::Label(label) | Self::OwnOr { label, .. } = self { Some(label) } else { None }
    }
}

impl Recipe {
    /// The file's columns, in the order that they are to be read.
    fn own(&self) -> impl Iterator<Item = &str> {
        self.parts.iter().filter_map(Part::own)
    }

    pub fn labels(&self) -> impl Iterator<Item = &str> {
        self.parts.iter().filter_map(Part::label)
    }
}

impl<'a> Request<'a> {
    pub fn new(wanted: &'a [(String, Role)], labels: Vec<(String, String)>) -> Self {
        Self { wanted, labels, optional: &[], recipe: OnceCell::new() }
    }

    pub fn with_optional(self, optional: &'a [String]) -> Self {
        Self { optional, ..self }
    }

    /// Whether a file that lacks this column can be read, and its path does not give it.
    fn is_optional(&self, name: &str) -> bool {
        let is_time = matches!(self.wanted.first(), Some((time, Role::Time)) if time == name);
        self.optional.iter().any(|other| other == name) && !is_time && self.label(name).is_none()
    }

    fn label(&self, name: &str) -> Option<&String> {
        self.labels.iter().find(|label| normalised(&label.0) == normalised(name)).map(|label| &label.1)
    }

    pub fn is_empty(&self) -> bool {
        self.wanted.is_empty()
    }

    /// Whether a file could do with any columns at all.
    pub fn needs_nothing(&self) -> bool {
        self.tally(&|_| false).lacking == 0
    }

    /// Whether a column that is spelled just so could be needed.
    pub fn mentions(&self, name: &str) -> bool {
        let is_it = |wanted: &str| wanted.eq_ignore_ascii_case(name);
        self.wanted.iter().any(|(wanted, _)| is_it(wanted) || wanted.split(',').any(is_it))
    }

    /// A column of the file goes before any other meaning of its name.
    fn recipe(&self, has: Has<'_>) -> Recipe {
        let is_known = |name| has(name) || self.label(name).is_some();
        let mut names: Vec<&str> = self.wanted.iter().map(|(name, _)| &name[..]).collect();
        if let Some((time, Role::Time)) = self.wanted.first()
            && let Some((date, clock)) = time.split_once(',')
            && !is_known(time)
            && (!clock.contains(',') || is_known(clock))
            && (is_known(date) || is_known(clock))
        {
            names.splice(..1, [date.trim(), clock.trim()]);
        }
        let part = |name: &&str| match self.label(name) {
            Some(value) if !has(name) => Part::Label(value.clone()),
            None if self.is_optional(name) && !has(name) => Part::Label(String::new()),
            _ => Part::Own(name.to_string()),
        };
        Recipe {
            parts: names.iter().map(part).collect(),
            has_time_in_two: names.len() > self.wanted.len(),
            time_format: None,
        }
    }

    /// How many of the needed columns a file would have, and how many it would lack.
    pub fn tally(&self, has: Has<'_>) -> Tally {
        let recipe = self.recipe(has);
        let found = recipe.own().filter(|name| has(name)).count();
        Tally { found, lacking: recipe.own().count() - found }
    }

    /// The names that the file has to give columns for. The first call decides.
    pub fn settle(&self, has: Has<'_>) -> Vec<&str> {
        self.recipe.get_or_init(|| self.recipe(has)).own().collect()
    }

    /// The same for JSON, in which a field that has not been seen may come in any later row.
    pub fn settle_by_row(&self, has: Has<'_>) -> Vec<&str> {
        let recipe = || {
            let mut recipe =
                self.recipe(&|name| has(name) || self.is_optional(name) || self.label(name).is_some());
            for part in &mut recipe.parts {
                if let Some((name, label)) = part.own().and_then(|name| Some((name, self.label(name)?))) {
                    *part = Part::OwnOr { name: name.into(), label: label.clone() };
                }
            }
            recipe
        };
        self.recipe.get_or_init(recipe).own().collect()
    }

    /// For each of the settled names, whether it holds whole date-times.
    pub fn whole_times(&self) -> Vec<bool> {
        let recipe = self.recipe.get().expect("the request is settled");
        let are_times = self.wanted.iter().map(|(_, role)| matches!(role, Role::Time | Role::Versus(_)));
        let halves = if recipe.has_time_in_two { &[false; 2][..] } else { &[] };
        let all = halves.iter().copied().chain(are_times.skip(recipe.has_time_in_two.into()));
        all.zip(&recipe.parts).filter_map(|(is_time, part)| part.own().map(|_| is_time)).collect()
    }

    pub fn into_recipe(self, time_format: Option<String>) -> Recipe {
        Recipe { time_format, ..self.recipe.into_inner().expect("each reader settles its request") }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally {
    pub found: usize,
    pub lacking: usize,
}

/// Looks names up as [`find_column`](super::wanted::find_column) does.
pub fn among<'a>(header: impl IntoIterator<Item = &'a String>) -> impl Fn(&str) -> bool {
    let names: Vec<String> = header.into_iter().map(|name| normalised(name)).collect();
    move |name| names.contains(&normalised(name))
}
