//! Files at both ends of a job.

use std::fs;
use std::path::Path;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use timely::dataflow::operators::Concat;
use timely::dataflow::operators::vec::Map;
use timely_windows::cluster::Cluster;
use timely_windows::files::{Log, OutputFile};
use timely_windows::job::{Job, Partition, Partitions, Status};
use timely_windows::{Compound, Count, Event, Reshape, Sliding, Sum, Window};

use crate::support::{copy_of_golden, golden, rerun};

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Side {
    Buy,
    Sell,
}

#[derive(Clone, Serialize, Deserialize)]
struct Trade {
    symbol: String,
    side: Side,
    shares: u8,
    price: Option<f64>,
}

/// Copies a folder of these files to `output`, and gives that or the error.
fn copy(
    files: &[(&str, &str)],
    output: &str,
    adjust: fn(Log<Trade>) -> Log<Trade>,
) -> Result<String, String> {
    let folder = tempfile::tempdir().unwrap();
    let (logs, out) = (folder.path().join("logs"), folder.path().join(output));
    fs::create_dir(&logs).unwrap();
    files.iter().for_each(|(name, text)| fs::write(logs.join(name), text).unwrap());
    let on = |workers, out: &Path| {
        let (log, output) = (adjust(Log::new([&logs], "at")), OutputFile::new(out));
        let outcome = Job::new(Cluster::threads(workers).unwrap()).run(move |flow| {
            let trades = flow.read(&log).map(|trade| trade.with_key(0u8));
            flow.write(trades, &output);
            Ok(())
        });
        assert_eq!(outcome.is_ok(), out.exists());
        outcome.map(|_| fs::read_to_string(out).unwrap()).map_err(|error| error.to_string())
    };
    let copied = on(1, &out);
    assert_eq!(copied, on(3, &out));
    copied
}

const HEADER: &str = "at,symbol,side,shares,price\n";

#[test]
fn files_of_any_format_and_order_are_one_log_of_structs() {
    let csv = format!("{HEADER}1970-01-01T00:00:03Z,\"A,B\",buy,7,1.5\n1970-01-01T00:00:01Z,C,sell,8,NA\n");
    let json = r#"{"shares":9,"side":"buy","at":"1970-01-01T01:00:02.5+01:00","symbol":"D","other":[]}"#;
    let files = [("a.csv", &csv[..]), ("b.jsonl", json)];
    assert_eq!(
        copy(&files, "out.csv", |log| log).unwrap(),
        "time,key,symbol,side,shares,price\n1000,0,C,sell,8,\n2500,0,D,buy,9,\n3000,0,\"A,B\",buy,7,1.5\n"
    );
    assert_eq!(
        copy(&files[1..], "out.jsonl", |log| log.time_decimals(0)).unwrap(),
        "{\"time\":2,\"key\":0,\"value\":{\"symbol\":\"D\",\"side\":\"buy\",\"shares\":9,\"price\":null}}\n"
    );
}

#[test]
fn a_cell_that_does_not_fit_its_field_is_named_by_file_line_and_column() {
    for (row, column) in [("2,A,buy,256,1", "shares"), ("2,A,hold,1,1", "side"), ("2,A,buy,,1", "shares")] {
        let files = [("day.csv", &format!("{HEADER}1,A,buy,1,1\n{row}\n")[..])];
        let error = copy(&files, "out.csv", |log| log).unwrap_err();
        assert!(["day.csv", "line 3", column].iter().all(|word| error.contains(word)), "{error}");
        assert_eq!(copy(&files, "out.tsv", Log::skip_bad_rows).unwrap().lines().count(), 2);
    }
}

#[test]
fn a_missing_column_and_an_unknown_output_format_are_errors() {
    let error = copy(&[("a.csv", "at,symbol,side\n1,A,buy\n")], "out.csv", |log| log).unwrap_err();
    assert!(error.contains("shares"), "{error}");
    let error = copy(&[("a.csv", HEADER)], "out.xlsx", |log| log).unwrap_err();
    assert!(error.contains("must end in .csv, .tsv, .jsonl or .ndjson"), "{error}");
}

