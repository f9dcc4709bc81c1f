//! Answers through a formatter and the merge, against plain ways to write and sort them.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::merge::Merge;
use super::*;
use crate::answers::{Amount, Answers, Cells, Kind};
use crate::testing::garbled;
use timely_windows::files::clock::{Clock, Instant, TimeKind};
use timely_windows::files::columns::{Precision, Text};

fn clock(kind: TimeKind, decimals: u32) -> Clock {
    Clock::new(kind, decimals, None, &[]).unwrap()
}

fn layout(format: Format, columns: Vec<Column>) -> Layout {
    let mut flags = OutputFlags::default();
    (flags.output_format, flags.verbatim) = (Some(format), true);
    Layout::new(&flags, columns).unwrap()
}

/// One column, named `x`, of `count` rows.
fn block(format: Format, clock: Clock, kind: Kind, count: usize, cells: Cells) -> Block {
    let times: Vec<i64> = (0..count as i64).collect();
    let answers = Answers { times: &times, orders: Some(&vec![0; count]), keys: &[], columns: vec![cells] };
    Formatter::new(&layout(format, vec![Column::new("x", kind)]), &clock).block(answers)
}

/// The text of each value, without what stands around it in its row.
fn texts<T: Clone>(
    format: Format,
    clock: Clock,
    kind: Kind,
    values: &[T],
    cells: fn(Vec<T>) -> Cells,
) -> Vec<String> {
    let rows = block(format, clock, kind, values.len(), cells(values.to_vec())).rows;
    let (start, end) = if format == Format::Jsonl { ("{\"x\":", "}\n") } else { ("", "\n") };
    let text = |row| str::from_utf8(rows.get(row)).ok()?.strip_prefix(start)?.strip_suffix(end);
    (0..values.len()).map(|row| text(row).unwrap().into()).collect()
}

fn csv<T: Clone>(kind: Kind, values: &[T], cells: fn(Vec<T>) -> Cells) -> Vec<String> {
    texts(Format::Csv, clock(TimeKind::Rows, 0), kind, values, cells)
}

/// Of every length, with the edges of each length.
fn integers() -> Vec<i64> {
    let rng = &mut Pcg64::seed_from_u64(0);
    let random = (0..20_000).map(|_| rng.random::<i64>() >> rng.random_range(0..64));
    let edges = (0..19).flat_map(|power| [10i64.pow(power), 10i64.pow(power) - 1, -(10i64.pow(power))]);
    random.chain(edges).chain([i64::MIN, i64::MAX]).collect()
}

#[test]
fn integers_have_every_digit() {
    let signed = integers();
    assert!(csv(Kind::Integer, &signed, Cells::Times).into_iter().eq(signed.iter().map(i64::to_string)));
    let wide = [0, u64::MAX.into(), u128::MAX];
    assert_eq!(csv(Kind::Integer, &wide, Cells::WideIntegers), wide.map(|wide| wide.to_string()));
}

#[test]
fn floats_are_as_short_as_they_can_be() {
    let numbers = [7.0, -0.0, 0.1 + 0.2, 1.5e30, 1e-7, 1e-4, 9007199254740992.0, f64::NEG_INFINITY, f64::NAN];
    let expected = "7 -0 0.30000000000000004 1.5e30 1e-7 0.0001 9007199254740992 -inf NaN";
    assert_eq!(csv(Kind::Float, &numbers.map(Some), Cells::Floats).join(" "), expected);

    let decimals = |integer: i64| [1.0, 1e2, 1e4, 1e5].map(|one| integer as f64 / one);
    let numbers: Vec<_> = integers().into_iter().flat_map(decimals).map(Some).collect();
    for (text, number) in csv(Kind::Float, &numbers, Cells::Floats).iter().zip(numbers.iter().flatten()) {
        assert_eq!(*text, zmij::Buffer::new().format(*number).trim_end_matches(".0").replace('+', ""));
    }
}

#[test]
fn amounts_have_every_digit_and_no_trailing_zeros() {
    let huge = Amount::Huge(Box::new(num_bigint::BigInt::from(i128::MIN) * 10));
    let amounts = [0, -5, 1200, 9007199254740993, u64::MAX as i128 + 1].map(Amount::Units);
    let amounts: Vec<_> = amounts.into_iter().chain([huge]).map(Some).chain([None]).collect();
    let written = |precision| csv(Kind::Total(precision), &amounts, Cells::Amounts).join(" ");
    assert_eq!(
        written(Precision::Integer),
        "0 -5 1200 9007199254740993 18446744073709551616 -1701411834604692317316873037158841057280 "
    );
    assert_eq!(
        written(Precision::Decimal { scale: 2 }),
        "0 -0.05 12 90071992547409.93 184467440737095516.16 -17014118346046923173168730371588410572.8 "
    );
    assert!(written(Precision::Decimal { scale: 12 }).starts_with("0 -0.000000000005 0.0000000012 9007.19"));
}

#[test]
fn times_read_back_the_same() {
    for decimals in [0, 3, 8, 9] {
        let (numbers, dates) = (clock(TimeKind::Numbers(None), decimals), clock(TimeKind::Dates, decimals));
        let ticks = integers();
        let as_numbers = texts(Format::Csv, numbers, Kind::Time, &ticks, Cells::Times);
        let [bare, quoted] =
            [Format::Csv, Format::Jsonl].map(|format| texts(format, dates, Kind::Time, &ticks, Cells::Times));
        for (row, time) in ticks.iter().map(|&ticks| dates.instant(ticks)).enumerate() {
            assert_eq!(Instant::parse(&as_numbers[row]), Some(time));
            assert_eq!(quoted[row], format!("\"{}\"", bare[row]));
            if time.whole.unsigned_abs() < 60_000_000_000 {
                let expected = jiff::Timestamp::from_nanosecond(time.total_billionths()).unwrap();
                assert_eq!(bare[row], expected.to_string());
            }
        }
    }
    let far = [253_402_300_800, -62_167_219_201];
    assert_eq!(
        texts(Format::Csv, clock(TimeKind::Dates, 0), Kind::Time, &far, Cells::Times),
        ["+010000-01-01T00:00:00Z", "-000001-12-31T23:59:59Z"]
    );
}

