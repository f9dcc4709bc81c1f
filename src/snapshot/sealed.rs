//! A value in its stored form, which cannot be read as another type.

use serde::{Deserialize, Serialize};

use crate::engine::stored::{Decoder, Encoder, Entry, Misfit};
use crate::error::{Error, Result};
use crate::event::Data;
use crate::layout::Layout;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Sealed {
    bytes: Vec<u8>,
    layout: Vec<u8>,
}

impl From<Entry<'_>> for Sealed {
    fn from(Entry { bytes, layout, .. }: Entry<'_>) -> Self {
        Self { bytes: bytes.into(), layout: layout.into() }
    }
}

impl Sealed {
    pub fn of(value: &impl Data) -> Result<Self> {
        let mut encoder = Encoder { bytes: Vec::new(), layout: Some(Layout::default()) };
        let layout = encoder.put(value).and_then(|()| encoder.take_news()).map_err(unsavable)?;
        Ok(Self { bytes: encoder.bytes, layout })
    }

    pub(super) fn entry(&self, route: u64) -> Entry<'_> {
        Entry { route, bytes: &self.bytes, layout: &self.layout }
    }

    /// `holder` names the value in an error.
    pub fn open<D: Data>(&self, holder: &str) -> Result<D> {
        // A plain value has one form in every format.
        let format = super::format::VERSION;
        let mut decoder = Decoder { rest: &self.bytes, format, layout: Some(Layout::default()) };
        let value = decoder.take().map_err(Misfit::from);
        let checked = value.and_then(|value| decoder.compare("value", &self.layout).map(|()| value));
        checked.map_err(|misfit| super::tracked::refusal(holder, misfit))
    }
}

pub(super) fn unsavable(cause: postcard::Error) -> Error {
    Error::Snapshot(match cause {
        postcard::Error::WontImplement | postcard::Error::SerializeSeqLengthUnknown => {
            "cannot store a key, value or state that would not read back, as with serde's `tag`, `untagged`, `flatten` or `skip_serializing_if`".into()
        }
        _ => format!("cannot serialize the state: {cause}"),
    })
}