#[test]
fn a_job_refuses_to_write_into_its_input_or_to_resume_with_another_reading() {
    let folder = tempfile::tempdir().unwrap();
    let logs = folder.path().join("logs");
    fs::create_dir(&logs).unwrap();
    let rows = String::from_iter((0..40_000).map(|time| format!("{time},A,buy,1,NA\n")));
    fs::write(logs.join("a.csv"), format!("{HEADER}{rows}")).unwrap();
    let run = |log: Log<Trade>, outputs: &[&str]| {
        let outputs = Vec::from_iter(outputs.iter().map(|name| OutputFile::new(folder.path().join(name))));
        let job =
            Job::new(Cluster::threads(1).unwrap()).snapshots(folder.path().join("saved"), Duration::MAX);
        let outcome = job.run(move |flow| {
            let trades = flow.read(&log).map(|trade| trade.with_key(0u8));
            outputs.iter().for_each(|output| flow.write(trades.clone(), output));
            Ok(())
        });
        outcome.err().map(|error| error.to_string()).unwrap_or_default()
    };
    let log = || Log::new([&logs], "at");
    assert!(run(log(), &["logs/a.csv"]).contains("outside the input"));
    assert!(run(log(), &["logs/../logs/new.csv"]).contains("outside the input"));
    assert!(run(log(), &["out.csv", "./out.csv"]).contains("one sink only"));
    assert_eq!(run(log(), &["logs/_out.csv"]), "");
    assert!(run(log().timezone("Europe/Berlin"), &["logs/_out.csv"]).contains("time zone"));
    assert!(run(log().time_decimals(0), &["logs/_out.csv"]).contains("times are cut"));
    assert!(run(log().skip_bad_rows(), &["logs/_out.csv"]).contains("bad rows"));
}

/// Sums shares over `days` files of twenty rows, with its snapshots and its output in `folder`.
fn golden_job(folder: &Path, days: i64) -> String {
    let (logs, out) = (tempfile::tempdir().unwrap(), folder.join("out.csv"));
    for day in 0..days {
        let rows =
            String::from_iter((20 * day..20 * day + 20).map(|time| format!("{time},A,buy,{time},NA\n")));
        fs::write(logs.path().join(format!("{day}.csv")), format!("{HEADER}{rows}")).unwrap();
    }
    let (log, output) = (Log::<Trade>::new([logs.path()], "at"), OutputFile::new(&out));
    let job = Job::new(Cluster::threads(days as usize).unwrap()).snapshots(folder, Duration::MAX);
    let outcome = job.run(move |flow| {
        assert_eq!(flow.resumed_at() > Some(0), days > 2);
        let shares = flow.read(&log).map(|trade| trade.with_key(0u8).map(|trade| trade.shares));
        flow.write(shares.sliding(Window::time(30)?, Sum)?.answers, &output);
        Ok(())
    });
    outcome.unwrap();
    fs::read_to_string(out).unwrap()
}

#[test]
fn the_golden_snapshot_of_a_job_in_format_2_goes_on_to_the_right_answers() {
    let sum = |time: i64| format!("{time},0,{}\n", ((time - 29).max(0)..=time).sum::<i64>());
    let expected = format!("time,key,value\n{}", String::from_iter((0..60).map(sum)));
    assert_eq!(golden_job(copy_of_golden("job-2").path(), 3), expected);
}

#[test]
#[ignore = "writes the golden snapshot of a new format version"]
fn write_a_golden_snapshot() {
    fs::create_dir(golden("job-new")).unwrap();
    golden_job(&golden("job-new"), 2);
    fs::remove_file(golden("job-new").join("lock")).unwrap();
}

#[test]
fn an_output_that_is_a_link_stays_one() {
    let folder = tempfile::tempdir().unwrap();
    let target = folder.path().join("target.csv");
    fs::write(&target, "")
        .and_then(|()| std::os::unix::fs::symlink(&target, folder.path().join("out.csv")))
        .unwrap();
    assert_eq!(golden_job(folder.path(), 1), fs::read_to_string(target).unwrap());
}

