//! Messages of a topic, gathered to be split together.

use super::cells::Cells;
use super::sheet::{Column, Flaw};
use super::typed::{Typed, Unit, Values};

/// The first messages of a topic, which settle how all are read.
pub struct Sample {
    pub topic: String,
    pub side: usize,
    pub messages: Messages,
}

/// Some messages of one partition.
#[derive(Clone, Default)]
pub struct Messages {
    pub partition: i32,
    /// A line for each value.
    lines: Vec<u8>,
    pub(super) offsets: Vec<i64>,
    timestamps: Vec<Option<i64>>,
    /// End to end.
    keys: Vec<u8>,
    key_ends: Vec<usize>,
}

impl Messages {
    pub fn push(&mut self, offset: i64, timestamp: Option<i64>, key: &[u8], value: &[u8]) {
        let start = self.lines.len();
        self.lines.extend_from_slice(value);
        // Like a line break, a tab may stand between the parts of JSON and not in a string.
        memchr::memchr_iter(b'\n', value).for_each(|at| self.lines[start + at] = b'\t');
        // A blank line would be no row, where this is a bad one.
        if value.iter().all(|byte| byte.is_ascii_whitespace() || *byte == 0x1a) {
            self.lines.extend(b"\"\"");
        }
        self.lines.push(b'\n');
        self.offsets.push(offset);
        self.timestamps.push(timestamp);
        self.keys.extend_from_slice(key);
        self.key_ends.push(self.keys.len());
    }

    pub fn count(&self) -> usize {
        self.offsets.len()
    }

    pub(super) fn key_column(&self, flaws: &mut Vec<Flaw>) -> Column {
        let mut start = 0;
        Column::Text(Cells::written(
            self.key_ends.iter().enumerate(),
            |text, (row, &end)| match str::from_utf8(&self.keys[std::mem::replace(&mut start, end)..end]) {
                Ok(key) => text.push_str(key),
                Err(_) => flaws.push(Flaw { row, expected: "a message whose key is UTF-8".into() }),
            },
        ))
    }

    pub(super) fn timestamp_column(&self) -> Column {
        let counts = self.timestamps.iter().map(|timestamp| timestamp.unwrap_or(0)).collect();
        let values = Values::Counts(counts, Unit::Timestamp { decimals: 3, is_utc: true });
        Column::Typed(Typed { values, nulls: self.timestamps.iter().map(Option::is_none).collect() })
    }

    /// The text of the values, and a flaw for each that is not UTF-8.
    pub(super) fn take_text(&mut self) -> (String, Vec<Flaw>) {
        let bytes = match String::from_utf8(std::mem::take(&mut self.lines)) {
            Ok(text) => return (text, Vec::new()),
            Err(error) => error.into_bytes(),
        };
        let damaged =
            bytes.split(|byte| *byte == b'\n').enumerate().filter(|(_, line)| str::from_utf8(line).is_err());
        let flaws = damaged.map(|(row, _)| Flaw { row, expected: "a JSON object in UTF-8".into() }).collect();
        (String::from_utf8_lossy(&bytes).into(), flaws)
    }
}
