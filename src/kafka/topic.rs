//! A topic as the input of a job.

use std::sync::Arc;

use super::brokers::Brokers;
use super::cursor::{Cursor, Position, Start, Subscription};
use super::message::Message;
use crate::error::Fallible;
use crate::event::Event;
use crate::job::{Partition, Partitions, Status};
use crate::stderr::warn;
use crate::window::Periodic;

/// How many bad messages of a partition get a warning.
const MOST_WARNINGS: u64 = 5;

type Decode<K, V> = dyn Fn(&Message<'_>) -> Fallible<(i64, K, V)> + Send + Sync;

/// A topic, whose messages a decoder turns into events with keys `K` and values `V`.
///
/// Its partitions are dealt to all workers, and each has a watermark of its own. Their offsets are in the
/// job's snapshot. Only committed messages are read. One with no value is left out, and counted in
/// [`Counters::skipped`](crate::job::Counters::skipped). The [module's page](super) has an example.
pub struct Topic<K, V> {
    subscription: Subscription,
    decode: Arc<Decode<K, V>>,
    lateness: u64,
    judged_by: Option<Periodic>,
    max_jump: Option<u64>,
    skips_bad: bool,
}

impl<K, V> Clone for Topic<K, V> {
    fn clone(&self) -> Self {
        Self { subscription: self.subscription.clone(), decode: self.decode.clone(), ..*self }
    }
}

impl<K, V> Topic<K, V> {
    /// The topic `name`, from its earliest message on and without end. `decode` gives the time, the key and
    /// the value of a message. If it fails, the job stops with an error that names partition and offset.
    ///
    /// [`Message::json`] reads a type of yours, and `Tick::parse` a date-time.
    pub fn new(
        brokers: &Brokers,
        name: impl Into<String>,
        decode: impl Fn(&Message<'_>) -> Fallible<(i64, K, V)> + Send + Sync + 'static,
    ) -> Self {
        let (subscription, decode) = (Subscription::new(brokers, name), Arc::new(decode));
        Self { subscription, decode, lateness: 0, judged_by: None, max_jump: None, skips_bad: false }
    }

    /// Sets where the job starts. One that resumes goes on from its snapshot.
    pub fn starting_at(mut self, start: Start) -> Self {
        self.subscription.start = start;
        self
    }

    /// Ends the input at the ends that its partitions have when the job first starts. A transaction that is
    /// open then is waited for.
    pub fn until_end(mut self) -> Self {
        self.subscription.is_bounded = true;
        self
    }

    /// Lets a message be up to `lateness` older than the newest before it in its partition. The default is 0.
    pub fn lateness(self, lateness: u64) -> Self {
        Self { lateness, ..self }
    }

    /// Makes the lateness a grace after each period of `window`, as [`Source::judge_by`](crate::Source::judge_by) does.
    pub fn judge_by(self, window: Periodic) -> Self {
        Self { judged_by: Some(window), ..self }
    }

    /// Has a message rejected that is more than `max_jump` ahead of all before it in its partition.
    pub fn max_jump(self, max_jump: u64) -> Self {
        Self { max_jump: Some(max_jump), ..self }
    }

    /// Leaves out a message that the decoder fails on. The first few of each partition go to standard error,
    /// and all are counted in [`Counters::skipped`](crate::job::Counters::skipped).
    pub fn skip_bad_messages(self) -> Self {
        Self { skips_bad: true, ..self }
    }

    fn reader(&self, cursor: Cursor) -> Reader<K, V> {
        Reader { topic: self.clone(), cursor, bad: 0 }
    }
}

impl<K: 'static, V: 'static> Partitions for Topic<K, V> {
    type Partition = Reader<K, V>;

    /// Such as `requests/0`.
    fn names(&self) -> Fallible<Vec<String>> {
        self.subscription.names()
    }

    fn open(&self, name: &str, position: Option<Position>) -> Fallible<Reader<K, V>> {
        Ok(self.reader(self.subscription.open(name, position)?))
    }

    fn open_added(&self, name: &str) -> Fallible<Reader<K, V>> {
        Ok(self.reader(self.subscription.open_added(name)?))
    }

    fn lateness(&self) -> u64 {
        self.lateness
    }

    fn judged_by(&self) -> Option<Periodic> {
        self.judged_by
    }

    fn max_jump(&self) -> Option<u64> {
        self.max_jump
    }
}

/// An open partition of a [`Topic`].
pub struct Reader<K, V> {
    topic: Topic<K, V>,
    cursor: Cursor,
    bad: u64,
}

impl<K: 'static, V: 'static> Partition for Reader<K, V> {
    type Key = K;
    type Value = V;
    type Position = Position;

    fn read(&mut self, events: &mut Vec<Event<i64, K, V>>) -> Fallible<Status> {
        let Topic { subscription: Subscription { topic, .. }, decode, skips_bad, .. } = &self.topic;
        self.cursor.read(&mut |message| {
            let cause = match decode(message) {
                Ok((time, key, value)) => {
                    events.push(Event::new(time, message.order(), key, value));
                    return Ok(());
                }
                Err(cause) => cause,
            };
            let complaint =
                format!("{topic}, partition {}, offset {}: {cause}", message.partition(), message.offset());
            if !skips_bad {
                return Err(complaint.into());
            }
            self.bad += 1;
            if self.bad <= MOST_WARNINGS {
                warn(format_args!("skipped {complaint}"));
            }
            Ok(())
        })
    }

    fn position(&self) -> Position {
        self.cursor.position()
    }

    fn lag(&self) -> Option<u64> {
        self.cursor.lag()
    }

    fn skipped(&self) -> u64 {
        self.cursor.without_value() + self.bad
    }
}
