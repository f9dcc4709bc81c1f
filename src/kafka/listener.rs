//! Keeps what a client reports through its callbacks.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rdkafka::ClientContext;
use rdkafka::config::{ClientConfig, FromClientConfigAndContext};
use rdkafka::consumer::ConsumerContext;
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::producer::{DeliveryResult, ProducerContext};
use serde::Deserialize;

use super::brokers::Brokers;
use crate::error::Fallible;

/// A broker that is being fetched from answers many times a second.
const MOST_SILENT_MICROSECONDS: i64 = 5_000_000;

/// The property that limits an answer's size.
pub(super) const MOST_RECEIVED: &str = "receive.message.max.bytes";

pub(super) struct Listener {
    pub brokers: Brokers,
    heard: Mutex<Heard>,
}

#[derive(Default)]
struct Heard {
    last_complaint: Option<String>,
    /// Why waiting cannot help.
    refusal: Option<String>,
    /// The client reconnects after such an answer, and is given the same one for ever.
    has_had_oversized_answer: bool,
    undelivered: Option<KafkaError>,
    fetches: HashMap<i32, Fetch>,
}

/// How far a consumer has come in a partition.
#[derive(Clone, Copy, Default)]
pub(super) struct Fetch {
    /// Every message before this offset has been put in the partition's queue.
    pub next: i64,
    /// The end of the partition, with its open transactions.
    pub high: Option<i64>,
    pub is_reachable: bool,
}

impl Listener {
    pub fn client<C: FromClientConfigAndContext<Self>>(
        brokers: &Brokers,
        config: &ClientConfig,
    ) -> Fallible<C> {
        let client = config.create_with_context(Self { brokers: brokers.clone(), heard: Mutex::default() });
        Ok(client
            .map_err(|cause| format!("cannot make a client for {brokers}: {}", brokers.redacted(cause)))?)
    }

    fn heard(&self) -> MutexGuard<'_, Heard> {
        self.heard.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The end of a message: the client's last complaint, if it has had one.
    pub fn because(&self) -> String {
        self.heard().last_complaint.as_ref().map_or(String::new(), |complaint| format!(": {complaint}"))
    }

    pub fn refusal(&self) -> Option<String> {
        self.heard().refusal.clone()
    }

    pub fn has_had_oversized_answer(&self) -> bool {
        self.heard().has_had_oversized_answer
    }

    pub fn undelivered(&self) -> Option<KafkaError> {
        self.heard().undelivered.clone()
    }

    pub fn fetch(&self, partition: i32) -> Fetch {
        self.heard().fetches.get(&partition).copied().unwrap_or_default()
    }
}

/// The little that is used of a client's statistics.
#[derive(Deserialize)]
struct Statistics {
    brokers: HashMap<String, BrokerStatistics>,
    topics: HashMap<String, TopicStatistics>,
}

#[derive(Deserialize)]
struct BrokerStatistics {
    nodeid: i32,
    /// It is negative while there is no connection.
    rxidle: i64,
}

#[derive(Deserialize)]
struct TopicStatistics {
    partitions: HashMap<i32, PartitionStatistics>,
}

#[derive(Deserialize)]
struct PartitionStatistics {
    broker: i32,
    next_offset: i64,
    hi_offset: i64,
}

impl ClientContext for Listener {
    fn error(&self, error: KafkaError, reason: &str) {
        let (mut heard, reason) = (self.heard(), self.brokers.redacted(reason));
        match error.rdkafka_error_code() {
            // These only repeat that something else has gone wrong.
            Some(RDKafkaErrorCode::AllBrokersDown) if heard.last_complaint.is_some() => return,
            Some(RDKafkaErrorCode::Authentication | RDKafkaErrorCode::SaslAuthenticationFailed) => {
                heard.refusal = Some(format!("the login to {} is refused: {reason}", self.brokers));
            }
            _ => heard.has_had_oversized_answer |= reason.contains(MOST_RECEIVED),
        }
        heard.last_complaint = Some(reason);
    }

    /// A consumer here reads one topic.
    fn stats_raw(&self, json: &[u8]) {
        let Ok(Statistics { brokers, topics }) = serde_json::from_slice(json) else { return };
        let answers = |broker: &&BrokerStatistics| {
            broker.nodeid >= 0 && (0..MOST_SILENT_MICROSECONDS).contains(&broker.rxidle)
        };
        let reachable = Vec::from_iter(brokers.values().filter(answers).map(|broker| broker.nodeid));
        let fetch = |(partition, PartitionStatistics { broker, next_offset, hi_offset })| {
            let high = Some(hi_offset).filter(|high| *high >= 0);
            (partition, Fetch { next: next_offset, high, is_reachable: reachable.contains(&broker) })
        };
        self.heard().fetches = topics.into_values().flat_map(|topic| topic.partitions).map(fetch).collect();
    }
}

impl ConsumerContext for Listener {}

impl ProducerContext for Listener {
    type DeliveryOpaque = ();

    fn delivery(&self, outcome: &DeliveryResult<'_>, (): ()) {
        if let Err((error, _)) = outcome {
            self.heard().undelivered.get_or_insert_with(|| error.clone());
        }
    }
}
