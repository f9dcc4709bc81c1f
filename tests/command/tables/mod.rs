//! Parquet and Arrow give the answers of the same data in CSV.

mod values;

use std::sync::Arc;

use arrow_array::types::{Float16Type, Int8Type};
use arrow_array::*;
use arrow_buffer::i256;
use arrow_ipc::CompressionType;
use arrow_ipc::writer::{FileWriter, IpcWriteOptions, StreamWriter};
use arrow_schema::Field;
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::data_type::{DataType, FixedLenByteArrayType, Int96, Int96Type};
use parquet::file::properties::{EnabledStatistics, WriterProperties, WriterPropertiesBuilder};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use crate::support::{Folder, Ran, gzip, last_column, replay, signal, wait_until};

fn table<const N: usize>(columns: [(&str, &dyn Array); N]) -> RecordBatch {
    let columns =
        columns.map(|(name, array)| (name, make_array(array.to_data()), array.logical_null_count() > 0));
    RecordBatch::try_from_iter_with_nullable(columns).unwrap()
}

fn groups_of(rows: usize) -> WriterPropertiesBuilder {
    WriterProperties::builder().set_max_row_group_row_count(Some(rows))
}

fn parquet_with(table: &RecordBatch, properties: WriterPropertiesBuilder) -> Vec<u8> {
    let mut writer = ArrowWriter::try_new(Vec::new(), table.schema(), Some(properties.build())).unwrap();
    writer.write(table).unwrap();
    writer.into_inner().unwrap()
}

fn parquet(table: &RecordBatch) -> Vec<u8> {
    parquet_with(table, WriterProperties::builder())
}

