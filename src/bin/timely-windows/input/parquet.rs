//! Parquet, as the CSV of the wanted columns, a batch of one row group at a time.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};

use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::ColumnDescriptor;

use super::dialect::normalised;
use super::open::Stream;
use crate::clock::Instant;
use crate::output::{push_csv_text, push_date_time};

const BATCH: usize = 4096;

struct AsCsv {
    file: SerializedFileReader<File>,
    /// The leaf columns to read. The others are named in the header, and left empty.
    wanted: Vec<usize>,
    width: usize,
    next_group: usize,
    readers: Vec<ColumnReader>,
    rows_left: usize,
    text: Cursor<Vec<u8>>,
}

pub fn as_csv(file: File, wanted: &[&str]) -> io::Result<Stream> {
    let file = guarded(|| SerializedFileReader::new(file))?;
    let schema = file.metadata().file_metadata().schema_descr_ptr();
    let is_wanted = |name: &str| wanted.iter().any(|wanted| normalised(wanted) == normalised(name));
    // The column in front keeps a row of nulls from looking like a blank line.
    let (mut header, mut columns) = (Vec::from("#"), Vec::new());
    for (index, column) in
        schema.columns().iter().enumerate().filter(|(_, column)| column.max_rep_level() == 0)
    {
        columns.push((!is_wanted(&column.path().string()), index));
    }
    columns.sort();
    let is_complete = wanted.iter().all(|name| {
        columns
            .iter()
            .any(|(_, index)| normalised(&schema.column(*index).path().string()) == normalised(name))
    });
    // The other names are needed only for the message about a column that is not there.
    columns.retain(|(is_unwanted, _)| !is_unwanted || !is_complete);
    for (_, index) in &columns {
        header.push(b',');
        push_csv_text(&mut header, &schema.column(*index).path().string());
    }
    let wanted = columns.iter().filter(|(is_unwanted, _)| !is_unwanted).map(|(_, index)| *index).collect();
    header.push(b'\n');
    let text = Cursor::new(header);
    Ok(Box::new(AsCsv {
        file,
        wanted,
        width: columns.len(),
        next_group: 0,
        readers: Vec::new(),
        rows_left: 0,
        text,
    }))
}

/// The parquet crate panics on some damaged files.
fn guarded<T>(read: impl FnOnce() -> Result<T>) -> io::Result<T> {
    let hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(|_| {}));
    let outcome = catch_unwind(AssertUnwindSafe(read));
    std::panic::set_hook(hook);
    let outcome = outcome.map_err(|_| io::Error::other("the Parquet file is damaged"))?;
    outcome.map_err(|cause| io::Error::other(cause.to_string().trim_start_matches("Parquet error: ")))
}

impl AsCsv {
    fn next_batch(&mut self) -> Result<Vec<u8>> {
        while self.rows_left == 0 && self.next_group < self.file.num_row_groups() {
            let group = self.file.get_row_group(self.next_group)?;
            self.readers =
                self.wanted.iter().map(|&column| group.get_column_reader(column)).collect::<Result<_>>()?;
            (self.rows_left, self.next_group) =
                (group.metadata().num_rows().try_into()?, self.next_group + 1);
        }
        let mut lines = vec![Vec::from("0"); self.rows_left.min(BATCH)];
        self.rows_left -= lines.len();
        let schema = self.file.metadata().file_metadata().schema_descr();
        for (reader, &column) in self.readers.iter_mut().zip(&self.wanted) {
            append_column(reader, &schema.column(column), &mut lines)?;
        }
        let ending = ",".repeat(self.width - self.wanted.len()) + "\n";
        Ok(lines.into_iter().flat_map(|line| line.into_iter().chain(ending.bytes())).collect())
    }
}

impl Read for AsCsv {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.text.position() == self.text.get_ref().len() as u64 {
            self.text = Cursor::new(guarded(|| self.next_batch())?);
        }
        self.text.read(buffer)
    }
}

