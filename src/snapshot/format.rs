//! The bytes of a snapshot. docs/snapshots.md describes them, and every later release must read them.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

pub(super) const VERSION: u32 = 2;
const MAGIC: &[u8; 8] = b"TWSNAP\r\n";

/// Written last, so that a snapshot counts only when all its parts are stored.
#[derive(Serialize, Deserialize)]
pub(super) struct Manifest {
    pub frontier: i64,
    pub settings: Vec<(String, String)>,
    /// Each tracked operator's name, and the settings of each of its stages.
    pub operators: Vec<(String, Vec<String>)>,
    /// The checksum of each worker's part.
    pub parts: Vec<u64>,
}

/// The [layouts](crate::layout) of the stored types. From format 2 on, they follow the manifest.
#[derive(Serialize, Deserialize)]
pub(super) struct Layouts {
    pub bookmark: String,
    /// For each stage, those of its [`STORED_TYPES`].
    pub stages: Vec<[String; 4]>,
}

pub(super) const STORED_TYPES: [&str; 4] = ["time", "key", "value", "state"];

pub(super) fn manifest_name(id: u64) -> String {
    format!("snapshot-{id:08}.manifest")
}

pub(super) fn part_name(id: u64, worker: usize) -> String {
    format!("snapshot-{id:08}.part-{worker}")
}

/// The snapshot that a blob belongs to, if it is one of ours.
pub(super) fn id_of(name: &str) -> Option<u64> {
    let (id, kind) = name.strip_prefix("snapshot-")?.split_once('.')?;
    let is_part = kind.strip_prefix("part-").is_some_and(|worker| worker.parse::<usize>().is_ok());
    id.parse().ok().filter(|&id| id < u64::MAX && (is_part || kind == "manifest"))
}

/// A blob in the making.
pub(super) struct Blob(pub Vec<u8>);

impl Blob {
    pub fn new() -> Self {
        Self([&MAGIC[..], &VERSION.to_le_bytes()].concat())
    }

    pub fn push(&mut self, entry: Entry<'_>) {
        self.0.extend(entry.stage.to_le_bytes());
        self.0.extend(entry.route.to_le_bytes());
        self.0.extend((entry.bytes.len() as u64).to_le_bytes());
        self.0.extend(entry.bytes);
    }

    /// The finished blob, and its checksum.
    pub fn seal(mut self) -> (Vec<u8>, u64) {
        let checksum = xxh3_64(&self.0);
        self.0.extend(checksum.to_le_bytes());
        (self.0, checksum)
    }
}

pub(super) struct Opened<'a> {
    pub version: u32,
    pub checksum: u64,
    pub body: &'a [u8],
}

/// Checks a blob before anything in it is believed. This frame is the same in every version.
pub(super) fn open(blob: &[u8]) -> Option<Opened<'_>> {
    let (sealed, checksum) = blob.split_last_chunk()?;
    let (version, body) = sealed.strip_prefix(MAGIC)?.split_first_chunk()?;
    let checksum = u64::from_le_bytes(*checksum);
    (xxh3_64(sealed) == checksum).then_some(Opened { version: u32::from_le_bytes(*version), checksum, body })
}

/// One key's state, one waiting record, or a worker's bookmark.
#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    /// The stage's number, counted through the manifest's operators, or `BOOKMARK`.
    pub stage: u32,
    /// Says which worker restores it, with no need to know its type.
    pub route: u64,
    pub bytes: &'a [u8],
}

pub(super) const BOOKMARK: u32 = u32::MAX;

/// The entries of a part, unless they do not add up.
pub(super) fn entries(mut body: &[u8]) -> Option<Vec<Entry<'_>>> {
    let mut entries = Vec::new();
    while !body.is_empty() {
        let (stage, rest) = body.split_first_chunk()?;
        let (route, rest) = rest.split_first_chunk()?;
        let (length, rest) = rest.split_first_chunk()?;
        let (bytes, rest) = rest.split_at_checked(u64::from_le_bytes(*length).try_into().ok()?)?;
        entries.push(Entry { stage: u32::from_le_bytes(*stage), route: u64::from_le_bytes(*route), bytes });
        body = rest;
    }
    Some(entries)
}
