//! Hashes of files, by which a resumed run or a peer knows that it has the same ones.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

use crate::files::threads::cores;
use xxhash_rust::xxh3::Xxh3;

/// Snapshots of format 1 hold hashes that depend on this.
const STRETCH: u64 = 16 << 20;

/// Hashes all that a reader gives, and says how much that was.
pub fn hash_all(mut reader: impl Read, hasher: &mut Xxh3) -> io::Result<u64> {
    let (mut buffer, mut total) = (vec![0; 1 << 17], 0);
    loop {
        match reader.read(&mut buffer) {
            Ok(0) => return Ok(total),
            Ok(read) => (_, total) = (hasher.update(&buffer[..read]), total + read as u64),
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            Err(cause) => return Err(cause),
        }
    }
}

/// The hash of some of a file's bytes.
pub fn hash_range(path: &Path, range: Range<u64>) -> io::Result<u64> {
    let (mut file, mut hasher) = (File::open(path)?, Xxh3::new());
    file.seek(SeekFrom::Start(range.start))?;
    hash_all(file.take(range.end - range.start), &mut hasher).map(|_| hasher.digest())
}

/// The hashes of the first and the last `reach` of a file's `length` bytes.
pub fn hash_ends(path: &Path, length: u64, reach: u64) -> io::Result<[u64; 2]> {
    let reach = reach.min(length);
    Ok([hash_range(path, 0..reach)?, hash_range(path, length - reach..length)?])
}

/// Hashes a file's length and the hashes of its stretches, on all cores, and gives the length.
pub fn hash_file(path: &Path, hasher: &mut Xxh3) -> io::Result<u64> {
    let length = std::fs::metadata(path)?.len();
    let hash_stretch = |&start: &u64| hash_range(path, start..start + STRETCH);
    let starts: Vec<u64> = (0..length).step_by(STRETCH as usize).collect();
    hasher.update(&length.to_le_bytes());
    std::thread::scope(|scope| {
        let spawn = |share| {
            let hash_share = move || <[_]>::iter(share).map(hash_stretch).collect::<io::Result<Vec<_>>>();
            std::thread::Builder::new().spawn_scoped(scope, hash_share)
        };
        let shares = starts.chunks(starts.len().div_ceil(cores()).max(1));
        for thread in shares.map(spawn).collect::<io::Result<Vec<_>>>()? {
            let hashes = thread.join().expect("hashing does not panic")?;
            hashes.iter().for_each(|hash| hasher.update(&hash.to_le_bytes()));
        }
        Ok(length)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_change_in_any_stretch_changes_the_hash() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let hash_with_a_one_at = |offset: u64| {
            file.as_file().set_len(0).unwrap();
            file.as_file().set_len(2 * STRETCH + 1).unwrap();
            file.as_file().seek(SeekFrom::Start(offset)).unwrap();
            io::Write::write_all(&mut file.as_file(), &[1]).unwrap();
            let mut hasher = Xxh3::new();
            assert_eq!(hash_file(file.path(), &mut hasher).unwrap(), 2 * STRETCH + 1);
            hasher.digest()
        };
        let hashes = [0, STRETCH - 1, STRETCH, 2 * STRETCH, 0].map(hash_with_a_one_at);
        assert_eq!(std::collections::HashSet::from(hashes).len(), 4);
    }
}