#[test]
fn an_optional_field_that_may_be_mistyped_gets_a_warning() {
    let said = |name| {
        rerun("logs::an_optional_field_that_may_be_mistyped_gets_a_warning", name, |name| {
            let row = format!(r#"{{"at":1,"symbol":"a","side":"buy","shares":1,"{name}":2.5}}"#);
            copy(&[("a.jsonl", &row)], "out.csv", |log| log).unwrap();
        })
    };
    assert!(said("prices").contains("has no field `price`"));
    assert!(!said("volume").contains("warning"));
}

#[test]
fn a_job_does_not_resume_on_another_column() {
    #[derive(Clone, Deserialize)]
    struct First {
        a: u32,
    }
    #[derive(Clone, Deserialize)]
    struct Second {
        b: u32,
    }
    #[derive(Clone, Deserialize)]
    struct Nested<T> {
        a: T,
    }
    #[derive(Clone, Deserialize)]
    struct Float {
        a: f32,
    }
    #[derive(Clone, Deserialize)]
    struct Optional {
        a: Option<u32>,
    }
    fn run<T: serde::de::DeserializeOwned + Clone + 'static>(
        folder: &Path,
        field: fn(T) -> u32,
    ) -> Result<(), String> {
        let (log, output) =
            (Log::<T>::new([folder.join("in.csv")], "t"), OutputFile::new(folder.join("out.csv")));
        let job = Job::new(Cluster::threads(1).unwrap()).snapshots(folder.join("saved"), Duration::MAX);
        let outcome = job.run(move |flow| {
            let values = flow.read(&log).map(move |row| row.map(field));
            flow.write(values, &output);
            Ok(())
        });
        outcome.map(drop).map_err(|error| error.to_string())
    }
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("in.csv"), "t,a,b\n1,1,1000\n2,1,1000\n").unwrap();
    run(folder.path(), |row: First| row.a).unwrap();
    let refusal = run(folder.path(), |row: Second| row.b).unwrap_err();
    assert!(refusal.contains("list of columns"), "{refusal}");
    let refusal = run(folder.path(), |row: Optional| row.a.unwrap_or(0)).unwrap_err();
    assert!(refusal.contains("a: optional u32"), "{refusal}");
    let refusal = run(folder.path(), |row: Float| row.a as u32).unwrap_err();
    assert!(refusal.contains("a: f32"), "{refusal}");

    let folder = tempfile::tempdir().unwrap();
    let rows = [1, 2].map(|time| format!("{{\"t\":{time},\"a\":{{\"a\":1,\"b\":1000}}}}\n"));
    fs::write(folder.path().join("in.csv"), rows.concat()).unwrap();
    run(folder.path(), |row: Nested<First>| row.a.a).unwrap();
    let refusal = run(folder.path(), |row: Nested<Second>| row.a.b).unwrap_err();
    assert!(refusal.contains("a: b"), "{refusal}");
}

#[test]
fn an_output_does_not_resume_with_other_columns_or_in_another_format() {
    fn run<A: Serialize + serde::de::DeserializeOwned + Clone + Send + Sync + 'static>(
        folder: &Path,
        name: &str,
        answer: A,
    ) -> String {
        let (log, output) =
            (Log::<Trade>::new([folder.join("in.csv")], "at"), OutputFile::new(folder.join(name)));
        let job = Job::new(Cluster::threads(1).unwrap()).snapshots(folder.join("saved"), Duration::MAX);
        let outcome = job.run(move |flow| {
            let answer = answer.clone();
            let answers = flow.read(&log).map(move |trade| trade.map(|_| answer.clone()));
            flow.write(answers, &output);
            Ok(())
        });
        outcome.err().map(|error| error.to_string()).unwrap_or_default()
    }
    #[derive(Clone, Default, Serialize, Deserialize)]
    struct LowFirst {
        low: u8,
        high: u8,
    }
    #[derive(Clone, Default, Serialize, Deserialize)]
    struct HighFirst {
        high: u8,
        low: u8,
    }
    let folder = tempfile::tempdir().unwrap();
    let (folder, rows) =
        (folder.path(), String::from_iter((0..40_000).map(|time| format!("{time},A,buy,1,NA\n"))));
    fs::write(folder.join("in.csv"), format!("{HEADER}{rows}")).unwrap();
    assert_eq!(run(folder, "out.csv", LowFirst::default()), "");
    assert!(run(folder, "out.jsonl", LowFirst::default()).contains("another format"));
    assert!(
        run(folder, "out.csv", HighFirst::default()).contains("`time,high,low`, but had `time,low,high`")
    );
    assert_eq!(run(folder, "out.csv", LowFirst::default()), "");
}

