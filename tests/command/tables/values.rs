//! What each type of a table means as a number, a time or a key.

use super::*;

/// The first column that `--keep` gives for `x`, which must be the one that `--key` gives.
#[track_caller]
fn text_of(file: Vec<u8>) -> String {
    let folder = Folder::with(file);
    let [kept, key] = ["keep", "key"].map(|flag| {
        let out = folder.run(&format!("replay in.csv --rows 1 --stat count() --{flag} x --verbatim")).ok();
        out.lines().skip(1).map(|line| line.split(',').nth(1).unwrap()).collect::<Vec<_>>().join(" ")
    });
    assert_eq!(kept, key);
    kept
}

#[test]
fn a_typed_value_has_its_usual_text() {
    let half = <Float16Type as ArrowPrimitiveType>::Native::from_f32(0.1);
    let wide = Decimal256Array::from(vec![i256::from_string(&"12".repeat(25)).unwrap(), i256::from(-5)]);
    let cases: [(&dyn Array, &str); 16] = [
        (&Int8Array::from(vec![Some(-7), None]), "-7 "),
        (&UInt32Array::from(vec![u32::MAX]), "4294967295"),
        (&UInt64Array::from(vec![u64::MAX]), "18446744073709551615"),
        (&BooleanArray::from(vec![true, false]), "true false"),
        (&Float16Array::from(vec![half]), "0.1"),
        (&Float32Array::from(vec![0.1, 2.0]), "0.1 2.0"),
        (&Decimal128Array::from(vec![1250, -5]).with_precision_and_scale(30, 2).unwrap(), "12.50 -0.05"),
        (&wide.with_precision_and_scale(60, 2).unwrap(), &format!("{}.12 -0.05", "12".repeat(24))),
        (&Date32Array::from(vec![19_783]), "2024-03-01"),
        (&Time64MicrosecondArray::from(vec![28_800_500_000]), "08:00:00.5"),
        (&TimestampMillisecondArray::from(vec![1500]).with_timezone("+01:00"), "1970-01-01T00:00:01.5Z"),
        (&LargeStringArray::from(vec![Some("é"), None]), "é "),
        (&StringViewArray::from(vec!["more-than-twelve-bytes"]), "more-than-twelve-bytes"),
        (&BinaryArray::from(vec![&b"\xc3"[..], b"\xa9", b"a"]), "0xc3 0xa9 a"),
        (&DictionaryArray::<Int8Type>::from_iter([Some("a"), None, Some("a")]), "a  a"),
        (&DictionaryArray::new(Int8Array::from(vec![1, 0]), Arc::new(Int32Array::from(vec![5, 6]))), "6 5"),
    ];
    for (array, expected) in cases {
        let table = table([("x", array)]);
        assert_eq!(text_of(parquet(&table)), expected);
        assert_eq!(text_of(arrow_stream(&table, 2, None)), expected);
    }
}

#[test]
fn uuids_and_times_beyond_64_bits_of_nanoseconds() {
    let uuid = 0x123e4567_e89b_12d3_a456_426614174000u128.to_be_bytes().to_vec();
    let file = parquet_of::<FixedLenByteArrayType>("fixed_len_byte_array(16) x (UUID)", &[uuid.into()]);
    assert_eq!(text_of(file), "123e4567-e89b-12d3-a456-426614174000");
    let file =
        parquet_of::<Int96Type>("int96 x", &[1_721_426, 5_373_484].map(|day| Int96::from(vec![0, 0, day])));
    assert_eq!(
        replay(file, "--time x --rows 1 --stat n=count()").ok(),
        "x,n\n0001-01-01T00:00:00Z,1\n9999-12-31T00:00:00Z,1\n"
    );
}

#[test]
fn decimals_and_integers_keep_every_digit_in_and_out() {
    let cents = Decimal128Array::from(vec![10, 20, 900_719_925_474_099_301]).with_precision_and_scale(20, 2);
    let table =
        table([("d", &cents.unwrap()), ("i", &Int64Array::from(vec![(1 << 53) - 1, 2, i64::MAX - 2]))]);
    let folder = Folder::with(parquet(&table));
    let job = "replay in.csv --rows 2 --stat a=sum(d) --stat b=max(d) --stat c=sum(i) --stat e=mean(d)";
    let expected = "row,a,b,c,e\n\
        1,0.1,0.1,9007199254740991,0.1\n\
        2,0.3,0.2,9007199254740993,0.15\n\
        3,9007199254740993.21,9007199254740993.01,9223372036854775807,4503599627370497\n";
    assert_eq!(folder.run(job).ok(), expected);

    folder.run(&format!("{job} -o out.parquet")).ok();
    let read_back = folder
        .run("replay out.parquet --rows 1 --stat a=max(a) --stat b=max(b) --stat c=max(c) --stat e=max(e)");
    assert_eq!(read_back.ok(), expected);
}

