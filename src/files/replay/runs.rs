//! Keeps a replay from going to and fro in the large runs of a table.
//!
//! To enter a run in its middle can cost as much as to unpack all of it. So the pieces of one that would be
//! entered often all get its least stamp. They are then read in turn, and their rows wait like any that overlap.

/// A reader gets to a piece that is this near without starting anew.
const NEAR: usize = 7;
const MOST_ENTRIES: usize = 4;

/// `stamps` are those of a file's pieces, in its order.
pub fn keep_together(stamps: &mut [i64], is_within_a_run: impl Fn(usize) -> bool) {
    let mut by_stamp = Vec::from_iter(0..stamps.len());
    by_stamp.sort_by_key(|&piece| stamps[piece]);
    let (mut is_entry, mut reader) = (vec![false; stamps.len()], 0usize);
    for piece in by_stamp {
        is_entry[piece] = piece.abs_diff(reader) > NEAR;
        reader = if is_entry[piece] { piece } else { piece.max(reader) };
    }
    let mut start = 0;
    for end in (1..=is_entry.len()).filter(|&piece| piece == is_entry.len() || !is_within_a_run(piece)) {
        if is_entry[start..end].iter().filter(|is_entry| **is_entry).count() > MOST_ENTRIES {
            let least = stamps[start..end].iter().copied().fold(i64::MAX, i64::min);
            stamps[start..end].fill(least);
        }
        start = end;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For two runs of 50 pieces.
    fn kept_together(stamp_of: impl Fn(i64) -> i64) -> Vec<i64> {
        let mut stamps = Vec::from_iter((0..100).map(stamp_of));
        keep_together(&mut stamps, |piece| piece % 50 > 0);
        stamps
    }

    #[test]
    fn runs_that_go_backward_or_overlap_are_read_in_turn() {
        assert_eq!(kept_together(|piece| 100 - piece), [[51; 50], [1; 50]].concat());
        assert_eq!(kept_together(|piece| piece % 50 * 2 + piece / 50), [[0; 50], [1; 50]].concat());
    }

    #[test]
    fn a_little_disorder_and_a_stray_row_change_no_stamp() {
        let stamp_of = |piece| if piece == 70 { -1 } else { piece ^ 3 };
        assert_eq!(kept_together(stamp_of), Vec::from_iter((0..100).map(stamp_of)));
    }
}
