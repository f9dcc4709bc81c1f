//! One file, pipe or topic, and the columns that a job wants from it.

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::composed::Composed;
use super::conventions::Conventions;
use super::messages::Sample;
use super::open::{self, Opened, Opener};
use super::options::Options;
use super::paths;
use super::reader::{Extent, Piece, Reader, Start};
use super::request::{Recipe, Request};
use super::sheet::Sheet;
use super::text::{TextFile, TopicReader};
use super::wanted::{Columns, Role, advice};
use crate::files::columns::Text;
use crate::files::failure::{Failure, Result, is_near, quoted, say, usage};

pub type Pieces = Box<dyn Iterator<Item = Result<Piece>> + Send>;

pub struct Source {
    pub name: String,
    pub path: PathBuf,
    pub side: usize,
    pub is_pipe: bool,
    /// That of the file when it was opened.
    pub length: u64,
    /// The process that alone reads it, if one does.
    pub owner: Option<usize>,
    /// The job's columns: the time, the key and the fields.
    pub(super) wanted: Vec<(String, Role)>,
    pub(super) conventions: Vec<Conventions>,
    /// Of a topic: the wanted fields, as its messages spell them.
    pub(super) topic_fields: Option<Vec<String>>,
    pub(super) recipe: Arc<Recipe>,
    pub(super) reader: Arc<dyn Reader>,
}

impl Source {
    /// The bytes of a decoded row, besides long texts. Nothing if the file's size sets no limit to those.
    pub(crate) fn decoded_row_size(&self) -> Option<usize> {
        let texts =
            self.wanted.iter().filter(|(_, role)| matches!(role, Role::Text | Role::Verbatim)).count();
        let size = texts * size_of::<Text>() + (self.wanted.len() - texts) * size_of::<f64>();
        (texts == 0 || self.reader.seeker().is_some()).then_some(size)
    }

    pub(super) fn open(
        opener: &mut Opener,
        path: &Path,
        side: usize,
        columns: &Columns,
        options: &Options,
    ) -> Result<Self> {
        let name = open::name_of(path);
        let wanted = columns.all();
        let request = Request::new(&wanted, paths::labels(path)).with_optional(&columns.optional);
        let (is_pipe, length) = (open::is_pipe(path), path.metadata().map_or(0, |file| file.len()));
        let (opened, owner) = opener.open(path, length).map_err(Failure::reading(&name))?;
        let reader: Arc<dyn Reader> = match opened {
            Opened::Text(body) => Arc::new(TextFile::open(&name, body, is_pipe, &request, options)?),
            #[cfg(feature = "files-parquet")]
            Opened::Table(table) => super::table::open(&name, table, &request)?,
            #[cfg(not(feature = "files-parquet"))]
            Opened::Table(_table) => {
                let why = "it is Parquet or Arrow, which needs a build with `--features parquet`, or for the library `files-parquet`";
                return Err(Failure::reading(&name)(io::Error::other(why)));
            }
        };
        let source = Self::of(name, side, reader, request, options);
        Ok(Self { path: path.into(), is_pipe, length, owner, ..source })
    }

    pub(super) fn of_topic(
        Sample { topic, side, messages }: Sample,
        columns: &Columns,
        stored_fields: Option<&[String]>,
        options: &Options,
    ) -> Result<Self> {
        let wanted = columns.all();
        let request = Request::new(&wanted, Vec::new());
        let reader = Arc::new(TopicReader::open(&topic, messages, stored_fields, &request)?);
        Ok(Self {
            topic_fields: Some(reader.paths().to_vec()),
            ..Self::of(topic, side, reader, request, options)
        })
    }