#[test]
fn a_sum_of_typed_floats_is_a_float_even_if_it_is_whole() {
    let folder = Folder::with(parquet(&table([("v", &Float64Array::from(vec![5e15, 5e15 + 1.0]))])));
    let job = "replay in.csv --rows 2 --stat sum(v)";
    assert_eq!(last_column(&folder.run(job).ok()), "5000000000000000 1e16");
    folder.run(&format!("{job} -o out.parquet")).ok();
}

#[test]
fn a_time_of_day_is_its_count_as_a_time_or_a_number() {
    let file = parquet(&table([("x", &Time64MicrosecondArray::from(vec![28_800_500_000]))]));
    assert_eq!(replay(file, "--time x --rows 1 --stat s=sum(x)").ok(), "x,s\n28800500000,28800500000\n");
}

#[test]
fn counts_of_different_units_are_not_mixed() {
    let day = Date32Array::from(vec![0]);
    let file = |column: &dyn Array| arrow_file(&table([("d", &day), ("x", column)]), 1, None);
    let folder = Folder::new()
        .and("s", file(&DurationSecondArray::from(vec![1])))
        .and("ms", file(&DurationMillisecondArray::from(vec![1000])))
        .and("ms.parquet", parquet(&table([("x", &DurationMillisecondArray::from(vec![1000]))])))
        .and("clock-s", file(&Time32SecondArray::from(vec![1])))
        .and("clock-us", file(&Time64MicrosecondArray::from(vec![1_000_000])));
    let run = |flags: &str| folder.run(&format!("replay {flags} --rows 2"));
    run("s ms.parquet --stat sum(x)").fails(2, &["counts milliseconds", "s has seconds"]);
    run("s ms --stat sum(x)").fails(2, &["counts milliseconds", "s has seconds"]);
    run("clock-s clock-us --time x --stat count()").fails(2, &["counts microseconds"]);
    run("s --time x --time-unit ms --stat count()").fails(2, &["--time-unit has milliseconds"]);
    run("s --time d,x --stat count()").fails(2, &["time of day"]);
    assert_eq!(last_column(&run("clock-s clock-us --time d,x --stat distinct(x)").ok()), "1 1");
}

#[test]
fn long_decimals_stay_exact_beside_files_with_no_values_and_a_missing_neighbour() {
    let cents = Decimal128Array::from(vec![900_719_925_474_099_301, 900_719_925_474_099_302]);
    let folder = Folder::new()
        .and("log/0", parquet(&table([("d", &cents.with_precision_and_scale(20, 2).unwrap())])))
        .and("log/1", parquet(&table([("d", &NullArray::new(1))])))
        .and("log/2", "d\n");
    let job = "replay log --rows 3 --every 3 --missing 9007199254740993.020 --stat";
    assert_eq!(last_column(&folder.run(&format!("{job} sum(d)")).ok()), "9007199254740993.01");
    assert_eq!(last_column(&folder.run(&format!("{job} count(d)")).ok()), "1");
}

#[test]
fn a_parquet_side_joins_a_csv_side() {
    let table = table([("t", &Date32Array::from(vec![0, 0])), ("day", &Date32Array::from(vec![19_783, 1]))]);
    let folder = Folder::with("t,day\n1970-01-01 08:00,2024-03-01\n").and("other", parquet(&table));
    let out = folder.run("join-size in.csv other --on day --time t --window 1d --every 1d").ok();
    assert!(out.ends_with("Z,1,1,1,1,2\n"), "{out}");
}

#[test]
fn text_flags_leave_typed_values_alone_and_apply_to_strings() {
    let table = table([
        ("t", &TimestampMillisecondArray::from(vec![1000, 2000])),
        ("day", &Int32Array::from(vec![20_240_301, 20_240_302])),
        ("written", &StringArray::from(vec!["01/02/2024", "25/02/2024"])),
        ("v", &Float64Array::from(vec![1.234, -999.0])),
        ("n", &Int16Array::from(vec![-999, 4])),
        ("text", &StringArray::from(vec!["1.234", "2,5"])),
    ]);
    let run = |flags: &str| replay(parquet(&table), &format!("--rows 1 {flags}")).ok();
    let flags = "--delimiter ; --decimal comma --encoding shift_jis --no-header --time-format %Y";
    assert_eq!(
        run(&format!("--time t --stat v=max(v) {flags}")),
        "t,v\n1970-01-01T00:00:01Z,1.234\n1970-01-01T00:00:02Z,-999\n"
    );
    assert_eq!(
        run("--time written --stat x=max(text)"),
        "written,x\n2024-02-01T00:00:00Z,1234\n2024-02-25T00:00:00Z,2.5\n"
    );
    assert_eq!(
        run("--time day --time-format %Y%m%d --stat n=max(n) --missing -999"),
        "day,n\n2024-03-01T00:00:00Z,\n2024-03-02T00:00:00Z,4\n"
    );
}

