//! Max and min for a block of one key's records.
//!
//! This is van Herk's scheme, with the staircase in place of his array of suffix extremes. In a
//! stretch no longer than the window, each answer is the extreme of the stretch so far, or a step of
//! the staircase from before it. Both change seldom, so vector searches skip to the next change.

use multiversion::multiversion;

use super::staircase::{Staircase, reaches};
use crate::summaries::summary::Block;

/// How many values one step of a search tests.
const LANES: usize = 16;

#[multiversion(targets("x86_64+avx2"))]
pub(super) fn slide<V: PartialOrd + Clone, const MAX: bool>(
    stairs: &mut Staircase<V, (), MAX>,
    block: Block<'_, V>,
    answers: &mut Vec<Option<V>>,
) {
    let Block { window, mut positions, mut values } = block;
    let mut steps = Vec::new();
    answers.reserve(values.len());
    // How many of `positions` have `position` in their window.
    let seeing = |positions: &[i64], position: i64| {
        let sees = |other: &i64| window.start_for(*other) <= position;
        // Positions rise by 1 at least, and in a row window by 1 exactly.
        let most = (position - window.start_for(positions[0]) + 1).min(positions.len() as i64) as usize;
        if sees(&positions[most - 1]) { most } else { positions[..most].partition_point(sees) }
    };
    while let Some(&first) = positions.first() {
        let len = seeing(positions, first);
        let (stretch, mut done) = (&values[..len], 0);

        // While an old step is the answer, the stretch's own extreme can only be the one of `lead`.
        let (mut lead, (mut top, mut below)) = (0, stairs.steps());
        while done < len {
            if reaches::<V, MAX>(&stretch[done], &stretch[lead]) {
                lead = done;
            }
            while top.is_some_and(|(position, ..)| *position < window.start_for(positions[done])) {
                top = below.split_off_first();
            }
            let (answer, until) = match top {
                Some((position, old, ())) if !reaches::<V, MAX>(&stretch[lead], old) => {
                    (old, done + seeing(&positions[done..len], *position))
                }
                _ => (&stretch[lead], len),
            };
            let later = &stretch[done + 1..until];
            let same = 1 + count_until(later, |value| reaches::<V, MAX>(value, &stretch[lead]));
            answers.extend(std::iter::repeat_n(Some(answer.clone()), same));
            done += same;
        }

        stairs.expire(window.start_for(positions[len - 1]));
        steps.push(len - 1);
        while let Some(&step) = steps.last().filter(|&&step| step > lead) {
            let beats = |value: &V| !reaches::<V, MAX>(&stretch[step], value);
            steps.push(step - 1 - count_back_until(&stretch[lead + 1..step], beats));
        }
        stairs.append(steps.drain(..).rev().map(|step| (positions[step], stretch[step].clone(), ())));

        (positions, values) = (&positions[len..], &values[len..]);
    }
}

/// Tests every lane, with no early exit, which lets the compiler use vector instructions.
#[inline(always)]
fn any_lane<V>(lanes: &[V; LANES], test: impl Fn(&V) -> bool) -> bool {
    lanes.iter().fold(false, |any, value| any | test(value))
}

/// How many values come before the first that passes `test`.
#[inline(always)]
fn count_until<V>(values: &[V], test: impl Fn(&V) -> bool + Copy) -> usize {
    if values.first().is_none_or(test) {
        return 0;
    }
    let clear = LANES * values.as_chunks().0.iter().take_while(|lanes| !any_lane(lanes, test)).count();
    clear + values[clear..].iter().take_while(|value| !test(value)).count()
}

/// How many values come after the last that passes `test`.
#[inline(always)]
fn count_back_until<V>(values: &[V], test: impl Fn(&V) -> bool + Copy) -> usize {
    if values.last().is_none_or(test) {
        return 0;
    }
    let chunks = values.as_rchunks().1.iter().rev();
    let clear = LANES * chunks.take_while(|lanes| !any_lane(lanes, test)).count();
    clear + values[..values.len() - clear].iter().rev().take_while(|value| !test(value)).count()
}
