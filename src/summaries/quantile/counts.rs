//! How many values each bucket holds, in pages so that only the ranges in use take room.

use serde::{Deserialize, Serialize};

use super::buckets::Bucket;

const PAGE_BITS: u32 = 5;
const PAGE: usize = 1 << PAGE_BITS;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Cell {
    count: u64,
    /// The number, from 1, of the newest entry that a queue has for this bucket.
    pub entry: u64,
}

/// The lists have an item for each page, in order.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Counts {
    numbers: Vec<i32>,
    totals: Vec<u64>,
    #[allow(clippy::vec_box, reason = "a page that is added must not move the others")]
    pages: Vec<Box<[Cell; PAGE]>>,
    pub total: u64,
}

impl Counts {
    #[inline]
    pub fn add(&mut self, bucket: Bucket, count: u64) -> &mut Cell {
        let page =
            self.numbers.binary_search(&(bucket >> PAGE_BITS)).unwrap_or_else(|page| self.open(page, bucket));
        self.total += count;
        self.totals[page] += count;
        let cell = &mut self.pages[page][bucket as usize % PAGE];
        cell.count += count;
        cell
    }

    #[cold]
    fn open(&mut self, page: usize, bucket: Bucket) -> usize {
        self.numbers.insert(page, bucket >> PAGE_BITS);
        self.totals.insert(page, 0);
        self.pages.insert(page, Box::default());
        page
    }

    #[inline]
    pub fn subtract(&mut self, bucket: Bucket, count: u64) {
        let page = self.numbers.partition_point(|number| *number < bucket >> PAGE_BITS);
        self.total -= count;
        self.totals[page] -= count;
        self.pages[page][bucket as usize % PAGE].count -= count;
        if self.totals[page] == 0 {
            self.numbers.remove(page);
            self.totals.remove(page);
            self.pages.remove(page);
        }
    }

    /// The bucket of the value at a rank from 0.
    pub fn at(&self, mut rank: u64) -> Bucket {
        let mut holds_it = |count: u64| {
            let is_here = rank < count;
            rank -= if is_here { 0 } else { count };
            is_here
        };
        let page =
            self.totals.iter().position(|total| holds_it(*total)).expect("the rank is below the total");
        let cell =
            self.pages[page].iter().position(|cell| holds_it(cell.count)).expect("cells sum to their page");
        self.numbers[page] << PAGE_BITS | cell as Bucket
    }
}
