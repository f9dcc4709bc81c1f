//! Reads one partition from an offset.

use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::Duration;

use rdkafka::Message as _;
use rdkafka::consumer::base_consumer::PartitionQueue;
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use serde::{Deserialize, Serialize};

use super::brokers::Brokers;
use super::listener::{Fetch, Listener};
use super::message::Message;
use super::probe::Probe;
use super::session::Session;
use crate::error::{Error, Fallible};
use crate::job::Status;

const MOST_MESSAGES: usize = 4096;
const MOST_BYTES: usize = 1 << 20;
/// An order has so many bits for the partition, and the rest of 63 for the offset.
const PARTITION_BITS: u32 = 16;

/// Where a job starts to read a topic, unless it resumes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Start {
    /// At the oldest message that the brokers still hold.
    #[default]
    Earliest,
    /// After the newest.
    Latest,
    /// In each partition, at the first message whose timestamp has reached these milliseconds since 1970.
    Timestamp(i64),
}

/// A place in a partition. The fields and their order are part of the snapshot format.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Position {
    next: i64,
    /// The offset to stop before.
    end: Option<i64>,
    /// The timestamp to start at, while no message has reached it.
    awaited: Option<i64>,
}

/// What is to be read of a topic. Its clones share their connections.
#[derive(Clone)]
pub struct Subscription {
    brokers: Brokers,
    /// Its name.
    pub topic: String,
    /// Where to start.
    pub start: Start,
    /// Whether to stop at the ends that are found then.
    pub is_bounded: bool,
    /// Where [`Start::Latest`] is in each partition, if that was found before they are opened.
    latest: Option<Vec<i64>>,
    sessions: Arc<Mutex<Vec<Weak<Session>>>>,
}

impl Subscription {
    /// To all that the topic has and will have.
    pub fn new(brokers: &Brokers, topic: impl Into<String>) -> Self {
        let (brokers, topic) = (brokers.clone(), topic.into());
        Self {
            brokers,
            topic,
            start: Start::Earliest,
            is_bounded: false,
            latest: None,
            sessions: Arc::default(),
        }
    }

    /// Starts after the messages that are there now, however much later it is opened.
    pub fn start_from_now(&mut self) -> Fallible<()> {
        let probe = Probe::new(&self.brokers, &self.topic)?;
        let ends = (0..probe.partitions()?).map(|partition| Ok(probe.offsets(partition)?.end));
        (self.start, self.latest) = (Start::Latest, Some(ends.collect::<Fallible<_>>()?));
        Ok(())
    }

    /// The name of each partition. This does not wait while one of them is open.
    pub fn names(&self) -> Fallible<Vec<String>> {
        let open =
            self.sessions.lock().unwrap_or_else(PoisonError::into_inner).iter().find_map(Weak::upgrade);
        let count = match open {
            Some(session) => session.partitions(),
            None => Probe::new(&self.brokers, &self.topic)?.partitions()?,
        };
        Ok((0..count).map(|partition| format!("{}/{partition}", self.topic)).collect())
    }

    /// Opens a partition at a stored position, or else where the job is to start.
    pub fn open(&self, name: &str, stored: Option<Position>) -> Fallible<Cursor> {
        if stored.is_some_and(|stored| stored.end.is_some() != self.is_bounded) {
            let [stored, current] =
                [!self.is_bounded, self.is_bounded].map(|is| if is { "its end" } else { "none" }.into());
            return Err(
                Error::Mismatch { name: format!("limit for reading `{name}`"), stored, current }.into()
            );
        }
        self.cursor(name, |probe, partition| {
            if let Some(stored) = stored {
                return Ok(stored);
            }
            let held = probe.offsets(partition)?;
            let mut awaited = None;
            let next = match self.start {
                Start::Earliest => held.start,
                Start::Latest => match &self.latest {
                    Some(ends) => ends.get(partition as usize).copied().unwrap_or(held.start),
                    None => held.end,
                },
                Start::Timestamp(time) => probe.offset_at(partition, time)?.unwrap_or_else(|| {
                    awaited = Some(time);
                    held.end
                }),
            };
            Ok(Position { next, end: self.is_bounded.then_some(held.end), awaited })
        })
    }

    /// Opens a partition that has come after the first start, and so after any ends that were found then.
    pub fn open_added(&self, name: &str) -> Fallible<Cursor> {
        self.cursor(name, |probe, partition| {
            let next = probe.offsets(partition)?.start;
            Ok(Position { next, end: self.is_bounded.then_some(next), awaited: None })
        })
    }

    /// Opens the last `count` offsets of a partition.
    pub fn open_newest(&self, name: &str, count: usize) -> Fallible<Cursor> {
        self.cursor(name, |probe, partition| {
            let held = probe.offsets(partition)?;
            Ok(Position { next: held.start.max(held.end - count as i64), end: Some(held.end), awaited: None })
        })
    }

