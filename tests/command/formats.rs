//! Every way of saving one table gives the answers of the clean one.

use std::io::Write;

use crate::support::{Folder, gzip, last_column, replay};

const CLEAN: &str = "t,k,v\n1,Köln,2\n2,b,3\n3,Köln,4\n";
const FLAGS: &str = "--time t --key k --window 10 --stat s=sum(v)";
const EXPECTED: &str = "t,k,s\n1,Köln,2\n2,b,3\n3,Köln,6\n";
const JSON_LINES: &str = r#"{"t":1,"k":"K\u00f6ln","v":2}
{ "v": "3", "k": "b", "more": [{"v": 9}], "t": 2.0 }

{"t":3,"k":"Köln","other":NaN,"v":4e0}"#;

#[track_caller]
fn assert_reads(input: impl AsRef<[u8]>, flags: &str) {
    let (shown, flags) = (String::from_utf8_lossy(input.as_ref()), format!("{FLAGS} {flags}"));
    assert_eq!(replay(&input, &flags).ok(), EXPECTED, "as a file: {shown:?}");
    assert_eq!(
        Folder::new().pipe(&format!("replay - {flags}"), &input).ok(),
        EXPECTED,
        "as a pipe: {shown:?}"
    );
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn delimiters_and_line_breaks() {
    for delimiter in [",", ";", "\t", "|", ", "] {
        for newline in ["\n", "\r\n", "\r", "\r\r\n"] {
            assert_reads(CLEAN.replace(',', delimiter).replace('\n', newline), "");
        }
    }
    assert_reads(CLEAN.trim_end(), "");
    assert_reads(CLEAN.replace(',', ":"), "--delimiter :");
}

#[test]
fn encodings() {
    assert_reads(format!("\u{feff}{CLEAN}"), "");
    for text in [format!("\u{feff}{CLEAN}"), CLEAN.into(), format!("\u{feff}{JSON_LINES}")] {
        assert_reads(utf16(&text, u16::to_le_bytes), "");
        assert_reads(utf16(&text, u16::to_be_bytes), "");
    }
    let western = encoding_rs::WINDOWS_1252.encode(CLEAN).0;
    assert_reads(&western, "");
    replay(&western, FLAGS).says(&["Windows-1252", "--encoding"]);
    replay(&western, &format!("{FLAGS} --encoding utf-8")).fails(1, &["line 2", "UTF-8"]);
    assert_reads(encoding_rs::MACINTOSH.encode(CLEAN).0, "--encoding macintosh");
    let count = "--rows 9 --key k --stat count()";
    replay(b"k\nJos\xe9\n", &format!("{count} --encoding shift_jis")).says(&["not all Shift_JIS"]).ok();
    replay(&utf16("k,v\n1,oslo", u16::to_le_bytes)[..19], count).says(&["not all UTF-16LE"]).ok();
    for header in ["t,k\r\n", "t,k\n", "\u{feff}t,k\n", &format!("t,k\n{}", "1,a\n".repeat(2000))] {
        let appended = [header.as_bytes(), &utf16("1,a\r\n2,b\r\n", u16::to_le_bytes)].concat();
        replay(appended, count).fails(1, &["changes to UTF-16"]);
    }
    for rows in ["ann\r\nbob\r\n", "ann\nbob\n"] {
        replay([utf16("k\r\nann\r\n", u16::to_le_bytes), rows.into()].concat(), count)
            .says(&["changes from UTF-16"]);
    }
    for name in ["上报时间", "地上気温", "开销", "время"] {
        for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            let log = format!("{name},v\n{}", format!("{},1\n", "длинный текст ".repeat(20)).repeat(2));
            assert_eq!(replay(utf16(&log, bytes), "--rows 9 --stat s=sum(v)").ok(), "row,s\n1,1\n2,2\n");
        }
    }
    assert_eq!(replay(utf16("k,v\n1,ਪੰਜਾਬ", u16::to_le_bytes), count).err, "");
    replay(encoding_rs::WINDOWS_1251.encode("знач\n1\n").0, "--rows 9 --stat sum(знач)")
        .fails(2, &["--encoding"]);
    assert_eq!(replay("FEA1,v\n1,2\n", "--rows 9 --stat s=sum(v)").ok(), "row,s\n1,2\n");
    let scraped = ["k\na\u{fffd}\n".as_bytes(), b"\xe9\n"].concat();
    replay(scraped, &format!("{count} --encoding utf-8")).fails(1, &["line 3", "UTF-8"]);
}

