//! Kafka as the two ends of a [`Job`](crate::job::Job): a [`Topic`] to read, and an [`OutputTopic`] to write.
//!
//! With snapshots, a reader of committed messages sees each answer once, whatever crashes. `docs/kafka.md`
//! in the crate's source says how, and what the brokers must allow.
//!
//! ```no_run
//! use std::time::Duration;
//! use timely_windows::kafka::{Brokers, OutputTopic, Topic};
//! use timely_windows::{Compound, Mean, Window, cluster::Cluster, job::Job};
//!
//! #[derive(serde::Deserialize)]
//! struct Request {
//!     time: i64,
//!     service: String,
//!     ms: f64,
//! }
//!
//! let brokers = Brokers::new("127.0.0.1:9092");
//! let requests = Topic::new(&brokers, "requests", |message| {
//!     let Request { time, service, ms } = message.json()?;
//!     Ok((time, service, ms))
//! })
//! .lateness(5_000);
//! let latencies = OutputTopic::json(&brokers, "latencies");
//! let late = OutputTopic::json(&brokers, "late-requests");
//! Job::new(Cluster::threads(2)?).snapshots("state", Duration::from_secs(30)).run(move |flow| {
//!     let means = flow.read(&requests).periodic(Window::time(60_000)?.every(10_000)?, Mean)?;
//!     flow.write(means.answers, &latencies);
//!     flow.write_rejected(means.rejected, &late);
//!     Ok(())
//! })?;
//! # Ok::<(), timely_windows::Error>(())
//! ```

mod brokers;
pub(crate) mod cursor;
mod listener;
mod message;
mod outage;
mod output;
mod probe;
mod progress;
mod publisher;
mod session;
mod topic;

pub use brokers::Brokers;
pub use cursor::Start;
pub use message::Message;
pub use output::OutputTopic;
pub use topic::Topic;