#[test]
fn a_field_of_a_null_struct_is_missing_and_a_list_is_refused() {
    let field = Field::new("b", arrow_schema::DataType::Int32, false);
    let values: ArrayRef = Arc::new(Int32Array::from(vec![1, 2, 3]));
    let nested = StructArray::new(vec![field].into(), vec![values], Some(vec![true, false, true].into()));
    let list = ListArray::from_iter_primitive::<Int8Type, _, _>(vec![Some([Some(1)]); 3]);
    let table = table([("list", &list), ("a", &nested)]);
    for file in [parquet(&table), arrow_file(&table, 2, None)] {
        assert_eq!(last_column(&replay(&file, "--rows 1 --stat max(a.b)").ok()), "1  3");
        replay(&file, "--rows 1 --stat max(list)").fails(2, &["`list`", "no lists"]);
        replay(&file, "--rows 1 --stat max(a)").fails(2, &["is a struct", "`a.b`"]);
    }
}

#[test]
fn a_point_in_a_name_makes_no_struct() {
    let table = table([("host.id", &Int32Array::from(vec![7]))]);
    for file in [parquet(&table), arrow_file(&table, 2, None)] {
        let ran = Folder::new()
            .and("logs/host=a/0", file)
            .run("replay logs --key host --rows 1 --stat max(host.id)");
        assert!(ran.ok().ends_with("a,7\n"));
    }
}

#[test]
fn a_pattern_reads_a_time_of_day_as_its_text() {
    let file = parquet(&table([("t", &Time64MicrosecondArray::from(vec![28_800_000_000]))]));
    let job = "--time t --time-format %H:%M:%S --base-date 2024-03-01 --rows 1 --stat count()";
    assert_eq!(replay(&file, job).ok(), "t,count\n2024-03-01T08:00:00Z,1\n");
}

#[test]
fn values_that_come_as_bytes_or_in_another_type_than_their_partners_get_a_warning() {
    let one = |length: usize| [[&b"1"[..], &vec![0; length - 1]].concat().into()];
    let interval = parquet_of::<FixedLenByteArrayType>("fixed_len_byte_array(12) x (INTERVAL)", &one(12));
    let ran = replay(interval, "--rows 1 --stat first(x)").says(&["`x` of in.csv is read as bytes"]);
    assert_eq!(last_column(&ran.ok()), "0x310000000000000000000000");
    let wide = parquet_of::<FixedLenByteArrayType>("fixed_len_byte_array(16) x", &one(16));
    replay(wide, "--rows 1 --stat distinct(x)").says(&["128-bit integers"]).ok();

    let extension =
        std::collections::HashMap::from([("ARROW:extension:name".to_string(), "pandas.period".to_string())]);
    let month = Field::new("x", arrow_schema::DataType::Int64, false).with_metadata(extension);
    let schema = Arc::new(arrow_schema::Schema::new(vec![month]));
    let months = RecordBatch::try_new(schema, vec![Arc::new(Int64Array::from(vec![650]))]).unwrap();
    for file in [parquet(&months), arrow_file(&months, 1, None)] {
        replay(file, "--rows 1 --stat first(x)").says(&["pandas' periods"]).ok();
    }

    let floats = table([("t", &Int8Array::from(vec![1])), ("id", &Float64Array::from(vec![7.0]))]);
    let folder = Folder::with("t,id\n1,7\n").and("other", parquet(&floats));
    folder.run("join-size in.csv other --on id --time t --window 5 --every 5").says(&["1 is not 1.0"]).ok();
}

#[test]
fn a_condition_on_times_does_not_depend_on_their_spelling() {
    let seconds = [Some(28_800), Some(30_600), None, Some(32_400)];
    let typed = table([("t", &TimestampMillisecondArray::from_iter(seconds.map(|s| Some(1000 * s?))))]);
    let files = [
        parquet(&typed),
        "t,x\n1970-01-01T08:00,\n1970-01-01 08:30:00.0,\nNA,\n1 Jan 1970 9:00,\n".into(),
        "t,x\n01/01/1970 08:00,\n01/01/1970 8:30 AM,\n,1\n13/01/1970 00:00,\n".into(),
    ];
    for (condition, flags, expected) in [
        (">=1970-01-01 08:30:00", "", "0 1 1 2"),
        ("==1970-01-01T08:30", "--timezone Asia/Tokyo", "0 1 1 1"),
        ("<=1970-01-01T00:00Z", "--timezone UTC+8", "1 1 1 1"),
        (">1970-01-01", "", "1 2 2 3"),
    ] {
        for file in &files {
            let ran = replay(file, &format!("--rows 9 --stat 'n=count(where=t{condition})' {flags}"));
            assert_eq!(
                (ran.err.clone(), last_column(&ran.ok())),
                (String::new(), expected.into()),
                "{condition}"
            );
        }
    }
    replay("t\n1700000000\n", "--rows 9 --stat count(where=t>2024-03-01)")
        .fails(1, &["line 2", "a date-time"]);
}

