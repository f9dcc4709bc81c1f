//! Finds where the cells of CSV start. The first starts at 0, and each other after a separator.

use multiversion::multiversion;

use super::blocks::{BLOCK, Scanner, positions_of};
use crate::files::input::cells::bytes_at;

/// The starts of the cells of a text that has no quote.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2+popcnt"))]
pub fn find_plain(text: &[u8], separators: [u8; 2]) -> Vec<u32> {
    let mut starts = Starts::for_text(text);
    let (blocks, rest) = text.as_chunks();
    for (index, block) in blocks.iter().chain([&bytes_at(rest, 0)]).enumerate() {
        starts.add(index * BLOCK, positions_of(block, separators));
    }
    starts.into_vec()
}

/// The starts of the cells, unless the scanner finds the text irregular.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2+popcnt"))]
pub fn find_among_quotes(text: &[u8], scanner: &mut Scanner) -> Option<Vec<u32>> {
    let mut starts = Starts::for_text(text);
    for (index, block) in text.chunks(BLOCK).enumerate() {
        starts.add(index * BLOCK, scanner.scan(block));
        if !scanner.is_regular {
            return None;
        }
    }
    Some(starts.into_vec())
}

/// Whether each line is a record, by what the scanner finds.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2+popcnt"))]
pub fn is_regular(text: &[u8], scanner: &mut Scanner) -> bool {
    text.chunks(BLOCK).all(|block| {
        scanner.scan(block);
        scanner.is_regular
    })
}

/// It has room to spare, since to write a few too many saves a branch for each.
struct Starts {
    room: Vec<u32>,
    used: usize,
}

impl Starts {
    fn for_text(text: &[u8]) -> Self {
        Self { room: vec![0; text.len() / 6 + BLOCK + 1], used: 1 }
    }

    /// Adds the place after each separator of the block at `offset`.
    #[inline(always)]
    fn add(&mut self, offset: usize, mut separators: u64) {
        if self.room.len() < self.used + BLOCK {
            self.room.resize(2 * self.room.len(), 0);
        }
        let free = &mut self.room[self.used..][..BLOCK];
        self.used += separators.count_ones() as usize;
        for four in free.as_chunks_mut::<4>().0 {
            for start in four {
                *start = offset as u32 + 1 + separators.trailing_zeros();
                separators &= separators.wrapping_sub(1);
            }
            if separators == 0 {
                break;
            }
        }
    }

    fn into_vec(mut self) -> Vec<u32> {
        self.room.truncate(self.used);
        self.room
    }
}
