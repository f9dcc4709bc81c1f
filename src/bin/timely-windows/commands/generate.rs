//! `timely-windows generate`.

use std::fmt::Write;
use std::path::PathBuf;

use clap::{Args, value_parser};

use crate::output::{Destination, Format, Name};
use crate::topics::refuse_topics;
use crate::workload::{Shape, values};
use timely_windows::files::failure::{Result, usage};

const EXAMPLES: &str = "\
The log is CSV with the columns time, key, value and item.

Examples:
  The log of the benchmarks:
    timely-windows generate --rows 10000000 -o log.csv
  Whole numbers in bursts, 50 rows to a tick, each up to 5 ticks late:
    timely-windows generate --values bursty --decimals 0 --rate 50 --disorder 5";

/// Write a seeded synthetic log
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Flags {
    /// How many rows
    #[arg(long, value_name = "N", default_value_t = 100_000)]
    rows: u64,
    /// How many keys, each as likely as any other
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = value_parser!(u64).range(1..))]
    keys: u64,
    /// The shape of the column `value`
    #[arg(long, value_enum, value_name = "SHAPE", default_value = "uniform")]
    values: Shape,
    /// The shape of the column `item`
    #[arg(long, value_enum, value_name = "SHAPE", default_value = "zipf", hide_possible_values = true)]
    items: Shape,
    /// How many different values and items there can be
    #[arg(long, value_name = "N", default_value_t = 1_000_000, value_parser = value_parser!(u64).range(1..=1 << 53))]
    domain: u64,
    /// The exponent of the Zipf shapes
    #[arg(long, value_name = "S", default_value_t = 0.9)]
    skew: f64,
    /// Write this many of each value's digits as decimals
    #[arg(long, value_name = "N", default_value_t = 2, value_parser = value_parser!(u32).range(0..=15))]
    decimals: u32,
    /// Rows for each tick of time
    #[arg(long, value_name = "R", default_value_t = 1.0)]
    rate: f64,
    /// Move each row's time back by up to this many ticks, so that --lateness of as much loses none
    #[arg(long, value_name = "TICKS", default_value_t = 0)]
    disorder: u32,
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Write to FILE, compressed if it ends in .gz or .zst [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub fn main(flags: Flags) -> Result<()> {
    if !(flags.rate > 0.0 && flags.rows as f64 / flags.rate < 1e18) {
        return usage!("--rate is {}, but must be above 0 and keep the times below 10^18", flags.rate);
    }
    if !(0.0..=100.0).contains(&flags.skew) {
        return usage!("--skew is {}, but must be from 0 to 100", flags.skew);
    }
    refuse_topics("generate", &flags.output)?;
    if let Some(format) = Name::of(flags.output.as_deref()).format.filter(|format| *format != Format::Csv) {
        return usage!("the name after -o asks for {format}, but generate writes only csv");
    }
    let column = |index: u64, shape, domain| {
        values(shape, domain, flags.skew, flags.rows, flags.seed.wrapping_mul(4).wrapping_add(index))
    };
    let places =
        column(0, Shape::Uniform, u64::from(flags.disorder) + 1).zip(column(1, Shape::Uniform, flags.keys));
    let contents = column(2, flags.values, flags.domain).zip(column(3, flags.items, flags.domain));
    let (decimals, unit) = (flags.decimals as usize, 10u64.pow(flags.decimals));

    Destination::of_text(flags.output.as_deref(), &mut Vec::new())?.write_whole(|sink| {
        let mut text = String::from("time,key,value,item\n");
        for (row, ((delay, key), (value, item))) in places.zip(contents).enumerate() {
            let time = (row as f64 / flags.rate) as i64 - delay as i64;
            _ = match decimals {
                0 => writeln!(text, "{time},k{key},{value},i{item}"),
                _ => writeln!(text, "{time},k{key},{}.{:02$},i{item}", value / unit, value % unit, decimals),
            };
            if text.len() >= 1 << 16 {
                sink.write(text.as_bytes())?;
                text.clear();
            }
        }
        sink.write(text.as_bytes())
    })
}
