//! Cuts Parquet as snapshots of format 1 have it.
//!
//! Such a snapshot holds some of the chunks of a CSV rendition of the wanted columns. Each line of that
//! was a `0`, and then a comma and the text of each column. A chunk had the lines that end within one
//! stretch of [`CHUNK_BYTES`].

use std::io;
use std::ops::Range;

use crate::input::reader::Sheets;
use crate::input::sheet::{Origin, Sheet, csv_cell};
use crate::input::text::CHUNK_BYTES;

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
