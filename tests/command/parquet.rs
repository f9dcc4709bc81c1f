//! Parquet input.

use std::sync::Arc;

use parquet::basic::Compression;
use parquet::data_type::{ByteArrayType, DataType, DoubleType, Int32Type, Int64Type, Int96, Int96Type};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::parser::parse_message_type;

use crate::support::{Folder, last_column, replay};

const SCHEMA: &str = "message log {
    required int64 ms (TIMESTAMP(MILLIS, true));
    required int64 us (TIMESTAMP(MICROS, true));
    required int64 ns (TIMESTAMP(NANOS, true));
    required int64 local (TIMESTAMP(MICROS, false));
    required int96 legacy;
    required int32 day (DATE);
    required int32 price (DECIMAL(9, 2));
    required group user { required binary name (STRING); }
    optional double v;
}";

fn write<T: DataType>(
    group: &mut SerializedRowGroupWriter<'_, &mut Vec<u8>>,
    values: &[T::T],
    levels: Option<&[i16]>,
) {
    let mut column = group.next_column().unwrap().unwrap();
    column.typed::<T>().write_batch(values, levels, None).unwrap();
    column.close().unwrap();
}

/// Two row groups of one row each, the later first. The earlier has no `v`.
fn file() -> Vec<u8> {
    let (mut bytes, properties) =
        (Vec::new(), WriterProperties::builder().set_compression(Compression::SNAPPY).build());
    let mut writer = SerializedFileWriter::new(
        &mut bytes,
        Arc::new(parse_message_type(SCHEMA).unwrap()),
        Arc::new(properties),
    )
    .unwrap();
    for day in [1, 0] {
        let (mut group, nanos) =
            (writer.next_row_group().unwrap(), i64::from(day) * 86_400_000_000_000 + 123_456_789);
        [1_000_000, 1_000, 1, 1_000]
            .into_iter()
            .for_each(|unit| write::<Int64Type>(&mut group, &[nanos / unit], None));
        write::<Int96Type>(&mut group, &[Int96::from(vec![123_456_789, 0, 2_440_588 + day as u32])], None);
        write::<Int32Type>(&mut group, &[day], None);
        write::<Int32Type>(&mut group, &[-5 + 1000 * day], None);
        write::<ByteArrayType>(&mut group, &["a,\"b".into()], None);
        write::<DoubleType>(&mut group, &[1.234][..day as usize], Some(&[day as i16]));
        group.close().unwrap();
    }
    writer.close().unwrap();
    bytes
}

#[test]
fn every_timestamp_unit() {
    let units =
        [("ms", ".123"), ("us", ".123456"), ("ns", ".123456789"), ("legacy", ".123456789"), ("day", "")];
    for (column, fraction) in units {
        let out = replay(file(), &format!("--time {column} --window 2d --stat n=count()")).ok();
        assert_eq!(
            out,
            format!("{column},n\n1970-01-01T00:00:00{fraction}Z,1\n1970-01-02T00:00:00{fraction}Z,2\n")
        );
    }
    let in_zone = |column| {
        replay(file(), &format!("--time {column} --timezone -01:00 --window 2d --stat count()")).ok()
    };
    assert!(in_zone("local").contains("01T01:00:00") && in_zone("us").contains("01T00:00:00"));
}

#[test]
fn decimals_nested_text_and_nulls() {
    let out = replay(file(), "--time day --key user.name --rows 1 --stat p=sum(price) --stat v=sum(v)").ok();
    assert_eq!(
        out,
        "day,user.name,p,v\n1970-01-01T00:00:00Z,\"a,\"\"b\",-0.05,\n1970-01-02T00:00:00Z,\"a,\"\"b\",9.95,1.234\n"
    );
    assert_eq!(last_column(&replay(file(), "--rows 5 --stat count(v) --stat count()").ok()), "1 2");
    assert_eq!(last_column(&replay(file(), "--rows 5 --stat count()").ok()), "1 2");
    replay(file(), "--rows 5 --stat sum(prise)").fails(2, &["did you mean `price`"]);
}

#[test]
fn a_damaged_file_never_panics() {
    let whole = file();
    replay(&whole[..whole.len() - 9], "--rows 5 --stat sum(v)").fails(1, &["cannot read in.csv"]);
    Folder::new().pipe("replay --rows 5 --stat sum(v)", &whole).fails(1, &["pipe"]);
    for index in (4..whole.len()).step_by(23) {
        let mut damaged = whole.clone();
        damaged[index] ^= 0x55;
        assert!(
            Folder::with(damaged)
                .run("replay in.csv --time ns --key user.name --rows 5 --stat sum(v)")
                .status
                .is_some_and(|status| status <= 2)
        );
    }
}

#[test]
fn shuffled_rows_that_compress_well_still_keep_to_the_memory() {
    let schema =
        parse_message_type("message log { required int64 t; required binary text (STRING); }").unwrap();
    let mut bytes = Vec::new();
    let mut writer = SerializedFileWriter::new(&mut bytes, Arc::new(schema), Default::default()).unwrap();
    for group in 0..150 {
        let mut columns = writer.next_row_group().unwrap();
        write::<Int64Type>(&mut columns, &Vec::from_iter((0..2000).map(|row| row * 150 + group)), None);
        write::<ByteArrayType>(&mut columns, &vec!["x".repeat(500).as_str().into(); 2000], None);
        columns.close().unwrap();
    }
    writer.close().unwrap();
    let job = "replay in.csv --time t --window 1000 --every 1000 --stat 'last(text)' --memory 20MB";
    Folder::with(bytes).shell(&format!("TMPDIR=nowhere $0 {job}")).fails(1, &["wait to be put in order"]);
}
