//! The formats of the output, picked by name.

use std::fs;
use std::io::{Read, Write};

use crate::support::{Folder, Ran, signal, wait_until};

const INPUT: &str = "t,k,v\n1,\"a,b\",1.5\n2,c\td,\n";
const JOB: &str = "replay in.csv --time t --key k --window 5 --stat m=max(v) --stat top=top(v)";
const CSV: &str = "t,k,m,top\n1,\"a,b\",1.5,[1.5]\n2,c\td,,[]\n";
const OBJECTS: [&str; 2] =
    [r#"{"t":1,"k":"a,b","m":1.5,"top":[1.5]}"#, r#"{"t":2,"k":"c\td","m":null,"top":[]}"#];

/// A name for each way of writing a file.
fn names() -> Vec<&'static str> {
    let typed = ["out.parquet", "out.arrow"].into_iter().filter(|_| cfg!(feature = "parquet"));
    ["out.json", "out.tsv.gz", "out.json.zst"].into_iter().chain(typed).collect()
}

fn decompressed(folder: &Folder, name: &str) -> String {
    let bytes = fs::read(folder.path(name)).unwrap();
    let mut text = String::new();
    match name.to_lowercase().rsplit('.').next() {
        Some("gz") => flate2::read::GzDecoder::new(&bytes[..]).read_to_string(&mut text),
        Some("zst") => zstd::Decoder::new(&bytes[..]).unwrap().read_to_string(&mut text),
        _ => (&bytes[..]).read_to_string(&mut text),
    }
    .unwrap();
    text
}

fn take(folder: &Folder, name: &str) -> Vec<u8> {
    let bytes = fs::read(folder.path(name)).unwrap();
    fs::remove_file(folder.path(name)).unwrap();
    bytes
}

#[test]
fn the_name_picks_the_format_unless_a_flag_does() {
    let (folder, lines) = (Folder::with(INPUT), OBJECTS.join("\n") + "\n");
    let (tsv, array) = ("t\tk\tm\ttop\n1\ta,b\t1.5\t[1.5]\n2\t\"c\td\"\t\t[]\n", OBJECTS.join(",\n"));
    for (name, flag, expected) in [
        ("out.txt", "", CSV),
        ("out.gz", "", CSV),
        ("out.TSV", "", tsv),
        ("out.ndjson.ZST", "", &lines),
        ("out.json.gz", "", &format!("[\n{array}\n]\n")),
        ("out.parquet", "--output-format csv", CSV),
        ("out.csv.gz", "--output-format jsonl", &lines),
    ] {
        folder.run(&format!("{JOB} -o {name} {flag}")).ok();
        assert_eq!(decompressed(&folder, name), expected, "{name}");
    }
    folder.run(&format!("{JOB} --parts parts --output-format tsv")).ok();
    assert_eq!(folder.read("parts/part-0.tsv"), tsv);
    folder.run(&format!("{JOB} -o out.parquet.gz")).fails(2, &["after a text format"]);
}

#[test]
fn an_empty_result_is_a_valid_file() {
    let folder = Folder::with("t,k,v\n");
    for (name, expected) in [("out.json", "[\n]\n"), ("out.jsonl.gz", ""), ("out.csv.zst", "t,k,m,top\n")] {
        folder.run(&format!("{JOB} -o {name}")).ok();
        assert_eq!(decompressed(&folder, name), expected);
    }
}

#[test]
fn other_outputs_are_compressed_by_name_and_refuse_a_format_they_lack() {
    let folder = Folder::with(format!("{INPUT}3,e,oops\n"));
    folder.run(&format!("{JOB} --on-error skip --rejects bad.csv.gz")).ok();
    assert_eq!(decompressed(&folder, "bad.csv.gz"), "t,k,v\n3,e,oops\n");
    folder.run("generate --rows 50 -o log.csv.zst").ok();
    assert_eq!(decompressed(&folder, "log.csv.zst"), folder.run("generate --rows 50").ok());
    let compare = "compare log.csv.zst --rows 5 --stat max(value) -w 1 -o";
    folder.run(&format!("{compare} found.json.gz")).ok();
    serde_json::from_str::<serde_json::Value>(&decompressed(&folder, "found.json.gz")).unwrap();
    for command in ["generate -o", compare] {
        folder.run(&format!("{command} log.parquet")).fails(2, &["asks for parquet"]);
    }
    assert!(!folder.path("log.parquet").exists());
}

#[test]
fn a_live_array_shows_each_answer_at_once() {
    let folder = Folder::new();
    let mut child = folder.start("replay - --rows 2 --stat m=max(v) --output-format json");
    let mut stdin = child.stdin.take().unwrap();
    for (input, expected) in
        [("{\"v\":5}\n", "[\n{\"row\":1,\"m\":5}"), ("{\"v\":7}\n", ",\n{\"row\":2,\"m\":7}")]
    {
        stdin.write_all(input.as_bytes()).unwrap();
        let mut got = vec![0; expected.len()];
        child.stdout.as_mut().unwrap().read_exact(&mut got).unwrap();
        assert_eq!(got, expected.as_bytes());
    }
    drop(stdin);
    assert_eq!(Ran::of(child).ok(), "\n]\n");
}

const LONG_JOB: &str = "replay in.csv --time time --key key --window 300 --emit-empty --keep item \
    --stat max(value) --stat frequent(item,k=1)";

#[test]
fn the_bytes_are_the_same_on_any_workers_and_processes() {
    let folder = Folder::generated("--rows 15000 --keys 100").with_hosts(2);
    for name in names() {
        let job = format!("{LONG_JOB} -o {name}");
        folder.run(&format!("{job} -w 1")).ok();
        let expected = take(&folder, name);
        let start = |process| folder.start(&format!("{job} -w 2 -n 2 -p {process} --hostfile hosts"));
        [0, 1].map(start).into_iter().for_each(|child| _ = Ran::of(child).ok());
        assert!(take(&folder, name) == expected, "{name}");
    }
}

#[test]
fn a_killed_run_and_a_finished_one_resume_to_the_unbroken_runs_bytes() {
    let folder = Folder::generated("--rows 40000 --keys 100");
    for name in names() {
        folder.run(&format!("{LONG_JOB} -o {name}")).ok();
        let expected = take(&folder, name);
        let job = format!("{LONG_JOB} -o {name} --snapshots saved --snapshot-every 0s");
        let child = folder.start(&format!("{job} -w 1"));
        let has_snapshot = |number| folder.path(&format!("saved/snapshot-0000000{number}.manifest")).exists();
        wait_until(|| (1..10).any(has_snapshot));
        signal(&child, "KILL");
        Ran::of(child);
        for workers in [3, 2] {
            folder.run(&format!("{job} -w {workers}")).says(&["resumed at"]).ok();
            assert!(fs::read(folder.path(name)).unwrap() == expected, "{name}");
            assert_eq!(folder.names(), ["in.csv", name, "saved"]);
        }
        fs::write(folder.path(name), "something else").unwrap();
        folder.run(&job).fails(1, &["does not hold what was written"]);
        take(&folder, name);
        fs::remove_dir_all(folder.path("saved")).unwrap();
    }
}

#[cfg(not(feature = "parquet"))]
#[test]
fn a_build_without_parquet_says_what_it_needs() {
    Folder::with(INPUT).run(&format!("{JOB} -o out.arrow")).fails(2, &["--features parquet"]);
}
