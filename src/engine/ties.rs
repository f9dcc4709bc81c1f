//! Keeps a key's answers in their order for the operators that follow.

use super::run::Rows;

/// Gives each of a key's rows an order above that of its row before, so that no hash has to decide
/// between them again. The rows are sorted, and only those that tie or follow a tie change.
pub(crate) fn untie(Rows { times, orders, slots, is_rising }: &mut Rows) {
    if *is_rising || orders.is_empty() {
        return;
    }
    let (mut start, mut rows) = (0, Vec::new());
    for of_one_time in times.chunk_by(|a, b| a == b) {
        let stretch = start..start + of_one_time.len();
        start = stretch.end;
        if orders[stretch.clone()].is_sorted_by(|a, b| a < b) {
            continue;
        }
        rows.clear();
        rows.extend(stretch.map(|row| (slots[row], row)));
        rows.sort_unstable();
        for of_one_key in rows.chunk_by(|a, b| a.0 == b.0) {
            let mut least = 0;
            for (&(_, row), later) in of_one_key.iter().zip((0..of_one_key.len() as u64).rev()) {
                orders[row] = orders[row].clamp(least, u64::MAX - later);
                least = orders[row].saturating_add(1);
            }
        }
    }
}
