//! Parquet, through the crate's Arrow reader: one for each wanted column.

use std::collections::BTreeSet;
use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use arrow_schema::{DataType, Field, Fields};
use parquet::arrow::arrow_reader::{ParquetRecordBatchReader, RowSelection, RowSelector};
use parquet::arrow::{ProjectionMask, parquet_to_arrow_field_levels, parquet_to_arrow_schema};
use parquet::basic::{ConvertedType, Encoding, LogicalType, Repetition, Type as Physical};
use parquet::errors::Result as ParquetResult;
use parquet::file::metadata::ParquetMetaData;
use parquet::file::statistics::Statistics;
use parquet::schema::types::{ColumnDescriptor, SchemaDescriptor, Type, TypePtr};

use super::arrays::{NOT_A_TIME, unit_of};
use super::batch::{Batch, Batches, Leaf, Meaning, Runs, SHEET_ROWS};
use super::footer::Footer;
use super::guard::{damaged, guarded, unwrapped};
use super::pages::Pages;
use super::selection::{NO_SINGLE_VALUE, Offer, Selection, offer_range_index};
use super::stored_schema::{self, StoredSchema};
use crate::files::failure::{Failure, Result};
use crate::files::input::request::Request;
use crate::files::input::store::Store;
use crate::files::input::typed::{Typed, Values};

/// About the most bytes of a batch, which matters where rows are long.
const BATCH_BYTES: u64 = 4 << 20;

pub struct Parquet {
    store: Arc<Store>,
    footer: Footer,
    /// The index in the file of each wanted leaf.
    leaves: Vec<usize>,
    /// The leaves of INT96 that the stored schema puts in UTC.
    zoned: Vec<usize>,
    row_bytes: u64,
    is_format_1: AtomicBool,
}

impl Parquet {
    pub fn open(name: &str, store: Store, request: &Request<'_>) -> Result<(Self, Selection)> {
        let footer = guarded(|| Footer::skim(&store)).map_err(Failure::reading(name))?;
        let mut offers = guarded(|| Ok(offers(&footer))).map_err(Failure::reading(name))?;
        // pandas writes an empty table with no columns, and it lacks nothing.
        if offers.is_empty() && footer.runs.is_empty() {
            let names = BTreeSet::from_iter(request.wanted.iter().map(|(name, _)| name.clone()));
            offers.extend(names.into_iter().map(|name| Offer {
                name,
                is_nested: false,
                leaf: Ok((0, DataType::Null, Meaning::AsTyped)),
            }));
        }
        let (selection, leaves) = Selection::new(name, &offers, request)?;
        let zoned = Vec::from_iter(offers.iter().filter_map(|offer| match offer.leaf {
            Ok((leaf, _, Meaning::Int96 { is_utc: true })) => Some(leaf),
            _ => None,
        }));
        let mut file =
            Self { store: store.into(), footer, leaves, zoned, row_bytes: 0, is_format_1: false.into() };
        file.row_bytes = guarded(|| file.first_row_bytes()).map_err(Failure::reading(name))?;
        Ok((file, selection))
    }

    fn first_row_bytes(&self) -> io::Result<u64> {
        let Some(run) = self.footer.runs.first() else { return Ok(0) };
        let metadata = self.footer.metadata(&self.store, run)?;
        let chunks =
            metadata.row_groups().iter().flat_map(|group| self.leaves.iter().map(|&leaf| group.column(leaf)));
        Ok(chunks.map(|chunk| chunk.uncompressed_size() as u64).fold(0, u64::saturating_add) / run.rows.end)
    }

    fn view_of(&self, leaf: usize) -> ParquetResult<View> {
        let is_format_1 = self.is_format_1.load(Ordering::Relaxed);
        let mut view = View::of(&self.footer.schema.column(leaf), is_format_1)?;
        if let Meaning::Int96 { is_utc } = &mut view.meaning {
            *is_utc = !is_format_1 && self.zoned.contains(&leaf);
        }
        Ok(view)
    }

    fn leaf_reader(
        &self,
        metadata: &Arc<ParquetMetaData>,
        leaf: usize,
        rows: &RowSelection,
    ) -> ParquetResult<LeafReader> {
        let view = self.view_of(leaf)?;
        // Over several dictionaries, the reader would only make another of its own.
        let has_dictionary = matches!(metadata.row_groups(), [group] if group.column(leaf).encodings().any(|encoding| {
            matches!(encoding, Encoding::RLE_DICTIONARY | Encoding::PLAIN_DICTIONARY)
        }));
        let hint = (has_dictionary && view.data_type == DataType::Binary).then(|| view.as_dictionary());
        let levels = parquet_to_arrow_field_levels(&view.schema, ProjectionMask::all(), hint.as_ref())?;
        let pages =
            Pages { store: self.store.clone(), metadata: metadata.clone(), column: leaf, next_group: 0 };
        let batch_rows = (BATCH_BYTES / self.row_bytes.max(1)).clamp(1, SHEET_ROWS) as usize;
        let rows = (rows.skipped_row_count() > 0).then(|| rows.clone());
        let batches = ParquetRecordBatchReader::try_new_with_row_groups(&levels, &pages, batch_rows, rows)?;
        Ok(LeafReader { batches, path: vec![0; view.depth], meaning: view.meaning })
    }
}

