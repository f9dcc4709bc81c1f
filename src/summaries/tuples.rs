//! Several statistics of one stream.

use super::summary::{PaneBlock, Place, Summary};
use crate::error::Result;
use crate::window::Window;

macro_rules! tuple {
    ($($part:ident $n:tt),+) => {
        impl<V, $($part: Summary<V>),+> Summary<V> for ($($part,)+) {
            type State = ($($part::State,)+);
            type Answer = ($($part::Answer,)+);

            fn start(&self, window: Window) -> Self::State {
                ($(self.$n.start(window),)+)
            }

            #[inline]
            fn insert(&self, state: &mut Self::State, at: Place, value: &V) {
                $(self.$n.insert(&mut state.$n, at, value);)+
            }

            #[inline]
            fn expire(&self, state: &mut Self::State, before: i64) {
                $(self.$n.expire(&mut state.$n, before);)+
            }

            #[inline]
            fn slide_to(&self, state: &mut Self::State, now: i64, size: i64) {
                $(self.$n.slide_to(&mut state.$n, now, size);)+
            }

            fn next_expiry(&self, state: &Self::State, size: i64) -> i64 {
                i64::MAX$(.min(self.$n.next_expiry(&state.$n, size)))+
            }

            fn oldest(&self, state: &Self::State) -> Option<i64> {
                [$(self.$n.oldest(&state.$n)),+].into_iter().flatten().min()
            }

            #[inline]
            fn answer(&self, state: &Self::State) -> Self::Answer {
                ($(self.$n.answer(&state.$n),)+)
            }

            fn check_window(&self, window: Window) -> Result<()> {
                $(self.$n.check_window(window)?;)+
                Ok(())
            }

            #[inline]
            fn check_value(&self, value: &V) -> Result<(), &'static str> {
                $(self.$n.check_value(value)?;)+
                Ok(())
            }

            fn settings(&self) -> String {
                format!("({})", [$(self.$n.settings()),+].join(", "))
            }

            fn merges(&self) -> bool {
                $(self.$n.merges())&&+
            }

            fn merge(&self, state: &mut Self::State, other: Self::State) {
                $(self.$n.merge(&mut state.$n, other.$n);)+
            }

            #[inline]
            fn prefetch(&self, state: &Self::State) {
                $(self.$n.prefetch(&state.$n);)+
            }

            fn insert_block(&self, state: &mut Self::State, block: PaneBlock<'_, V>) {
                $(self.$n.insert_block(&mut state.$n, block);)+
            }
        }
    };
}

tuple!(A 0, B 1);
tuple!(A 0, B 1, C 2);
tuple!(A 0, B 1, C 2, D 3);
tuple!(A 0, B 1, C 2, D 3, E 4);
tuple!(A 0, B 1, C 2, D 3, E 4, F 5);
tuple!(A 0, B 1, C 2, D 3, E 4, F 5, G 6);
tuple!(A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7);
tuple!(A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7, I 8);
tuple!(A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7, I 8, J 9);
tuple!(A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7, I 8, J 9, K 10);
tuple!(A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7, I 8, J 9, K 10, L 11);

/// The methods that an array and a `Vec` share.
macro_rules! of_each_member {
    () => {
        type State = Vec<S::State>;

        fn start(&self, window: Window) -> Self::State {
            self.iter().map(|member| member.start(window)).collect()
        }

        fn insert(&self, states: &mut Self::State, at: Place, value: &V) {
            self.iter().zip(states).for_each(|(member, state)| member.insert(state, at, value));
        }

        fn expire(&self, states: &mut Self::State, before: i64) {
            self.iter().zip(states).for_each(|(member, state)| member.expire(state, before));
        }

        fn slide_to(&self, states: &mut Self::State, now: i64, size: i64) {
            self.iter().zip(states).for_each(|(member, state)| member.slide_to(state, now, size));
        }

        fn next_expiry(&self, states: &Self::State, size: i64) -> i64 {
            self.iter()
                .zip(states)
                .map(|(member, state)| member.next_expiry(state, size))
                .fold(i64::MAX, i64::min)
        }

        fn oldest(&self, states: &Self::State) -> Option<i64> {
            self.iter().zip(states).filter_map(|(member, state)| member.oldest(state)).min()
        }

        fn check_window(&self, window: Window) -> Result<()> {
            self.iter().try_for_each(|member| member.check_window(window))
        }

        fn check_value(&self, value: &V) -> Result<(), &'static str> {
            self.iter().try_for_each(|member| member.check_value(value))
        }

        fn settings(&self) -> String {
            format!("[{}]", Vec::from_iter(self.iter().map(S::settings)).join(", "))
        }

        fn merges(&self) -> bool {
            self.iter().all(S::merges)
        }

        fn merge(&self, states: &mut Self::State, others: Self::State) {
            self.iter()
                .zip(states)
                .zip(others)
                .for_each(|((member, state), other)| member.merge(state, other));
        }
    };
}

impl<V, S: Summary<V>, const N: usize> Summary<V> for [S; N] {
    type Answer = [S::Answer; N];

    of_each_member!();

    fn answer(&self, states: &Self::State) -> Self::Answer {
        std::array::from_fn(|index| self[index].answer(&states[index]))
    }
}

impl<V, S: Summary<V>> Summary<V> for Vec<S> {
    type Answer = Vec<S::Answer>;

    of_each_member!();

    fn answer(&self, states: &Self::State) -> Self::Answer {
        self.iter().zip(states).map(|(member, state)| member.answer(state)).collect()
    }
}
