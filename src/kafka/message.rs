//! A message, as a decoder sees it.

use rdkafka::Message as _;
use rdkafka::message::BorrowedMessage;
use serde::Deserialize;

use crate::error::Fallible;

/// A message of a [`Topic`](super::Topic). It has a value.
pub struct Message<'a> {
    pub(super) whole: &'a BorrowedMessage<'a>,
    pub(super) value: &'a [u8],
    pub(super) order: u64,
}

impl<'a> Message<'a> {
    /// Its value, which is not empty.
    pub fn value(&self) -> &'a [u8] {
        self.value
    }

    /// Its value, read as JSON.
    pub fn json<T: Deserialize<'a>>(&self) -> Fallible<T> {
        // To check the text once is quicker than to check each of its strings.
        Ok(serde_json::from_str(str::from_utf8(self.value)?)?)
    }

    /// Its key, if it has one.
    pub fn key(&self) -> Option<&'a [u8]> {
        self.whole.key()
    }

    /// Its timestamp in milliseconds since 1970, if it has one.
    pub fn timestamp(&self) -> Option<i64> {
        self.whole.timestamp().to_millis()
    }

    /// The number of its partition.
    pub fn partition(&self) -> i32 {
        self.whole.partition()
    }

    /// Its place in that partition.
    pub fn offset(&self) -> i64 {
        self.whole.offset()
    }

    /// The `order` of its event. It is unique in its topic, and goes by offset and then by partition.
    pub fn order(&self) -> u64 {
        self.order
    }
}
