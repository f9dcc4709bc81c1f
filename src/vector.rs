//! Runs loops with the widest vector instructions that the processor has.

use multiversion::multiversion;

/// The most values that one step of a search tests. Steps are slices and not arrays: a loop of a fixed length
/// is unrolled first, and below `opt-level = 3` then stays scalar.
pub(crate) const LANES: usize = 32;

/// Calls `kernel`, which is compiled for each instruction set as far as it is `#[inline(always)]`.
#[inline(always)]
pub(crate) fn widest<R>(kernel: impl FnOnce() -> R) -> R {
    #[cfg(test)]
    if BASELINE_ONLY.get() {
        return kernel();
    }
    dispatch(kernel)
}

#[multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt"))]
fn dispatch<R, F: FnOnce() -> R>(kernel: F) -> R {
    kernel()
}

/// How many values come before the first that passes `test`.
#[inline(always)]
pub(crate) fn count_until<V>(values: &[V], test: impl Fn(&V) -> bool + Copy) -> usize {
    if values.first().is_none_or(test) {
        return 0;
    }
    let mut clear = 0;
    for lanes in values.chunks(LANES) {
        if any(lanes, test) {
            break;
        }
        clear += lanes.len();
    }
    clear + values[clear..].iter().take_while(|value| !test(value)).count()
}

/// How many of some sorted times are before `limit`. It takes O(log) of the answer, which is often small.
pub(crate) fn count_before(times: &[i64], limit: i64) -> usize {
    if times.last().is_none_or(|last| *last < limit) {
        return times.len();
    }
    let mut bound = 8;
    while times.get(bound).is_some_and(|time| *time < limit) {
        bound *= 4;
    }
    times[..bound.min(times.len())].partition_point(|time| *time < limit)
}

/// How many values come after the last that passes `test`.
#[inline(always)]
pub(crate) fn count_back_until<V>(values: &[V], test: impl Fn(&V) -> bool + Copy) -> usize {
    if values.last().is_none_or(test) {
        return 0;
    }
    let mut clear = 0;
    for lanes in values.rchunks(LANES) {
        if any(lanes, test) {
            break;
        }
        clear += lanes.len();
    }
    clear + values[..values.len() - clear].iter().rev().take_while(|value| !test(value)).count()
}

/// The length of the stretch at the start in which `follows(value, next)` holds throughout.
#[inline(always)]
pub(crate) fn count_chain<V>(values: &[V], follows: impl Fn(&V, &V) -> bool) -> usize {
    let mut links = 0;
    if let [first, second, ..] = values
        && follows(first, second)
    {
        for (lanes, nexts) in values.chunks(LANES).zip(values[1..].chunks(LANES)) {
            if !all_follow(lanes, nexts, &follows) {
                break;
            }
            links += nexts.len();
        }
        links += values[links..].array_windows().take_while(|[value, next]| follows(value, next)).count();
    }
    values.len().min(links + 1)
}

/// The length of the stretch at the start in which each time is after the one before.
pub(crate) fn count_rising<T: Ord>(times: &[T]) -> usize {
    widest(
        #[inline(always)]
        || count_chain(times, |time, next| time < next),
    )
}

/// How many slots at the start are the first one.
pub(crate) fn count_same(slots: &[u32]) -> usize {
    let [first, ref rest @ ..] = *slots else { return 0 };
    // To compare memory is faster still, and tells the usual case.
    if rest.last() == Some(&first) && *rest == slots[..rest.len()] {
        return slots.len();
    }
    widest(
        #[inline(always)]
        || count_until(slots, |slot| *slot != first),
    )
}

/// As [`count_chain`], for the stretch at the end.
#[inline(always)]
pub(crate) fn count_chain_back<V>(values: &[V], follows: impl Fn(&V, &V) -> bool) -> usize {
    let mut end = values.len();
    if let [.., before, last] = values
        && follows(before, last)
    {
        for (lanes, nexts) in values[..end - 1].rchunks(LANES).zip(values[1..].rchunks(LANES)) {
            if !all_follow(lanes, nexts, &follows) {
                break;
            }
            end -= lanes.len();
        }
        end -= values[..end].array_windows().rev().take_while(|[value, next]| follows(value, next)).count();
    }
    values.len() - end.saturating_sub(1)
}

#[inline(always)]
fn all_follow<V>(values: &[V], nexts: &[V], follows: impl Fn(&V, &V) -> bool) -> bool {
    let mut all = true;
    for (value, next) in values.iter().zip(nexts) {
        all &= follows(value, next);
    }
    all
}

/// The places of the tests that hold, among at most 64. It is for tests that cannot be predicted: all are
/// made first, with no branch.
pub(crate) struct Marks {
    /// The last test has the lowest bit.
    bits: u64,
    tests: usize,
}

impl Marks {
    pub const MOST: usize = u64::BITS as usize;

    #[inline(always)]
    pub fn of(tests: impl ExactSizeIterator<Item = bool>) -> Self {
        Self { tests: tests.len(), bits: tests.fold(0, |bits, holds| 2 * bits + u64::from(holds)) }
    }
}

impl Iterator for Marks {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let highest = self.bits.checked_ilog2()?;
        self.bits ^= 1 << highest;
        Some(self.tests - 1 - highest as usize)
    }
}

/// Tests every value, with no early exit, which lets the compiler use vector instructions.
#[inline(always)]
pub(crate) fn any<V>(values: &[V], test: impl Fn(&V) -> bool) -> bool {
    let mut any = false;
    for value in values {
        any |= test(value);
    }
    any
}

#[cfg(test)]
thread_local! {
    static BASELINE_ONLY: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

/// Runs a test with the instructions that every processor has, and then with the widest.
#[cfg(test)]
pub(crate) fn on_every_instruction_set(test: impl Fn()) {
    for is_baseline in [true, false] {
        BASELINE_ONLY.set(is_baseline);
        test();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_search_stops_at_the_odd_value_wherever_it_lies() {
        on_every_instruction_set(|| {
            for length in 0..3 * LANES {
                for odd in 0..=length {
                    let slots = Vec::from_iter((0..length).map(|at| u32::from(at == odd)));
                    let after = length.checked_sub(odd + 1).unwrap_or(length);
                    assert_eq!(count_until(&slots, |slot| *slot == 1), odd);
                    assert_eq!(count_back_until(&slots, |slot| *slot == 1), after);
                    assert_eq!(count_same(&slots), odd.max(1).min(length));
                    // The value at `odd` ties with the one before.
                    let times = Vec::from_iter((1..=length).map(|at| at - usize::from(at > odd)));
                    let has_tie = (1..length).contains(&odd);
                    let ends = (count_rising(&times), count_chain_back(&times, |time, next| time < next));
                    assert_eq!(ends, if has_tie { (odd, length - odd) } else { (length, length) });
                }
            }
        });
    }
}