#[test]
fn answers_whose_fields_differ_are_not_written_under_one_header() {
    #[derive(Clone, Serialize, Deserialize)]
    #[serde(tag = "kind")]
    enum Alert {
        Slow { ms: u32 },
        Failed { status: u32 },
    }
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("alerts.csv");
    let outcome = Job::new(Cluster::threads(1).unwrap()).run(move |flow| {
        let alert = |time| if time == 0 { Alert::Slow { ms: 950 } } else { Alert::Failed { status: 503 } };
        let records = Vec::from_iter((0..2).map(|time| Event::new(time, 0, 0, time)));
        let events = flow.read(&crate::jobs::ends::Topic::of(vec![("list".into(), records)]));
        flow.write(events.map_values(alert), &OutputFile::new(&path));
        Ok(())
    });
    assert!(outcome.unwrap_err().to_string().contains("other fields than the first"));
}

#[test]
fn dates_in_digits_and_a_column_that_no_header_has_get_warnings() {
    let said = rerun("logs::dates_in_digits_and_a_column_that_no_header_has_get_warnings", "", |_| {
        let json = r#"{"at":20240201,"symbol":"a","side":"buy","shares":1}"#;
        let files = [("a.csv", "at,symbol,side,shares\n20240131,a,buy,1\n"), ("b.jsonl", json)];
        copy(&files, "out.csv", |log| log).unwrap();
    });
    assert!(said.contains("%Y%m%d") && said.contains("no header has the column `price`"), "{said}");
}

#[test]
fn an_optional_field_is_not_read_from_the_column_of_another_and_skipped_rows_are_counted() {
    #[derive(Clone, Serialize, Deserialize)]
    struct Fill {
        m: u8,
        #[serde(rename = "M")]
        best: Option<u8>,
    }
    let folder = tempfile::tempdir().unwrap();
    let [csv, json, out] = ["a.csv", "b.jsonl", "out.csv"].map(|name| folder.path().join(name));
    fs::write(&csv, "t,m\n1,7\n2,bad\n").unwrap();
    fs::write(&json, "{\"t\":3,\"m\":8}\n{\"t\":4,\"m\":-1}\n").unwrap();
    let (log, output) = (Log::<Fill>::new([csv, json], "t").skip_bad_rows(), OutputFile::new(&out));
    let job = Job::new(Cluster::threads(2).unwrap());
    job.run(move |flow| {
        let fills = flow.read(&log);
        flow.write(fills, &output);
        Ok(())
    })
    .unwrap();
    assert_eq!(fs::read_to_string(out).unwrap(), "time,m,M\n1,7,\n3,8,\n");
    assert_eq!((job.counters().read, job.counters().skipped), (2, 2));
}

#[test]
fn a_pattern_with_no_year_starts_at_the_base_date() {
    let files = [("a.csv", &format!("{HEADER}Jan 2,A,buy,1,NA\n")[..])];
    let copied =
        copy(&files, "out.csv", |log| log.time_format("%b %d").base_date("1970-06-01").time_decimals(0));
    assert!(copied.unwrap().contains(&format!("\n{},", 366 * 86_400)));
    assert!(
        copy(&files, "out.csv", |log| log.time_format("%b %d").base_date("June"))
            .unwrap_err()
            .contains("base_date")
    );
}

#[test]
fn an_integer_field_takes_no_float_that_may_have_been_rounded() {
    #[derive(Clone, Deserialize)]
    struct Row {
        id: i64,
    }
    let folder = tempfile::tempdir().unwrap();
    let [input, out] = ["in.csv", "out.csv"].map(|name| folder.path().join(name));
    fs::write(&input, "t,id\n1,9007199254740992\n2,9007199254740993.0\n3,9007199254740991.0\n").unwrap();
    let (log, output) = (Log::<Row>::new([input], "t").skip_bad_rows(), OutputFile::new(&out));
    let ending = Job::new(Cluster::threads(1).unwrap()).run(move |flow| {
        let ids = flow.read(&log).map(|row| row.map(|row| row.id));
        flow.write(ids, &output);
        Ok(())
    });
    ending.unwrap();
    assert_eq!(fs::read_to_string(out).unwrap(), "time,value\n1,9007199254740992\n3,9007199254740991\n");
}