    /// One that is no file.
    fn of(
        name: String,
        side: usize,
        reader: Arc<dyn Reader>,
        request: Request<'_>,
        options: &Options,
    ) -> Self {
        let wanted = request.wanted.to_vec();
        let recipe = Arc::new(request.into_recipe(options.time_format.clone()));
        Self {
            name,
            path: PathBuf::new(),
            side,
            is_pipe: false,
            length: 0,
            owner: None,
            topic_fields: None,
            conventions: wanted.iter().map(|_| Conventions::default()).collect(),
            wanted,
            reader: Composed::reader(reader, recipe.clone()),
            recipe,
        }
    }

    pub(super) fn is_topic(&self) -> bool {
        self.topic_fields.is_some()
    }

    /// Then it can be read again, and all of its rows decide how it is read, whether or not it has been unpacked.
    pub(super) fn is_file(&self) -> bool {
        !self.is_pipe && !self.is_topic()
    }

    /// The header that stands above this file's rows where they are set aside.
    pub fn header_line(&self) -> &str {
        self.reader.header_line()
    }

    /// The values that its path gives to columns.
    pub fn labels(&self) -> impl Iterator<Item = &str> {
        self.recipe.labels()
    }

    /// A hash of what was found out about how its records are written.
    pub fn form(&self) -> u64 {
        self.reader.form()
    }

    pub fn newline(&self) -> u8 {
        self.reader.newline()
    }

    pub fn ends_in_quotes(&self, text: &[u8]) -> bool {
        self.reader.ends_in_quotes(text)
    }

    pub fn is_within_a_run(&self, extent: Extent) -> bool {
        self.reader.is_within_a_run(extent)
    }

    pub fn unreadable(&self) -> impl FnOnce(io::Error) -> Failure {
        Failure::reading(&self.name)
    }

    /// The pieces, in order. Those of a stream can be had once.
    pub fn pieces(&self) -> Result<Pieces> {
        let name = self.name.clone();
        let pieces = self.reader.clone().pieces().map_err(self.unreadable())?;
        Ok(Box::new(pieces.map(move |piece| piece.map_err(Failure::reading(&name)))))
    }

    /// For a text that can be entered anywhere: where its first piece starts, and the landmarks near
    /// which the others do.
    pub fn landmarks(&self) -> Option<(Start, Vec<u64>)> {
        self.reader.seeker().map(|seeker| (seeker.first(), seeker.landmarks()))
    }

    /// The piece that seems to start at or before a landmark. Its lines count from 0.
    pub fn guess_piece(&self, landmark: u64) -> Option<Piece> {
        self.reader.seeker()?.guess_piece(landmark).ok()?
    }

    pub fn piece_at(&self, start: Start) -> Result<Option<Piece>> {
        self.reader.seeker().map_or(Ok(None), |seeker| seeker.piece_at(start)).map_err(self.unreadable())
    }

    /// Splits a piece into all the wanted columns.
    pub fn sheets(&self, piece: Piece) -> Result<impl Iterator<Item = Result<Sheet>>> {
        self.narrow_sheets(piece, self.wanted.len())
    }

    /// Splits a piece into at least the first `width` of the wanted columns.
    pub(super) fn narrow_sheets(
        &self,
        piece: Piece,
        width: usize,
    ) -> Result<impl Iterator<Item = Result<Sheet>>> {
        let sheets = self.reader.sheets(piece, width).map_err(self.unreadable())?;
        Ok(sheets.map(|sheet| sheet.map_err(self.unreadable())))
    }

    /// The first thing that `find` finds in as many rows as can be read without using them up. A
    /// failure to read ends the search, and is left for the replay to report.
    pub(super) fn search<T>(&self, width: usize, mut find: impl FnMut(Sheet) -> Option<T>) -> Option<T> {
        if !self.is_file() {
            return find(self.reader.head(width).ok()?);
        }
        for piece in self.pieces().ok()? {
            for sheet in self.narrow_sheets(piece.ok()?, width).ok()? {
                if let Some(found) = find(sheet.ok()?) {
                    return Some(found);
                }
            }
        }
        None
    }
}

