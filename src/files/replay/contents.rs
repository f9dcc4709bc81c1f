//! Whether a peer or an earlier run has the same files, found with no process reading them all.

use xxhash_rust::xxh3::Xxh3;

use super::crew::Crew;
use crate::files::digest::{hash_ends, hash_range};
use crate::files::failure::{Result, fault};
use crate::files::input::{Input, Seat, Source};
use crate::hash;

/// Snapshots hold hashes that depend on this.
const STRETCH: u64 = 1 << 20;

/// For each file, the hash of each of its stretches.
#[derive(Default)]
pub struct Contents(Vec<Vec<u64>>);

impl Contents {
    /// The workers take turns at the stretches.
    pub fn hash(input: &Input, crew: &mut Crew<'_>) -> Result<Self> {
        let starts = |source: &Source| (0..source.length).step_by(STRETCH as usize);
        let all = input.sources.iter().flat_map(|source| starts(source).map(move |start| (source, start)));
        let hash = |(source, start): (&Source, u64)| {
            hash_range(&source.path, start..source.length.min(start + STRETCH)).map_err(source.unreadable())
        };
        let own = all.skip(crew.index()).step_by(crew.size()).map(hash).collect::<Result<Vec<_>>>()?;
        let hands = crew.gather(&own);
        let mut hashes = (0..).map(|turn: usize| hands[turn % hands.len()][turn / hands.len()]);
        Ok(Self(
            input
                .sources
                .iter()
                .map(|source| hashes.by_ref().take(starts(source).count()).collect())
                .collect(),
        ))
    }

    pub fn of_whole(&self, input: &Input, source: usize) -> Option<u64> {
        Some(combined(&input.sources[source], self.0.get(source)?, None))
    }

    /// What [`of_whole`](Self::of_whole) gave when the file had this `length`, if it has only grown since.
    pub fn of_prefix(&self, input: &Input, source: usize, length: u64) -> Result<Option<u64>> {
        let file = &input.sources[source];
        if length >= file.length {
            return Ok(self.of_whole(input, source).filter(|_| length == file.length));
        }
        let rest = Some(length - length % STRETCH..length).filter(|rest| !rest.is_empty());
        let last = rest.map(|rest| hash_range(&file.path, rest)).transpose().map_err(file.unreadable())?;
        Ok(Some(combined(file, &self.0[source][..(length / STRETCH) as usize], last)))
    }
}

fn combined(source: &Source, hashes: &[u64], last: Option<u64>) -> u64 {
    let mut hasher = Xxh3::new();
    hashes.iter().chain(&last).for_each(|hash| hasher.update(&hash.to_le_bytes()));
    source.labels().for_each(|label| hasher.update(format!("/{label}").as_bytes()));
    hasher.digest()
}

/// Compares how the files are read, their lengths and both their ends. The last bytes of a compressed file hold its
/// checksum, and those of a table its statistics. Pieces of plain text are compared as they are replayed.
pub fn compare_with_peers(input: &Input, seat: Seat, crew: &mut Crew<'_>) -> Result<()> {
    /// The samples of all files have about twice as many bytes, or else the least each.
    const ALL_BYTES: u64 = 1 << 15;
    const LEAST_BYTES: u64 = 256;
    if seat.processes == 1 {
        return Ok(());
    }
    let (mut hasher, reach) = (Xxh3::new(), LEAST_BYTES.max(ALL_BYTES / input.sources.len() as u64));
    let is_first_here = crew.index().is_multiple_of(seat.workers);
    for source in input.sources.iter().filter(|_| is_first_here) {
        let ends = hash_ends(&source.path, source.length, reach).map_err(source.unreadable())?;
        let hash = combined(source, &ends, Some(source.length));
        hasher.update(&hash.to_le_bytes());
    }
    hasher.update(&hash::fingerprint(&input.reading()).to_le_bytes());
    let bytes: u64 = input.sources.iter().map(|source| source.length).sum();
    compare(crew, seat, format!("{bytes} bytes with the hash {:016x}", hasher.digest()))
}

/// Refuses a peer whose first worker describes the input otherwise than the first here.
pub fn compare(crew: &mut Crew<'_>, seat: Seat, description: String) -> Result<()> {
    let all = Vec::from_iter(crew.gather(&description).into_iter().step_by(seat.workers));
    let own = &all[seat.process];
    match all.iter().enumerate().find(|(_, other)| *other != own) {
        Some((peer, other)) => {
            fault!("process {peer} runs another job: its input is {other}, but here it is {own}")
        }
        None => Ok(()),
    }
}