impl Runs for Parquet {
    fn rows(&self) -> Vec<Range<u64>> {
        self.footer.runs.iter().map(|run| run.rows.clone()).collect()
    }

    fn row_bytes(&self) -> u64 {
        self.row_bytes
    }

    fn read(&self, run: usize, first_row: u64, leaves: usize) -> io::Result<Batches> {
        let run = &self.footer.runs[run];
        let metadata = Arc::new(self.footer.metadata(&self.store, run)?);
        let (before, after) = (first_row - run.rows.start, run.rows.end - first_row);
        let rows = vec![RowSelector::skip(before as usize), RowSelector::select(after as usize)].into();
        let readers = self.leaves[..leaves].iter().map(|&leaf| self.leaf_reader(&metadata, leaf, &rows));
        let mut readers = readers.collect::<ParquetResult<Vec<_>>>().map_err(unwrapped)?;
        let mut left = first_row..run.rows.end;
        Ok(Box::new(std::iter::from_fn(move || next_batch(&mut readers, &mut left).transpose())))
    }

    fn noted_bounds(&self, run: usize) -> io::Result<Option<Typed>> {
        let (leaf, metadata) = (self.leaves[0], self.footer.metadata(&self.store, &self.footer.runs[run])?);
        let data_type = self.view_of(leaf).map_err(unwrapped)?.data_type;
        let bounds = |statistics: &Statistics| {
            let bounds: [i64; 2] = match statistics {
                Statistics::Int32(noted) => [noted.min_opt()?, noted.max_opt()?].map(|&bound| bound.into()),
                Statistics::Int64(noted) => [noted.min_opt()?, noted.max_opt()?].map(|&bound| bound),
                _ => return None,
            };
            // Writers differ on the order of unsigned numbers that have their top bit set.
            let is_in_order = !data_type.is_unsigned_integer() || bounds[0] >= 0;
            (is_in_order && NOT_A_TIME < bounds[0] && bounds[0] <= bounds[1]).then_some(bounds)
        };
        let all: Option<Vec<_>> =
            metadata.row_groups().iter().map(|group| bounds(group.column(leaf).statistics()?)).collect();
        Ok(all.map(|all| Typed {
            values: Values::Counts(all.concat(), unit_of(&data_type)),
            nulls: Vec::new(),
        }))
    }

    fn read_as_format_1(&self) -> bool {
        self.is_format_1.store(true, Ordering::Relaxed);
        true
    }
}

struct LeafReader {
    batches: ParquetRecordBatchReader,
    path: Vec<usize>,
    meaning: Meaning,
}

/// The next batch of the rows that are `left` of a run.
fn next_batch(readers: &mut [LeafReader], left: &mut Range<u64>) -> io::Result<Option<Batch>> {
    let mut leaves = Vec::new();
    for LeafReader { batches, path, meaning } in readers.iter_mut() {
        let batch = batches.next().transpose().map_err(unwrapped)?;
        leaves.extend(batch.map(|batch| Leaf::within(batch.column(0), path, *meaning)));
    }
    if leaves.is_empty() && left.is_empty() {
        return Ok(None);
    }
    let length = leaves.first().map_or(0, |leaf| leaf.array.len());
    let rows = left.start..left.start + length as u64;
    if leaves.len() < readers.len()
        || rows.end > left.end
        || leaves.iter().any(|leaf| leaf.array.len() != length)
    {
        return Err(damaged("a column is not as long as its row group"));
    }
    left.start = rows.end;
    Ok(Some(Batch { rows, leaves }))
}

fn offers(Footer { schema, arrow_schema, .. }: &Footer) -> Vec<Offer<usize>> {
    let bytes = arrow_schema.as_ref().and_then(|pair| stored_schema::decode(pair.value.as_ref()?));
    let stored = bytes.as_deref().and_then(StoredSchema::parse);
    let meaning = |index, view: &View| {
        let (root, column) = (schema.get_column_root_idx(index), schema.column(index));
        let path = column.path().parts();
        match (stored, view.meaning) {
            (Some(stored), Meaning::Int96 { .. }) => Meaning::Int96 { is_utc: stored.has_zone(root, path) },
            (Some(stored), own) if view.data_type == DataType::Int64 => {
                stored.meaning(root, path).unwrap_or(own)
            }
            (_, own) => own,
        }
    };
    let offer = |(index, column): (usize, &Arc<ColumnDescriptor>)| match column.max_rep_level() {
        0 => Offer {
            name: column.path().string(),
            is_nested: column.path().parts().len() > 1,
            leaf: View::of(column, false)
                .map_err(|_| NO_SINGLE_VALUE)
                .map(|view| (index, view.data_type.clone(), meaning(index, &view))),
        },
        _ => {
            let name = list_name(schema.get_column_root(index), column.path().parts());
            Offer { is_nested: name != column.path().parts()[0], name, leaf: Err(NO_SINGLE_VALUE) }
        }
    };
    let mut offers: Vec<_> = schema.columns().iter().enumerate().map(offer).collect();
    offers.dedup_by(|later, earlier| later.leaf.is_err() && later.name == earlier.name);
    offer_range_index(stored.and_then(StoredSchema::note_of_pandas), &mut offers);
    offers
}

