//! Which of a table's columns a job reads.

use std::io;

use arrow_schema::DataType;

use super::arrays;
use super::batch::{Batch, Meaning};
use crate::files::columns::Precision;
use crate::files::failure::{Result, quoted, say, usage};
use crate::files::input::request::{Match, Request, among};
use crate::files::input::sheet::{Column, Origin, Sheet, csv_line};
use crate::files::input::ticks::Ticks;
use crate::files::input::wanted::{find_column, normalised};

/// A column of a file.
pub struct Offer<P> {
    /// With a point between the levels of a nested one.
    pub name: String,
    /// Other names may have points too.
    pub is_nested: bool,
    /// How the format finds it and what it holds, or why it cannot be read.
    pub leaf: Result<(P, DataType, Meaning), &'static str>,
}

pub const NO_SINGLE_VALUE: &str =
    "only single numbers, times, booleans and texts can, and no lists, maps, intervals or run-end encodings";

/// pandas stores an index of evenly spaced integers as a note in the schema, and not as a column.
pub fn offer_range_index<P>(note: Option<&str>, offers: &mut Vec<Offer<P>>) {
    let name = || {
        let note: serde_json::Value = serde_json::from_str(note?).ok()?;
        note["index_columns"][0]["name"].as_str().map(String::from)
    };
    if let Some(name) = name().filter(|name| offers.iter().all(|offer| offer.name != *name)) {
        let leaf = Err("pandas has stored this index as a range, and reset_index() makes it a column");
        offers.push(Offer { name, is_nested: false, leaf });
    }
}

/// A map, a list or a string of JSON may hold the field `name`, which a file seems to lack.
fn warn_if_wrapped<P>(file: &str, name: &str, offers: &[Offer<P>]) {
    let may_hold_it = |offer: &&Offer<P>| {
        normalised(name).starts_with(&(normalised(&offer.name) + "."))
            && !offer.leaf.as_ref().is_ok_and(|(_, kind, _)| kind.is_null() || kind.is_primitive())
    };
    if let Some(parent) = offers.iter().find(may_hold_it) {
        say!(
            "warning: the column {} of {file} is no struct, so {} is not read from it",
            quoted(&parent.name),
            quoted(name)
        );
    }
}

/// A column that is wanted several times is one leaf, and is read once.
pub struct Selection {
    /// The leaf of each wanted column. Leaves are numbered in the order of their first use.
    leaf_of: Vec<usize>,
    types: Vec<(DataType, Meaning)>,
    /// The first wanted column of each leaf.
    shown: Vec<usize>,
    pub header_line: String,
}

impl Selection {
    /// Also gives the place in the file of each leaf.
    pub fn new<P: Clone>(file: &str, offers: &[Offer<P>], request: &Request<'_>) -> Result<(Self, Vec<P>)> {
        let names: Vec<String> = offers.iter().map(|offer| offer.name.clone()).collect();
        let (leaf, inside) = (among(&names), |parent: &str| {
            let prefix = normalised(parent) + ".";
            let nested = offers.iter().filter(|offer| offer.is_nested);
            nested.map(|offer| &offer.name).find(|name| normalised(name).starts_with(&prefix))
        });
        let absent =
            request.wanted.iter().filter(|(name, _)| !leaf(name).is_found() && inside(name).is_none());
        absent.for_each(|(name, _)| warn_if_wrapped(file, name, offers));
        let wanted =
            request.settle(&|name| leaf(name).max(inside(name).map_or(Match::None, |_| Match::Exact)));
        if let Some((name, field)) =
            wanted.iter().filter(|name| !leaf(name).is_found()).find_map(|name| Some((name, inside(name)?)))
        {
            return usage!(
                "the column {} of {file} is a struct; name one of its fields, such as {}",
                quoted(name),
                quoted(field)
            );
        }
        let found = wanted.iter().map(|name| find_column(file, &names, name)).collect::<Result<Vec<_>>>()?;
        let shown: Vec<usize> =
            (0..found.len()).filter(|&column| !found[..column].contains(&found[column])).collect();
        let (mut places, mut types) = (Vec::new(), Vec::new());
        for Offer { name, leaf, .. } in shown.iter().map(|&column| &offers[found[column]]) {
            let (place, data_type, meaning) = match leaf {
                Ok(leaf) => leaf,
                Err(why) => return usage!("the column {} of {file} cannot be read: {why}", quoted(name)),
            };
            places.push(place.clone());
            types.push((data_type.clone(), *meaning));
        }
        let leaf_of = |offer: &usize| shown.iter().take_while(|&&column| found[column] != *offer).count();
        let header_line = format!("#,{}", csv_line(shown.iter().map(|&column| names[found[column]].clone())));
        Ok((Self { leaf_of: found.iter().map(leaf_of).collect(), types, shown, header_line }, places))
    }

    /// How many leaves the first `width` wanted columns have.
    pub fn leaves_in(&self, width: usize) -> usize {
        self.shown.partition_point(|&column| column < width)
    }

    pub fn leaves(&self) -> usize {
        self.shown.len()
    }

    pub fn precision(&self, column: usize) -> Option<Precision> {
        Some(&self.types[self.leaf_of[column]].0)
            .filter(|data_type| !data_type.is_null())
            .map(arrays::precision)
    }

    pub fn ticks(&self, column: usize) -> Option<Ticks> {
        match &self.types[self.leaf_of[column]] {
            (_, Meaning::Duration(unit)) => arrays::ticks(&DataType::Duration(*unit)),
            (data_type, _) => arrays::ticks(data_type),
        }
    }

    pub fn caveat(&self, column: usize) -> Option<&'static str> {
        match self.types[self.leaf_of[column]] {
            // Polars stores its Int128 in Parquet as 16 bytes of no stated type.
            (DataType::FixedSizeBinary(16), Meaning::AsTyped) | (_, Meaning::Opaque) => {
                Some("bytes; if it holds intervals, 128-bit integers or UUIDs, write it as text or numbers")
            }
            (_, Meaning::Period) => {
                Some("the numbers of pandas' periods; to have their dates, write it as text or timestamps")
            }
            _ => None,
        }
    }

    /// With the wanted columns, up to the first whose leaf the batch lacks.
    pub fn sheet(&self, batch: &Batch) -> io::Result<Sheet> {
        let (mut leaves, mut columns) = (arrays::columns(batch)?.into_iter(), Vec::<Column>::new());
        for &leaf in &self.leaf_of {
            match columns.get(self.shown[leaf]).cloned().or_else(|| leaves.next()) {
                Some(column) => columns.push(column),
                None => break,
            }
        }
        let origin = Origin::Table { first_row: batch.rows.start, shown: self.shown.clone() };
        Ok(Sheet { rows: (batch.rows.end - batch.rows.start) as usize, columns, flaws: Vec::new(), origin })
    }

    pub fn empty_sheet(&self) -> Sheet {
        let columns = vec![Column::Text(Default::default()); self.leaf_of.len()];
        Sheet {
            rows: 0,
            columns,
            flaws: Vec::new(),
            origin: Origin::Table { first_row: 0, shown: Vec::new() },
        }
    }
}
