//! A file as the sink of a job.

use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::failure::{Failure, fault, say, usage};
use super::row::Row;
use super::spool::{self, Spool};
use crate::event::Event;
use crate::job::{Fallible, Part, Sink, Writer};

/// How much is gathered for one write.
const BUFFER: usize = 1 << 17;

/// A file of answers, whose bytes are the same on any number of workers and after any crash. Only a `HashMap`
/// or a `HashSet` has its entries in another order each time.
///
/// It is written as `NAME.partial`, and gets its name when the job has finished. A job that fails leaves that
/// file, for the next run to go on from or to replace. Of two runs that overlap, the earlier fails. The name picks the format:
///
/// | name | a line for each event |
/// |---|---|
/// | `.jsonl`, `.ndjson` | `{"time":..,"key":..,"value":..}`, by `serde_json`, which has `null` for a float that is not finite |
/// | `.csv`, `.tsv` | The time, the key and the value, with a column for each field of a struct or a tuple. A list, a map or an optional struct is a cell of such JSON, with that `null` too. The header comes with the first row. A tuple struct must not skip a field, since serde does not say which. |
#[derive(Clone, Debug)]
pub struct OutputFile {
    path: PathBuf,
    has_parts: bool,
}

impl OutputFile {
    /// The file at `path`, which process 0 writes.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), has_parts: false }
    }

    /// Gives each process a file of its own: for `out.csv`, `out-0.csv` and so on. To resume on other
    /// processes, each must reach the files of all.
    pub fn in_parts(self) -> Self {
        Self { has_parts: true, ..self }
    }

    fn path_of(&self, part: usize) -> PathBuf {
        let (Some(stem), Some(extension), true) =
            (self.path.file_stem(), self.path.extension(), self.has_parts)
        else {
            return self.path.clone();
        };
        let mut name = stem.to_owned();
        name.push(format!("-{part}"));
        self.path.with_file_name(name).with_added_extension(extension)
    }
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Format {
    Delimited(char),
    JsonLines,
}

impl Format {
    fn of(path: &Path) -> Result<Self, Failure> {
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("csv") => Ok(Self::Delimited(',')),
            Some("tsv") => Ok(Self::Delimited('\t')),
            Some("jsonl" | "ndjson") => Ok(Self::JsonLines),
            _ => {
                usage!("cannot write {}: its name must end in .csv, .tsv, .jsonl or .ndjson", path.display())
            }
        }
    }
}

/// How far an [`OutputFile`] has come. The fields and their order are part of the snapshot format.
#[derive(Clone, Serialize, Deserialize)]
pub struct Mark {
    written: spool::Mark,
    format: Format,
    header: Option<String>,
}

/// An open [`OutputFile`].
pub struct OpenOutput {
    path: PathBuf,
    partial: PathBuf,
    format: Format,
    spool: Spool,
    buffer: String,
    /// Once it is written.
    header: Option<String>,
    /// How many this run's first answer had, and the hash of its fields.
    columns: Option<(usize, u64)>,
}

impl<K: Serialize, V: Serialize> Sink<K, V> for OutputFile {
    type Writer = OpenOutput;

    fn open(&self, Part { index, count, mark, .. }: Part<Mark>) -> Fallible<OpenOutput> {
        if self.has_parts {
            refuse_stale_parts(count, |part| Some(self.path_of(part)))?;
        }
        let path = self.path_of(index);
        let format = Format::of(&path)?;
        let path = if path.is_symlink() { path.canonicalize().unwrap_or(path) } else { path };
        let partial = path.with_added_extension("partial");
        if fs::metadata(&path).is_ok_and(|existing| !existing.is_file()) {
            return usage!("cannot write {}: it is there, and is no file", path.display())?;
        }
        if mark.as_ref().is_some_and(|mark| mark.format != format) {
            return usage!(
                "cannot write {}: the answers before the snapshot are in another format",
                path.display()
            )?;
        }
        let spool = Spool::open(&partial, mark.as_ref().map(|mark| mark.written), &|| spool::read(&path));
        let Some(spool) = spool.map_err(Failure::writing(path.display()))? else {
            return fault!("{} does not hold what was written before the snapshot", partial.display())?;
        };
        let header = mark.and_then(|mark| mark.header);
        Ok(OpenOutput { path, partial, format, spool, buffer: String::new(), header, columns: None })
    }

    fn has_parts(&self) -> bool {
        self.has_parts
    }

    fn takes_back(&self) -> bool {
        true
    }

