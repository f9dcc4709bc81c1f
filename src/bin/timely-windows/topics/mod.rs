//! Kafka topics as the command's input and output.

mod address;
mod flags;
#[cfg(feature = "kafka")]
mod input;
#[cfg(feature = "kafka")]
mod output;
#[cfg(feature = "kafka")]
mod sample;

pub use address::{Address, refuse_topics};
pub use flags::TopicFlags;
#[cfg(feature = "kafka")]
pub use {input::TopicInput, output::TopicOutput};

#[cfg(not(feature = "kafka"))]
mod absent;
#[cfg(not(feature = "kafka"))]
pub use absent::{TopicInput, TopicOutput};