#[test]
fn what_stands_around_the_rows() {
    for above in [
        "Readings export\n\n",
        "Readings, March\n",
        "Readings,,\n,,\n",
        "# v, by t\n# and k\n",
        "\n\n",
        "sep=,\n",
        "v\n",
    ] {
        assert_reads(format!("{above}{CLEAN}"), "");
    }
    assert_reads(format!("sep=:\r\n{}", CLEAN.replace(',', ":")), "");
    assert_reads(CLEAN.replace('\n', "\n\n,,\n  \n"), "");
    assert_reads(CLEAN.replace('\n', ",,\n"), "");
    assert_reads(CLEAN.replacen('\n', ",\n", 1), "");
    assert_reads(CLEAN.replace("t,k,v", " T ,K,\"V \""), "");
    assert_reads(CLEAN.replace("3,K", "t,k,v\n3,K"), "");
    for header in ["\"t\",\"k\",\"v\"\n", "T,K,V\n", "\u{feff}"] {
        assert_reads(CLEAN.replace("3,K", &format!("{header}3,K")), "");
    }
    assert_reads(format!("{}\x1a", CLEAN.trim_end()), "");
    assert_reads(
        CLEAN.lines().map(|line| format!("\"{}\"\r\n", line.replace(',', "\",\""))).collect::<String>(),
        "",
    );
}

#[test]
fn a_european_spreadsheet() {
    let input = encoding_rs::WINDOWS_1252
        .encode("Zeit;k;Wert\r\n13.01.2024 08:00;Köln;1,5\r\n13.01.2024 09:00;Köln;2,25\r\n;;\r\n")
        .0;
    let out = replay(input, "--time Zeit --key k --window 1d --stat s=sum(Wert)").ok();
    assert_eq!(out, "Zeit,k,s\n2024-01-13T08:00:00Z,Köln,1.5\n2024-01-13T09:00:00Z,Köln,3.75\n");
}

#[test]
fn a_title_in_utf16_above_tabs_and_a_header_in_other_letters() {
    let input = utf16("\u{feff}Readings export\n\n T \tV\n1\t3\n2\t8\n", u16::to_le_bytes);
    assert_eq!(
        replay(input, "--time t --window 10 --stat m=max(v)").says(&["header is on line 3"]).ok(),
        "t,m\n1,3\n2,8\n"
    );
}

#[test]
fn columns_by_number() {
    assert_eq!(
        replay("1;a;2\n2;a;3\n", "--no-header --time 1 --key 2 --window 9 --stat sum(3)").ok(),
        "1,2,sum_3\n1,a,2\n2,a,5\n"
    );
    replay("1;a;2\n", "--no-header --rows 9 --stat sum(4)").fails(2, &["columns 1 to 3"]);
}

#[test]
fn compression() {
    for text in [CLEAN, JSON_LINES] {
        assert_reads(gzip(text), "");
        assert_reads([gzip(&text[..9]), gzip(&text[9..])].concat(), "");
        assert_reads(zstd::encode_all(text.as_bytes(), 1).unwrap(), "");
        assert_reads(gzip(utf16(text, u16::to_le_bytes)), "");
    }
    for packed in [gzip(CLEAN), zstd::encode_all(CLEAN.as_bytes(), 1).unwrap()] {
        replay(&packed[..packed.len() - 6], FLAGS).fails(1, &["cannot read in.csv"]);
    }
    replay(b"PK\x03\x04", FLAGS).fails(1, &["zip"]);
}

#[test]
fn padded_gzip_and_zstd_with_a_long_window() {
    assert_reads([gzip(&CLEAN[..9]), vec![0; 3], gzip(&CLEAN[9..]), vec![0; 100_000]].concat(), "");
    replay([gzip(CLEAN), b"\0\0more".into()].concat(), FLAGS).fails(1, &["cannot read in.csv"]);
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.window_log(29).unwrap();
    encoder.write_all(CLEAN.as_bytes()).and_then(|()| encoder.flush()).unwrap();
    assert_reads(encoder.finish().unwrap(), "");
}