    fn paths(&self, processes: usize) -> Vec<PathBuf> {
        (0..=if self.has_parts { processes } else { 0 }).map(|part| self.path_of(part)).collect()
    }
}

/// Of a job that writes `count` parts. A later one than the next may be a file of another kind, such as `out-12.csv`.
pub fn refuse_stale_parts(count: usize, path_of: impl Fn(usize) -> Option<PathBuf>) -> Result<(), Failure> {
    const MOST_PARTS: usize = 1024;
    let Some(next) = path_of(count) else { return Ok(()) };
    if next.exists() {
        return usage!(
            "{} is left from a run on more processes, and would repeat answers; remove the old parts",
            next.display()
        );
    }
    let paths = (count..MOST_PARTS).filter_map(path_of);
    let mut names = paths.flat_map(|path| [path.with_added_extension("partial"), path]);
    if let Some(stale) = names.find(|path| path.exists()) {
        say!("warning: {} is left from another run, and is no part of this output", stale.display());
    }
    Ok(())
}

impl OpenOutput {
    fn add<K: Serialize, V: Serialize>(&mut self, answer: &Event<i64, K, V>) -> Fallible<()> {
        let Format::Delimited(delimiter) = self.format else {
            self.buffer.extend([&serde_json::to_string(&answer.as_line())?, "\n"]);
            return Ok(());
        };
        let Event { time, key, value, .. } = answer;
        let mut row = Row::new(&mut self.buffer, delimiter, self.columns.is_none());
        row.add("time", time).and_then(|()| row.add("key", key)).and_then(|()| row.add("value", value))?;
        let Row { cells, fields, names, .. } = row;
        end_line(&mut self.buffer);
        if let Some(names) = names {
            let header = header(&names, delimiter)?;
            match &self.header {
                None => self.buffer.insert_str(0, self.header.insert(header)),
                Some(stored) if *stored == header => {}
                Some(stored) => {
                    let [stored, header] = [stored, &header].map(|line| line.trim_end());
                    return Err(format!(
                        "the answers have the columns `{header}`, but had `{stored}` before the snapshot"
                    )
                    .into());
                }
            }
        }
        match *self.columns.get_or_insert((cells, fields)) {
            first if first == (cells, fields) => Ok(()),
            (columns, _) if columns == cells => Err(
                "an answer has other fields than the first, as with serde's `tag`; JSON Lines can hold those"
                    .into(),
            ),
            (columns, _) => Err(format!("an answer has {cells} cells, and the first had {columns}").into()),
        }
    }

    fn flush(&mut self) -> Result<(), Failure> {
        self.spool.write(self.buffer.as_bytes()).map_err(Failure::writing(self.path.display()))?;
        self.buffer.clear();
        Ok(())
    }

    fn sync(&mut self) -> Result<spool::Mark, Failure> {
        self.flush()?;
        self.spool.mark().map_err(Failure::writing(self.path.display()))
    }
}

fn end_line(text: &mut String) {
    text.pop();
    text.push('\n');
}

/// The fields of the key and the value go by their own names, unless two would then be alike.
fn header(paths: &[Vec<String>], delimiter: char) -> Fallible<String> {
    let short = |path: &[String]| match path {
        [_, field, ..] if field.parse::<usize>().is_err() => path[1..].join("."),
        _ => path.join("."),
    };
    let mut text = String::new();
    let mut row = Row::new(&mut text, delimiter, false);
    for path in paths {
        let is_alone = paths.iter().filter(|other| short(other) == short(path)).count() == 1;
        row.quoted(&if is_alone { short(path) } else { path.join(".") })?;
    }
    end_line(&mut text);
    Ok(text)
}

impl<K: Serialize, V: Serialize> Writer<K, V> for OpenOutput {
    type Mark = Mark;

    fn write(&mut self, answers: Vec<Event<i64, K, V>>, _: i64) -> Fallible<()> {
        for answer in &answers {
            self.add(answer).map_err(|cause| format!("cannot write {}: {cause}", self.path.display()))?;
            if self.buffer.len() >= BUFFER {
                self.flush()?;
            }
        }
        Ok(())
    }

    fn prepare(&mut self) -> Fallible<Mark> {
        Ok(Mark { written: self.sync()?, format: self.format, header: self.header.clone() })
    }

    fn finish(mut self) -> Fallible<()> {
        self.sync()?;
        spool::rename(&self.partial, &self.path).map_err(Failure::writing(self.path.display()))?;
        spool::sync_folder_of(&self.path);
        Ok(())
    }
}
