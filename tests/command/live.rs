//! Input that is still coming, and output that is slow to go.

use std::io::{BufRead, BufReader, Write};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use crate::support::{Folder, Ran, last_column};

#[test]
fn answers_appear_while_the_pipe_is_open() {
    let cases = [
        ("--time t --window 10", ["t,v\n1,5\n2,3\n", "3,9\n"], ["t,m\n1,5\n", "2,5\n"]),
        (
            "--time t --window 10 --every 10 --lateness 5",
            ["t,v\n1,5\n14,1\n9,7\n15,1\n", "25,0\n"],
            ["window_start,window_end,m\n0,10,7\n", "10,20,1\n"],
        ),
        ("--rows 2", ["{\"v\":5}\n", "{\"v\":1}\n"], ["row,m\n1,5\n", "2,5\n"]),
    ];
    for (flags, inputs, outputs) in cases {
        let folder = Folder::new();
        let mut child = folder.start(&format!("replay - {flags} --stat m=max(v) -w 3"));
        let (mut stdin, mut stdout) =
            (child.stdin.take().unwrap(), BufReader::new(child.stdout.as_mut().unwrap()));
        for (input, expected) in inputs.into_iter().zip(outputs) {
            stdin.write_all(input.as_bytes()).unwrap();
            let mut got = String::new();
            expected.lines().for_each(|_| _ = stdout.read_line(&mut got).unwrap());
            assert_eq!(got, expected);
        }
        drop(stdin);
        Ran::of(child).ok();
    }
}

#[test]
fn a_pipe_out_of_order_names_the_flag() {
    Folder::new()
        .pipe("replay - --time t --window 10 --stat count()", "t\n5\n3\n")
        .fails(1, &["line 3", "--lateness"]);
}

#[test]
fn one_row_from_the_far_future_does_not_make_the_rest_late() {
    let guarded = |times: &str, spans: &str| {
        Folder::new()
            .pipe(&format!("replay - --time t --lateness 0 {spans} --stat count()"), times)
            .says(&["--max-jump"])
            .ok()
    };
    assert_eq!(
        guarded("t\n1\n2\n9000000000\n3\n4\n", "--window 10 --every 10 --max-jump 1000"),
        "window_start,window_end,count\n0,10,4\n"
    );
    assert_eq!(
        last_column(&guarded("t\n2024-03-01\n9999-01-01\n2024-03-02\n", "--window 7d --max-jump 30d")),
        "1 2"
    );
}

#[test]
fn a_reader_that_does_not_read_stops_the_input() {
    const ROWS: usize = 3_000_000;
    let folder = Folder::new();
    let mut child = folder.start("replay - --rows 5 --key k --stat count() -w 2");
    let (mut stdin, sent) = (child.stdin.take().unwrap(), &AtomicUsize::new(0));
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let block: String = (0..1000).map(|row| format!("key-number-{}\n", row % 9)).collect();
            stdin.write_all(b"k\n").unwrap();
            while sent.fetch_add(1000, Ordering::Relaxed) < ROWS {
                stdin.write_all(block.as_bytes()).unwrap();
            }
        });
        let mut before = usize::MAX;
        while std::mem::replace(&mut before, sent.load(Ordering::Relaxed)) != before {
            std::thread::sleep(Duration::from_millis(500));
        }
        assert_eq!(Ran::of(child).ok().lines().count(), 1 + ROWS);
        assert!(before < ROWS / 10, "{before} rows were taken in");
    });
}

#[test]
fn a_late_row_gets_a_warning_while_the_pipe_is_open() {
    let folder = Folder::new();
    let mut child = folder.start("replay - --time t --window 9 --lateness 1 --stat count()");
    let (mut stdin, mut warning) = (child.stdin.take().unwrap(), String::new());
    stdin.write_all(b"t\n5\n1\n9\n").unwrap();
    BufReader::new(child.stderr.as_mut().unwrap()).read_line(&mut warning).unwrap();
    assert!(warning.contains("a row is late"), "{warning}");
    drop(stdin);
    assert_eq!(last_column(&Ran::of(child).ok()), "1 2");
}

#[test]
fn cells_that_need_no_answer_leave_a_question_open() {
    let cases = [
        ("01/01/2024", "02/01/2024\n1,13/01/2024", "--time v --stat count()", "20002"),
        (
            "12/31/1999",
            "02/01/2024\n1,13/01/2024",
            "--time v --missing 12/31/1999 --on-error skip --stat count()",
            "2",
        ),
        (" ", "NO\n1,NA", "--stat count(v)", "20002"),
    ];
    for (first, rest, flags, count) in cases {
        let log = format!("n,v\n{}1,{rest}\n", format!("a long cell,{first}\n").repeat(20_000));
        let out = Folder::new().pipe(&format!("replay - --rows all {flags}"), log).ok();
        assert!(out.ends_with(&format!(",{count}\n")), "{flags}");
    }
}
