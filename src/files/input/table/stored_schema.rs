//! The Arrow schema that a writer has stored in a Parquet file. Only that tells a duration or a period from an integer,
//! and gives INT96 a zone.
//!
//! It is read a field at a time, since the crate refuses a whole schema for one type that it lacks, such as Polars' Int128.

use arrow_ipc::{Field, KeyValue, Schema};
use arrow_schema::TimeUnit;
use arrow_schema::extension::EXTENSION_TYPE_NAME_KEY;
use base64::prelude::{BASE64_STANDARD, Engine};

use super::batch::{Meaning, PANDAS_PERIOD};

pub fn decode(text: &str) -> Option<Vec<u8>> {
    BASE64_STANDARD.decode(text).ok()
}

#[derive(Clone, Copy)]
pub struct StoredSchema<'a>(Schema<'a>);

impl<'a> StoredSchema<'a> {
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        let message = if let [0xff, 0xff, 0xff, 0xff, _, _, _, _, rest @ ..] = bytes { rest } else { bytes };
        arrow_ipc::root_as_message(message).ok()?.header_as_schema().map(Self)
    }

    pub fn note_of_pandas(self) -> Option<&'a str> {
        value_of("pandas", self.0.custom_metadata()?)
    }

    /// `path` starts with the field number `root`.
    fn field(self, root: usize, path: &[String]) -> Option<Field<'a>> {
        path[1..].iter().try_fold(self.0.fields()?.iter().nth(root)?, |parent, name| {
            parent.children()?.iter().find(|child| child.name() == Some(name))
        })
    }

    pub fn has_zone(self, root: usize, path: &[String]) -> bool {
        let zone = self.field(root, path).and_then(|field| field.type_as_timestamp()?.timezone());
        zone.is_some_and(|zone| !zone.is_empty())
    }

    /// Of a field of integers.
    pub fn meaning(self, root: usize, path: &[String]) -> Option<Meaning> {
        let field = self.field(root, path)?;
        if field.custom_metadata().and_then(|notes| value_of(EXTENSION_TYPE_NAME_KEY, notes))
            == Some(PANDAS_PERIOD)
        {
            return Some(Meaning::Period);
        }
        let units = [TimeUnit::Second, TimeUnit::Millisecond, TimeUnit::Microsecond, TimeUnit::Nanosecond];
        units.get(field.type_as_duration()?.unit().0 as usize).copied().map(Meaning::Duration)
    }
}

fn value_of<'a>(key: &str, notes: impl IntoIterator<Item = KeyValue<'a>>) -> Option<&'a str> {
    notes.into_iter().find(|note| note.key() == Some(key))?.value()
}
