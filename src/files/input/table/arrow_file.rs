//! Arrow record batches in a file, of either form.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_select::concat::concat;

use super::batch::{Batches, Runs, SHEET_ROWS};
use super::guard::{check_is_one_file, damaged, guarded, unwrapped};
use super::ipc::{Dictionaries, Layout, Message, more_after_the_end, schema_of, warn_of_no_end};
use super::selection::Selection;
use crate::files::failure::{Failure, Result};
use crate::files::input::request::Request;
use crate::files::input::store::{Store, cut_short};

pub struct ArrowFile {
    store: Store,
    layout: Arc<Layout>,
    runs: Vec<Vec<Entry>>,
    /// The last part of each dictionary.
    newest: Dictionaries,
    /// For each id, the first row and the parts of each of its dictionaries. The parts are joined once all are
    /// known, so one that grows serves its earlier rows too.
    dictionaries: BTreeMap<i64, BTreeMap<u64, Vec<ArrayRef>>>,
}

/// A record batch.
#[derive(Clone)]
struct Entry {
    offset: u64,
    rows: Range<u64>,
}

impl ArrowFile {
    /// The form that has an index in its footer.
    pub fn indexed(name: &str, store: Store, request: &Request<'_>) -> Result<(Self, Selection)> {
        let index = guarded(|| {
            let tail = store.read(store.length.saturating_sub(10)..store.length)?;
            let Some((&length, b"ARROW1")) = tail.split_first_chunk() else {
                return Err(io::Error::other(
                    "it has no Arrow footer: is it cut short, or still being written?",
                ));
            };
            let end = store.length - 10;
            let start = end.wrapping_sub(u32::from_le_bytes(length).into());
            let footer = store.read(start..end)?;
            let footer =
                arrow_ipc::root_as_footer(&footer).map_err(|_| damaged("its footer makes no sense"))?;
            let blocks = footer.dictionaries().into_iter().chain(footer.recordBatches()).flatten();
            Ok((
                schema_of(footer.schema())?,
                blocks.map(|block| block.offset() as u64).collect::<Vec<_>>(),
                start,
            ))
        });
        let (schema, offsets, footer_start) = index.map_err(Failure::reading(name))?;
        let (layout, selection) = Layout::new(name, schema, request)?;
        let mut file = Self::empty(store, layout);
        let mut end = 0;
        for offset in offsets {
            let added = guarded(|| file.add(offset)?.ok_or_else(|| damaged("its footer names no message")));
            end = end.max(added.map_err(Failure::reading(name))?);
        }
        check_is_one_file(&file.store, end..footer_start, b"ARROW1").map_err(Failure::reading(name))?;
        guarded(|| file.join_dictionaries()).map_err(Failure::reading(name))?;
        Ok((file, selection))
    }

    /// The form in which each message leads to the next.
    pub fn streamed(name: &str, store: Store, request: &Request<'_>) -> Result<(Self, Selection)> {
        let mut stream = store.read_from(0).map_err(Failure::reading(name))?;
        let (layout, selection, mut offset) = Layout::of_stream(name, &mut stream, request)?;
        let mut file = Self::empty(store, layout);
        while let Some(next) = guarded(|| file.add(offset)).map_err(Failure::reading(name))? {
            offset = next;
        }
        // Streams that were joined end to end would otherwise be cut off in silence.
        if file.store.length.saturating_sub(offset) > 8 {
            return Err(Failure::reading(name)(more_after_the_end()));
        }
        if file.store.length == offset {
            warn_of_no_end(name);
        }
        guarded(|| file.join_dictionaries()).map_err(Failure::reading(name))?;
        Ok((file, selection))
    }

    fn empty(store: Store, layout: Layout) -> Self {
        Self {
            store,
            layout: layout.into(),
            runs: Vec::new(),
            newest: Dictionaries::new(),
            dictionaries: BTreeMap::new(),
        }
    }

    /// Takes note of the message at `offset`, if there is one, and says where it ends.
    fn add(&mut self, offset: u64) -> io::Result<Option<u64>> {
        let mut stream = self.store.read_from(offset)?;
        let Some(message) = Message::read(&mut stream)? else { return Ok(None) };
        let end = offset + message.header_length + message.body_length;
        if end > self.store.length {
            return Err(cut_short());
        }
        let start = self.runs.last().and_then(|run| run.last()).map_or(0, |last| last.rows.end);
        match message.rows {
            None => self.add_dictionary(&message, &mut stream, start)?,
            Some(0) => {}
            Some(rows @ ..=0xffff_ffff) => {
                let entry = Entry { offset, rows: start..start + rows };
                match self.runs.last_mut() {
                    Some(run) if entry.rows.end - run[0].rows.start <= SHEET_ROWS => run.push(entry),
                    _ => self.runs.push(vec![entry]),
                }
            }
            Some(_) => return Err(damaged("a batch has more than 2^32 rows")),
        }
        Ok(Some(end))
    }

    fn add_dictionary(&mut self, message: &Message, body: &mut dyn Read, next_row: u64) -> io::Result<()> {
        // The crate would copy all earlier entries for each part.
        if let Some(earlier) = message.grows.and_then(|id| self.newest.get_mut(&id)) {
            *earlier = earlier.slice(0, 0);
        }
        if let Some(id) = self.layout.add_dictionary(message, body, &mut self.newest)? {
            let (all, part) = (self.dictionaries.entry(id).or_default(), self.newest[&id].clone());
            match all.values_mut().next_back().filter(|_| message.grows.is_some()) {
                Some(parts) => parts.push(part),
                None => _ = all.insert(next_row, vec![part]),
            }
        }
        Ok(())
    }

    fn join_dictionaries(&mut self) -> io::Result<()> {
        for parts in self.dictionaries.values_mut().flat_map(BTreeMap::values_mut) {
            *parts = vec![concat(&Vec::from_iter(parts.iter().map(AsRef::as_ref))).map_err(unwrapped)?];
        }
        Ok(())
    }

    fn dictionaries_at(&self, row: u64) -> Dictionaries {
        let in_force = |all: &BTreeMap<u64, Vec<ArrayRef>>| all.range(..=row).next_back()?.1.first().cloned();
        self.dictionaries.iter().filter_map(|(id, all)| Some((*id, in_force(all)?))).collect()
    }
}

impl Runs for ArrowFile {
    fn rows(&self) -> Vec<Range<u64>> {
        self.runs.iter().map(|run| run[0].rows.start..run[run.len() - 1].rows.end).collect()
    }

    /// A batch is read whole, so nothing is gained by cutting long rows finer.
    fn row_bytes(&self) -> u64 {
        0
    }

    fn read(&self, run: usize, first_row: u64, leaves: usize) -> io::Result<Batches> {
        let (store, layout) = (self.store.clone(), self.layout.clone());
        let entries = self.runs[run].iter().filter(|entry| entry.rows.end > first_row);
        let entries =
            Vec::from_iter(entries.map(|entry| (entry.clone(), self.dictionaries_at(entry.rows.start))));
        Ok(Box::new(entries.into_iter().map(move |(entry, dictionaries)| {
            let mut stream = store.read_from(entry.offset)?;
            let message = Message::read(&mut stream)?.ok_or_else(|| damaged("a batch has gone"))?;
            layout.batch(&message, &mut stream, &dictionaries, entry.rows.start, leaves)
        })))
    }
}