/// A field of JSON may be absent from any row. One that a whole file lacks is doubtful, and one that all lack is mistyped.
pub(super) fn check_json_fields(sources: &[Source], side: usize, optional: &[String]) -> Result<()> {
    let log: Vec<_> =
        sources.iter().filter(|source| source.side == side && !source.reader.is_empty()).collect();
    let Some(first) = log.first() else { return Ok(()) };
    for (column, (name, _)) in first.wanted.iter().enumerate() {
        let lacking = Vec::from_iter(
            log.iter().filter_map(|source| Some((source, source.reader.fields_seen_without(column)?))),
        );
        let Some((first, seen)) = lacking.iter().find(|(_, seen)| !seen.is_empty()) else { continue };
        let message = format!("{} has no field {}", first.name, quoted(name));
        let is_wanted = |other: &str| first.wanted.iter().any(|(wanted, _)| wanted == other);
        let may_be_mistyped = seen.iter().any(|other| !is_wanted(other) && is_near(name, other));
        let advice = advice(name, seen.iter().copied());
        if optional.contains(name) {
            if !may_be_mistyped {
                continue;
            }
        } else if lacking.len() == log.len() && log.iter().all(|source| source.is_file()) {
            return usage!("{message}{advice}");
        }
        // The search for fields ends once those that must be there have been seen.
        let is_searched = first.is_file() && !optional.contains(name);
        let reach = if is_searched { "any row" } else { "its first rows" };
        say!("warning: {message} in {reach}{advice}");
    }
    Ok(())
}

/// An optional column that no file has may well be mistyped.
pub(super) fn warn_of_absent_columns(sources: &[Source], optional: &[String]) {
    let wanted = sources.first().into_iter().flat_map(|source| source.wanted.iter().enumerate());
    for (column, (name, _)) in wanted.filter(|(_, (name, _))| optional.contains(name)) {
        let lacks = |source: &Source| source.recipe.lacks(column);
        let may_lack = |source: &Source| lacks(source) || source.reader.fields_seen_without(column).is_some();
        if sources.iter().any(lacks) && sources.iter().all(may_lack) {
            say!(
                "warning: no header has the column {}, so it is missing in every row under one",
                quoted(name)
            );
        }
    }
}

pub(super) fn warn_of_near_names(sources: &[Source]) {
    let first = sources.iter().find_map(|source| Some((&source.name, source.recipe.respelled.as_ref()?)));
    if let Some((file, name)) = first {
        say!(
            "warning: {file} has the column {} only with other marks between its words, so it is missing there",
            quoted(name)
        );
    }
    // A job that spells two names in different cases most likely means two columns.
    let first = sources.iter().find_map(|source| Some((&source.name, source.recipe.twins.as_ref()?)));
    if let Some((file, [name, twin])) = first {
        say!(
            "warning: {file} has no column {} in just that case, so it is read from the same one as {}",
            quoted(name),
            quoted(twin)
        );
    }
}

/// Once for each column.
pub(super) fn warn_of_unread_types(sources: &[Source]) {
    let mut warned = HashSet::new();
    for source in sources {
        let read = source.wanted.iter().enumerate().filter(|(_, (_, role))| *role != Role::Presence);
        for (column, (name, _)) in read {
            if let Some(caveat) = source.reader.caveat(column).filter(|_| warned.insert(name)) {
                say!("warning: the column {} of {} is read as {caveat}", quoted(name), source.name);
            }
        }
    }
}

/// Only a `\"` shows that a backslash escapes, so a file with none keeps both halves of `\\`.
pub(super) fn warn_of_two_quotings(sources: &[Source]) {
    let first_with = |escapes| sources.iter().find(|source| source.reader.has_escapes() == Some(escapes));
    if let (Some(with), Some(without)) = (first_with(true), first_with(false)) {
        say!(
            "warning: a backslash is read as an escape in {}, and as text in {}; --quote settles it for all",
            with.name,
            without.name
        );
    }
}
