//! A name of the form `kafka://HOST:PORT/TOPIC`. No message shows one that is wrong, as it may hold a password.

use std::path::{Path, PathBuf};

use timely_windows::files::failure::{Result, usage};

#[derive(Clone, PartialEq)]
pub struct Address {
    pub brokers: String,
    pub topic: String,
}

impl Address {
    /// Nothing if it is the name of a file.
    pub fn of(path: &Path) -> Result<Option<Self>> {
        if !is_topic(path) {
            return Ok(None);
        }
        let name = path.to_string_lossy();
        if name.contains('@') {
            return usage!("a topic's name cannot hold a login; give that in the file of --kafka-config");
        }
        let is_broker = |broker: &str| {
            broker
                .rsplit_once(':')
                .is_some_and(|(host, port)| !host.is_empty() && port.parse::<u16>().is_ok())
        };
        let is_legal = |c: char| c.is_ascii_alphanumeric() || "._-".contains(c);
        match name.strip_prefix("kafka://").and_then(|rest| rest.split_once('/')) {
            Some((brokers, topic))
                if brokers.split(',').all(is_broker) && !topic.is_empty() && topic.chars().all(is_legal) =>
            {
                Ok(Some(Self { brokers: brokers.into(), topic: topic.into() }))
            }
            _ => usage!("a topic is written kafka://HOST:PORT/TOPIC, with commas between several brokers"),
        }
    }
}

/// Whether it starts with `kafka://`, or with something like it.
fn is_topic(path: &Path) -> bool {
    let name = path.to_string_lossy().to_lowercase();
    name.split_once(":/").is_some_and(|(scheme, _)| scheme.starts_with("kafka") && !scheme.contains('/'))
}

/// For the names that only a file can have. `what` takes them.
pub fn refuse_topics<'a>(what: &str, paths: impl IntoIterator<Item = &'a PathBuf>) -> Result<()> {
    if paths.into_iter().any(|path| is_topic(path)) {
        usage!("{what} takes files, and no topic")
    } else {
        Ok(())
    }
}