fn append_column(reader: &mut ColumnReader, column: &ColumnDescriptor, lines: &mut [Vec<u8>]) -> Result<()> {
    let is_unsigned = matches!(column.converted_type(), ConvertedType::UINT_32 | ConvertedType::UINT_64);
    let shown = |line: &mut Vec<u8>, value: &dyn std::fmt::Debug| line.extend(format!("{value:?}").bytes());
    match reader {
        ColumnReader::BoolColumnReader(reader) => {
            append(reader, column, lines, |line, value| shown(line, value))
        }
        ColumnReader::FloatColumnReader(reader) => {
            append(reader, column, lines, |line, value| shown(line, value))
        }
        ColumnReader::DoubleColumnReader(reader) => {
            append(reader, column, lines, |line, value| shown(line, value))
        }
        ColumnReader::Int32ColumnReader(reader) => append(reader, column, lines, |line, &value| {
            push_integer(line, column, if is_unsigned { (value as u32).into() } else { value.into() });
        }),
        ColumnReader::Int64ColumnReader(reader) => append(reader, column, lines, |line, &value| {
            push_integer(line, column, if is_unsigned { (value as u64).into() } else { value.into() });
        }),
        ColumnReader::Int96ColumnReader(reader) => append(reader, column, lines, |line, value| {
            const JULIAN_1970: i128 = 2_440_588;
            let [low, high, day] = [0, 1, 2].map(|word| i128::from(value.data()[word]));
            push_time(line, (day - JULIAN_1970) * 86_400_000_000_000 + (high << 32 | low), false);
        }),
        ColumnReader::ByteArrayColumnReader(reader) => {
            append(reader, column, lines, |line, value| push_bytes(line, column, value.data()))
        }
        ColumnReader::FixedLenByteArrayColumnReader(reader) => {
            append(reader, column, lines, |line, value| push_bytes(line, column, value.data()))
        }
    }
}

fn append<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    column: &ColumnDescriptor,
    lines: &mut [Vec<u8>],
    push: impl Fn(&mut Vec<u8>, &T::T),
) -> Result<()> {
    let (mut levels, mut values) = (Vec::new(), Vec::new());
    if reader.read_records(lines.len(), Some(&mut levels), None, &mut values)?.0 < lines.len() {
        return Err(ParquetError::EOF("a column is shorter than its row group".into()));
    }
    let mut values = values.iter();
    for (row, line) in lines.iter_mut().enumerate() {
        line.push(b',');
        if levels.get(row).is_none_or(|&level| level == column.max_def_level()) {
            values.next().inspect(|value| push(line, value));
        }
    }
    Ok(())
}

fn push_integer(line: &mut Vec<u8>, column: &ColumnDescriptor, value: i128) {
    match (column.logical_type_ref(), column.converted_type()) {
        (Some(LogicalType::Timestamp(timestamp)), _) => {
            let unit = match timestamp.unit {
                TimeUnit::MILLIS => 1_000_000,
                TimeUnit::MICROS => 1_000,
                TimeUnit::NANOS => 1,
            };
            push_time(line, value * unit, timestamp.is_adjusted_to_u_t_c);
        }
        (_, ConvertedType::TIMESTAMP_MILLIS) => push_time(line, value * 1_000_000, true),
        (_, ConvertedType::TIMESTAMP_MICROS) => push_time(line, value * 1_000, true),
        (_, ConvertedType::DATE) => push_time(line, value * 86_400_000_000_000, false),
        (_, ConvertedType::DECIMAL) if column.type_scale() > 0 => {
            let scale = column.type_scale().min(80) as usize;
            let digits = format!("{:01$}", value.unsigned_abs(), scale + 1);
            let (whole, fraction) = digits.split_at(digits.len() - scale);
            line.extend(format!("{}{whole}.{fraction}", if value < 0 { "-" } else { "" }).bytes());
        }
        _ => line.extend(itoa::Buffer::new().format(value).bytes()),
    }
}

/// A time that is not in UTC is local, and so is left for `--timezone`.
fn push_time(line: &mut Vec<u8>, nanoseconds: i128, is_utc: bool) {
    push_date_time(line, Instant::from_billionths(nanoseconds).expect("63 bits of milliseconds fit"));
    if !is_utc {
        line.pop();
    }
}

fn push_bytes(line: &mut Vec<u8>, column: &ColumnDescriptor, bytes: &[u8]) {
    let is_binary = matches!(column.logical_type_ref(), Some(LogicalType::Uuid | LogicalType::Float16));
    match str::from_utf8(bytes) {
        _ if column.converted_type() == ConvertedType::DECIMAL && bytes.len() <= 16 => {
            let sign = -i128::from(bytes.first().is_some_and(|first| *first >= 0x80));
            push_integer(line, column, bytes.iter().fold(sign, |value, &byte| value << 8 | i128::from(byte)));
        }
        Ok(text) if !is_binary && column.converted_type() != ConvertedType::DECIMAL => {
            push_csv_text(line, text)
        }
        // The prefix keeps it from being read as a number.
        _ => {
            line.extend("0x".bytes().chain(bytes.iter().flat_map(|byte| format!("{byte:02x}").into_bytes())))
        }
    }
}
