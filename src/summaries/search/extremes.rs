//! The greatest and least values.

use super::backlog::Log;
use super::staircase::Staircase;
use super::{Found, blocks};
use crate::event::Data;
use crate::summaries::number::comparable;
use crate::summaries::summary::{Backlog, Kernel, PaneBlock, Place, Summary};
use crate::window::Window;

/// The greatest value, or `None` for an empty window.
///
/// Exact, on the staircase of Sha and Tan. O(1) a record, amortised. Of a window of W records it
/// [stores](crate::Slider::stored) about ln W on random input, and all W on falling input. Values must
/// be totally ordered, but for NaN, which is rejected.
#[derive(Clone, Copy, Debug, Default)]
pub struct Max;

/// The least value. It mirrors [`Max`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Min;

/// The [`Max`] and the time of the newest record that has it.
#[derive(Clone, Copy, Debug, Default)]
pub struct ArgMax;

/// The [`Min`] and the time of the newest record that has it.
#[derive(Clone, Copy, Debug, Default)]
pub struct ArgMin;

macro_rules! on_one_staircase {
    ($name:literal) => {
        fn start(&self, _: Window) -> Self::State {
            Staircase::default()
        }

        #[inline(always)]
        fn expire(&self, state: &mut Self::State, before: i64) {
            state.expire(before);
        }

        fn oldest(&self, state: &Self::State) -> Option<i64> {
            state.top().map(|(pane, ..)| *pane)
        }

        #[inline]
        fn check_value(&self, value: &V) -> Result<(), &'static str> {
            comparable(value)
        }

        fn settings(&self) -> String {
            $name.into()
        }

        fn merges(&self) -> bool {
            true
        }

        fn merge(&self, state: &mut Self::State, other: Self::State) {
            state.merge(other);
        }

        #[inline]
        fn prefetch(&self, state: &Self::State) {
            state.prefetch();
        }
    };
}

macro_rules! extreme {
    ($plain:ident $plain_name:literal, $timed:ident $timed_name:literal, $max:literal) => {
        impl<V: Data + PartialOrd> Summary<V> for $plain {
            type State = Staircase<V, (), $max>;
            type Answer = Option<V>;

            on_one_staircase!($plain_name);

            #[inline(always)]
            fn insert(&self, state: &mut Self::State, at: Place, value: &V) {
                state.insert(at, value, ());
            }

            #[inline(always)]
            fn answer(&self, state: &Self::State) -> Option<V> {
                state.top().map(|(_, value, ())| value.clone())
            }

            fn insert_block(&self, state: &mut Self::State, block: PaneBlock<'_, V>) {
                blocks::insert(state, block);
            }

            fn kernel(&self) -> Option<Kernel<V, Self::State, Option<V>>> {
                (!std::mem::needs_drop::<V>()).then_some(blocks::slide)
            }

            fn backlog(&self) -> Option<Box<dyn Backlog<V, Self::State, Option<V>>>> {
                if std::mem::needs_drop::<V>() { None } else { Some(Box::<Log<V, $max>>::default()) }
            }
        }

        impl<V: Data + PartialOrd> Summary<V> for $timed {
            type State = Staircase<V, i64, $max>;
            type Answer = Option<Found<V>>;

            on_one_staircase!($timed_name);

            #[inline(always)]
            fn insert(&self, state: &mut Self::State, at: Place, value: &V) {
                state.insert(at, value, at.time);
            }

            #[inline(always)]
            fn answer(&self, state: &Self::State) -> Self::Answer {
                state.top().map(|(_, value, time)| Found { value: value.clone(), time: *time })
            }
        }
    };
}

extreme!(Max "max", ArgMax "argmax", true);
extreme!(Min "min", ArgMin "argmin", false);

/// The least and the greatest value together, from the two staircases of Sha and Tan.
///
/// Exact. Of a window of W records it [stores](crate::Slider::stored) at most W + 1, and on random
/// input twice the harmonic number of W.
#[derive(Clone, Copy, Debug, Default)]
pub struct MinMax;

impl<V: Data + PartialOrd> Summary<V> for MinMax {
    type State = <(Min, Max) as Summary<V>>::State;
    type Answer = Option<(V, V)>;

    fn start(&self, _: Window) -> Self::State {
        Default::default()
    }

    #[inline]
    fn insert(&self, state: &mut Self::State, at: Place, value: &V) {
        (Min, Max).insert(state, at, value);
    }

    #[inline]
    fn expire(&self, state: &mut Self::State, before: i64) {
        (Min, Max).expire(state, before);
    }

    fn oldest(&self, state: &Self::State) -> Option<i64> {
        (Min, Max).oldest(state)
    }

    #[inline]
    fn answer(&self, (low, high): &Self::State) -> Self::Answer {
        Min.answer(low).zip(Max.answer(high))
    }

    #[inline]
    fn check_value(&self, value: &V) -> Result<(), &'static str> {
        comparable(value)
    }

    fn settings(&self) -> String {
        "min_max".into()
    }

    fn merges(&self) -> bool {
        true
    }

    fn merge(&self, state: &mut Self::State, other: Self::State) {
        (Min, Max).merge(state, other);
    }

    #[inline]
    fn prefetch(&self, state: &Self::State) {
        Summary::<V>::prefetch(&(Min, Max), state);
    }
}
