//! Some messages of a topic, which settle what the head of a file would.

use std::time::{Duration, Instant};

use timely_windows::files::failure::say;
use timely_windows::files::input::Messages;
use timely_windows::internal::{Cursor, Subscription};
use timely_windows::job::{Fallible, Status};
use timely_windows::kafka::Message;

const MOST_MESSAGES: usize = 1000;
/// Of the partitions that have anything, since each takes a fetch.
const MOST_PARTITIONS: usize = 4;
/// How long to wait at an open transaction, or for a broker.
const PATIENCE: Duration = Duration::from_secs(2);
const NAP: Duration = Duration::from_millis(10);

/// The first messages from where the run starts, or else the newest. If there are none, it `waits` for one.
pub fn of(subscription: &Subscription, waits: bool) -> Fallible<Messages> {
    let mut bounded = subscription.clone();
    bounded.is_bounded = true;
    let look = || match gather(&bounded, |name| bounded.open(name, None))? {
        first if first.count() > 0 => Ok(first),
        _ => gather(&bounded, |name| bounded.open_newest(name, MOST_MESSAGES)),
    };
    let mut messages = look()?;
    if waits && messages.count() == 0 {
        say!("note: `{}` has nothing to read; waiting for its first message", subscription.topic);
        while messages.count() == 0 {
            std::thread::sleep(50 * NAP);
            messages = look()?;
        }
    }
    Ok(messages)
}

fn gather(subscription: &Subscription, open: impl Fn(&str) -> Fallible<Cursor>) -> Fallible<Messages> {
    let (mut messages, mut partitions) = (Messages::default(), 0);
    // One that is open keeps the connection for the next.
    let mut last = None;
    for name in subscription.names()? {
        let cursor = last.insert(open(&name)?);
        partitions += usize::from(cursor.lag() > Some(0));
        fill(&mut messages, cursor)?;
        if messages.count() == MOST_MESSAGES || (messages.count() > 0 && partitions >= MOST_PARTITIONS) {
            break;
        }
    }
    Ok(messages)
}

fn fill(messages: &mut Messages, cursor: &mut Cursor) -> Fallible<()> {
    let opened = Instant::now();
    while messages.count() < MOST_MESSAGES {
        let status = cursor.read(&mut |message| {
            if messages.count() < MOST_MESSAGES {
                add(messages, message);
            }
            Ok(())
        })?;
        match status {
            Status::More => {}
            Status::Delayed | Status::Quiet if opened.elapsed() < PATIENCE => std::thread::park_timeout(NAP),
            _ => break,
        }
    }
    Ok(())
}

pub fn add(messages: &mut Messages, message: &Message<'_>) {
    messages.partition = message.partition();
    messages.push(message.offset(), message.timestamp(), message.key().unwrap_or_default(), message.value());
}