/// The name of the list or map on a `path` that starts at `node`.
fn list_name(node: &Type, path: &[String]) -> String {
    let is_single = |node: &Type| node.get_basic_info().repetition() != Repetition::REPEATED;
    let fields = if node.is_group() && is_single(node) { node.get_fields() } else { &[] };
    match fields.iter().find(|field| path.get(1).is_some_and(|name| name == field.name()) && is_single(field))
    {
        Some(field) => format!("{}.{}", node.name(), list_name(field, &path[1..])),
        None => node.name().into(),
    }
}

/// A schema in which one column stands alone, so that the file's others do not matter.
struct View {
    schema: SchemaDescriptor,
    /// How many optional groups it lies in.
    depth: usize,
    data_type: DataType,
    meaning: Meaning,
}

impl View {
    const NAME: &str = "column";

    fn of(column: &ColumnDescriptor, is_format_1: bool) -> ParquetResult<Self> {
        let (leaf, meaning) = retyped(column, is_format_1)?;
        let is_optional = leaf.get_basic_info().repetition() == Repetition::OPTIONAL;
        let depth = column.max_def_level() as usize - usize::from(is_optional);
        let group = |field: TypePtr| Type::group_type_builder(Self::NAME).with_fields(vec![field]);
        let schema_of = |field| group(field).build().map(|root| SchemaDescriptor::new(root.into()));
        let data_type =
            parquet_to_arrow_schema(&schema_of(leaf.clone())?, None)?.field(0).data_type().clone();
        let nested = (0..depth).try_fold(leaf, |field, _| {
            group(field).with_repetition(Repetition::OPTIONAL).build().map(Arc::new)
        })?;
        Ok(Self { schema: schema_of(nested)?, depth, data_type, meaning })
    }

    /// Asks the reader to keep the dictionary of a column of bytes.
    fn as_dictionary(&self) -> Fields {
        let only = |data_type| Fields::from(vec![Field::new(Self::NAME, data_type, true)]);
        let coded = DataType::Dictionary(Box::new(DataType::UInt32), Box::new(DataType::Binary));
        (0..self.depth).fold(only(coded), |fields, _| only(DataType::Struct(fields)))
    }
}

/// The type to read a column as. It is bare where the crate would refuse a value or lose part of one.
fn retyped(column: &ColumnDescriptor, is_format_1: bool) -> ParquetResult<(TypePtr, Meaning)> {
    let bare = |physical, length, meaning| {
        let leaf = Type::primitive_type_builder(View::NAME, physical)
            .with_repetition(column.self_type().get_basic_info().repetition())
            .with_length(length);
        leaf.build().map(|leaf| (Arc::new(leaf), meaning))
    };
    let stripped = |meaning| bare(column.physical_type(), column.type_length(), meaning);
    let kept = |meaning| Ok((column.self_type_ptr(), meaning));
    match (column.physical_type(), column.logical_type_ref(), column.converted_type()) {
        (_, Some(LogicalType::Uuid | LogicalType::Float16), _) if is_format_1 => stripped(Meaning::Opaque),
        (_, _, ConvertedType::DECIMAL) if is_format_1 && column.type_length() > 16 => {
            stripped(Meaning::Opaque)
        }
        (_, Some(LogicalType::Time(_)), _)
        | (_, _, ConvertedType::TIME_MILLIS | ConvertedType::TIME_MICROS)
            if is_format_1 =>
        {
            stripped(Meaning::AsTyped)
        }
        (_, _, ConvertedType::DATE) if is_format_1 => kept(Meaning::Midnight),

        (Physical::INT96, ..) => bare(Physical::FIXED_LEN_BYTE_ARRAY, 12, Meaning::Int96 { is_utc: false }),
        (_, Some(LogicalType::Uuid), _) => stripped(Meaning::Uuid),
        (_, _, ConvertedType::DECIMAL) => kept(Meaning::AsTyped),
        (_, _, ConvertedType::INTERVAL) if !is_format_1 => stripped(Meaning::Opaque),
        (Physical::BYTE_ARRAY, ..) | (_, _, ConvertedType::INTERVAL) => stripped(Meaning::AsTyped),
        _ => kept(Meaning::AsTyped),
    }
}
