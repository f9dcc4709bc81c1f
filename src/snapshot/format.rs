//! The bytes of a snapshot. docs/snapshots.md describes them, and every later release must read them.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::engine::stored::Entry;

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

pub(super) fn manifest_name(id: u64) -> String {
    format!("snapshot-{id:08}.manifest")
}

pub(super) fn part_name(id: u64, worker: usize) -> String {
    format!("snapshot-{id:08}.part-{worker}")
}

/// The snapshot that a blob belongs to, if it is one of ours.
pub(crate) fn id_of(name: &str) -> Option<u64> {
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

    pub fn push(&mut self, stage: u32, entry: Entry<'_>) {
        if !entry.layout.is_empty() {
            self.push(LAYOUT, Entry { route: 0, bytes: entry.layout, layout: &[] });
        }
        self.0.extend(stage.to_le_bytes());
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

/// In place of a stage's number, which is counted through the manifest's operators.
pub(super) const BOOKMARK: u32 = u32::MAX;
/// The same for the layout of the next entry.
const LAYOUT: u32 = u32::MAX - 1;
/// The same for the frontier of a stage that is not the manifest's. Its number stands for the route.
pub(super) const FRONTIER: u32 = u32::MAX - 2;
/// The same for how far a stage's windows are filled.
pub(super) const NEWEST: u32 = u32::MAX - 3;
/// The same for a worker's part of a stage's annex.
pub(super) const ANNEX: u32 = u32::MAX - 4;

/// The entries of a part with their stages, unless they do not add up.
pub(super) fn entries(mut body: &[u8]) -> Option<Vec<(u32, Entry<'_>)>> {
    let (mut entries, mut layout) = (Vec::new(), &[][..]);
    while !body.is_empty() {
        let (stage, rest) = body.split_first_chunk()?;
        let (route, rest) = rest.split_first_chunk()?;
        let (length, rest) = rest.split_first_chunk()?;
        let (bytes, rest) = rest.split_at_checked(u64::from_le_bytes(*length).try_into().ok()?)?;
        let entry = Entry { route: u64::from_le_bytes(*route), bytes, layout: std::mem::take(&mut layout) };
        match u32::from_le_bytes(*stage) {
            LAYOUT => layout = bytes,
            stage => entries.push((stage, entry)),
        }
        body = rest;
    }
    Some(entries)
}
