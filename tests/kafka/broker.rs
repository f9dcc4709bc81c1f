//! Fills and reads topics with the client alone.

use std::pin::pin;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant, SystemTime};

use rdkafka::admin::{AdminClient, AdminOptions, NewPartitions, NewTopic, TopicReplication};
use rdkafka::client::DefaultClientContext;
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::error::KafkaError;
use rdkafka::mocking::MockCluster;
use rdkafka::producer::{BaseProducer, BaseRecord, DefaultProducerContext, Producer};
use rdkafka::{ClientConfig, Message, Offset, TopicPartitionList};

pub const PATIENCE: Duration = Duration::from_secs(90);

pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < PATIENCE, "waited in vain for {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

fn finish<T>(request: impl Future<Output = T>) -> T {
    let (mut request, mut outcome) = (pin!(request), None);
    wait_until("the broker", || {
        if let Poll::Ready(ready) = request.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            outcome = Some(ready);
        }
        outcome.is_some()
    });
    outcome.unwrap()
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Seen {
    pub partition: i32,
    pub key: Option<String>,
    pub value: String,
}

pub struct TestTopic {
    pub brokers: String,
    pub name: String,
    pub partitions: i32,
}

impl TestTopic {
    /// One with a name of its own, on the broker of the tests.
    pub fn new(partitions: i32) -> Self {
        Self::with(partitions, &[("retention.ms", "-1")])
    }

    pub fn with(partitions: i32, settings: &[(&str, &str)]) -> Self {
        static MADE: AtomicUsize = AtomicUsize::new(0);
        let brokers = std::env::var("KAFKA_BROKERS").expect("run this by .ci/kafka, or set KAFKA_BROKERS");
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_micros();
        let topic = Self {
            brokers,
            name: format!("test-{now}-{}", MADE.fetch_add(1, Ordering::Relaxed)),
            partitions,
        };
        let new = NewTopic::new(&topic.name, partitions, TopicReplication::Fixed(1));
        let new = settings.iter().fold(new, |new, (name, value)| new.set(name, value));
        finish(topic.admin().create_topics([&new], &AdminOptions::new())).unwrap().remove(0).unwrap();
        topic
    }

    /// One of one partition, in the client's own mock of a cluster.
    pub fn in_mock(cluster: &MockCluster<'_, DefaultProducerContext>, name: &str) -> Self {
        cluster.create_topic(name, 1, 1).unwrap();
        Self { brokers: cluster.bootstrap_servers(), name: name.into(), partitions: 1 }
    }

    pub fn url(&self) -> String {
        format!("kafka://{}/{}", self.brokers, self.name)
    }

    pub fn config(&self) -> ClientConfig {
        ClientConfig::new()
            .set("bootstrap.servers", &self.brokers)
            .set("enable.metrics.push", "false")
            .clone()
    }

    fn admin(&self) -> AdminClient<DefaultClientContext> {
        self.config().create().unwrap()
    }

    pub fn add_partition(&mut self) {
        self.partitions += 1;
        let more = NewPartitions::new(&self.name, self.partitions as usize);
        finish(self.admin().create_partitions([&more], &AdminOptions::new())).unwrap().remove(0).unwrap();
    }

    pub fn at(&self, partition: i32, offset: i64) -> TopicPartitionList {
        let mut list = TopicPartitionList::new();
        list.add_partition_offset(&self.name, partition, Offset::Offset(offset)).unwrap();
        list
    }

    pub fn remove_before(&self, partition: i32, offset: i64) {
        finish(self.admin().delete_records(&self.at(partition, offset), &AdminOptions::new())).unwrap();
    }

    pub fn writer(&self) -> Writer<'_> {
        Writer { topic: self, producer: self.config().set("enable.idempotence", "true").create().unwrap() }
    }

    /// A writer that has begun one.
    pub fn transaction(&self) -> Writer<'_> {
        let producer: BaseProducer = self.config().set("transactional.id", &self.name).create().unwrap();
        producer.init_transactions(PATIENCE).and_then(|()| producer.begin_transaction()).unwrap();
        Writer { topic: self, producer }
    }

    pub fn fill(&self, partition: i32, values: impl IntoIterator<Item: AsRef<[u8]>>) {
        self.writer().fill(partition, values);
    }

    /// It is at the start of every partition.
    fn consumer(&self, properties: &[(&str, &str)]) -> BaseConsumer {
        let mut config = self.config();
        config.set("group.id", "tests").set("enable.auto.commit", "false").set("fetch.wait.max.ms", "10");
        properties.iter().for_each(|(name, value)| _ = config.set(*name, *value));
        let (consumer, mut all) = (config.create::<BaseConsumer>().unwrap(), TopicPartitionList::new());
        all.add_partition_range(&self.name, 0, self.partitions - 1);
        all.set_all_offsets(Offset::Beginning).and_then(|()| consumer.assign(&all)).unwrap();
        consumer
    }

    /// What a reader of committed messages sees now.
    pub fn committed(&self) -> Vec<Seen> {
        let consumer =
            self.consumer(&[("isolation.level", "read_committed"), ("enable.partition.eof", "true")]);
        let (mut seen, mut unfinished) = (Vec::new(), Vec::from_iter(0..self.partitions));
        let text = |bytes: &[u8]| String::from_utf8(bytes.into()).unwrap();
        while !unfinished.is_empty() {
            match consumer.poll(PATIENCE).expect("the broker answers") {
                Ok(it) => seen.push(Seen {
                    partition: it.partition(),
                    key: it.key().map(text),
                    value: text(it.payload().unwrap()),
                }),
                Err(KafkaError::PartitionEOF(partition)) => unfinished.retain(|other| *other != partition),
                Err(error) => panic!("{error}"),
            }
        }
        seen
    }

    /// The values of those, sorted.
    pub fn values(&self) -> Vec<String> {
        sorted(self.committed().into_iter().map(|seen| seen.value))
    }
}

pub fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    items.sort();
    items
}

pub struct Writer<'a> {
    topic: &'a TestTopic,
    pub producer: BaseProducer,
}

impl Writer<'_> {
    pub fn record(&self, partition: i32) -> BaseRecord<'_, [u8], [u8]> {
        BaseRecord::to(&self.topic.name).partition(partition)
    }

    pub fn send(&self, mut record: BaseRecord<'_, [u8], [u8]>) {
        while let Err((_, back)) = self.producer.send(record) {
            self.flush();
            record = back;
        }
    }

    pub fn flush(&self) {
        wait_until("delivery", || {
            self.producer.poll(Duration::from_millis(10));
            self.producer.in_flight_count() == 0
        });
    }

    pub fn fill(&self, partition: i32, values: impl IntoIterator<Item: AsRef<[u8]>>) {
        values.into_iter().for_each(|value| self.send(self.record(partition).payload(value.as_ref())));
        self.flush();
    }
}
