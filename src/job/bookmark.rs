//! A job's own part of a snapshot. The fields and their order are part of the format.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::snapshot::{Sealed, Snapshots};

/// A list for each of the job's inputs and sinks, in the order that they were added.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Bookmark {
    pub inputs: Vec<Vec<StoredPartition>>,
    pub sinks: Vec<Vec<StoredPart>>,
    /// Where each input stood.
    pub frontiers: Vec<i64>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct StoredPartition {
    /// An input that is read together has none.
    pub name: Option<String>,
    pub watermark: i64,
    pub greatest: Option<i64>,
    pub position: Sealed,
    /// How its records are judged to be late.
    pub rules: String,
    pub has_ended: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct StoredPart {
    pub index: usize,
    pub mark: Sealed,
    /// The answers that wait for the frontier.
    pub waiting: Option<Sealed>,
}

impl Bookmark {
    /// All workers' bookmarks in one, for a job with so many inputs and sinks.
    pub fn gathered(snapshots: Option<&Snapshots>, inputs: usize, sinks: usize) -> Result<Self> {
        let mut all =
            Self { inputs: vec![Vec::new(); inputs], sinks: vec![Vec::new(); sinks], frontiers: Vec::new() };
        let mut stored = snapshots.map(Snapshots::sealed_bookmarks).unwrap_or_default();
        if let (Some(1), [parts]) = (snapshots.and_then(Snapshots::format), &mut all.sinks[..]) {
            // Only the command had jobs then, and worker 0's bookmark was the mark of its output.
            parts.extend(stored.drain(..).next().map(|mark| StoredPart { index: 0, mark, waiting: None }));
        }
        for sealed in stored {
            let own: Self = sealed.open("a job's bookmark")?;
            merge("inputs", &mut all.inputs, own.inputs)?;
            merge("sinks", &mut all.sinks, own.sinks)?;
            all.frontiers = own.frontiers;
        }
        Ok(all)
    }
}

fn merge<T>(what: &str, all: &mut [Vec<T>], more: Vec<Vec<T>>) -> Result<()> {
    if all.len() != more.len() {
        let [stored, current] = [more.len(), all.len()].map(|count| count.to_string());
        return Err(Error::Mismatch { name: format!("number of {what}"), stored, current });
    }
    all.iter_mut().zip(more).for_each(|(all, more)| all.extend(more));
    Ok(())
}
