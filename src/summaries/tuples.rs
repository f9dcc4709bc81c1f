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