#[test]
fn two_logs_of_unlike_density_can_both_grow() {
    let folder = tempfile::tempdir().unwrap();
    let run = |end: i64, name: &str| {
        let logs = [1, 100].map(|step| {
            let path = folder.path().join(format!("{step}.csv"));
            let rows = String::from_iter((0..end).step_by(step).map(|time| format!("{time},A,buy,1,NA\n")));
            fs::write(&path, format!("{HEADER}{rows}")).unwrap();
            Log::<Trade>::new([path], "at")
        });
        let out = folder.path().join(name).with_extension("csv");
        let (output, window) = (OutputFile::new(&out), Window::time(1000).unwrap().every(1000).unwrap());
        let job = Job::new(Cluster::threads(2).unwrap()).snapshots(folder.path().join(name), Duration::MAX);
        let ending = job.run(move |flow| {
            let [dense, sparse] = logs.each_ref().map(|log| flow.read(log));
            flow.write(dense.concat(sparse).periodic(window, Count)?.answers, &output);
            Ok(())
        });
        ending.map(|_| fs::read_to_string(out).unwrap()).unwrap()
    };
    run(60_000, "grown");
    assert_eq!(run(70_000, "grown"), run(70_000, "fresh"));
}

#[test]
fn an_optional_column_that_one_file_spells_with_other_marks_gets_a_warning() {
    let name = "logs::an_optional_column_that_one_file_spells_with_other_marks_gets_a_warning";
    let said = |column| {
        rerun(name, column, |column| {
            let [first, second] =
                ["price", column].map(|last| format!("at,symbol,side,shares,{last}\n1,A,buy,1,2\n"));
            copy(&[("a.csv", &first), ("b.csv", &second)], "out.csv", |log| log).unwrap();
        })
    };
    assert!(said("Pri_ce").contains("b.csv has the column `price` only with other marks"));
    assert!(!said("volume").contains("warning"));
}

#[test]
fn no_part_of_an_output_may_be_an_input() {
    let folder = tempfile::tempdir().unwrap();
    let [input, out] = ["day-1.csv", "day.csv"].map(|name| folder.path().join(name));
    fs::write(&input, HEADER).unwrap();
    let (log, output) = (Log::<Trade>::new([input], "at"), OutputFile::new(out).in_parts());
    let ending = Job::new(Cluster::threads(1).unwrap()).run(move |flow| {
        let trades = flow.read(&log);
        flow.write(trades, &output);
        Ok(())
    });
    assert!(ending.unwrap_err().to_string().contains("outside the input"));
}

#[test]
fn a_default_stands_in_for_a_type_that_parses_text_and_an_option_may_hold_one() {
    #[derive(Clone, Serialize, Deserialize)]
    struct Visit {
        #[serde(default = "nowhere")]
        ip: std::net::Ipv4Addr,
        tries: Option<Option<u32>>,
    }
    fn nowhere() -> std::net::Ipv4Addr {
        0.into()
    }
    let folder = tempfile::tempdir().unwrap();
    let [input, out] = ["in.csv", "out.jsonl"].map(|name| folder.path().join(name));
    fs::write(&input, "t,ip,tries\n1,,3\n").unwrap();
    let (log, output) = (Log::<Visit>::new([input], "t"), OutputFile::new(&out));
    let ending = Job::new(Cluster::threads(1).unwrap()).run(move |flow| {
        let visits = flow.read(&log);
        flow.write(visits, &output);
        Ok(())
    });
    ending.unwrap();
    assert!(fs::read_to_string(out).unwrap().contains(r#"{"ip":"0.0.0.0","tries":3}"#));
}

#[test]
fn a_file_that_grows_from_within_a_line_gets_a_warning() {
    #[derive(Deserialize)]
    struct Row {}
    let said = |last| {
        rerun("logs::a_file_that_grows_from_within_a_line_gets_a_warning", last, |last| {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("a.csv");
            fs::write(&path, format!("t,v\n1,1\n{last}")).unwrap();
            let mut reader = Log::<Row>::new([&path], "t").open("log", None).unwrap();
            fs::write(&path, "t,v\n1,1\n2,12345\n3,1\n").unwrap();
            while reader.read(&mut Vec::new()).unwrap() != Status::Ended {}
        })
    };
    assert!(said("2,12").contains("may be cut short"));
    assert!(!said("2,12345\n").contains("warning"));
}