#[test]
fn the_two_zeros_of_a_float_are_one_key_and_another_spelling_is_noticed() {
    let floats = parquet(&table([("x", &Float64Array::from(vec![-0.0, 0.0, 1e-5]))]));
    assert_eq!(last_column(&replay(&floats, "--rows 9 --key x --stat count()").ok()), "1 2 1");
    assert_eq!(last_column(&replay(&floats, "--rows 9 --stat distinct(x)").ok()), "1 1 2");
    for (text, is_doubted) in [("1e-05", true), ("1e-5", false)] {
        let folder = Folder::with(&floats).and("other", format!("x\n{text}\n"));
        let ran = folder.on_any_workers("replay in.csv other --rows 9 --stat distinct(x)");
        assert_eq!(ran.err.contains("in two ways"), is_doubted);
    }
}

#[test]
fn a_narrow_float_is_missing_by_its_full_text_too() {
    let file = parquet(&table([("x", &Float32Array::from(vec![1.0, f32::MIN]))]));
    let job = "--rows 2 --every 2 --missing=-3.4028234663852886e+38 --stat a=count(x) --stat b=min(x)";
    assert!(replay(file, job).ok().ends_with(",1,1\n"));
}

#[test]
fn a_date_of_64_bits_keeps_a_time_of_day() {
    for (milliseconds, time) in [(86_400_000, "1970-01-02T00:00:00Z"), (3_600_000, "1970-01-01T01:00:00Z")] {
        let file = arrow_file(&table([("t", &Date64Array::from(vec![milliseconds]))]), 1, None);
        assert_eq!(replay(file, "--time t --rows 1 --stat n=count()").ok(), format!("t,n\n{time},1\n"));
    }
}

#[test]
fn a_narrow_fill_value_is_missing_beside_a_file_of_text() {
    let filled = parquet(&table([("v", &Float32Array::from(vec![9.969_21e36, 2.0]))]));
    let folder = Folder::new().and("a.parquet", filled).and("b.csv", "v\n1\n");
    let job = "replay a.parquet b.csv --rows 3 --every 3 --missing 9.969209968386869e36";
    assert_eq!(last_column(&folder.run(&format!("{job} --stat sum(v)")).ok()), "3");
    folder.run(&format!("{job} --stat distinct(v)")).says(&["another spelling"]).ok();
}

#[test]
fn a_duration_in_parquet_keeps_its_unit_in_a_dictionary_or_a_struct() {
    let second: ArrayRef = Arc::new(DurationMillisecondArray::from(vec![1000]));
    let coded = DictionaryArray::<Int8Type>::new(vec![0].into(), second.clone());
    let nested =
        StructArray::from(vec![(Arc::new(Field::new("d", second.data_type().clone(), true)), second)]);
    let folder = Folder::with(parquet(&table([("c", &coded), ("n", &nested)])));
    for column in ["c", "n.d"] {
        let ran = folder.run(&format!("replay in.csv --time {column} --time-unit s --rows 1 --stat count()"));
        ran.fails(2, &["counts milliseconds"]);
    }
}

#[test]
fn a_category_that_no_row_has_gets_no_warning() {
    let keys = DictionaryArray::<Int8Type>::new(
        vec![0; 4].into(),
        Arc::new(StringArray::from(vec!["1", " z", "1.0"])),
    );
    let ran = replay(arrow_file(&table([("k", &keys)]), 4, None), "--key k --rows 9 --stat count()");
    assert_eq!((last_column(&ran.out), ran.err), ("1 2 3 4".into(), String::new()));
}

#[test]
fn the_dictionary_of_a_stream_may_grow_and_be_replaced() {
    let batch = |entries: &[&str]| {
        let last = vec![entries.len() as i8 - 1].into();
        table([("x", &DictionaryArray::<Int8Type>::new(last, Arc::new(StringArray::from(entries.to_vec()))))])
    };
    let batches = [&["a"][..], &["a", "b"], &["c"], &["c", "d", "e"], &["f"]].map(batch);
    let options = packed(None).with_dictionary_handling(arrow_ipc::writer::DictionaryHandling::Delta);
    let mut writer = StreamWriter::try_new_with_options(Vec::new(), &batches[0].schema(), options).unwrap();
    batches.iter().for_each(|batch| writer.write(batch).unwrap());
    assert_eq!(text_of(writer.into_inner().unwrap()), "a b c e f");
}
