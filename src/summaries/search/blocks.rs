//! Max and min for a block of one key's records, with vector instructions.
//!
//! Sliding is van Herk's scheme, with the staircase in place of his array of suffix extremes. In a
//! stretch no longer than the window, each answer is the extreme of the stretch so far, or a step of
//! the staircase from before it. On most input both change seldom, and a search skips to the next
//! change. Where the input runs one way they change with each record, and are copied in bulk.

use super::staircase::{Staircase, Step, reaches};
use crate::event::Data;
use crate::summaries::summary::{Block, PaneBlock};
use crate::vector::{self, LANES, count_back_until, count_chain, count_until};
use crate::window::Window;

type Stairs<V, const MAX: bool> = Staircase<V, (), MAX>;

/// Inserts only the records that have the block's extreme.
pub(super) fn insert<V: PartialOrd + Data, const MAX: bool>(
    stairs: &mut Stairs<V, MAX>,
    block: PaneBlock<'_, V>,
) {
    let values = block.values;
    if std::mem::needs_drop::<V>() {
        return (0..values.len()).for_each(|row| stairs.insert(block.place(row), &values[row], ()));
    }
    vector::widest(
        #[inline(always)]
        || {
            let (extreme, mut row) = (extreme_of::<V, MAX>(values), 0);
            loop {
                row += count_until(&values[row..], |value| reaches::<V, MAX>(value, &extreme));
                let Some(value) = values.get(row) else { return };
                stairs.insert(block.place(row), value, ());
                row += 1;
            }
        },
    );
}

#[inline(always)]
fn extreme_of<V: PartialOrd + Data, const MAX: bool>(values: &[V]) -> V {
    let better = |a: &V, b: &V| if (MAX && b > a) || (!MAX && b < a) { b.clone() } else { a.clone() };
    let mut bests: [V; LANES] = std::array::from_fn(|_| values[0].clone());
    for lanes in values.chunks(LANES) {
        for (best, value) in bests.iter_mut().zip(lanes) {
            *best = better(best, value);
        }
    }
    bests.iter().fold(values[0].clone(), |best, value| better(&best, value))
}

pub(super) fn slide<V: PartialOrd + Data, const MAX: bool>(
    stairs: &mut Stairs<V, MAX>,
    block: Block<'_, V>,
    answers: &mut Vec<Option<V>>,
) {
    let Block { window, mut positions, mut values } = block;
    let mut runs = Vec::new();
    answers.reserve(values.len());
    vector::widest(
        #[inline(always)]
        || {
            while let Some(&first) = positions.first() {
                let length = seeing(window, positions, first);
                let stretch =
                    Stretch::<V, MAX> { window, positions: &positions[..length], values: &values[..length] };
                let lead = stretch.answer(stairs, answers);
                stairs.expire(window.start_for(positions[length - 1]));
                stretch.append_to(stairs, lead, &mut runs);
                (positions, values) = (&positions[length..], &values[length..]);
            }
        },
    );
}

/// How many of `positions` have `position` in their window. The first of them has.
#[inline(always)]
fn seeing(window: Window, positions: &[i64], position: i64) -> usize {
    let sees = |other: &i64| window.start_for(*other) <= position;
    // Positions rise by 1 at least, and in a row window by 1 exactly.
    let most = (window.size() as u64 - positions[0].abs_diff(position)).min(positions.len() as u64) as usize;
    if sees(&positions[most - 1]) { most } else { positions[..most].partition_point(sees) }
}

/// Records of which the last still has the first in its window.
struct Stretch<'a, V, const MAX: bool> {
    window: Window,
    positions: &'a [i64],
    values: &'a [V],
}

impl<V: PartialOrd + Data, const MAX: bool> Stretch<'_, V, MAX> {
    /// Appends an answer for each record, and gives the index of the newest extreme.
    #[inline(always)]
    fn answer(&self, stairs: &mut Stairs<V, MAX>, answers: &mut Vec<Option<V>>) -> usize {
        let Self { window, positions, values } = *self;
        let (mut top, mut below) = stairs.steps();
        let (mut lead, mut done) = (0, 0);
        while done < values.len() {
            if reaches::<V, MAX>(&values[done], &values[lead]) {
                lead = done;
            }
            while top.is_some_and(|(position, ..)| *position < window.start_for(positions[done])) {
                top = below.split_off_first();
            }
            let (answer, until) = match top {
                Some((position, old, ())) if !reaches::<V, MAX>(&values[lead], old) => {
                    (old, done + seeing(window, &positions[done..], *position))
                }
                _ if lead == done => {
                    let rising = count_chain(&values[done..], |value, next| reaches::<V, MAX>(next, value));
                    answers.extend(values[done..done + rising - 1].iter().cloned().map(Some));
                    done += rising - 1;
                    lead = done;
                    (&values[lead], values.len())
                }
                _ => (&values[lead], values.len()),
            };
            let same =
                1 + count_until(&values[done + 1..until], |value| reaches::<V, MAX>(value, &values[lead]));
            answers.extend(std::iter::repeat_n(Some(answer.clone()), same));
            done += same;
            if same == 1 && done == until {
                let steps = self.one_step_each(below, done, lead);
                answers.extend(below[..steps].iter().map(|(_, old, ())| Some(old.clone())));
                // The last of them may still be in the next record's window.
                (below, done) = (&below[steps.saturating_sub(1)..], done + steps);
            }
        }
        lead
    }

    /// For how many records from `from` on the next of `steps` is the oldest in the window, and the answer.
    #[inline(always)]
    fn one_step_each(&self, steps: &[Step<V, ()>], from: usize, lead: usize) -> usize {
        let (lead, reach) = (&self.values[lead], self.window.size() - 1);
        let records = self.positions[from..].iter().zip(&self.values[from..]);
        let holds = |((position, value), (oldest, old, ())): &((&i64, &V), &Step<V, ()>)| {
            (position.wrapping_sub(*oldest) == reach)
                & !reaches::<V, MAX>(lead, old)
                & !reaches::<V, MAX>(value, lead)
        };
        records.zip(steps).take_while(holds).count()
    }

    /// Adds the records that nothing newer reaches. `runs` is room to work in.
    #[inline(always)]
    fn append_to(&self, stairs: &mut Stairs<V, MAX>, lead: usize, runs: &mut Vec<std::ops::Range<usize>>) {
        let Self { positions, values, .. } = *self;
        let falls = |value: &V, next: &V| !reaches::<V, MAX>(next, value);
        let mut end = values.len();
        while end > lead + 1 {
            let start = end - vector::count_chain_back(&values[lead + 1..end], falls);
            runs.push(start..end);
            end = start - count_back_until(&values[lead + 1..start], |value| falls(value, &values[start]));
        }
        stairs.start_run(positions[lead], &values[lead]);
        for run in runs.drain(..).rev() {
            stairs.extend_run(&positions[run.clone()], &values[run]);
        }
    }
}
