//! Formats that are not read, and what to do with each.

/// Why content that starts with these bytes is not read, if it is of a known format.
pub fn objection(start: &[u8]) -> Option<&'static str> {
    let holds = |word: &[u8]| memchr::memmem::find(start, word).is_some();
    Some(match start {
        [b'P', b'K', 3, 4, ..]
            if holds(b"[Content_Types].xml") || holds(b"xl/") || holds(b"_rels/") || holds(b"docProps/") =>
        {
            "it is an Excel workbook (xlsx): save the sheet as CSV, or convert it with `xlsx2csv`"
        }
        [b'P', b'K', 3, 4, ..] if holds(b"opendocument") => {
            "it is an OpenDocument workbook (ods): save the sheet as CSV"
        }
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => {
            "it is a zip archive: unpack it, or pipe it from `unzip -p`; if it is a workbook (xlsx), save the sheet as CSV"
        }
        [0xd0, 0xcf, 0x11, 0xe0, ..] => "it is an Excel workbook (xls): save the sheet as CSV",
        [b'B', b'Z', b'h', b'1'..=b'9', ..] => "it is compressed with bzip2 (bz2): pipe it from `bzip2 -dc`",
        [0xfd, b'7', b'z', b'X', ..] | [0x5d, 0, 0, ..] => "it is compressed with xz: pipe it from `xz -dc`",
        [0x04, 0x22, 0x4d, 0x18, ..] | [0x02, 0x21, 0x4c, 0x18, ..] => {
            "it is compressed with lz4: pipe it from `lz4 -dc`"
        }
        [0x1f, 0x8b, 8, ..] => "it is compressed twice, first with gzip: unpack it once",
        [0x28, 0xb5, 0x2f, 0xfd, ..] => "it is compressed twice, first with zstd: unpack it once",
        [0x1f, 0x9d, ..] => "it is packed by compress (Z): pipe it from `gzip -dc`",
        [0xff, 6, 0, 0, ..] => "it is compressed with snappy: pipe it from `snzip -dc`",
        [b'7', b'z', 0xbc, 0xaf, ..] => "it is a 7z archive: unpack it with `7z x`",
        [b'R', b'a', b'r', b'!', 0x1a, ..] => "it is a rar archive: unpack it with `unrar x`",
        [b'O', b'b', b'j', 1, ..] => "it is Avro: convert it with `avro-tools tojson`",
        [b'O', b'R', b'C', 0..=8, ..] => "it is ORC: convert it to Parquet",
        [b'F', b'E', b'A', b'1', ..] if holds(&[0]) => {
            "it is Feather of version 1: write it again as version 2"
        }
        [b'P', b'A', b'R', b'E', ..] if is_binary(start, b',') => "it is encrypted Parquet: decrypt it first",
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => "UTF-32 is not read: save it as UTF-8",
        _ if start.starts_with(b"SQLite format 3\0") => {
            "it is an SQLite database: export a table with `sqlite3 -header -csv`"
        }
        _ if start.starts_with(b"%PDF-") => "it is a PDF document, and no table",
        _ if matches!(start.get(257..263), Some(b"ustar\0" | b"ustar ")) && start[99] == 0 => {
            "it is a tar archive: unpack it with `tar -xf`, and name the folder"
        }
        _ => return None,
    })
}

/// Whether more of its bytes are control characters than any text has.
pub fn is_binary(start: &[u8], delimiter: u8) -> bool {
    let start = &start[..start.len().min(4096)];
    let is_control = |byte: &&u8| matches!(**byte, 0..=8 | 0x0e..=0x19 | 0x1c..=0x1f) && **byte != delimiter;
    32 * start.iter().filter(is_control).count() > start.len()
}
