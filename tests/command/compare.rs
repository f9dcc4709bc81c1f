//! `compare` and `generate`.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::support::Folder;

fn results(folder: &Folder, flags: &str) -> Vec<Value> {
    let findings: Value =
        serde_json::from_str(&folder.run(&format!("compare {flags} --output-format json")).ok()).unwrap();
    assert!(
        findings["version"] == env!("CARGO_PKG_VERSION")
            && findings["command"].as_str().unwrap().starts_with("timely-windows compare ")
    );
    findings["results"].as_array().unwrap().clone()
}

fn number(result: &Value, field: &str) -> f64 {
    result[field].as_f64().unwrap()
}

#[test]
fn it_sweeps_methods_epsilons_windows_and_workers() {
    let folder = Folder::generated("--rows 4000 --domain 500 --decimals 0");
    let results = results(
        &folder,
        "in.csv --time time --window 500,2000 --every 500 --stat sum(value) --eps 0.5,0.1 -w 1,2",
    );
    let settings: BTreeSet<_> = results
        .iter()
        .map(|r| [&r["window"], &r["method"], &r["eps"], &r["workers"]].map(Value::to_string))
        .collect();
    assert_eq!((results.len(), settings.len()), (2 * 3 * 2, 2 * 3 * 2));
    for result in &results {
        assert!(
            number(result, "worst_error") <= result["eps"].as_f64().unwrap_or(0.0)
                && result["coverage"] == 1.0,
            "{result}"
        );
        assert!(number(result, "peak_bytes") > 0.0 && number(result, "events_per_second") > 0.0);
    }
}

#[test]
fn its_errors_are_those_of_replay() {
    let (folder, window) = (Folder::generated("--rows 3000 --domain 900"), "--rows 600 --every 100");
    let replayed = folder
        .run(&format!(
            "replay in.csv {window} --stat distinct(item) --stat approx_distinct(item,eps=0.4,seed=5)"
        ))
        .ok();
    let cells = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect::<Vec<f64>>();
    let errors: Vec<f64> =
        replayed.lines().skip(1).map(cells).map(|row| (row[3] - row[2]).abs() / row[2]).collect();
    let results = results(&folder, &format!("in.csv {window} --stat distinct(item) --eps 0.4 --seed 5 -w 1"));
    assert_eq!(
        results.iter().map(|r| r["method"].as_str().unwrap()).collect::<Vec<_>>(),
        ["exact (ahdv)", "hdv", "ldv", "hll", "fm"]
    );
    assert!(errors.iter().any(|error| *error > 0.0) && number(&results[3], "answers") == 30.0);
    assert!((number(&results[3], "mean_error") - errors.iter().sum::<f64>() / 30.0).abs() < 1e-12);
}

#[test]
fn it_judges_lists_and_norms_and_joins() {
    let folder = Folder::generated("--rows 2000 --domain 50 --decimals 0");
    let stats = "--stat frequent(item) --stat approx_histogram(value,edges=[0,10,30]) --stat approx_norm(item,weight=value) --stat approx_count(value)";
    let judged = results(&folder, &format!("in.csv --rows 400 --every 50 {stats} --eps 0.1 -w 1"));
    assert_eq!(judged.len(), 4 + 2 + 2 + 2);
    assert!(
        judged.iter().all(|result| result["coverage"] == 1.0 && number(result, "worst_error") <= 0.1),
        "{judged:?}"
    );
    assert!(judged[1..4].iter().all(|result| result["missed"] == 0));
    let joins =
        results(&folder, "in.csv in.csv --on item --time time --window 500 --every 250 --eps 0.2 -w 1");
    assert_eq!(
        joins.iter().map(|result| number(result, "worst_error") > 0.0).collect::<Vec<_>>()[..2],
        [false, true]
    );
    assert!(joins.len() == 5 && joins.iter().all(|result| result["coverage"] == 1.0));
}

#[test]
fn the_report_is_self_contained_and_escapes_the_users_text() {
    let rows: String = (0..3000).map(|row| format!("{row},</svg><script>,{}\n", row % 7)).collect();
    let folder = Folder::with(format!("t,k,<b>&\n{rows}"));
    let csv = folder.run("compare in.csv --time t --key k --window 100 --stat 'sum(<b>&)' -w 1 --report r.html --output-format csv").ok();
    assert!(csv.starts_with("statistic,window,method,eps,flags,") && csv.lines().count() == 3);
    let page = folder.read("r.html");
    assert_eq!([page.matches("<svg").count(), page.matches("</svg>").count()], [3, 3]);
    assert!(page.contains("&lt;script&gt;") && page.contains("peak state (bytes)") && page.len() < 60_000);
    assert!(["<script", "<b>", " src=", " href=", "url("].iter().all(|text| !page.contains(text)));
}

#[test]
fn generated_logs_follow_their_seed_and_their_flags() {
    let folder = Folder::new();
    let column = |flags: &str, index: usize| -> Vec<i64> {
        let log = folder.run(&format!("generate --rows 4000 --domain 1000 --decimals 0 {flags}")).ok();
        log.lines()
            .skip(1)
            .map(|row| row.split(',').nth(index).unwrap().trim_start_matches(['k', 'i']).parse().unwrap())
            .collect()
    };
    let share = |values: &[i64], test: fn(&i64) -> bool| {
        values.iter().filter(|value| test(value)).count() as f64 / values.len() as f64
    };
    assert!(column("--seed 1", 2) == column("--seed 1", 2) && column("--seed 1", 2) != column("--seed 2", 2));
    assert!(
        column("--values rising", 2).is_sorted() && column("--values falling", 2).iter().rev().is_sorted()
    );
    assert!((0.45..0.55).contains(&share(&column("", 2), |value| *value < 500)));
    // The first of 1,000 has 1 / 10.5 of the weight at a skew of 0.9.
    assert!((0.08..0.11).contains(&share(&column("--values zipf", 2), |value| *value == 0)));
    let bursty = column("--values bursty", 2);
    assert!(share(&bursty, |value| *value >= 500) > 0.0 && share(&bursty, |value| *value < 10) > 0.6);
    let drifting = column("--items drifting", 3);
    assert!(
        share(&drifting[..200], |item| *item == 0) > 0.04
            && share(&drifting[2000..2200], |item| *item == 500) > 0.04
    );
    assert_eq!(column("--keys 3", 1).into_iter().collect::<BTreeSet<_>>().len(), 3);
    let delays: BTreeSet<_> =
        (0..).zip(column("--rate 4 --disorder 2", 0)).map(|(row, time)| row / 4 - time).collect();
    assert_eq!(delays, BTreeSet::from([0, 1, 2]));
    folder.run("generate --rate 0").fails(2, &["--rate"]);
}