    fn cursor(&self, name: &str, place: impl Fn(&Probe, i32) -> Fallible<Position>) -> Fallible<Cursor> {
        let number = name.strip_prefix(&self.topic).and_then(|rest| rest.strip_prefix('/')?.parse().ok());
        let partition = number.filter(|number| (0..1 << PARTITION_BITS).contains(number));
        let partition = partition
            .ok_or_else(|| format!("`{name}` is none of the first 65,536 partitions of `{}`", self.topic))?;
        let session = self.claim(partition)?;
        let position = place(&session.probe, partition)?;
        let queue = session.queue(partition, position.next)?;
        Ok(Cursor { queue, session, partition, position, without_value: 0 })
    }

    /// A job that reads a topic twice needs two sessions.
    fn claim(&self, partition: i32) -> Fallible<Arc<Session>> {
        let mut sessions = self.sessions.lock().unwrap_or_else(PoisonError::into_inner);
        sessions.retain(|session| session.strong_count() > 0);
        let knows_it = |session: &Arc<Session>| partition < session.partitions();
        if let Some(session) = sessions
            .iter()
            .filter_map(Weak::upgrade)
            .filter(knows_it)
            .find(|session| session.claim(partition))
        {
            return Ok(session);
        }
        let session = Arc::new(Session::open(&self.brokers, &self.topic)?);
        session.claim(partition);
        sessions.push(Arc::downgrade(&session));
        Ok(session)
    }
}

/// An open partition.
pub struct Cursor {
    /// It goes before the session, which closes the consumer.
    queue: PartitionQueue<Listener>,
    session: Arc<Session>,
    partition: i32,
    position: Position,
    without_value: u64,
}

impl Cursor {
    /// Shows `visit` the next messages, without waiting for any.
    pub fn read(&mut self, visit: &mut dyn FnMut(&Message<'_>) -> Fallible<()>) -> Fallible<Status> {
        // This is looked at first, so that an empty queue proves that all before it has been read.
        let fetch = self.session.listener().fetch(self.partition);
        let (end, mut count, mut bytes) = (self.position.end.unwrap_or(i64::MAX), 0, 0);
        while self.position.next < end && count < MOST_MESSAGES && bytes < MOST_BYTES {
            let whole = match self.queue.poll(Duration::ZERO) {
                Some(Ok(whole)) => whole,
                Some(Err(error)) => return Err(self.explain(&error)?.into()),
                None if count > 0 => break,
                None => return self.after_all(fetch, end),
            };
            let offset = whole.offset();
            self.position.next = end.min(offset + 1);
            count += 1;
            self.position
                .awaited
                .take_if(|time| whole.timestamp().to_millis().is_none_or(|own| own >= *time));
            match whole.payload() {
                _ if offset >= end || self.position.awaited.is_some() => {}
                None | Some([]) => self.without_value += 1,
                Some(value) => {
                    bytes += value.len();
                    let order = (offset as u64) << PARTITION_BITS | self.partition as u64;
                    visit(&Message { whole: &whole, value, order })?;
                }
            }
        }
        self.session.note_reach(self.partition, true)?;
        Ok(if self.position.next < end { Status::More } else { Status::Ended })
    }

    /// No message need have the last offset: it may be a marker, or aborted, or compacted away.
    fn after_all(&mut self, fetch: Fetch, end: i64) -> Fallible<Status> {
        self.position.next = self.position.next.max(fetch.next.min(end));
        let has_ended = self.position.next >= end;
        self.session.note_reach(self.partition, fetch.is_reachable || has_ended)?;
        // A fetch also stops at an open transaction, before the partition's end.
        let has_all = fetch.is_reachable && fetch.high.is_some_and(|high| self.position.next >= high);
        Ok(match has_all {
            _ if has_ended => Status::Ended,
            true => Status::Quiet,
            false => Status::Delayed,
        })
    }

    fn explain(&self, error: &KafkaError) -> Fallible<String> {
        let (Session { topic, probe, .. }, next) = (&*self.session, self.position.next);
        let place = format!("cannot read partition {} of `{topic}` from offset {next}", self.partition);
        if error.rdkafka_error_code() != Some(RDKafkaErrorCode::AutoOffsetReset) {
            return Ok(format!("{place}{}", self.session.listener().because()));
        }
        Ok(match probe.offsets(self.partition)? {
            held if next < held.start => {
                format!("{place}: the broker has removed all before offset {}", held.start)
            }
            held => format!("{place}: it has been cut back or made anew, and ends at offset {}", held.end),
        })
    }

    /// The place after the last message that was read.
    pub fn position(&self) -> Position {
        self.position
    }

    /// How many offsets are left, once a broker has said.
    pub fn lag(&self) -> Option<u64> {
        let end = self.position.end.or_else(|| self.session.listener().fetch(self.partition).high)?;
        Some((end - self.position.next).max(0) as u64)
    }

    /// How many messages have been passed over, since they had no value.
    pub fn without_value(&self) -> u64 {
        self.without_value
    }
}
