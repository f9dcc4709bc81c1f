//! Hands the pages of one Parquet column to the crate's Arrow reader.

use std::io::BufReader;
use std::sync::Arc;

use bytes::Bytes;
use parquet::arrow::arrow_reader::RowGroups;
use parquet::column::page::{PageIterator, PageReader};
use parquet::errors::Result;
use parquet::file::metadata::{ParquetMetaData, RowGroupMetaData};
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::serialized_reader::SerializedPageReader;

use crate::input::store::{Store, Stream};

/// Enough for the header of a page.
const HEADER_BYTES: usize = 512;

impl Length for Store {
    fn len(&self) -> u64 {
        self.length
    }
}

impl ChunkReader for Store {
    type T = BufReader<Stream>;

    fn get_read(&self, start: u64) -> Result<Self::T> {
        Ok(BufReader::with_capacity(HEADER_BYTES, self.read_from(start)?))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes> {
        Ok(self.read(start..start.saturating_add(length as u64))?.into())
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
        Some(
            SerializedPageReader::new(self.store.clone(), chunk, rows, None)
                .map(|pages| Box::new(pages) as _),
        )
    }
}

impl PageIterator for Pages {}
