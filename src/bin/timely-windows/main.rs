//! The `timely-windows` command.

#![forbid(unsafe_code)]

mod answers;
mod commands;
mod compare;
mod input_flags;
mod output;
mod run;
mod shape;
mod stats;
#[cfg(test)]
#[path = "../../files/testing.rs"]
mod testing;
mod topics;
mod workload;

use std::io::Write;

use clap::{CommandFactory, FromArgMatches, Parser};
use timely_windows::files::failure::{Failure, say};

/// Replay event logs through windows on timely dataflow
#[derive(Parser)]
#[command(version, max_term_width = 110)]
#[command(
    after_help = "Exit status: 0 done, 1 bad data or a fault, 2 bad usage.\n`timely-windows replay --help` lists the statistics, with examples."
)]
enum Command {
    Replay(Box<commands::replay::Flags>),
    JoinSize(Box<commands::join_size::Flags>),
    Compare(Box<commands::compare::Flags>),
    Generate(commands::generate::Flags),
}

fn main() {
    let mut definition = Command::command();
    let matches = definition.get_matches_mut();
    let command = Command::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let (name, given) = matches.subcommand().expect("clap requires a subcommand");
    let settings = run::Settings::of(definition.find_subcommand(name).expect("clap has found it"), given);

    #[cfg(feature = "files-parquet")]
    timely_windows::files::input::quieten_guarded_panics();
    run::signals::watch();
    // Other allocators than the system's take more memory for each worker.
    timely_windows::internal::keep_freed_batches();
    let outcome = match command {
        Command::Replay(flags) => commands::replay::main(*flags, settings),
        Command::JoinSize(flags) => commands::join_size::main(*flags, settings),
        Command::Compare(flags) => commands::compare::main(*flags),
        Command::Generate(flags) => commands::generate::main(flags),
    };
    // A worker that is blocked on a full pipe may hold standard output, but only after a failure.
    if outcome.is_ok() {
        _ = std::io::stdout().flush();
    }
    run::signals::exit_with(match outcome {
        Ok(()) | Err(Failure::OutputClosed) => 0,
        Err(failure) => {
            say!("error: {failure}");
            if matches!(failure, Failure::Usage(_)) { 2 } else { 1 }
        }
    })
}
