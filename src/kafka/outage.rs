//! The wait for a broker that is away.

use std::time::{Duration, Instant};

use super::listener::Listener;
use crate::error::Fallible;
use crate::stderr::warn;

const WARNING_AFTER: Duration = Duration::from_secs(3);

pub(super) struct Outage {
    since: Instant,
    has_warned: bool,
}

impl Outage {
    pub fn begin() -> Self {
        Self { since: Instant::now(), has_warned: false }
    }

    /// Warns once, and fails when the time is up. `doing` is as in `read the topic`.
    pub fn endure(&mut self, listener: &Listener, doing: &str) -> Fallible<()> {
        let (brokers, waited) = (&listener.brokers, self.since.elapsed());
        if waited >= brokers.timeout {
            let because = listener.because();
            return Err(format!(
                "cannot {doing}: {brokers} has been away for {:?}{because}",
                brokers.timeout
            )
            .into());
        }
        if waited >= WARNING_AFTER && !std::mem::replace(&mut self.has_warned, true) {
            warn(format_args!(
                "waiting up to {:?} for {brokers}, to {doing}{}",
                brokers.timeout,
                listener.because()
            ));
        }
        Ok(())
    }
}
