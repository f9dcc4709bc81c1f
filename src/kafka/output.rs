//! A topic as the sink of a job.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::sync::mpsc::{self, SyncSender};
use std::thread::JoinHandle;
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::brokers::Brokers;
use super::probe::Probe;
use super::progress;
use super::publisher::{Encoded, Order, Publisher};
use crate::error::{Error, Fallible};
use crate::event::Event;
use crate::job::{Part, Sink, Writer};

/// How many writes may wait for the publisher's thread.
const MOST_WAITING: usize = 4;

type Encode<K, V> = dyn Fn(Event<i64, K, V>) -> Fallible<Encoded> + Send + Sync;

/// A topic that gets a message for each answer with a key `K` and a value `V`. It must exist.
///
/// Process 0 writes them all. A key goes to the partition that a Java client would pick, and answers with no
/// key go to partition 0, so each key's answers are in order.
///
/// If the job takes snapshots, answers are committed about once a second, and a reader with
/// `isolation.level=read_committed` sees each of them once. For that the job makes a second topic, whose name
/// ends in `.progress`. The [module's page](super) has an example.
pub struct OutputTopic<K, V> {
    brokers: Brokers,
    name: String,
    encode: Arc<Encode<K, V>>,
}

impl<K, V> Clone for OutputTopic<K, V> {
    fn clone(&self) -> Self {
        Self { brokers: self.brokers.clone(), name: self.name.clone(), encode: self.encode.clone() }
    }
}

impl<K, V> OutputTopic<K, V> {
    /// The topic `name`. `encode` gives the key and the value of an answer's message.
    pub fn new(
        brokers: &Brokers,
        name: impl Into<String>,
        encode: impl Fn(Event<i64, K, V>) -> Fallible<(Option<Vec<u8>>, Vec<u8>)> + Send + Sync + 'static,
    ) -> Self {
        Self { brokers: brokers.clone(), name: name.into(), encode: Arc::new(encode) }
    }

    /// The same, with `{"time":..,"key":..,"value":..}` as the value. The message's key is the answer's: a
    /// string as it is, nothing for `()`, and anything else as JSON.
    pub fn json(brokers: &Brokers, name: impl Into<String>) -> Self
    where
        K: Serialize,
        V: Serialize,
    {
        Self::new(brokers, name, |answer| {
            let key = match serde_json::to_string(&answer.key)? {
                json if json == "null" => None,
                json if json.starts_with('"') => Some(serde_json::from_str(&json)?),
                json => Some(json),
            };
            Ok((key.map(String::into_bytes), serde_json::to_vec(&answer.as_line())?))
        })
    }
}

/// Who writes an [`OutputTopic`]. The fields and their order are part of the snapshot format.
#[derive(Clone, Serialize, Deserialize)]
pub struct Mark {
    topic: String,
    /// It tells this job's records of progress from those of others.
    transactional_id: String,
    /// The frontier of the last write that had answers.
    frontier: i64,
}

impl<K: 'static, V: 'static> Sink<K, V> for OutputTopic<K, V> {
    type Writer = OpenTopic<K, V>;

    fn open(&self, Part { mark: stored, is_resumable, .. }: Part<Mark>) -> Fallible<OpenTopic<K, V>> {
        let Self { brokers, name, .. } = self;
        if let Some(Mark { topic, .. }) = stored.as_ref().filter(|stored| stored.topic != *name) {
            return Err(Error::Mismatch {
                name: "output topic".into(),
                stored: topic.clone(),
                current: name.clone(),
            }
            .into());
        }
        Probe::new(brokers, name)?.partitions()?;
        let (is_new, progress_topic) = (stored.is_none(), progress::topic_for(name));
        let mut mark = stored.unwrap_or_else(|| self.first_mark());
        if is_resumable {
            progress::provide(brokers, &progress_topic)?;
        }
        let publisher = Publisher::connect(brokers, name, is_resumable.then_some(&mark.transactional_id))?;
        if !is_new {
            let committed = progress::last_of(brokers, &progress_topic, &mark.transactional_id)?;
            if committed < mark.frontier {
                return Err(format!(
                    "`{progress_topic}` has lost this job's record, so answers could be repeated"
                )
                .into());
            }
            mark.frontier = committed;
        }
        let (orders, inbox) = mpsc::sync_channel(MOST_WAITING);
        let thread = std::thread::Builder::new()
            .name("kafka-publisher".into())
            .spawn(move || publisher.serve(&inbox))?;
        Ok(OpenTopic { encode: self.encode.clone(), mark, orders, thread: Some(thread) })
    }
}

impl<K, V> OutputTopic<K, V> {
    /// A job is known by its snapshots alone, so each fresh one draws an id.
    fn first_mark(&self) -> Mark {
        let prefix = self.brokers.property("transactional.id").unwrap_or("timely-windows");
        let drawn = RandomState::new().hash_one(SystemTime::now());
        Mark {
            topic: self.name.clone(),
            transactional_id: format!("{prefix}-{drawn:016x}"),
            frontier: i64::MIN,
        }
    }
}

/// An open [`OutputTopic`]. Its thread commits on time even while no more answers come.
pub struct OpenTopic<K, V> {
    encode: Arc<Encode<K, V>>,
    mark: Mark,
    orders: SyncSender<Order>,
    thread: Option<JoinHandle<Fallible<()>>>,
}

impl<K, V> OpenTopic<K, V> {
    /// Why the thread has ended.
    fn failure<T>(&mut self) -> Fallible<T> {
        let outcome = self.thread.take().and_then(|thread| thread.join().ok());
        Err(outcome
            .and_then(Result::err)
            .unwrap_or_else(|| format!("cannot write to `{}`", self.mark.topic).into()))
    }
}

impl<K: 'static, V: 'static> Writer<K, V> for OpenTopic<K, V> {
    type Mark = Mark;

    fn write(&mut self, answers: Vec<Event<i64, K, V>>, frontier: i64) -> Fallible<()> {
        if answers.is_empty() {
            return if self.thread.as_ref().is_none_or(JoinHandle::is_finished) {
                self.failure()
            } else {
                Ok(())
            };
        }
        let messages = answers.into_iter().map(&*self.encode).collect::<Fallible<_>>();
        let messages = messages.map_err(|cause| format!("cannot write to `{}`: {cause}", self.mark.topic))?;
        self.mark.frontier = self.mark.frontier.max(frontier);
        self.orders.send(Order::Send(messages, self.mark.frontier)).or_else(|_| self.failure())
    }

    fn committed(&self) -> i64 {
        self.mark.frontier
    }

    fn prepare(&mut self) -> Fallible<Mark> {
        let (done, is_done) = mpsc::channel();
        match self.orders.send(Order::Commit(done)).ok().and_then(|()| is_done.recv().ok()) {
            Some(()) => Ok(self.mark.clone()),
            None => self.failure(),
        }
    }

    fn finish(mut self) -> Fallible<()> {
        self.prepare().map(drop)
    }
}
