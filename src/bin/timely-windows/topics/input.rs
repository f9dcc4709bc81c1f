//! The command's topics, as the partitions of a job. Their rows stay in columns.

use std::sync::{Arc, Once};

use timely::dataflow::operators::Concat;
use timely_windows::files::clock::{Clock, Span};
use timely_windows::files::failure::{Failure, Result, quoted, say, usage};
use timely_windows::files::input::decode::LateCheck;
use timely_windows::files::input::options::Options;
use timely_windows::files::input::{Columns, Input, Messages, Sample, TopicForm, Verdicts, milliseconds_of};
use timely_windows::files::replay::{Item, PartitionDecoder};
use timely_windows::internal::{Cursor, Offsets, Subscription};
use timely_windows::job::{Fallible, Flow, Partition, Partitions, Status};
use timely_windows::kafka::Start;
use timely_windows::{Event, Events};

use super::address::Address;
use super::flags::TopicFlags;
use super::sample::{self, add};

#[derive(Clone)]
pub struct TopicInput {
    input: Arc<Input>,
    /// One for each of its sources.
    subscriptions: Vec<Subscription>,
}

impl TopicInput {
    /// `topics` has the side of each. A run that resumes keeps to the `stored` form.
    pub fn open(
        topics: &[(usize, Address)],
        sides: Vec<Columns>,
        options: &Options,
        spans: &[Span],
        flags: &TopicFlags,
        stored: Option<&TopicForm>,
    ) -> Result<Self> {
        if sides[0].time.is_none() {
            return usage!(
                "a topic's partitions have no common order, so it needs --time, which may be kafka.timestamp"
            );
        }
        let start = start_of(flags.from.as_deref(), options)?;
        let subscribe = |(_, Address { brokers, topic }): &(usize, Address)| {
            let mut subscription = Subscription::new(&flags.brokers(brokers)?, topic);
            (subscription.start, subscription.is_bounded) = (start, flags.until_end);
            if start == Start::Latest {
                subscription.start_from_now().map_err(fault)?;
            }
            Ok(subscription)
        };
        let subscriptions: Vec<_> = topics.iter().map(subscribe).collect::<Result<_>>()?;
        let sample = |((side, address), subscription): (&(usize, Address), _)| {
            let messages = sample::of(subscription, stored.is_none() && !flags.until_end).map_err(fault)?;
            Ok(Sample { topic: address.topic.clone(), side: *side, messages })
        };
        let samples = topics.iter().zip(&subscriptions).map(sample).collect::<Result<_>>()?;
        Ok(Self { input: Input::of_topics(options, sides, samples, spans, stored)?.into(), subscriptions })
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
            Some(milliseconds) => {
                // The early seventies, which is where 20240301 and a count of seconds lie.
                if (10_000_000..100_000_000_000).contains(&milliseconds) && time.parse::<i64>().is_ok() {
                    say!(
                        "warning: --from {time} is read as milliseconds since 1970; a date is written 2024-03-01"
                    );
                }
                Ok(Start::Timestamp(milliseconds))
            }
            None => usage!(
                "--from is {}, but must be earliest, latest, a date-time or milliseconds since 1970",
                quoted(time)
            ),
        },
    }
}

fn fault(cause: Box<dyn std::error::Error + Send + Sync>) -> Failure {
    Failure::Fault(cause.to_string())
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
        let Some((offsets, greatest, verdicts)) = position else {
            return self.reader(self.subscription().open(name, None)?, None);
        };
        self.all.input.keep_to(&self.all.input.sources[self.source], &verdicts);
        self.reader(self.subscription().open(name, Some(offsets))?, greatest)
    }

    fn open_added(&self, name: &str) -> Fallible<Reader> {
        self.reader(self.subscription().open_added(name)?, None)
    }

    /// Each partition judges its own rows.
    fn lateness(&self) -> u64 {
        u64::MAX
    }
}

/// The offsets, the greatest time before them, and how the columns are read.
type Position = (Offsets, Option<i128>, Vec<Verdicts>);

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
        // The run may never come to its closing count of them.
        if self.cursor.without_value() > 0 {
            static WARNING: Once = Once::new();
            WARNING
                .call_once(|| say!("warning: a message has no value; it is left out, as any others will be"));
        }
        if !orders.is_empty() {
            let time = self.decoder.watermark();
            let items = self.decoder.decode(messages, orders, self.check.get().map(Box::as_ref))?;
            events.extend(items.map(|item| Event::new(time, 0, (), item)));
        }
        Ok(status)
    }

    fn position(&self) -> Position {
        (self.cursor.position(), self.decoder.greatest(), self.decoder.verdicts())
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
