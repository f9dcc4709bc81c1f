//! Parquet and Arrow files, from packed rows and back.

use std::fs::File;
use std::io::{self, Read, Write};

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_ipc::reader::FileReader;
use arrow_ipc::writer::FileWriter;
use arrow_schema::{ArrowError, SchemaRef};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReader;
use parquet::basic::{Compression, Encoding};
use parquet::errors::ParquetError;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::schema::types::ColumnPath;

use super::arrays::{pack, schema_of, unpack};
use super::schema::{Field, Type};
use crate::output::pieces::{Joined, read_piece};

/// A row group waits in memory, encoded, until it has this size or a million rows.
const ROW_GROUP_BYTES: usize = 8 << 20;

pub fn write_parquet(
    packed: &mut dyn Read,
    fields: &[Field],
    out: &mut (dyn Write + Send),
) -> io::Result<()> {
    let schema = schema_of(fields);
    let mut writer =
        ArrowWriter::try_new(out, schema.clone(), Some(properties(fields))).map_err(of_parquet)?;
    for_each_batch(packed, &schema, &mut |batch| {
        writer.write(batch).map_err(of_parquet)?;
        if writer.in_progress_size() >= ROW_GROUP_BYTES {
            writer.flush().map_err(of_parquet)?;
        }
        Ok(())
    })?;
    writer.finish().map(drop).map_err(of_parquet)
}

/// One thread encodes all the answers, so each choice here is for speed.
fn properties(fields: &[Field]) -> WriterProperties {
    let mut properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_write_batch_size(8192);
    for field in fields {
        let column = || ColumnPath::new(vec![field.name.clone()]);
        properties = match field.of {
            Type::Integer | Type::Microseconds | Type::Nanoseconds => properties
                .set_column_dictionary_enabled(column(), false)
                .set_column_encoding(column(), Encoding::DELTA_BINARY_PACKED),
            // To compress floats, or to look them up, would take half as long again as all the rest.
            Type::Float => properties
                .set_column_dictionary_enabled(column(), false)
                .set_column_compression(column(), Compression::UNCOMPRESSED),
            Type::Decimal { .. } => properties.set_column_dictionary_enabled(column(), false),
            Type::Text => properties.set_column_statistics_enabled(column(), EnabledStatistics::None),
            Type::Floats | Type::Structs(_) => properties,
        };
    }
    properties.build()
}

pub fn write_arrow(packed: &mut dyn Read, fields: &[Field], out: &mut (dyn Write + Send)) -> io::Result<()> {
    let schema = schema_of(fields);
    let mut writer = FileWriter::try_new_buffered(out, &schema).map_err(of_arrow)?;
    for_each_batch(packed, &schema, &mut |batch| writer.write(batch).map_err(of_arrow))?;
    writer.finish().map_err(of_arrow)
}

/// A batch has the rows that end in one piece, so its size depends on nothing but the rows.
fn for_each_batch(
    packed: &mut dyn Read,
    schema: &SchemaRef,
    write: &mut dyn FnMut(&RecordBatch) -> io::Result<()>,
) -> io::Result<()> {
    let mut buffer = Vec::new();
    while read_piece(packed, &mut buffer)? {
        let mut rest = &buffer[..];
        let batch = unpack(&mut rest, schema).map_err(of_arrow)?;
        if batch.num_rows() > 0 {
            write(&batch)?;
        }
        buffer.drain(..buffer.len() - rest.len());
    }
    if buffer.is_empty() { Ok(()) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
}

pub fn read_parquet(file: File, fields: &[Field]) -> io::Result<Box<dyn Read>> {
    read_batches(Box::new(ParquetRecordBatchReader::try_new(file, 8192).map_err(of_parquet)?), fields)
}

pub fn read_arrow(file: File, fields: &[Field]) -> io::Result<Box<dyn Read>> {
    read_batches(Box::new(FileReader::try_new_buffered(file, None).map_err(of_arrow)?), fields)
}

fn read_batches(batches: Box<dyn RecordBatchReader>, fields: &[Field]) -> io::Result<Box<dyn Read>> {
    if batches.schema().fields() != schema_of(fields).fields() {
        return Err(io::Error::other("it has other columns"));
    }
    Ok(Box::new(Joined::new(batches.map(|batch| Ok(pack(&batch.map_err(of_arrow)?))))))
}

/// A closed pipe and a full disk must still be known for what they are.
fn of_parquet(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(cause) => cause.downcast().map_or_else(io::Error::other, |cause| *cause),
        other => io::Error::other(other),
    }
}

fn of_arrow(error: ArrowError) -> io::Error {
    match error {
        ArrowError::IoError(_, cause) => cause,
        other => io::Error::other(other),
    }
}
