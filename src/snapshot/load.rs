//! Finds the newest snapshot that is whole, and reads one worker's share of it.

use std::collections::{BTreeMap, BTreeSet};

use super::Storage;
use super::format::{self, BOOKMARK, Blob, FRONTIER, Manifest, NEWEST, VERSION};
use crate::error::{Error, Result};
use crate::event::NEVER;
use crate::hash;

pub(super) struct Loaded {
    pub id: u64,
    pub format: u32,
    pub manifest: Manifest,
    /// Framed as in a part.
    pub bookmarks: Vec<u8>,
    /// The [`FRONTIER`] and the [`NEWEST`] of the stages that have them, by their numbers.
    pub times: BTreeMap<(u32, u64), i64>,
    /// The entries that this worker may own or has to check, framed as in a part.
    pub share: Vec<u8>,
}

impl Loaded {
    pub fn time_of(&self, kind: u32, stage: u32) -> Option<i64> {
        self.times.get(&(kind, stage.into())).copied()
    }

    pub fn frontier_of(&self, stage: u32) -> i64 {
        self.time_of(FRONTIER, stage).unwrap_or(self.manifest.frontier)
    }

    /// The least frontier of any stage. Once all have ended, collections still have contents to start with.
    pub fn start(&self) -> i64 {
        let stages = self.manifest.operators.iter().flat_map(|(_, stages)| stages);
        let frontiers = (0..).zip(stages).map(|(stage, _)| self.frontier_of(stage));
        frontiers.min().filter(|least| *least < NEVER).unwrap_or(self.manifest.frontier)
    }
}

pub(super) struct Survey {
    pub newest_whole: Option<Loaded>,
    pub warnings: Vec<String>,
    pub unused_id: u64,
}

pub(super) fn unreadable(cause: std::io::Error) -> Error {
    Error::Snapshot(format!("cannot read the snapshots: {cause}"))
}

/// The settings of the newest snapshot that was finished, for a job that adapts to them before it opens it.
pub fn stored_settings(storage: &mut dyn Storage) -> Option<Vec<(String, String)>> {
    let ids: BTreeSet<u64> = storage.list().ok()?.iter().filter_map(|name| format::id_of(name)).collect();
    ids.into_iter().rev().find_map(|id| {
        let blob = storage.get(&format::manifest_name(id)).ok()??;
        Some(postcard::from_bytes::<Manifest>(format::open(&blob)?.body).ok()?.settings)
    })
}

pub(super) fn survey(storage: &mut dyn Storage, worker: usize, peers: usize) -> Result<Survey> {
    let ids: BTreeSet<u64> =
        storage.list().map_err(unreadable)?.iter().filter_map(|name| format::id_of(name)).collect();
    let mut survey =
        Survey { newest_whole: None, warnings: Vec::new(), unused_id: ids.last().map_or(1, |id| id + 1) };
    for &id in ids.iter().rev() {
        match load(storage, id, worker, peers)? {
            Ok(loaded) => return Ok(Survey { newest_whole: Some(loaded), ..survey }),
            Err(flaw) => survey.warnings.push(format!("snapshot {id} is skipped, because {flaw}")),
        }
    }
    Ok(survey)
}

/// The inner error is a flaw of this snapshot. The outer one stops the job, since to go on from an
/// older snapshot would prune one that may be good.
fn load(storage: &mut dyn Storage, id: u64, worker: usize, peers: usize) -> Result<Result<Loaded, String>> {
    let name = format::manifest_name(id);
    let Some(blob) = storage.get(&name).map_err(unreadable)? else {
        return Ok(Err(format!("it was never finished: {name} is missing")));
    };
    let opened = format::open(&blob);
    if let Some(version) = opened.as_ref().map(|opened| opened.version).filter(|&version| version > VERSION) {
        let (stored, current) = (format!("{version}, from a newer release"), VERSION.to_string());
        return Err(Error::Mismatch { name: "format version".into(), stored, current });
    }
    let read = |opened: format::Opened<'_>| {
        Some((opened.version, postcard::from_bytes::<Manifest>(opened.body).ok()?))
    };
    let Some((format, manifest)) = opened.and_then(read) else {
        return Ok(Err(format!("{name} is damaged")));
    };

    let (mut bookmarks, mut share) = (Blob(Vec::new()), Blob(Vec::new()));
    let mut times = BTreeMap::new();
    for (part, &checksum) in manifest.parts.iter().enumerate() {
        let name = format::part_name(id, part);
        let Some(blob) = storage.get(&name).map_err(unreadable)? else {
            return Ok(Err(format!("{name} is missing")));
        };
        let opened = format::open(&blob).filter(|opened| opened.checksum == checksum);
        let Some(entries) = opened.and_then(|opened| format::entries(opened.body)) else {
            return Ok(Err(format!("{name} is damaged")));
        };
        for (stage, entry) in entries {
            if stage == BOOKMARK {
                bookmarks.push(stage, entry);
            } else if let (FRONTIER | NEWEST, Ok(bytes)) = (stage, entry.bytes.try_into()) {
                times.insert((stage, entry.route), i64::from_le_bytes(bytes));
            } else if format == 1 || !entry.layout.is_empty() || hash::pick(entry.route, peers) == worker {
                // A key of format 1 that holds a map has to be hashed again, once its type is known.
                share.push(stage, entry);
            }
        }
    }
    Ok(Ok(Loaded { id, format, manifest, bookmarks: bookmarks.0, times, share: share.0 }))
}
