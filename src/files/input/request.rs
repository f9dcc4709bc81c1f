//! Which of a file's own columns a job needs, once the file has said which it has.

use std::cell::OnceCell;

use super::wanted::{Role, bare, letters, normalised};

/// Whether a file has a column of this name.
pub type Has<'a> = &'a dyn Fn(&str) -> Match;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Match {
    None,
    /// As `userId` is to `user_id`. Such a column is not read.
    Near,
    InOtherCase,
    Exact,
}

impl Match {
    fn of(column: &str, name: &str) -> Self {
        match normalised(column) == normalised(name) {
            true if bare(column) == bare(name) => Self::Exact,
            true => Self::InOtherCase,
            false if letters(bare(column)).eq(letters(name)) => Self::Near,
            false => Self::None,
        }
    }

    pub fn is_found(self) -> bool {
        self >= Self::InOtherCase
    }
}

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
    /// A wanted name that the file has only in another case, and the other wanted name that differs from it only so.
    pub twins: Option<[String; 2]>,
    /// An optional column that the file has only with other marks between its words.
    pub respelled: Option<String>,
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
        let spelled = |wanted| self.labels.iter().find(|(column, _)| Match::of(column, name) == wanted);
        spelled(Match::Exact).or_else(|| spelled(Match::InOtherCase)).map(|(_, value)| value)
    }

    fn has_exact_label(&self, name: &str) -> bool {
        self.labels.iter().any(|(column, _)| Match::of(column, name) == Match::Exact)
    }

    /// Another wanted name that differs from this one only in its case.
    fn twin_of(&self, name: &str) -> Option<&str> {
        let mut names = self.wanted.iter().flat_map(|(wanted, _)| wanted.split(',').chain([&wanted[..]]));
        names.find(|other| Match::of(other, name) == Match::InOtherCase)
    }

    /// Whether a column in another case may stand for this name, as it has nothing better to mean.
    pub fn takes_other_case(&self, name: &str) -> bool {
        !(self.has_exact_label(name) || (self.is_optional(name) && self.twin_of(name).is_some()))
    }

    fn is_column(&self, has: Has<'_>, name: &str) -> bool {
        match has(name) {
            Match::InOtherCase => self.takes_other_case(name),
            found => found == Match::Exact,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.wanted.is_empty()
    }

    /// Whether a file could do with any columns at all.
    pub fn needs_nothing(&self) -> bool {
        self.tally(&|_| Match::None).lacking == 0
    }

    /// Whether a column that is spelled just so could be needed.
    pub fn mentions(&self, name: &str) -> bool {
        let is_it = |wanted: &str| wanted.eq_ignore_ascii_case(name);
        self.wanted.iter().any(|(wanted, _)| is_it(wanted) || wanted.split(',').any(is_it))
    }

    /// A column of the file goes before any other meaning of its name.
    fn recipe(&self, has: Has<'_>) -> Recipe {
        let is_column = |name: &str| self.is_column(has, name);
        let is_known = |name: &str| is_column(name) || self.label(name).is_some();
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
            Some(value) if !is_column(name) => Part::Label(value.clone()),
            None if self.is_optional(name) && !is_column(name) => Part::Label(String::new()),
            _ => Part::Own(name.to_string()),
        };
        let is_inexact =
            |name: &&&str| self.takes_other_case(name) && has(name) != Match::Exact && is_known(name);
        let with_twin = |name: &&str| Some([name, self.twin_of(name)?].map(String::from));
        Recipe {
            respelled: names
                .iter()
                .find(|name| self.is_optional(name) && has(name) == Match::Near)
                .map(|name| name.to_string()),
            twins: names.iter().filter(is_inexact).find_map(with_twin),
            parts: names.iter().map(part).collect(),
            has_time_in_two: names.len() > self.wanted.len(),
            time_format: None,
        }
    }

    /// How many of the needed columns a file would have, and how many it would lack.
    pub fn tally(&self, has: Has<'_>) -> Tally {
        let recipe = self.recipe(has);
        let found = recipe.own().filter(|name| has(name).is_found()).count();
        Tally { found, lacking: recipe.own().count() - found }
    }

    /// The names that the file has to give columns for. The first call decides.
    pub fn settle(&self, has: Has<'_>) -> Vec<&str> {
        self.recipe.get_or_init(|| self.recipe(has)).own().collect()
    }

    /// The same for JSON, in which a field that has not been seen may come in any later row.
    pub fn settle_by_row(&self, has: Has<'_>) -> Vec<&str> {
        let recipe = || {
            let may_come = |name: &str| self.is_optional(name) || self.label(name).is_some();
            let mut recipe = self.recipe(&|name| if may_come(name) { Match::Exact } else { has(name) });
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

    /// Among the settled names, that of the second half of a time in two columns.
    pub fn place_of_clock(&self) -> Option<usize> {
        let recipe = self.recipe.get().filter(|recipe| recipe.has_time_in_two)?;
        recipe.parts[1].own().map(|_| usize::from(recipe.parts[0].own().is_some()))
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
pub fn among<'a>(header: impl IntoIterator<Item = &'a String>) -> impl Fn(&str) -> Match {
    let columns =
        Vec::from_iter(header.into_iter().map(|column| (String::from_iter(letters(bare(column))), column)));
    move |name| {
        let wanted = String::from_iter(letters(bare(name)));
        let alike = columns.iter().filter(|(other, _)| *other == wanted);
        alike.map(|(_, column)| Match::of(column, name)).fold(Match::None, Match::max)
    }
}