#[test]
fn text_is_quoted_where_it_must_be() {
    let pieces = ["a", "bcdefg", "é", "0123456789", " ", "#", "-", ",", "\"", "\\", "\t", "\n", "\0"];
    let all: Vec<Text> = garbled(&pieces, 5_000).chain(garbled(&pieces[..7], 500)).map(Text::from).collect();
    let [csv, tsv, json] = [Format::Csv, Format::Tsv, Format::Jsonl]
        .map(|format| texts(format, clock(TimeKind::Rows, 0), Kind::Text, &all, Cells::Texts));
    for (row, text) in all.iter().enumerate() {
        let delimited = |delimiter| match text.contains([delimiter, '"', '\n']) {
            true => format!("\"{}\"", text.replace('"', "\"\"")),
            false => text.to_string(),
        };
        assert_eq!([&csv[row], &tsv[row]], [&delimited(','), &delimited('\t')]);
        assert_eq!(json[row], serde_json::to_string(text).unwrap());
    }
}

#[test]
fn a_typed_column_refuses_what_it_would_change() {
    let packed = |precision, amount: Amount| {
        let cells = Cells::Amounts(vec![Some(amount)]);
        let block = block(Format::Parquet, clock(TimeKind::Rows, 0), Kind::Total(precision), 1, cells);
        block.refusal.map_or_else(|| Ok(block.rows.bytes[5..].to_vec()), |refusal| Err(refusal.message))
    };
    let (cents, fine) = (Precision::Decimal { scale: 2 }, Precision::Decimal { scale: 30 });
    assert_eq!(packed(Precision::Mixed, Amount::Units(1 << 60)).unwrap(), 2f64.powi(60).to_le_bytes());
    assert_eq!(packed(Precision::Integer, Amount::Float(-3.0)).unwrap(), (-3i64).to_le_bytes());
    assert_eq!(packed(cents, Amount::Float(-0.29)).unwrap(), (-29i128).to_le_bytes());
    assert_eq!(packed(fine, Amount::Float(0.1)).unwrap(), 10i128.pow(29).to_le_bytes());
    for (precision, amount, words) in [
        (Precision::Mixed, Amount::Units((1 << 53) + 1), "`x` is 9007199254740993, which a column of floats"),
        (Precision::Integer, Amount::Units(1 << 63), "`x` is 9223372036854775808, which does not fit"),
        (cents, Amount::Units(10i128.pow(38)), "column of decimals"),
        (cents, Amount::Float(0.125), "column of decimals"),
    ] {
        assert!(packed(precision, amount).unwrap_err().contains(words), "{words}");
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Row {
    time: i64,
    is_by_key: bool,
    order: u64,
    key: Text,
}

#[test]
fn blocks_merge_into_one_order_however_the_rows_are_dealt() {
    let long = "x".repeat(80);
    let keys: Vec<Text> = garbled(&["a", "b", "\0", "customer-", &long], 300).map(Text::from).collect();
    let layout = layout(Format::Csv, vec![Column::new("time", Kind::Time), Column::key(&["key".into()])]);
    let mut formatter = Formatter::new(&layout, &clock(TimeKind::Rows, 0));
    for seed in 0..60 {
        let rng = &mut Pcg64::seed_from_u64(seed);
        let (blocks, stretch) = (rng.random_range(1..20), [1, 5, 200][seed as usize % 3]);
        let mut rows: Vec<Row> = (0..1000)
            .map(|order| {
                let (is_by_key, key) = (rng.random(), keys[rng.random_range(0..keys.len())].clone());
                Row {
                    time: rng.random_range(-3..3),
                    is_by_key,
                    order: if is_by_key { 0 } else { order },
                    key,
                }
            })
            .collect();
        rows.sort();
        let mut hands = vec![Vec::new(); blocks];
        rows.chunks(stretch)
            .for_each(|stretch| hands[rng.random_range(0..blocks)].extend(stretch.iter().rev()));
        let mut merge = Merge::default();
        for (hand, is_by_key) in hands.iter().flat_map(|hand| [(hand, false), (hand, true)]) {
            let hand = || hand.iter().filter(|row: &&&Row| row.is_by_key == is_by_key);
            let times: Vec<i64> = hand().map(|row| row.time).collect();
            let orders: Vec<u64> = hand().map(|row| row.order).collect();
            merge.push(formatter.block(Answers {
                times: &times,
                orders: (!is_by_key).then_some(&orders),
                keys: &hand().map(|row| &row.key).collect::<Vec<_>>(),
                columns: vec![Cells::Times(times.clone()), Cells::Key],
            }));
        }
        let (mut out, mut taken) = (Vec::new(), 0);
        for frontier in [-1, 0, 3] {
            let mut take = || {
                let enough = out.len() + 5_000;
                merge.take_before(frontier, &mut out, enough) as usize
            };
            while let count @ 1.. = take() {
                taken += count;
            }
            assert_eq!(taken, rows.partition_point(|row| row.time < frontier));
        }
        let expected: String = rows.iter().map(|row| format!("{},{}\n", row.time, row.key)).collect();
        assert!(out == expected.as_bytes(), "seed {seed}");
    }
}
