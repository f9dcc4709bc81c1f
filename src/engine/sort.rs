//! Finds the order in which rows are taken.

use crate::vector;

const DIGIT_BITS: u32 = 11;
/// Fewer rows than this are only compared.
const RADIX_ROWS: usize = 256;

/// The rows by time, then by order, and then by `content`. `None` if they are so already.
pub fn order_of(times: &[i64], orders: &[u64], content: &dyn Fn(usize) -> u64) -> Option<Vec<u32>> {
    if is_strictly_sorted(times, orders) {
        return None;
    }
    let place = |row: u32| (times[row as usize], orders[row as usize]);
    let mut rows: Vec<u32> = (0..times.len() as u32).collect();
    let sort = |rows: &mut [u32]| {
        if !rows.is_sorted_by(|&a, &b| place(a) < place(b)) {
            rows.sort_by_key(|&row| place(row));
            for ties in rows.chunk_by_mut(|&a, &b| place(a) == place(b)).filter(|ties| ties.len() > 1) {
                ties.sort_by_cached_key(|&row| content(row as usize));
            }
        }
    };
    if times.len() < RADIX_ROWS {
        sort(&mut rows);
        return Some(rows);
    }
    let rough = by_leading_bits(times);
    rows.iter_mut().zip(&rough).for_each(|(row, entry)| *row = *entry as u32);
    let mut start = 0;
    while let Some(gap) = rough[start..].array_windows().position(|[a, b]| a >> 32 == b >> 32) {
        start += gap;
        let length = rough[start..].iter().take_while(|entry| *entry >> 32 == rough[start] >> 32).count();
        sort(&mut rows[start..start + length]);
        start += length;
    }
    Some(rows)
}

fn is_strictly_sorted(times: &[i64], orders: &[u64]) -> bool {
    vector::widest(
        #[inline(always)]
        || {
            let orders = &orders[..times.len()];
            let mut is_sorted = true;
            for row in 1..times.len() {
                let follows_a_tie = (times[row - 1] == times[row]) & (orders[row - 1] < orders[row]);
                is_sorted &= (times[row - 1] < times[row]) | follows_a_tie;
            }
            is_sorted
        },
    )
}

/// For each row, the leading bits of its time above its index, sorted by a radix sort. Two digits tell
/// most rows of a batch apart, and cost the same however the rows lie.
fn by_leading_bits(times: &[i64]) -> Vec<u64> {
    let (least, most) = times.iter().fold((i64::MAX, i64::MIN), |(a, b), &time| (a.min(time), b.max(time)));
    let bits = u64::BITS - most.abs_diff(least).leading_zeros();
    let cut = bits.saturating_sub(2 * DIGIT_BITS);
    let entry = |(row, time): (u64, &i64)| (time.abs_diff(least) >> cut) << 32 | row;
    let mut entries: Vec<u64> = (0..times.len() as u64).zip(times).map(entry).collect();
    let mut moved = vec![0; entries.len()];
    for shift in (32..32 + bits - cut).step_by(DIGIT_BITS as usize) {
        let digit = |entry: u64| (entry >> shift) as usize % (1 << DIGIT_BITS);
        let mut starts = [0u32; 1 << DIGIT_BITS];
        entries.iter().for_each(|&entry| starts[digit(entry)] += 1);
        starts.iter_mut().fold(0, |before, start| before + std::mem::replace(start, before));
        for &entry in &entries {
            let start = &mut starts[digit(entry)];
            moved[*start as usize] = entry;
            *start += 1;
        }
        std::mem::swap(&mut entries, &mut moved);
    }
    entries
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn rows_come_in_the_order_of_the_standard_sort() {
        vector::on_every_instruction_set(|| {
            for seed in 0..300 {
                let rng = &mut rand_pcg::Pcg64::seed_from_u64(seed);
                let (count, shift) = (rng.random_range(0..1500), [0, 30, 45, 58, 63][seed as usize % 5]);
                let mut rows: Vec<(i64, u64, u64)> = (0..count)
                    .map(|_| (rng.random::<i64>() >> shift, rng.random_range(0..900), rng.random()))
                    .collect();
                rows[..count * (seed as usize % 3) / 2].sort();
                let (times, orders, contents): (Vec<_>, Vec<_>, Vec<_>) = rows.iter().copied().collect();
                let order =
                    order_of(&times, &orders, &|row| contents[row]).unwrap_or((0..count as u32).collect());
                let got: Vec<_> = order.iter().map(|&row| rows[row as usize]).collect();
                rows.sort();
                assert_eq!(got, rows, "seed {seed}");
            }
        });
    }
}
