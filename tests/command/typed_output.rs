//! Parquet and Arrow files as output.

use std::fs::File;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Decimal128Type, Float64Type, Int64Type, TimestampMicrosecondType, TimestampNanosecondType,
};
use arrow_array::{Array, RecordBatch};
use arrow_ipc::reader::FileReader;
use arrow_schema::{DataType, TimeUnit};
use parquet::arrow::arrow_reader::ParquetRecordBatchReader;
use serde_json::{Value, json};

use crate::golden::EVERY_STATISTIC;
use crate::support::Folder;

const NAMES: [&str; 2] = ["out.parquet", "out.arrow"];

fn batches(folder: &Folder, name: &str) -> Vec<RecordBatch> {
    let file = File::open(folder.path(name)).unwrap();
    match name {
        "out.parquet" => ParquetRecordBatchReader::try_new(file, 1024).unwrap().map(Result::unwrap).collect(),
        _ => FileReader::try_new(file, None).unwrap().map(Result::unwrap).collect(),
    }
}

fn object(columns: &arrow_array::StructArray, row: usize) -> Value {
    columns
        .fields()
        .iter()
        .zip(columns.columns())
        .map(|(field, column)| (field.name(), cell(column, row)))
        .collect()
}

/// As JSON Lines has it, but that every number is a float.
fn cell(column: &dyn Array, row: usize) -> Value {
    match column.data_type() {
        _ if column.is_null(row) => Value::Null,
        DataType::Int64 => json!(column.as_primitive::<Int64Type>().value(row) as f64),
        DataType::Float64 => json!(column.as_primitive::<Float64Type>().value(row)),
        DataType::Struct(_) => object(column.as_struct(), row),
        DataType::List(_) => {
            let items = column.as_list::<i32>().value(row);
            (0..items.len()).map(|item| cell(&items, item)).collect()
        }
        _ => json!(column.as_string::<i32>().value(row)),
    }
}

/// serde_json may be off in the last bit of a float that it reads.
fn are_alike(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Number(_), Value::Number(_)) => {
            a.as_f64().zip(b.as_f64()).is_some_and(|(a, b)| (a - b).abs() <= 1e-15 * a.abs())
        }
        (Value::Array(a), Value::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| are_alike(a, b))
        }
        (Value::Object(a), Value::Object(b)) => {
            a.len() == b.len() && a.iter().all(|(name, a)| are_alike(a, &b[name]))
        }
        _ => a == b,
    }
}

#[test]
fn every_statistic_has_the_answers_of_json_lines() {
    let folder = Folder::generated("--rows 400 --keys 3 --domain 3000");
    for job in [
        format!("replay in.csv --time time --key key --window 9 --keep item --emit-empty {EVERY_STATISTIC}"),
        "replay in.csv --key key,item --rows 5 --every 1 --stat count()".into(),
        "join-size in.csv in.csv --on item --time time --window 50 --every 20".into(),
    ] {
        let lines = folder.run(&format!("{job} --output-format jsonl")).ok();
        for name in NAMES {
            folder.run(&format!("{job} -o {name}")).ok();
            let tables: Vec<arrow_array::StructArray> =
                batches(&folder, name).into_iter().map(Into::into).collect();
            let rows: Vec<_> =
                tables.iter().flat_map(|table| (0..table.len()).map(|row| object(table, row))).collect();
            assert_eq!(rows.len(), lines.lines().count());
            for (row, line) in rows.iter().zip(lines.lines()) {
                assert!(are_alike(row, &serde_json::from_str(line).unwrap()), "{row} is not {line}");
            }
        }
    }
}

#[test]
fn times_are_typed_as_finely_as_the_clock_needs() {
    for name in NAMES {
        let time = |time: &str, window: &str| {
            let folder = Folder::with(format!("t\n{time}\n"));
            folder.run(&format!("replay in.csv --time t --window {window} --stat count() -o {name}")).ok();
            let batch = batches(&folder, name).remove(0);
            assert_eq!(batch.column(1).as_primitive::<Int64Type>().values(), &[1]);
            batch.column(0).clone()
        };
        let coarse = time("1970-01-01T01:00:01.5+01:00", "1s");
        assert_eq!(*coarse.data_type(), DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into())));
        assert_eq!(coarse.as_primitive::<TimestampMicrosecondType>().values(), &[1_500_000]);
        let fine = time("1970-01-01T00:00:00.0000001Z", "1s");
        assert_eq!(fine.as_primitive::<TimestampNanosecondType>().values(), &[100]);
        assert_eq!(time("-2.25", "1").as_primitive::<Decimal128Type>().value_as_string(0), "-2.25");
    }
}

#[test]
fn a_time_that_does_not_fit_is_an_error_and_leaves_no_file() {
    let folder = Folder::with("t,k\n2024-01-01,a\n2300-01-01,b\n2300-01-02,c\n");
    let job = "replay in.csv --time t --key k --window 1d --time-decimals 7 --stat count() -o out.parquet";
    folder.on_any_workers(job).fails(1, &["`t` is 2300-01-01T00:00:00Z", "--time-decimals 6"]);
    assert_eq!(folder.names(), ["in.csv"]);
}

#[test]
fn an_empty_result_is_a_valid_table() {
    let folder = Folder::with("v\n");
    for name in NAMES {
        folder.run(&format!("replay in.csv --rows 1 --stat top(v) -o {name}")).ok();
        assert!(batches(&folder, name).is_empty());
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error_and_a_closed_pipe_is_not() {
    let folder = Folder::generated("--rows 40000");
    for format in ["parquet", "arrow"] {
        let job = format!("replay in.csv --rows 1 --stat 'max(value)' -q --output-format {format}");
        folder.run(&format!("{job} -o /dev/full")).fails(1, &["cannot write /dev/full", "No space"]);
        assert_eq!(
            folder.shell(&format!("(\"$0\" {job}; echo status $? >&2) | head -c 1")).err,
            "status 0\n"
        );
    }
}
