//! Sessions: an answer for each burst of a key's records.

use super::columns::ColumnStream;
use super::compound::{Refresh, refresh_events};
use super::{Events, Output, assemble};
use crate::engine::statistic::States;
use crate::error::Result;
use crate::event::{Data, Key, Time};
use crate::summaries::summary::Summary;
use crate::window::Session;

/// Statistics over windows that last as long as a key stays busy.
pub trait Sessions<'scope, T: Time, K: Key, V: Data> {
    /// Reports each session once. Its `start` is its first record's time, and its `end` the last one's plus
    /// the gap.
    ///
    /// The event has the last time at which a record would still have joined, and appears as soon as the
    /// input frontier is past that. It is `end`, unless the longest length came first. Nothing expires
    /// within a session, so a sum or a count keeps one number.
    ///
    /// ```
    /// use timely::dataflow::operators::{Capture, ToStream, capture::Extract, vec::Map};
    /// use timely_windows::{Count, Event, Refresh, Session, Sessions};
    ///
    /// let visits = timely::example(|scope| {
    ///     let clicks = [1, 20, 80].map(|minute| Event::new(minute, 0, 'u', ()));
    ///     let visits = clicks.to_stream(scope).container::<Vec<_>>().sessions(Session::gap(30).unwrap(), Count);
    ///     visits.unwrap().answers.map(|visit| visit.value).capture()
    /// });
    /// assert_eq!(visits.extract()[0].1, [Refresh::new(1, 50, 2), Refresh::new(80, 110, 1)]);
    /// ```
    fn sessions<S: Summary<V>>(
        self,
        session: Session,
        statistic: S,
    ) -> Result<Output<'scope, T, K, V, Refresh<S::Answer>>>;
}

impl<'scope, T: Time, K: Key, V: Data> Sessions<'scope, T, K, V> for Events<'scope, T, K, V> {
    fn sessions<S: Summary<V>>(
        self,
        session: Session,
        summary: S,
    ) -> Result<Output<'scope, T, K, V, Refresh<S::Answer>>> {
        Ok(assemble::sessions(self, session, States::new(session.window(), summary)?, refresh_events())
            .into_output())
    }
}

impl<'scope, T: Time, K: Key, V: Data> Sessions<'scope, T, K, V> for ColumnStream<'scope, T, K, V> {
    fn sessions<S: Summary<V>>(
        self,
        session: Session,
        summary: S,
    ) -> Result<Output<'scope, T, K, V, Refresh<S::Answer>>> {
        Ok(assemble::sessions(self.0, session, States::new(session.window(), summary)?, refresh_events())
            .into_output())
    }
}
