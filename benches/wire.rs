//! The two wire formats, between two real processes. `cargo bench --bench wire --features abomonation`

mod support;

use std::process::{Command, Stdio};

use support::workload::Shape;
use support::{Table, free_ports, log, price, timed};
use timely_windows::cluster::{AllGather, Cluster};
use timely_windows::wire::ExchangePlain;
use timely_windows::*;

const ROWS: u64 = 10_000_000;

/// Prints the nanoseconds that this process took, and the checksum of its answers.
fn process(index: usize, is_plain: bool, addresses: &[String]) -> Result<()> {
    let table = Table::of(&log(1_000, Shape::Uniform, ROWS, price));
    let shares = Cluster::threads(1)?.process(index, addresses)?.execute(move |worker| {
        AllGather::new(worker).exchange(worker, ());
        let window = Window::time(100_000)?;
        let digest = |answer: &Event<_, _, Option<f64>>| answer.value.map_or(0, f64::to_bits);
        Ok::<_, Error>(timed(|| {
            table.replay_share(
                worker,
                |columns| {
                    if is_plain { columns.exchange_plain() } else { columns }
                        .sliding_max(window)
                        .unwrap()
                        .answers
                },
                digest,
            )
        }))
    })?;
    println!("{} {}", shares[0].0.as_nanos(), shares[0].1);
    Ok(())
}

/// The millions of events a second, and the checksum.
fn run(format: &str) -> (f64, u64) {
    let addresses = free_ports();
    let start = |index| {
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.args(["process", index, format]).args(&addresses).stdout(Stdio::piped()).spawn().unwrap()
    };
    let read = |output: Vec<u8>| {
        String::from_utf8(output)
            .unwrap()
            .split_whitespace()
            .map(|word| word.parse().unwrap())
            .collect::<Vec<u64>>()
    };
    let [first, second] = ["0", "1"].map(start).map(|child| read(child.wait_with_output().unwrap().stdout));
    (ROWS as f64 * 1e3 / first[0].max(second[0]) as f64, first[1].wrapping_add(second[1]))
}

fn main() -> Result<()> {
    if let [_, role, index, format, addresses @ ..] = &std::env::args().collect::<Vec<_>>()[..]
        && role == "process"
    {
        return process(index.parse().unwrap(), format == "abomonation", addresses);
    }
    let round = |_| {
        let (plain, postcard) = (run("abomonation"), run("postcard"));
        assert_eq!(plain.1, postcard.1, "the answers differ");
        (plain.0 / postcard.0, plain.0, postcard.0)
    };
    let mut rounds: Vec<_> = (0..7).map(round).collect();
    rounds.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (ratio, plain, postcard) = rounds[rounds.len() / 2];
    println!(
        "sliding max on two processes, abomonation over postcard: {ratio:.2}x ({plain:.1} against {postcard:.1} M/s)"
    );
    Ok(())
}
