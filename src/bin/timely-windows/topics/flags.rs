//! The flags for topics.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use timely_windows::files::clock::Span;
use timely_windows::files::failure::{Result, usage};

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Kafka (for an input or an output kafka://HOST:PORT/TOPIC)")]
pub struct TopicFlags {
    /// Where a run starts that does not resume: `earliest`, `latest`, or the messages' timestamp as a
    /// date-time or in milliseconds [default: earliest]
    #[arg(long, value_name = "PLACE")]
    pub from: Option<String>,
    /// Stop at the ends found at the first start, and close the last windows
    #[arg(long)]
    pub until_end: bool,
    /// Go on without a partition that has had nothing for SPAN. The wall clock then decides answers
    #[arg(long, value_name = "SPAN", value_parser = Span::wall_clock)]
    pub idle_after: Option<Duration>,
    /// Properties of the client, such as those of TLS and SASL, with NAME=VALUE on each line
    #[arg(long, value_name = "FILE")]
    pub kafka_config: Option<PathBuf>,
    /// How long a broker may be away. At the start it gets ten seconds at most [default: 10m]
    #[arg(long, value_name = "SPAN", value_parser = Span::wall_clock)]
    pub broker_timeout: Option<Duration>,
}

impl TopicFlags {
    /// Refuses a flag that would do nothing.
    pub fn check(&self, reads_topic: bool, writes_topic: bool) -> Result<()> {
        let first = |flags: &[(&'static str, bool)]| {
            flags.iter().find(|(_, is_given)| *is_given).map(|(flag, _)| *flag)
        };
        let of_input = first(&[
            ("--from", self.from.is_some()),
            ("--until-end", self.until_end),
            ("--idle-after", self.idle_after.is_some()),
        ]);
        let of_both = first(&[
            ("--kafka-config", self.kafka_config.is_some()),
            ("--broker-timeout", self.broker_timeout.is_some()),
        ]);
        match (of_input, of_both) {
            _ if reads_topic => Ok(()),
            (Some(flag), _) => usage!("{flag} is for an input kafka://HOST:PORT/TOPIC"),
            (_, Some(flag)) if !writes_topic => {
                usage!("{flag} is for an input or an output kafka://HOST:PORT/TOPIC")
            }
            _ => Ok(()),
        }
    }

    #[cfg(feature = "kafka")]
    pub fn brokers(&self, addresses: &str) -> Result<timely_windows::kafka::Brokers> {
        use timely_windows::files::failure::Failure;
        let mut brokers = timely_windows::kafka::Brokers::new(addresses);
        if let Some(timeout) = self.broker_timeout {
            brokers = brokers.timeout(timeout);
        }
        let Some(file) = &self.kafka_config else { return Ok(brokers) };
        brokers.set_from_file(file).map_err(|cause| Failure::Usage(cause.to_string()))
    }
}
