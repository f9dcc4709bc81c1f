//! Runs loops with the widest vector instructions that the processor has.

use multiversion::multiversion;

/// How many values one step of a search tests.
pub(crate) const LANES: usize = 16;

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
    for lanes in values.as_chunks::<LANES>().0 {
        if any(lanes, test) {
            break;
        }
        clear += LANES;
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
    for lanes in values.as_rchunks::<LANES>().1.iter().rev() {
        if any(lanes, test) {
            break;
        }
        clear += LANES;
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
        while values[links..].first_chunk().is_some_and(|lanes| is_chain(lanes, &follows)) {
            links += LANES;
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
    let Some(&first) = slots.first() else { return 0 };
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
        while values[..end].last_chunk().is_some_and(|lanes| is_chain(lanes, &follows)) {
            end -= LANES;
        }
        end -= values[..end].array_windows().rev().take_while(|[value, next]| follows(value, next)).count();
    }
    values.len() - end.saturating_sub(1)
}

#[inline(always)]
fn is_chain<V>(lanes: &[V; LANES + 1], follows: impl Fn(&V, &V) -> bool) -> bool {
    let mut all = true;
    for lane in 0..LANES {
        all &= follows(&lanes[lane], &lanes[lane + 1]);
    }
    all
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
