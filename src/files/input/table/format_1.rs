//! Cuts Parquet as snapshots of format 1 have it.
//!
//! Such a snapshot holds some of the chunks of a CSV rendition of the wanted columns. Each line of that
//! was a `0`, and then a comma and the text of each column. A chunk had the lines that end within one
//! stretch of [`CHUNK_BYTES`].

use std::io;
use std::ops::Range;

use crate::files::input::reader::Sheets;
use crate::files::input::sheet::{Origin, Sheet, csv_cell};
use crate::files::input::text::CHUNK_BYTES;

/// The rows of each chunk, from all the sheets of a file.
pub fn chunks(sheets: Sheets) -> io::Result<Vec<Range<u64>>> {
    let mut chunks = Vec::<Range<u64>>::new();
    let (mut row, mut bytes, mut last_stretch) = (0, 0, None);
    for sheet in sheets {
        for length in line_lengths(&sheet?) {
            bytes += length as u64;
            let stretch = Some((bytes - 1) / CHUNK_BYTES as u64);
            match chunks.last_mut() {
                Some(chunk) if stretch == last_stretch => chunk.end += 1,
                _ => chunks.push(row..row + 1),
            }
            last_stretch = stretch;
            row += 1;
        }
    }
    Ok(chunks)
}

fn line_lengths(sheet: &Sheet) -> Vec<usize> {
    let mut lengths = vec!["0\n".len(); sheet.rows];
    if let Origin::Table { shown, .. } = &sheet.origin {
        for cells in shown.iter().map(|&column| sheet.columns[column].cells()) {
            lengths
                .iter_mut()
                .zip(cells.iter())
                .for_each(|(length, cell)| *length += 1 + csv_cell(cell).len());
        }
    }
    lengths
}

#[cfg(test)]
mod tests {
    use std::fmt::Write;
    use std::sync::Arc;

    use arrow_array::{ArrayRef, Date32Array, Float32Array, Int64Array, RecordBatch, StringArray};
    use parquet::arrow::ArrowWriter;

    use crate::files::input::options::Options;
    use crate::files::input::{Columns, Input, Role, Seat, Side};

    #[test]
    fn pieces_are_the_chunks_of_the_rendition() {
        let (rows, folder) = (0..20_000i32, tempfile::tempdir().unwrap());
        let key = |row: i32| ["a", "b,\"c", ""][row as usize % 3];
        let value = |row: i32| (row % 7 != 0).then_some(row as f32 / 10.0);
        let columns: [(_, ArrayRef); 5] = [
            ("unused", Arc::new(Int64Array::from_value(1, rows.len()))),
            ("t", Arc::new(Int64Array::from_iter_values(rows.clone().map(i64::from)))),
            ("k", Arc::new(StringArray::from_iter_values(rows.clone().map(key)))),
            ("day", Arc::new(Date32Array::from_value(1, rows.len()))),
            ("v", Arc::new(Float32Array::from_iter(rows.clone().map(value)))),
        ];
        let batch = RecordBatch::try_from_iter(columns).unwrap();
        let file = std::fs::File::create(folder.path().join("parquet")).unwrap();
        let mut writer = ArrowWriter::try_new(file, batch.schema(), None).unwrap();
        writer.write(&batch).unwrap();
        writer.close().unwrap();

        let mut rendition = String::from("#,t,k,day,v\n");
        for row in rows {
            let value = value(row).map_or(String::new(), |value| format!("{value:?}"));
            _ = writeln!(rendition, "0,{row},{},1970-01-02T00:00:00,{value}", super::csv_cell(key(row)));
        }
        std::fs::write(folder.path().join("csv"), rendition).unwrap();

        let [of_parquet, of_csv] = ["parquet", "csv"].map(|name| {
            let fields = vec![("v".into(), Role::Number), ("v".into(), Role::Presence)];
            let columns = Columns {
                time: Some("t".into()),
                key: vec!["k".into(), "day".into()],
                fields,
                ..Columns::default()
            };
            let side = Side { files: vec![folder.path().join(name)], columns };
            let mut input = Input::open(&Options::default(), vec![side], &[], Seat::ALONE).unwrap();
            input.cut_as_format_1();
            let source = &input.sources[0];
            let outlines =
                source.pieces().unwrap().map(|piece| input.outline(source, piece.unwrap()).unwrap());
            outlines.map(|outline| (outline.rows, outline.least)).collect::<Vec<_>>()
        });
        assert_eq!((of_parquet.len(), &of_parquet), (3, &of_csv));
    }
}
