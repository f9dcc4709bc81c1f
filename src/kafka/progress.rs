//! The topic in which each job that writes to another notes how far it has come.
//!
//! A record's key is the job's transactional id, and its value a frontier, in decimal. It is committed together
//! with the answers before that frontier.

use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use rdkafka::admin::{AdminClient, AdminOptions, NewTopic, TopicReplication};
use rdkafka::error::RDKafkaErrorCode;

use super::brokers::Brokers;
use super::cursor::Subscription;
use super::listener::Listener;
use super::probe::Probe;
use crate::error::Fallible;
use crate::job::Status;

pub(super) const PARTITION: i32 = 0;
const NAP: Duration = Duration::from_millis(10);

pub(super) fn topic_for(answers: &str) -> String {
    format!("{answers}.progress")
}

/// Makes the topic, unless it is there.
pub(super) fn provide(brokers: &Brokers, topic: &str) -> Fallible<()> {
    const AS_THE_BROKERS_PREFER: TopicReplication<'_> = TopicReplication::Fixed(-1);
    let probe = Probe::new(brokers, topic)?;
    if probe.find()?.is_some() {
        return Ok(());
    }
    let admin: AdminClient<Listener> = Listener::client(brokers, &brokers.config(&[], &[])?)?;
    let compacted = NewTopic::new(topic, 1, AS_THE_BROKERS_PREFER).set("cleanup.policy", "compact");
    let options = AdminOptions::new().request_timeout(Some(brokers.first_timeout()));
    let failure =
        match wait_for(admin.create_topics([&compacted], &options)).map(|mut outcomes| outcomes.pop()) {
            Ok(Some(Err((_, code)))) if code != RDKafkaErrorCode::TopicAlreadyExists => code.to_string(),
            Err(error) => error.to_string(),
            Ok(_) => {
                // The brokers learn of it one by one.
                let created = Instant::now();
                while probe.find()?.is_none() && created.elapsed() < brokers.first_timeout() {
                    std::thread::sleep(NAP);
                }
                return probe.partitions().map(drop);
            }
        };
    Err(format!("cannot make the topic `{topic}`, which keeps answers from being repeated ({failure}); make it by hand, with cleanup.policy=compact").into())
}

/// The client's own thread does the work, and keeps to the request's time-out.
fn wait_for<T>(request: impl Future<Output = T>) -> T {
    let mut request = pin!(request);
    loop {
        match request.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(outcome) => return outcome,
            Poll::Pending => std::thread::sleep(NAP),
        }
    }
}

/// The last frontier that a job has committed. Its earlier writers must have been fenced.
pub(super) fn last_of(brokers: &Brokers, topic: &str, id: &str) -> Fallible<i64> {
    let mut subscription = Subscription::new(&brokers.without("group.id"), topic);
    subscription.is_bounded = true;
    let mut cursor = subscription.open(&format!("{topic}/{PARTITION}"), None)?;
    let (started, mut last) = (Instant::now(), i64::MIN);
    loop {
        let status = cursor.read(&mut |record| {
            if record.key() == Some(id.as_bytes()) {
                last =
                    record.json().map_err(|cause| format!("{topic}, offset {}: {cause}", record.offset()))?;
            }
            Ok(())
        })?;
        match status {
            Status::Ended => return Ok(last),
            Status::More => {}
            _ if started.elapsed() < brokers.timeout => std::thread::park_timeout(NAP),
            _ => {
                return Err(format!(
                    "cannot read `{topic}` to its end: another job has left a transaction open"
                )
                .into());
            }
        }
    }
}