/// One column `x`, of a type that the Arrow writer does not write.
fn parquet_of<T: DataType>(declaration: &str, values: &[T::T]) -> Vec<u8> {
    let schema = Arc::new(parse_message_type(&format!("message log {{ required {declaration}; }}")).unwrap());
    let mut writer = SerializedFileWriter::new(Vec::new(), schema, Arc::default()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    column.typed::<T>().write_batch(values, None, None).unwrap();
    column.close().unwrap();
    group.close().unwrap();
    writer.into_inner().unwrap()
}

fn batches(table: &RecordBatch, rows: usize) -> impl Iterator<Item = RecordBatch> {
    (0..table.num_rows())
        .step_by(rows)
        .map(move |start| table.slice(start, rows.min(table.num_rows() - start)))
}

fn packed(codec: Option<CompressionType>) -> IpcWriteOptions {
    IpcWriteOptions::default().try_with_compression(codec).unwrap()
}

fn arrow_file(table: &RecordBatch, rows: usize, codec: Option<CompressionType>) -> Vec<u8> {
    let mut writer = FileWriter::try_new_with_options(Vec::new(), &table.schema(), packed(codec)).unwrap();
    batches(table, rows).for_each(|batch| writer.write(&batch).unwrap());
    writer.into_inner().unwrap()
}

fn arrow_stream(table: &RecordBatch, rows: usize, codec: Option<CompressionType>) -> Vec<u8> {
    let mut writer = StreamWriter::try_new_with_options(Vec::new(), &table.schema(), packed(codec)).unwrap();
    batches(table, rows).for_each(|batch| writer.write(&batch).unwrap());
    writer.into_inner().unwrap()
}

/// A log with some disorder and some missing cells, as a table and as CSV.
fn log(rows: i64) -> (RecordBatch, String) {
    let time = |row: i64| row - row * 7919 % 23;
    let key = |row: i64| (row % 11 != 0).then(|| format!("k{}", row * 31 % 17));
    let value = |row: i64| (row % 13 != 0).then_some((row * 37 % 1000) as f64 / 4.0);
    let line = |row| {
        let value = value(row).map_or(String::new(), |value| value.to_string());
        format!("{},{},{value}\n", time(row), key(row).unwrap_or_default())
    };
    let table = table([
        ("v", &Float64Array::from_iter((0..rows).map(value))),
        ("unused", &BooleanArray::new_null(rows as usize)),
        ("k", &StringArray::from_iter((0..rows).map(key))),
        ("t", &Int64Array::from_iter_values((0..rows).map(time))),
    ]);
    (table, format!("t,k,v\n{}", (0..rows).map(line).collect::<String>()))
}

const TUMBLING: &str =
    "--time t --key k --window 500 --every 500 --stat sum(v) --stat count(v) --stat argmax(v)";

#[test]
fn every_codec_and_form() {
    let (table, csv) = log(3000);
    let codecs = [
        Compression::SNAPPY,
        Compression::GZIP(Default::default()),
        Compression::BROTLI(Default::default()),
        Compression::LZ4,
        Compression::LZ4_RAW,
        Compression::ZSTD(Default::default()),
    ];
    let mut files = codecs.map(|codec| parquet_with(&table, groups_of(700).set_compression(codec))).to_vec();
    files.push(parquet_with(&table, groups_of(5000).set_statistics_enabled(EnabledStatistics::None)));
    files.push(zstd::encode_all(&files[0][..], 1).unwrap());
    for codec in [None, Some(CompressionType::LZ4_FRAME), Some(CompressionType::ZSTD)] {
        files.extend([arrow_file(&table, 700, codec), arrow_stream(&table, 700, codec)]);
    }
    let legacy = IpcWriteOptions::try_new(8, true, arrow_ipc::MetadataVersion::V4).unwrap();
    let mut writer = StreamWriter::try_new_with_options(Vec::new(), &table.schema(), legacy).unwrap();
    writer.write(&table).unwrap();
    files.push(writer.into_inner().unwrap());
    let expected = replay(&csv, TUMBLING).ok();
    for (index, file) in files.iter().enumerate() {
        assert!(
            Folder::with(file).run(&format!("replay in.csv {TUMBLING}")).ok() == expected,
            "file {index}"
        );
    }
    let piped = format!("replay - {TUMBLING} --lateness 30");
    assert!(Folder::new().pipe(&piped, arrow_stream(&table, 700, None)).ok() == expected);
    Folder::new().pipe(&piped, arrow_file(&table, 700, None)).fails(1, &["pipe"]);
}

#[test]
fn row_groups_of_any_size() {
    let (table, csv) = log(300_000);
    let folder = Folder::with(csv)
        .and("small", parquet_with(&table, groups_of(1000)))
        .and("usual", parquet_with(&table, groups_of(122_880)))
        .and("large", parquet(&table))
        .and("arrow", arrow_file(&table, 300_000, None));
    let run = |file| {
        folder
            .run(&format!("replay {file} --time t --key k --window 9000 --every 9000 --stat sum(v) -w 3"))
            .ok()
    };
    let expected = run("in.csv");
    ["small", "usual", "large", "arrow"]
        .into_iter()
        .for_each(|file| assert!(run(file) == expected, "{file}"));
}

#[test]
fn large_batches_that_overlap_in_time() {
    const ROWS: i64 = 330_000;
    let times = Int64Array::from_iter_values((0..2 * ROWS).map(|row| row % ROWS * 2 + row / ROWS));
    let folder = Folder::with(arrow_file(&table([("t", &times)]), ROWS as usize, None));
    let sums = (0..2 * ROWS).step_by(6000).map(|start| (start..start + 6000).sum::<i64>().to_string());
    let job = "replay in.csv --time t --window 6000 --every 6000 --stat sum(t) --memory 8MB";
    assert_eq!(last_column(&folder.on_any_workers(job).ok()), Vec::from_iter(sums).join(" "));
}

#[test]
fn lateness_clusters_and_snapshots() {
    let (table, csv) = log(100_000);
    let folder = Folder::with(csv).and("in.parquet", parquet_with(&table, groups_of(17_000))).with_hosts(2);
    for lateness in ["", "--lateness 15"] {
        let job = |file| format!("replay {file} {TUMBLING} {lateness}");
        let expected = folder.run(&job("in.csv")).ok();
        let cluster = [0, 1].map(|process| {
            folder.start(&format!("{} -n 2 -p {process} --hostfile hosts", job("in.parquet")))
        });
        assert!(cluster.map(|child| Ran::of(child).ok()).concat() == expected);

        let resumable = format!("{} -o out.csv --snapshots saved --snapshot-every 1ms", job("in.parquet"));
        let mut child = folder.start(&format!("{resumable} -w 1"));
        let is_saved = || folder.path("saved").read_dir().is_ok_and(|mut files| files.next().is_some());
        wait_until(|| is_saved() || child.try_wait().unwrap().is_some());
        if child.try_wait().unwrap().is_none() {
            signal(&child, "TERM");
        }
        if Ran::of(child).status != Some(0) {
            folder.run(&format!("{resumable} -w 3")).ok();
        }
        assert!(folder.read("out.csv") == expected);
        std::fs::remove_dir_all(folder.path("saved")).unwrap();
    }
}

#[test]
fn tables_joined_end_to_end_are_refused_and_a_stream_with_no_end_is_doubted() {
    let table = log(100).0;
    for file in [parquet(&table), arrow_file(&table, 30, None)] {
        replay(file.repeat(2), TUMBLING).fails(1, &["joined end to end"]);
    }
    let stream = arrow_stream(&table, 30, None);
    for (bytes, is_doubted) in [(&stream[..], false), (&stream[..stream.len() - 8], true)] {
        for ran in [
            replay(bytes, TUMBLING),
            Folder::new().pipe(&format!("replay - --lateness 50 {TUMBLING}"), bytes),
        ] {
            assert_eq!(
                (ran.status, ran.err.matches("may be cut short").count()),
                (Some(0), is_doubted.into())
            );
        }
    }
}

#[test]
fn bad_and_late_rows_are_named_and_kept_as_csv() {
    let table = table([
        ("v", &StringArray::from(vec!["1", "2", "a,b", "4", "5"])),
        ("t", &Int64Array::from(vec![Some(10), Some(20), Some(21), Some(3), None])),
    ]);
    let folder = Folder::with(parquet_with(&table, groups_of(2)));
    let job = "replay in.csv --time t --window 100 --stat count(v) --stat sum(v)";
    folder.run(job).fails(1, &["in.csv, row 3, column `v`: found `a,b`"]);
    let ran = folder.run(&format!("{job} --lateness 5 --on-error skip --late late --rejects bad"));
    assert_eq!(
        last_column(&ran.says(&["row 5, column `t`: found nothing", "2 used, 1 late, 2 rejected"]).ok()),
        "1 3"
    );
    assert_eq!([folder.read("late"), folder.read("bad")], ["#,t,v\n0,3,4\n", "#,t,v\n0,21,\"a,b\"\n0,,5\n"]);
}

#[test]
fn a_table_takes_columns_from_its_path_and_its_time_from_two() {
    let table = table([
        ("v", &StringArray::from(vec!["1", "x"])),
        ("day", &Date32Array::from(vec![19_783; 2])),
        ("at", &Time64MicrosecondArray::from(vec![28_800_500_000, 0])),
    ]);
    for file in [parquet(&table), arrow_file(&table, 1, None)] {
        let folder = Folder::new().and("log/site=a/0", file);
        let job =
            "replay log --time day,at --key site --window 1d --stat s=sum(v) --on-error skip --rejects bad";
        assert_eq!(folder.on_any_workers(job).ok(), "\"day,at\",site,s\n2024-03-01T08:00:00.5Z,a,1\n");
        assert_eq!(folder.read("bad"), "#,day,at,v\n0,2024-03-01,00:00:00,x\n");
        assert_eq!(
            last_column(&folder.on_any_workers("replay log --key site --rows 2 --stat count()").ok()),
            "1 2"
        );
    }
}

#[test]
fn statistics_that_are_wrong_stop_the_run() {
    let mut file = parquet(&table([("t", &Int64Array::from(vec![0x1111_2222, 0x1111_3333]))]));
    let footer = file.len() - 8 - u32::from_le_bytes(*file[file.len() - 8..].first_chunk().unwrap()) as usize;
    for at in footer..file.len() {
        if file[at..].starts_with(&0x1111_2222i64.to_le_bytes()) {
            file[at] += 1;
        }
    }
    replay(file, "--time t --window 5 --stat count()").fails(1, &["statistics are wrong"]);
}

#[test]
fn a_table_with_no_rows_is_an_empty_log() {
    let (table, _) = log(0);
    for file in [parquet(&table), arrow_file(&table, 1, None), arrow_stream(&table, 1, None)] {
        assert_eq!(replay(file, TUMBLING).ok().lines().count(), 1);
    }
}

#[test]
fn damaged_arrow_never_panics() {
    let (table, _) = log(6);
    for whole in [arrow_file(&table, 3, Some(CompressionType::LZ4_FRAME)), arrow_stream(&table, 3, None)] {
        replay(&whole[..whole.len() - 20], TUMBLING).fails(1, &["cannot read in.csv", "cut short"]);
        for index in (8..whole.len()).step_by(37) {
            let mut damaged = whole.clone();
            damaged[index] ^= 0x55;
            let ran = Folder::with(damaged).run(&format!("replay in.csv {TUMBLING}"));
            assert!(ran.status.is_some_and(|status| status <= 2), "{}", ran.err);
        }
    }
    let twice = arrow_stream(&table, 3, None).repeat(2);
    replay(&twice, TUMBLING).fails(1, &["after the end"]);
    Folder::new().pipe(&format!("replay - {TUMBLING} --lateness 30"), &twice).fails(1, &["after the end"]);
}

#[test]
fn a_log_does_not_resume_once_a_new_file_has_changed_the_unit_of_its_numbers() {
    let fives = |times: std::ops::Range<i64>, scale: i8| {
        let units = Decimal128Array::from_iter_values(times.clone().map(|_| 5 * 10i128.pow(scale as u32)));
        let values = units.with_precision_and_scale(12, scale).unwrap();
        parquet_with(&table([("t", &Int64Array::from_iter_values(times)), ("v", &values)]), groups_of(10_000))
    };
    let job =
        "replay logs --time t --window 1000000 --every 1000000 --stat sum(v) -o out.csv --snapshots saved";
    let mut folder = Folder::new().and("logs/a", fives(0..100_000, 2));
    folder.run(job).ok();
    for other in [fives(100_000..100_001, 4), "t,v\n100000,5\n".into()] {
        folder = folder.and("logs/b", other);
        folder.run(job).fails(1, &["`v` as decimals of 2 places"]);
    }
    folder = folder.and("logs/b", fives(100_000..100_001, 2));
    folder.run(job).says(&["resumed"]).ok();
    assert_eq!(last_column(&folder.read("out.csv")).parse(), Ok(500_005.0));
}

#[test]
fn a_table_with_no_rows_and_no_columns_adds_nothing_to_a_log() {
    let schema = Arc::new(parse_message_type("message log {}").unwrap());
    let empty = SerializedFileWriter::new(Vec::new(), schema, Arc::default()).unwrap().into_inner().unwrap();
    let folder = Folder::new().and("log/0", empty).and("log/1", "t,v\n1,5\n");
    assert_eq!(folder.run("replay log --time t --rows 1 --stat s=sum(v)").ok(), "t,s\n1,5\n");
}

#[test]
fn the_kind_of_time_is_found_in_a_label_or_behind_many_missing_ones() {
    let job = "--time t --rows 2 --stat n=count()";
    let folder = Folder::new().and("log/t=2024-03-13/0", parquet(&table([("v", &Int8Array::from(vec![1]))])));
    assert_eq!(folder.run(&format!("replay log {job}")).ok(), "t,n\n2024-03-13T00:00:00Z,1\n");

    let times = TimestampMillisecondArray::from_iter(std::iter::repeat_n(None, 5_000).chain([Some(0)]));
    let text = format!("t,note\n{}1970-01-01,a\n", format!(",{}\n", "x".repeat(100)).repeat(5_000));
    for file in [parquet(&table([("t", &times)])), text.into()] {
        assert_eq!(replay(file, &format!("{job} --on-error skip")).ok(), "t,n\n1970-01-01T00:00:00Z,1\n");
    }
}

#[test]
fn an_index_that_pandas_has_stored_as_a_range_is_named() {
    let note = r#"{"index_columns": [{"kind": "range", "name": "t", "start": 0, "stop": 60, "step": 60}]}"#;
    let values = table([("v", &Int8Array::from(vec![1]))]);
    let metadata = std::collections::HashMap::from([("pandas".to_string(), note.to_string())]);
    let noted =
        values.clone().with_schema(Arc::new((*values.schema()).clone().with_metadata(metadata))).unwrap();
    for file in [parquet(&noted), arrow_file(&noted, 1, None)] {
        replay(file, "--time t --rows 1 --stat sum(v)").fails(2, &["`t`", "reset_index()"]);
    }
}

#[test]
fn a_header_may_start_with_the_letters_of_parquet() {
    assert_eq!(replay("PAR1,v\n1,5\n", "--rows 1 --stat s=sum(v)").ok(), "row,s\n1,5\n");
}

#[test]
fn a_summary_of_other_parquet_files_is_refused() {
    let file = parquet(&log(10).0);
    let footer = u32::from_le_bytes(file[file.len() - 8..][..4].try_into().unwrap()) as usize;
    let summary = [&file[..4], &file[file.len() - 8 - footer..]].concat();
    replay(summary, "--rows 9 --stat count()").fails(1, &["row groups of other files"]);
}

#[test]
fn there_may_be_more_compressed_streams_than_handles() {
    let stream = |time| arrow_stream(&table([("t", &Int64Array::from(vec![time; 3]))]), 1, None);
    let file = |folder: Folder, time| folder.and(&format!("logs/{time:03}"), gzip(stream(time)));
    let script =
        "ulimit -n 32; \"$0\" replay logs --time t --window 100 --every 100 --stat 'count()' --lateness 0";
    assert_eq!(last_column(&(0..100).fold(Folder::new(), file).shell(script).ok()), "300");
}

#[test]
fn int96_in_pages_that_end_with_zeros() {
    // pandas, with `engine="fastparquet", times="int96"`: noon of 2024-03-01, a null, and a second later.
    let file = include_bytes!("../../data/fastparquet-int96.parquet");
    let kept = replay(file, "--rows 9 --keep t --stat count(t)").ok();
    assert_eq!(
        Vec::from_iter(kept.lines().skip(1)),
        ["1,2024-03-01T12:00:00,1", "2,,1", "3,2024-03-01T12:00:01,2"]
    );
}

#[test]
fn the_types_of_a_table_with_no_rows_round_no_decimal() {
    let cents = arrow_array::Decimal128Array::from(vec![10, 20]).with_precision_and_scale(9, 2).unwrap();
    let none = arrow_array::Float64Array::from(Vec::<f64>::new());
    let folder = Folder::new()
        .and("log/a", parquet(&table([("v", &none)])))
        .and("log/b", parquet(&table([("v", &cents)])));
    assert_eq!(last_column(&folder.run("replay log --rows 2 --stat sum(v)").ok()), "0.1 0.3");
}

#[test]
fn fastparquet_may_infer_which_columns_have_nulls() {
    // pandas, with `engine="fastparquet", has_nulls="infer"`, which stores the NaT of the second row as a value.
    let file = include_bytes!("../../data/fastparquet-infer.parquet");
    let kept = replay(file, "--rows 9 --keep k --stat count(t) --stat sum(took)").ok();
    assert_eq!(Vec::from_iter(kept.lines().skip(1)), ["1,a,1,1000000", "2,,1,1000000", "3,b,2,3000000"]);
    let by_time = replay(file, "--time t --window 1d --stat count() --on-error skip");
    assert_eq!(last_column(&by_time.says(&["row 2, column `t`: found nothing"]).ok()), "1 2");
}

#[test]
fn int96_has_the_zone_of_its_stored_schema() {
    // PyArrow, with `use_deprecated_int96_timestamps`: ten o'clock in Berlin, with that zone and with none.
    let file = include_bytes!("../../data/pyarrow-int96.parquet");
    for time in ["zoned", "local"] {
        let job = format!("--time {time} --timezone Europe/Berlin --window 1h --stat n=count()");
        assert_eq!(replay(file, &job).ok(), format!("{time},n\n2024-03-01T09:00:00Z,1\n"));
    }
}

#[test]
fn a_compressed_file_with_no_rows_rounds_no_decimal() {
    let cents = Decimal128Array::from(vec![10, 20]).with_precision_and_scale(10, 2).unwrap();
    let filled = parquet(&table([("t", &Int64Array::from(vec![1, 2])), ("v", &cents)]));
    let folder = Folder::new().and("logs/a", gzip(filled)).and("logs/b", gzip("t,v\n")).with_hosts(2);
    let job = "replay logs --time t --window 10 --stat sum(v)";
    assert_eq!(last_column(&folder.run(&format!("{job} --lateness 1")).ok()), "0.1 0.3");
    let processes = [0, 1].map(|process| folder.start(&format!("{job} -n 2 -p {process} --hostfile hosts")));
    assert_eq!(last_column(&processes.map(|process| Ran::of(process).ok()).concat()), "0.1 0.3");
}

#[test]
fn an_empty_arrow_table_needs_no_columns_and_a_string_has_no_fields() {
    let empty = RecordBatch::new_empty(Arc::new(arrow_schema::Schema::empty()));
    let folder = Folder::with("t,v\n1,5\n").and("e.feather", arrow_file(&empty, 1, None));
    assert_eq!(folder.run("replay in.csv e.feather --time t --rows 1 --stat s=sum(v)").ok(), "t,s\n1,5\n");
    let wrapped = table([("a", &StringArray::from(vec!["{\"b\":1}"]))]);
    let ran = Folder::with(arrow_file(&wrapped, 1, None)).run("replay in.csv --rows 1 --stat sum(a.b)");
    assert!(ran.err.contains("`a` of in.csv is no struct"), "{ran:?}");
}
