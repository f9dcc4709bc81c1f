//! Sends answers to a topic, in transactions if the job can resume.

use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use rdkafka::error::{KafkaError, KafkaResult, RDKafkaErrorCode};
use rdkafka::producer::{BaseProducer, BaseRecord, Producer};

use super::brokers::Brokers;
use super::listener::Listener;
use super::outage::Outage;
use super::progress;
use crate::error::Fallible;

/// How long answers gather for one transaction. A commit can take a tenth of this.
const COMMIT_INTERVAL: Duration = Duration::from_secs(1);
const ONE_TRY: Duration = Duration::from_secs(1);

/// A message's key and value.
pub(super) type Encoded = (Option<Vec<u8>>, Vec<u8>);

pub(super) enum Order {
    /// All the answers before a frontier that have not been sent yet.
    Send(Vec<Encoded>, i64),
    /// Commit now, and then say so.
    Commit(Sender<()>),
}

pub(super) struct Publisher {
    producer: BaseProducer<Listener>,
    topic: String,
    transactional_id: Option<String>,
    pending: Option<Pending>,
}

/// Answers that have been sent, and not committed.
struct Pending {
    since: Instant,
    frontier: i64,
}

impl Publisher {
    /// With an id, this fences every earlier writer that had it, and ends any transaction of theirs.
    pub fn connect(brokers: &Brokers, topic: &str, transactional_id: Option<&str>) -> Fallible<Self> {
        let defaults = [("partitioner", "murmur2_random"), ("transaction.timeout.ms", "600000")];
        let mut config = brokers
            .config(&defaults, &[("enable.idempotence", "true"), ("delivery.report.only.error", "true")])?;
        match transactional_id {
            Some(id) => config.set("transactional.id", id),
            // An outage has a time-out of its own.
            None => config.set("message.timeout.ms", "0"),
        };
        let publisher = Self {
            producer: Listener::client(brokers, &config)?,
            topic: topic.into(),
            transactional_id: transactional_id.map(String::from),
            pending: None,
        };
        if transactional_id.is_some() {
            publisher.persist(|| publisher.producer.init_transactions(ONE_TRY))?;
        }
        Ok(publisher)
    }

    /// Works until no more orders can come. A transaction that is open then is aborted.
    pub fn serve(mut self, orders: &Receiver<Order>) -> Fallible<()> {
        loop {
            let patience =
                self.pending.as_ref().map(|pending| COMMIT_INTERVAL.saturating_sub(pending.since.elapsed()));
            if patience == Some(Duration::ZERO) {
                self.commit()?;
                continue;
            }
            match orders.recv_timeout(patience.unwrap_or(COMMIT_INTERVAL)) {
                Ok(Order::Send(answers, frontier)) => self.send(&answers, frontier)?,
                Ok(Order::Commit(done)) => self.commit().map(|()| _ = done.send(()))?,
                Err(RecvTimeoutError::Timeout) => self.producer.poll(Duration::ZERO),
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        if self.pending.is_some() && self.transactional_id.is_some() {
            _ = self.producer.abort_transaction(ONE_TRY);
        }
        Ok(())
    }

    fn send(&mut self, answers: &[Encoded], frontier: i64) -> Fallible<()> {
        if self.pending.is_none() && self.transactional_id.is_some() {
            self.persist(|| self.producer.begin_transaction())?;
        }
        self.pending.get_or_insert_with(|| Pending { since: Instant::now(), frontier }).frontier = frontier;
        answers.iter().try_for_each(|(key, value)| {
            self.enqueue(|| {
                let record = BaseRecord::to(&self.topic).payload(&value[..]);
                // Answers with no key are one stream, which only one partition keeps in order.
                if let Some(key) = key { record.key(&key[..]) } else { record.partition(0) }
            })
        })
    }

    fn enqueue<'a>(&self, record: impl Fn() -> BaseRecord<'a, [u8], [u8]>) -> Fallible<()> {
        let send = || self.producer.send(record()).map_err(|(error, _)| error);
        send().or_else(|_| self.persist(send))
    }

    fn commit(&mut self) -> Fallible<()> {
        let Some(Pending { frontier, .. }) = self.pending.take() else { return Ok(()) };
        if let Some(id) = &self.transactional_id {
            let (topic, value) = (progress::topic_for(&self.topic), frontier.to_string());
            self.enqueue(|| {
                BaseRecord::to(&topic)
                    .partition(progress::PARTITION)
                    .key(id.as_bytes())
                    .payload(value.as_bytes())
            })?;
        }
        self.persist(|| self.producer.flush(Duration::ZERO))?;
        match self.transactional_id {
            Some(_) => self.persist(|| self.producer.commit_transaction(ONE_TRY)),
            None => Ok(()),
        }
    }

    /// Tries until it works, or the brokers have been away for too long. Any answer that was lost is a failure.
    fn persist(&self, attempt: impl Fn() -> KafkaResult<()>) -> Fallible<()> {
        let (listener, doing) = (self.producer.context(), format!("write to `{}`", self.topic));
        let (mut outage, mut fewest_in_flight) = (Outage::begin(), self.producer.in_flight_count());
        loop {
            let outcome = attempt();
            self.producer.poll(if outcome.is_ok() { Duration::ZERO } else { Duration::from_millis(2) });
            match listener.undelivered().map_or(outcome, Err) {
                Ok(()) => return Ok(()),
                Err(error) if may_pass(&error) => outage.endure(listener, &doing)?,
                Err(error) => return Err(format!("cannot {doing}: {}", self.explain(&error)).into()),
            }
            // A broker that is only slow is not away.
            if self.producer.in_flight_count() < fewest_in_flight {
                (outage, fewest_in_flight) = (Outage::begin(), self.producer.in_flight_count());
            }
        }
    }

    fn explain(&self, error: &KafkaError) -> String {
        use RDKafkaErrorCode::{Fenced, InvalidProducerEpoch, ProducerFenced};
        let fatal = self.producer.client().fatal_error();
        let codes = error.rdkafka_error_code().into_iter().chain(fatal.as_ref().map(|(code, _)| *code));
        if codes.into_iter().any(|code| matches!(code, Fenced | InvalidProducerEpoch | ProducerFenced)) {
            return "another run of this job has taken over, or its transaction has timed out".into();
        }
        if error.rdkafka_error_code() == Some(RDKafkaErrorCode::MessageSizeTooLarge) {
            return "an answer is larger than the property message.max.bytes allows, or the topic's max.message.bytes".into();
        }
        self.producer.context().brokers.redacted(fatal.map_or(error.to_string(), |(_, reason)| reason))
    }
}

fn may_pass(error: &KafkaError) -> bool {
    match error {
        KafkaError::Transaction(error) => error.is_retriable(),
        KafkaError::Flush(code) => *code == RDKafkaErrorCode::OperationTimedOut,
        KafkaError::MessageProduction(code) => *code == RDKafkaErrorCode::QueueFull,
        _ => false,
    }
}
