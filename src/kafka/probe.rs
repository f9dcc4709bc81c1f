//! Asks the brokers about a topic, and has an answer or a clear error in bounded time.

use std::ops::Range;
use std::time::{Duration, Instant};

use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::error::{KafkaError, KafkaResult, RDKafkaErrorCode};
use rdkafka::{Offset, TopicPartitionList};

use super::brokers::Brokers;
use super::listener::Listener;
use crate::error::Fallible;

const LONGEST_NAME: usize = 249;

/// It has a client of its own, which sees open transactions and whose requests wait behind no fetch.
pub(super) struct Probe {
    client: BaseConsumer<Listener>,
    topic: String,
    patience: Duration,
}

impl Probe {
    pub fn new(brokers: &Brokers, topic: &str) -> Fallible<Self> {
        let is_legal = |c: char| c.is_ascii_alphanumeric() || "._-".contains(c);
        if !(1..=LONGEST_NAME).contains(&topic.len()) || !topic.chars().all(is_legal) {
            return Err(format!(
                "a topic's name must be 1 to {LONGEST_NAME} letters, digits and signs of `._-`"
            )
            .into());
        }
        let config = brokers.without("group.id").config(&[], &[("isolation.level", "read_uncommitted")])?;
        Ok(Self {
            client: Listener::client(brokers, &config)?,
            topic: topic.into(),
            patience: brokers.first_timeout(),
        })
    }

    /// For brokers that have answered before.
    pub fn patient(self) -> Self {
        Self { patience: self.client.context().brokers.timeout, ..self }
    }

    fn ask<T>(&self, question: impl Fn(Duration) -> KafkaResult<T>) -> Fallible<T> {
        let (started, listener, topic) = (Instant::now(), self.client.context(), &self.topic);
        loop {
            // Short tries let a refusal show early, and longer ones let a distant broker answer.
            let left = self.patience.saturating_sub(started.elapsed());
            let error = match question(started.elapsed().min(left).max(Duration::from_millis(250))) {
                Ok(answer) => return Ok(answer),
                Err(error) => error,
            };
            while self.client.poll(Duration::from_millis(20)).is_some() && started.elapsed() < self.patience {
            }
            let (brokers, is_overdue) = (&listener.brokers, started.elapsed() >= self.patience);
            return Err(match (listener.refusal(), error.rdkafka_error_code()) {
                (Some(refusal), _) => refusal,
                (_, Some(RDKafkaErrorCode::TopicAuthorizationFailed)) => {
                    format!("{brokers} allows no access to the topic `{topic}`")
                }
                _ if !is_overdue => continue,
                (
                    _,
                    Some(
                        RDKafkaErrorCode::BrokerTransportFailure
                        | RDKafkaErrorCode::OperationTimedOut
                        | RDKafkaErrorCode::AllBrokersDown,
                    ),
                ) => {
                    format!(
                        "no broker at {brokers} has answered in {:?}{}",
                        self.patience,
                        listener.because()
                    )
                }
                _ => format!("cannot ask {brokers} about the topic `{topic}`: {error}"),
            }
            .into());
        }
    }

    /// How many partitions the topic has, if it exists.
    pub fn find(&self) -> Fallible<Option<i32>> {
        self.ask(|timeout| partitions_of(&self.client, &self.topic, timeout))
    }

    pub fn partitions(&self) -> Fallible<i32> {
        let brokers = &self.client.context().brokers;
        Ok(self.find()?.ok_or_else(|| format!("{brokers} has no topic `{}`", self.topic))?)
    }

    /// The offsets that a partition holds, with those of open transactions.
    pub fn offsets(&self, partition: i32) -> Fallible<Range<i64>> {
        self.ask(|timeout| match self.client.fetch_watermarks(&self.topic, partition, timeout) {
            Ok((low, high)) => Ok(low..high),
            // The partition may be new to this client.
            Err(error) => partitions_of(&self.client, &self.topic, timeout).and(Err(error)),
        })
    }

    /// The offset of the first message with this timestamp or a later one.
    pub fn offset_at(&self, partition: i32, milliseconds: i64) -> Fallible<Option<i64>> {
        self.ask(|timeout| {
            let mut times = TopicPartitionList::new();
            times.add_partition_offset(&self.topic, partition, Offset::Offset(milliseconds.max(0)))?;
            let offsets = self.client.offsets_for_times(times, timeout)?;
            let found = offsets.find_partition(&self.topic, partition);
            let offset = found.map(|found| found.error().map(|()| found.offset())).transpose()?;
            Ok(if let Some(Offset::Offset(offset)) = offset { Some(offset) } else { None })
        })
    }
}

/// This also brings the client's own view of the topic up to date.
pub(super) fn partitions_of(
    client: &BaseConsumer<Listener>,
    topic: &str,
    timeout: Duration,
) -> KafkaResult<Option<i32>> {
    let metadata = client.fetch_metadata(Some(topic), timeout)?;
    let Some(found) = metadata.topics().first() else { return Ok(None) };
    match found.error().map(RDKafkaErrorCode::from) {
        None => Ok(Some(found.partitions().len() as i32)),
        Some(RDKafkaErrorCode::UnknownTopicOrPartition) => Ok(None),
        Some(code) => Err(KafkaError::MetadataFetch(code)),
    }
}
