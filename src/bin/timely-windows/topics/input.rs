//! The command's topics, as the partitions of a job. Their rows stay in columns.

use std::sync::Arc;
use std::time::{Duration, Instant};

use timely::dataflow::operators::Concat;
use timely_windows::files::clock::{Clock, Span};
use timely_windows::files::failure::{Failure, Result, quoted, say, usage};
use timely_windows::files::input::decode::LateCheck;
use timely_windows::files::input::options::Options;
use timely_windows::files::input::{Columns, Input, Messages, Sample, milliseconds_of};
use timely_windows::files::replay::{Item, PartitionDecoder};
use timely_windows::internal::{Cursor, Offsets, Subscription};
use timely_windows::job::{Fallible, Flow, Partition, Partitions, Status};
use timely_windows::kafka::{Message, Start};
use timely_windows::{Event, Events};

use super::address::Address;
use super::flags::TopicFlags;

const SAMPLED_MESSAGES: usize = 1000;
/// How long a sample waits at an open transaction, or for a broker, once it has something.
const SAMPLE_PATIENCE: Duration = Duration::from_secs(2);
const NAP: Duration = Duration::from_millis(10);

#[derive(Clone)]
pub struct TopicInput {
    input: Arc<Input>,
    /// One for each of its sources.
    subscriptions: Vec<Subscription>,
}

impl TopicInput {
    /// `topics` has the side of each.
    pub fn open(
        topics: &[(usize, Address)],
        sides: Vec<Columns>,
        options: &Options,
        spans: &[Span],
        flags: &TopicFlags,
    ) -> Result<Self> {
        if sides[0].time.is_none() {
            return usage!(
                "a topic's partitions have no common order, so it needs --time, which may be kafka.timestamp"
            );
        }
        let start = start_of(flags.from.as_deref(), options)?;
        let (mut subscriptions, mut samples) = (Vec::new(), Vec::new());
        for (side, Address { brokers, topic }) in topics {
            let mut subscription = Subscription::new(&flags.brokers(brokers)?, topic);
            let sample = || first_messages(&subscription).map_err(|cause| Failure::Fault(cause.to_string()));
            let mut messages = sample()?;
            let was_empty = messages.count() == 0;
            if was_empty && !flags.until_end {
                say!("note: `{topic}` is empty; waiting for its first message");
                while messages.count() == 0 {
                    std::thread::sleep(50 * NAP);
                    messages = sample()?;
                }
            }
            // What has come during the wait is after the latest of when the run began.
            subscription.start = if was_empty && start == Start::Latest { Start::Earliest } else { start };
            subscription.is_bounded = flags.until_end;
            subscriptions.push(subscription);
            samples.push(Sample { topic: topic.clone(), side: *side, messages });
        }
        Ok(Self { input: Input::of_topics(options, sides, samples, spans)?.into(), subscriptions })
    }

    pub fn input(&self) -> &Input {
        &self.input
    }

    pub fn read<'scope>(
        &self,
        flow: &mut Flow<'scope>,
        clock: Clock,
        check: LateCheck,
    ) -> Events<'scope, i64, (), Item> {
        let topic = |source| flow.read(&Topic { all: self.clone(), source, clock, check: check.clone() });
        let streams = (0..self.subscriptions.len()).map(topic);
        streams.reduce(Concat::concat).expect("it has a topic at least")
    }
}

fn start_of(from: Option<&str>, options: &Options) -> Result<Start> {
    match from {
        None | Some("earliest") => Ok(Start::Earliest),
        Some("latest") => Ok(Start::Latest),
        Some(time) => match time.parse().ok().or(milliseconds_of(time, options)?) {
            Some(milliseconds) => Ok(Start::Timestamp(milliseconds)),
            None => usage!(
                "--from is {}, but must be earliest, latest, a date-time or milliseconds since 1970",
                quoted(time)
            ),
        },
    }
}

/// Those of the first partition that has any.
fn first_messages(subscription: &Subscription) -> Fallible<Messages> {
    let (mut subscription, mut messages) = (subscription.clone(), Messages::default());
    subscription.is_bounded = true;
    // One that is open keeps the connection for the next.
    let mut last = None;
    for name in subscription.names()? {
        let (cursor, opened) = (last.insert(subscription.open(&name, None)?), Instant::now());
        while messages.count() < SAMPLED_MESSAGES {
            let status = cursor.read(&mut |message| {
                if messages.count() < SAMPLED_MESSAGES {
                    add(&mut messages, message);
                }
                Ok(())
            })?;
            match status {
                Status::More => {}
                Status::Delayed | Status::Quiet if opened.elapsed() < SAMPLE_PATIENCE => {
                    std::thread::park_timeout(NAP)
                }
                _ => break,
            }
        }
        if messages.count() > 0 {
            break;
        }
    }
    Ok(messages)
}

fn add(messages: &mut Messages, message: &Message<'_>) {
    messages.partition = message.partition();
    messages.push(message.offset(), message.timestamp(), message.key().unwrap_or_default(), message.value());
}

#[derive(Clone)]
struct Topic {
    all: TopicInput,
    source: usize,
    clock: Clock,
    check: LateCheck,
}

impl Topic {
    fn subscription(&self) -> &Subscription {
        &self.all.subscriptions[self.source]
    }

    fn reader(&self, cursor: Cursor, greatest: Option<i128>) -> Fallible<Reader> {
        let decoder = PartitionDecoder::new(self.all.input.clone(), self.source, self.clock, greatest)?;
        Ok(Reader { cursor, decoder, check: self.check.clone() })
    }
}

impl Partitions for Topic {
    type Partition = Reader;

    fn names(&self) -> Fallible<Vec<String>> {
        self.subscription().names()
    }

    fn open(&self, name: &str, position: Option<Position>) -> Fallible<Reader> {
        let (offsets, greatest) = position.unzip();
        self.reader(self.subscription().open(name, offsets)?, greatest.flatten())
    }

    fn open_added(&self, name: &str) -> Fallible<Reader> {
        self.reader(self.subscription().open_added(name)?, None)
    }

    /// Each partition judges its own rows.
    fn lateness(&self) -> u64 {
        u64::MAX
    }
}

/// The offsets, and the greatest time before them.
type Position = (Offsets, Option<i128>);

struct Reader {
    cursor: Cursor,
    decoder: PartitionDecoder,
    check: LateCheck,
}

impl Partition for Reader {
    type Key = ();
    type Value = Item;
    type Position = Position;

    fn read(&mut self, events: &mut Vec<Event<i64, (), Item>>) -> Fallible<Status> {
        let (mut messages, mut orders) = (Messages::default(), Vec::new());
        let status = self.cursor.read(&mut |message| {
            add(&mut messages, message);
            orders.push(message.order());
            Ok(())
        })?;
        if !orders.is_empty() {
            let time = self.decoder.watermark();
            let items = self.decoder.decode(messages, orders, self.check.get().map(Box::as_ref))?;
            events.extend(items.map(|item| Event::new(time, 0, (), item)));
        }
        Ok(status)
    }

    fn position(&self) -> Position {
        (self.cursor.position(), self.decoder.greatest())
    }

    fn watermark(&self) -> i64 {
        self.decoder.watermark()
    }

    fn lag(&self) -> Option<u64> {
        self.cursor.lag()
    }

    fn skipped(&self) -> u64 {
        self.cursor.without_value()
    }

    fn late_before(&mut self, time: i64) {
        self.decoder.passed = time;
    }
}
