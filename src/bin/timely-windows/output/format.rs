//! The formats of the output, and the names that ask for them.

use std::ffi::OsStr;
use std::fmt;
use std::path::Path;

use clap::ValueEnum;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Format {
    Csv,
    Tsv,
    #[value(alias = "ndjson")]
    Jsonl,
    Json,
    Parquet,
    Arrow,
}

impl Format {
    pub fn is_text(self) -> bool {
        !matches!(self, Self::Parquet | Self::Arrow)
    }
}

/// Its word after `--output-format`, which is also its extension and its name in a snapshot.
impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.to_possible_value().expect("no format is hidden").get_name())
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Compression {
    Gzip,
    Zstd,
}

/// What a file's name asks for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Name {
    pub format: Option<Format>,
    pub compression: Option<Compression>,
}

impl Name {
    pub fn of(path: Option<&Path>) -> Self {
        let name = path.and_then(Path::file_name).map(OsStr::to_string_lossy).unwrap_or_default();
        let name = name.to_ascii_lowercase();
        let (plain, compression) = match name.rsplit_once('.') {
            Some((plain, "gz")) => (plain, Some(Compression::Gzip)),
            Some((plain, "zst")) => (plain, Some(Compression::Zstd)),
            _ => (&name[..], None),
        };
        let format = plain.rsplit_once('.').and_then(|(_, ending)| Format::from_str(ending, false).ok());
        Self { format, compression }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_gives_a_format_and_a_compression() {
        for (name, format, compression) in [
            ("a.b.TSV", Some(Format::Tsv), None),
            ("a.ndjson.Gz", Some(Format::Jsonl), Some(Compression::Gzip)),
            ("json.zst", None, Some(Compression::Zstd)),
            ("a.parquet/b", None, None),
            ("a.gz.txt", None, None),
        ] {
            assert_eq!(Name::of(Some(Path::new(name))), Name { format, compression }, "{name}");
        }
    }
}