#[test]
fn other_formats_are_named_with_a_way_to_convert_them() {
    let tar = [&b"in.csv"[..], &[0; 251], b"ustar\x0000", &[0; 247], CLEAN.as_bytes()].concat();
    let noise = Vec::from_iter((7..2000u32).map(|index| (index * index / 7) as u8));
    let cases: [(&[u8], _); 9] = [
        (b"PK\x03\x04\x14\0[Content_Types].xml", ["xlsx", "as CSV"]),
        (b"BZh91AY&SY", ["bz2", "bzip2 -dc"]),
        (b"\xfd7zXZ\0", ["xz", "xz -dc"]),
        (b"\x04\x22\x4d\x18\x64", ["lz4", "lz4 -dc"]),
        (&tar, ["tar archive", "tar -xf"]),
        (&gzip(&tar), ["tar archive", "tar -xf"]),
        (&gzip(gzip(CLEAN)), ["twice", "gzip"]),
        (&[&gzip(CLEAN)[..], b"2,2\n"].concat(), ["follows", "gzip"]),
        (&noise, ["binary", "no format"]),
    ];
    for (input, words) in cases {
        replay(input, FLAGS).fails(1, &words);
        Folder::new().pipe("replay --rows 1 --stat count()", input).fails(1, &words);
    }
}

#[test]
fn json_lines() {
    assert_reads(JSON_LINES, "");
    let mixed = "{\"t\":1,\"k\":7,\"v\":2}\n{\"k\":\"x\",\"t\":2,\"v\":null}\n{\"t\":3,\"k\":\"7\"}\n{\"t\":4,\"k\":7,\"v\":0.5}\n";
    assert_eq!(
        replay(mixed, &format!("{FLAGS} --every 10")).ok(),
        "window_start,window_end,k,s\n0,10,7,2.5\n0,10,x,\n"
    );
    let nested = "{\"a\":5}\n{\"A\":{\"b\":{\"c\":1.234}}}\n{\"A.b\":{\"c\":-Infinity}}\n";
    assert_eq!(last_column(&replay(nested, "--rows 1 --stat max(a.b.c)").ok()), " 1.234 -inf");
    replay(nested, "--rows 1 --stat max(A.b.d)").fails(2, &["no field `A.b.d`", "did you mean `A.b.c`"]);
    replay("{\"v\":1}\n{\"v\":2\n", "--rows 1 --stat max(v)").fails(1, &["line 2", "JSON"]);
    assert_eq!(
        last_column(&replay("[{\"v\":1,\"w\":1},\n{\"v\":2}]\n", "--rows 1 --stat max(v)").ok()),
        "1 2"
    );
}

#[test]
fn several_files_of_any_kind_are_one_log() {
    let folder = Folder::with("t,k,v\n3,Köln,4\n")
        .and("b", gzip("v;extra;t;k\n2;x;1;Köln\n"))
        .and("c", "{\"t\":2,\"k\":\"b\",\"v\":3}")
        .and("d", "");
    assert_eq!(
        folder.on_any_workers(&format!("replay in.csv b c d {FLAGS}")).says(&["d is empty"]).ok(),
        EXPECTED
    );
    assert_eq!(
        folder.on_any_workers("replay c in.csv b --rows 2 --stat s=sum(v)").ok(),
        "row,s\n1,3\n2,7\n3,6\n"
    );
    assert_eq!(replay("t,k,v\n", &FLAGS.replace("10", "1h")).ok(), "t,k,s\n");
}

#[test]
fn quoted_line_breaks_across_the_ends_of_chunks() {
    let note = |row: usize| format!("\"{}\"", "9,\"\"x\"\",9\n".repeat(row % 40));
    let rows: String = (1..=4000).map(|row| format!("{row},{},1\n", note(row))).collect();
    let out = replay(
        format!("t,note,v\n{rows}"),
        "--time t --window 1000000 --every 1000000 --stat sum(v) --stat distinct(note)",
    )
    .ok();
    assert_eq!(out, "window_start,window_end,sum_v,distinct_note\n0,1000000,4000,39\n");
    let line = format!("line {},", 2 + rows.lines().count());
    replay(format!("t,note,v\n{rows}1,,x\n"), "--rows 1 --stat sum(v)").fails(1, &[&line]);
}

#[test]
fn with_no_header_a_row_may_start_like_a_comment_and_end_in_an_empty_cell() {
    let counts = |input| last_column(&replay(input, "--no-header --rows 9 --stat count(1)").ok());
    assert_eq!(counts("# 1,5,\n# 2,7,\n# 3,9,gift\n"), "1 2 3");
    assert_eq!(counts("#go,\n#rust,1\nfoo,2\n"), "1 2 3");
    assert_eq!(counts("# a title,\nfoo,1\nbar,2\n"), "1 2");
}

