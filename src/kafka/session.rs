//! One consumer of a topic, which the workers of a process share. Each partition has a queue of its own.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use rdkafka::consumer::base_consumer::PartitionQueue;
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::{ClientConfig, Offset, TopicPartitionList};

use super::brokers::Brokers;
use super::listener::{Listener, MOST_RECEIVED};
use super::outage::Outage;
use super::probe::{Probe, partitions_of};
use crate::error::Fallible;

const LISTING_INTERVAL: Duration = Duration::from_secs(2);
/// How long a consumer may take to commit its last offsets and leave.
const FAREWELL: Duration = Duration::from_secs(2);

pub(super) struct Session {
    pub topic: String,
    pub probe: Probe,
    consumer: Arc<BaseConsumer<Listener>>,
    /// The partitions that have been handed out. None is twice, since old statistics would mislead its reader.
    claimed: Mutex<BTreeSet<i32>>,
    /// The partitions whose brokers are away, and the wait for them.
    away: Mutex<(BTreeSet<i32>, Outage)>,
    attendant: Attendant,
}

impl Session {
    pub fn open(brokers: &Brokers, topic: &str) -> Fallible<Self> {
        let probe = Probe::new(brokers, topic)?;
        let partitions = probe.partitions()?;
        let consumer = Arc::new(Listener::client(brokers, &config(brokers, partitions)?)?);
        Ok(Self {
            topic: topic.into(),
            probe: probe.patient(),
            attendant: Attendant::start(Arc::clone(&consumer), topic.into(), partitions)?,
            consumer,
            claimed: Mutex::default(),
            away: Mutex::new((BTreeSet::new(), Outage::begin())),
        })
    }

    pub fn listener(&self) -> &Listener {
        self.consumer.context()
    }

    /// How many the topic had a moment ago.
    pub fn partitions(&self) -> i32 {
        self.attendant.shared.partitions.load(Ordering::Relaxed)
    }

    pub fn claim(&self, partition: i32) -> bool {
        self.claimed.lock().unwrap_or_else(PoisonError::into_inner).insert(partition)
    }

    /// Starts to fetch a partition. This thread is woken when its queue is no longer empty.
    pub fn queue(&self, partition: i32, offset: i64) -> Fallible<PartitionQueue<Listener>> {
        // The queue is split off first, or early messages would land in the consumer's own.
        let queue = self.consumer.split_partition_queue(&self.topic, partition);
        let mut queue = queue.ok_or_else(|| format!("`{}` has no partition {partition}", self.topic))?;
        let reader = std::thread::current();
        queue.set_nonempty_callback(move || reader.unpark());
        let mut start = TopicPartitionList::new();
        start.add_partition_offset(&self.topic, partition, Offset::Offset(offset))?;
        self.consumer.incremental_assign(&start)?;
        Ok(queue)
    }

    /// Fails once some partition or other has been out of reach for too long, or cannot be fetched at all.
    pub fn note_reach(&self, partition: i32, is_reachable: bool) -> Fallible<()> {
        if self.listener().has_had_oversized_answer() {
            let (topic, brokers) = (&self.topic, &self.listener().brokers);
            let why = format!("{brokers} sends more at once than the property {MOST_RECEIVED} allows");
            return Err(format!("cannot read `{topic}`: {why}").into());
        }
        let (away, outage) = &mut *self.away.lock().unwrap_or_else(PoisonError::into_inner);
        if is_reachable {
            away.remove(&partition);
            return Ok(());
        }
        // One that is far ahead may not have been read since its broker came back.
        away.retain(|other| !self.listener().fetch(*other).is_reachable);
        if away.is_empty() {
            *outage = Outage::begin();
        }
        away.insert(partition);
        outage.endure(self.listener(), &format!("read `{}`", self.topic))
    }
}

fn config(brokers: &Brokers, partitions: i32) -> Fallible<ClientConfig> {
    // The client's bounds hold for each queue, so the partitions divide one budget.
    let share = |all: i32, least: i32, most: i32| (all / partitions.max(1)).clamp(least, most).to_string();
    let defaults = [
        ("group.id", "timely-windows"),
        ("queued.min.messages", &share(150_000, 1_000, 100_000)),
        ("queued.max.messages.kbytes", &share(64 << 10, 256, 16 << 10)),
        ("max.partition.fetch.bytes", &share(16 << 20, 64 << 10, 1 << 20)),
        ("fetch.queue.backoff.ms", "10"),
        // While a fetch waits for the partitions that are empty, none is sent for the others.
        ("fetch.wait.max.ms", "50"),
        ("enable.auto.commit", if brokers.property("group.id").is_some() { "true" } else { "false" }),
    ];
    let fixed = [
        ("auto.offset.reset", "error"),
        ("isolation.level", "read_committed"),
        ("enable.partition.eof", "false"),
        ("statistics.interval.ms", &partitions.clamp(100, 1000).to_string()),
    ];
    brokers.config(&defaults, &fixed)
}

/// A thread that serves a consumer's callbacks, watches for added partitions, and closes it in the end.
struct Attendant {
    shared: Arc<Attended>,
    /// It is cut off when the consumer has closed.
    closed: Mutex<Receiver<()>>,
}

struct Attended {
    partitions: AtomicI32,
    is_dismissed: AtomicBool,
}

impl Attendant {
    fn start(consumer: Arc<BaseConsumer<Listener>>, topic: String, partitions: i32) -> Fallible<Self> {
        let shared = Arc::new(Attended { partitions: partitions.into(), is_dismissed: false.into() });
        let (closing, closed) = mpsc::channel();
        let attended = Arc::clone(&shared);
        std::thread::Builder::new().name("kafka-attendant".into()).spawn(move || {
            let mut listed_at = Instant::now();
            while !attended.is_dismissed.load(Ordering::Relaxed) {
                // The listener hears the errors. Those that bear on a partition come in its own queue.
                _ = consumer.poll(Duration::from_millis(20));
                if listed_at.elapsed() >= LISTING_INTERVAL {
                    if let Ok(Some(partitions)) = partitions_of(&consumer, &topic, LISTING_INTERVAL) {
                        attended.partitions.fetch_max(partitions, Ordering::Relaxed);
                    }
                    listed_at = Instant::now();
                }
            }
            drop((consumer, closing));
        })?;
        Ok(Self { shared, closed: closed.into() })
    }
}

impl Drop for Attendant {
    fn drop(&mut self) {
        self.shared.is_dismissed.store(true, Ordering::Relaxed);
        _ = self.closed.get_mut().unwrap_or_else(PoisonError::into_inner).recv_timeout(FAREWELL);
    }
}
