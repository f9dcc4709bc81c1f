//! The flags for workers, processes and snapshots.

use std::path::PathBuf;
use std::time::Duration;

use clap::parser::ValueSource;
use clap::{ArgMatches, Args, Command};
use timely_windows::cluster::Cluster;

use timely_windows::files::clock::Span;
use timely_windows::files::failure::{Failure, Result, usage};
use timely_windows::files::input::Seat;
use timely_windows::files::threads::cores;

use crate::topics::TopicFlags;

const FIRST_PORT: usize = 2101;

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Workers, processes and snapshots")]
pub struct RunFlags {
    /// Worker threads in this process, up to 256 [default: the number of cores]
    #[arg(short, long, value_name = "N")]
    pub workers: Option<usize>,
    /// Processes in the cluster. Each runs the same command on the same files
    #[arg(short = 'n', long, value_name = "N", default_value_t = 1, value_parser = clap::builder::RangedU64ValueParser::<usize>::new().range(1..=1024))]
    pub processes: usize,
    /// This process's index, from 0. Process 0 writes the output
    #[arg(short, long, value_name = "INDEX", default_value_t = 0)]
    pub process: usize,
    /// A HOST:PORT for each process, one a line. The transport is not authenticated [default: 127.0.0.1:2101 and up]
    #[arg(long, value_name = "FILE")]
    pub hostfile: Option<PathBuf>,
    /// How long to wait for a process that has not come, or has fallen silent
    #[arg(long, value_name = "SPAN", default_value = "30s", value_parser = Span::wall_clock)]
    pub peer_timeout: Duration,
    /// Save progress in DIR, and resume from it. Needs files or topics, in and out
    #[arg(long, value_name = "DIR")]
    pub snapshots: Option<PathBuf>,
    /// The wall-clock time between snapshots
    #[arg(long, value_name = "SPAN", default_value = "30s", value_parser = Span::wall_clock, requires = "snapshots")]
    pub snapshot_every: Duration,
    /// The memory in this process for rows that wait to be put in order. The rest wait in TMPDIR
    #[arg(long, value_name = "SIZE", default_value = "1GB", value_parser = size)]
    pub memory: u64,
    #[command(flatten)]
    pub topics: TopicFlags,
}

impl RunFlags {
    pub fn seat(&self) -> Seat {
        let (workers, is_resumable) = (self.workers.unwrap_or_else(cores), self.snapshots.is_some());
        Seat { process: self.process, processes: self.processes, workers, is_resumable }
    }

    pub fn cluster(&self) -> Result<Cluster> {
        let mut addresses: Vec<String> = match &self.hostfile {
            None => {
                (0..self.processes).map(|process| format!("127.0.0.1:{}", FIRST_PORT + process)).collect()
            }
            Some(path) => {
                let text = std::fs::read_to_string(path)
                    .map_err(Failure::when(format!("cannot read {}", path.display())))?;
                text.lines()
                    .map(str::trim)
                    .filter(|line| !line.is_empty() && !line.starts_with('#'))
                    .map(String::from)
                    .collect()
            }
        };
        if addresses.len() < self.processes {
            return usage!(
                "--hostfile has {} of the {} addresses that -n asks for",
                addresses.len(),
                self.processes
            );
        }
        addresses.truncate(self.processes);
        if let Some(address) = addresses
            .iter()
            .find(|address| address.rsplit_once(':').is_none_or(|(_, port)| port.parse::<u16>().is_err()))
        {
            return usage!(
                "--hostfile has {}, where HOST:PORT is expected",
                timely_windows::files::failure::quoted(address)
            );
        }
        Ok(Cluster::threads(self.seat().workers)?
            .process(self.process, addresses)?
            .timeout(self.peer_timeout))
    }
}

/// Bytes, as in `500MB` or `1.5GiB`.
fn size(text: &str) -> Result<u64, &'static str> {
    const LEAST: f64 = 1e6;
    let (number, unit) = text.split_at(text.find(|c: char| c.is_alphabetic()).unwrap_or(text.len()));
    let unit = unit.to_ascii_uppercase();
    let unit = unit.strip_suffix('B').unwrap_or(&unit);
    let (prefix, base) = unit.strip_suffix('I').map_or((unit, 1000f64), |prefix| (prefix, 1024.0));
    let power = ["", "K", "M", "G", "T"].iter().position(|known| *known == prefix);
    match number.trim().parse::<f64>().ok().zip(power).map(|(number, power)| number * base.powi(power as i32))
    {
        Some(bytes) if bytes >= LEAST => Ok(bytes as u64),
        Some(_) => Err("it must be 1MB or more"),
        None => Err("write a size such as 500MB or 2GiB"),
    }
}

/// What decides a run's output, by name. Peers must agree on it, and a snapshot must have it.
pub struct Settings(Vec<(String, String)>);

impl Settings {
    /// The flags that were given, but for those that change no byte of the output.
    pub fn of(command: &Command, matches: &ArgMatches) -> Self {
        const IRRELEVANT: [&str; 15] = [
            "workers",
            "processes",
            "process",
            "hostfile",
            "peer-timeout",
            "snapshots",
            "snapshot-every",
            "memory",
            "output",
            "output-format",
            "parts",
            "quiet",
            "idle-after",
            "kafka-config",
            "broker-timeout",
        ];
        let mut settings = Self(vec![("subcommand".into(), command.get_name().into())]);
        for argument in command.get_arguments() {
            let id = argument.get_id().as_str();
            let Some(flag) = argument.get_long().filter(|flag| !IRRELEVANT.contains(flag)) else { continue };
            if matches.value_source(id) == Some(ValueSource::CommandLine) {
                let values: Vec<_> = matches
                    .get_raw(id)
                    .into_iter()
                    .flatten()
                    .map(|value| format!("'{}'", value.display()))
                    .collect();
                // Where these files lie does not matter, only that they are written.
                settings.add(
                    &format!("--{flag}"),
                    if ["late", "rejects"].contains(&flag) { "set".into() } else { values.join(" ") },
                );
            }
        }
        settings
    }

    pub fn add(&mut self, name: &str, value: impl ToString) {
        self.0.push((name.into(), value.to_string()));
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (&name[..], &value[..]))
    }
}
