//! Hands the pages of one Parquet column to the crate's Arrow reader.

use std::io::{BufReader, Cursor};
use std::sync::Arc;

use bytes::Bytes;
use parquet::arrow::arrow_reader::RowGroups;
use parquet::basic::Type;
use parquet::column::page::{PageIterator, PageReader};
use parquet::errors::Result;
use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaData, RowGroupMetaData};
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::serialized_reader::SerializedPageReader;

use super::padding::Unpadded;
use crate::files::input::store::{Store, Stream};

/// Enough for the header of a page.
const HEADER_BYTES: usize = 512;
/// A column chunk up to this size is fetched in one read, and not in two for each page.
const SMALL_CHUNK: u64 = 1 << 17;

/// A file, and the part of it that has been fetched.
struct Fetched {
    store: Arc<Store>,
    start: u64,
    bytes: Bytes,
}

impl Fetched {
    fn for_chunk(store: &Arc<Store>, chunk: &ColumnChunkMetaData) -> Result<Self> {
        let (start, length) = chunk.byte_range();
        let bytes = if length <= SMALL_CHUNK {
            store.read(start..store.length.min(start + length))?
        } else {
            Vec::new()
        };
        Ok(Self { store: store.clone(), start, bytes: bytes.into() })
    }

    /// What has been fetched from `start` on, if that is at least `length` bytes.
    fn rest_from(&self, start: u64, length: usize) -> Option<Bytes> {
        let offset = usize::try_from(start.checked_sub(self.start)?).ok()?;
        (offset.checked_add(length)? <= self.bytes.len()).then(|| self.bytes.slice(offset..))
    }
}

impl Length for Fetched {
    fn len(&self) -> u64 {
        self.store.length
    }
}

impl ChunkReader for Fetched {
    type T = Stream;

    fn get_read(&self, start: u64) -> Result<Stream> {
        Ok(match self.rest_from(start, 1) {
            Some(bytes) => Box::new(Cursor::new(bytes)),
            None => Box::new(BufReader::with_capacity(HEADER_BYTES, self.store.read_from(start)?)),
        })
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes> {
        Ok(match self.rest_from(start, length) {
            Some(bytes) => bytes.slice(..length),
            None => self.store.read(start..start.saturating_add(length as u64))?.into(),
        })
    }
}

/// One column in some row groups, as if the file had no other.
#[derive(Clone)]
pub struct Pages {
    pub store: Arc<Store>,
    pub metadata: Arc<ParquetMetaData>,
    pub column: usize,
    pub next_group: usize,
}

impl RowGroups for Pages {
    fn num_rows(&self) -> usize {
        self.row_groups().map(|group| group.num_rows() as usize).sum()
    }

    fn column_chunks(&self, _: usize) -> Result<Box<dyn PageIterator>> {
        Ok(Box::new(self.clone()))
    }

    fn row_groups(&self) -> Box<dyn Iterator<Item = &RowGroupMetaData> + '_> {
        Box::new(self.metadata.row_groups().iter())
    }

    fn metadata(&self) -> &ParquetMetaData {
        &self.metadata
    }
}

impl Iterator for Pages {
    type Item = Result<Box<dyn PageReader>>;

    fn next(&mut self) -> Option<Self::Item> {
        let group = self.metadata.row_groups().get(self.next_group)?;
        self.next_group += 1;
        let (chunk, rows) = (group.column(self.column), group.num_rows() as usize);
        let pages = Fetched::for_chunk(&self.store, chunk)
            .and_then(|fetched| SerializedPageReader::new(Arc::new(fetched), chunk, rows, None));
        Some(pages.map(|pages| match chunk.column_type() {
            Type::INT96 => {
                Box::new(Unpadded { pages, has_levels: chunk.column_descr().max_def_level() > 0 }) as _
            }
            _ => Box::new(pages) as _,
        }))
    }
}

impl PageIterator for Pages {}