#[test]
fn a_line_of_progress_does_not_make_carriage_returns_the_line_ends() {
    assert_reads(format!("loading 50%\rloading 100%\n{CLEAN}"), "");
    replay("loading\rt,v\n1,1\n2,2\n", "--time t --rows 9 --stat sum(v)").fails(2, &["no column `t`"]);
}

#[test]
fn one_pipe_is_not_read_twice() {
    for sides in ["- -", "- /dev/stdin"] {
        let job = format!("join-size {sides} --on v --time t --window 9 --every 9");
        Folder::new().pipe(&job, CLEAN).fails(2, &["standard input can be read only once"]);
    }
}

#[test]
fn last_columns_may_have_no_name_and_an_empty_row_may_have_quotes() {
    let sums = |log: &str| replay(log, "--rows 2 --stat sum(v)");
    for log in [
        "t,v,,\r\n1,5,,\r\n2,6,,refund\r\n",
        "t\tv\t\n1\t5\tx\n2\t6\ty\n",
        "\"t\",\"v\"\n\"1\",\"5\"\n\"\",\"\"\n\"3\",\"6\"\n",
    ] {
        assert_eq!(last_column(&sums(log).ok()), "5 11", "{log}");
    }
    sums("t,v,\n1,5,\n2,6,\n3,1,234,x\n").fails(1, &["line 4", "3 fields, not 4"]);
    assert_eq!(last_column(&sums("v\n5\n\"\"\n6\n").ok()), "5 5 6");
}

#[test]
fn utf_16_needs_no_mark_under_a_header_in_another_script() {
    for name in ["время", "时间"] {
        for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            let log = Vec::from_iter(format!("{name},v\n1,5\n2,6\n").encode_utf16().flat_map(bytes));
            assert_eq!(
                last_column(&replay(log, &format!("--time {name} --rows 2 --stat sum(v)")).ok()),
                "5 11"
            );
        }
    }
}

#[test]
fn line_feeds_in_quoted_cells_do_not_outvote_carriage_returns() {
    for rows in [2, 5000] {
        let log = format!("v,address\r{}", "1,\"High St\nTown\nShire\"\r".repeat(rows));
        let sums = replay(log, "--rows all --stat sum(v)").ok();
        assert!(sums.ends_with(&format!("\n{rows},{rows}\n")), "{rows}");
    }
}

#[test]
fn half_a_surrogate_pair_in_a_name_hides_no_field() {
    let log =
        r#"{"a":{"b":1,"v":1}}|{"a":{"caf\udce9":1,"v":2}}|{"\udce9":1,"a":{"v":4}}|"#.replace('|', "\n");
    assert_eq!(last_column(&replay(log, "--rows 9 --stat sum(a.v)").ok()), "1 3 7");
}

#[test]
fn compressed_text_that_ends_early_is_said_to() {
    let log = format!("v\n{}", "1\n".repeat(9000));
    for packed in [gzip(&log), zstd::encode_all(log.as_bytes(), 1).unwrap()] {
        replay(&packed[..packed.len() - 5], "--rows 9 --stat sum(v)").fails(1, &["cut short"]);
    }
}

#[test]
fn with_no_header_an_object_may_be_the_first_cell() {
    let ran = replay("{\"a\":1}\t5\n{\"a\":2}\t6\n", "--no-header --rows 9 --stat sum(2)");
    assert_eq!(last_column(&ran.ok()), "5 11");
}

#[test]
fn a_header_of_numpy_matches_in_any_case() {
    assert_eq!(last_column(&replay("# T,V\n1,5\n", "--time t --window 9 --stat sum(v)").ok()), "5");
}

#[test]
fn joined_files_may_each_name_their_delimiter() {
    let ran = replay("sep=;\nk;v\na;1\n".repeat(2), "--rows 9 --stat count()");
    assert_eq!(last_column(&ran.ok()), "1 2");
}

#[test]
fn a_rule_and_a_header_with_other_padding_are_no_rows() {
    for log in [
        "| k | v |\n|---|:--|\n| a | 1 |\n",
        " k | v\n---+---\n a | 1\n",
        "k ,v\na,1\nk,v\n",
        "k,v\na,1\nk ,v\n",
    ] {
        assert_eq!(last_column(&replay(log, "--rows 9 --stat distinct(k)").ok()), "1", "{log}");
    }
}
