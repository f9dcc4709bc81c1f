//! The counts by bucket of a stretch of a sliding window.

use serde::{Deserialize, Serialize};

use super::buckets::Bucket;

/// A bucket and some of its count. A count beyond 32 bits takes several.
pub(super) type Entry = (Bucket, u32);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Block {
    pub first: i64,
    pub last: i64,
    buckets: Listed,
    /// For each of those, the count of the values up to it.
    running: Vec<u32>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Listed {
    InUse(Vec<Bucket>),
    /// It is the smaller where over half of them are in use.
    AllFrom(Bucket),
}

impl Block {
    /// There must be an entry.
    pub fn of(first: i64, last: i64, mut entries: Vec<Entry>) -> Self {
        entries.sort_by_key(|(bucket, _)| *bucket);
        let mut listed = Vec::from_iter(entries.chunk_by(|a, b| a.0 == b.0).map(|same| same[0].0));
        let (least, greatest) = (listed[0], listed[listed.len() - 1]);
        let is_dense = (greatest.abs_diff(least) as usize) < 2 * listed.len();
        if is_dense {
            listed = (least..=greatest).collect();
        }
        let (mut entries, mut total) = (entries.into_iter().peekable(), 0);
        let up_to = |&bucket: &Bucket| {
            while let Some((_, count)) = entries.next_if(|(own, _)| *own == bucket) {
                total += count;
            }
            total
        };
        let running = listed.iter().map(up_to).collect();
        listed.shrink_to_fit();
        Self {
            first,
            last,
            buckets: if is_dense { Listed::AllFrom(least) } else { Listed::InUse(listed) },
            running,
        }
    }

    pub fn entries(&self) -> impl Iterator<Item = Entry> {
        let bucket = |index: usize| match &self.buckets {
            Listed::InUse(buckets) => buckets[index],
            Listed::AllFrom(least) => least + index as Bucket,
        };
        let mut before = 0;
        let counts = self.running.iter().map(move |&total| total - std::mem::replace(&mut before, total));
        counts.enumerate().filter(|(_, count)| *count > 0).map(move |(index, count)| (bucket(index), count))
    }

    pub fn stored(&self) -> usize {
        self.entries().count()
    }

    pub fn size(&self) -> u64 {
        self.running.last().map_or(0, |total| u64::from(*total))
    }

    pub fn up_to(&self, bucket: Bucket) -> u64 {
        let end = match &self.buckets {
            Listed::InUse(buckets) => buckets.partition_point(|other| *other <= bucket),
            Listed::AllFrom(least) => (i64::from(bucket) - i64::from(*least) + 1).max(0) as usize,
        };
        self.running[..end.min(self.running.len())].last().map_or(0, |total| u64::from(*total))
    }
}
