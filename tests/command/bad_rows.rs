//! Rows that cannot be used.

use crate::support::{Folder, replay};

#[test]
fn a_bad_value_names_its_file_line_column_and_text() {
    replay("speed\n1\nfast\n", "--rows 2 --stat max(speed)")
        .fails(1, &["in.csv, line 3, column `speed`", "`fast`"]);
    replay("t,v\n1,1\n\nsoon,1\n", "--time t --rows 2 --stat max(v)")
        .fails(1, &["line 4, column `t`", "`soon`"]);
    replay("t,v\n1,1\n,1\n", "--time t --rows 2 --stat max(v)").fails(1, &["line 3, column `t`", "nothing"]);
    replay("v\n1\n-4\n", "--rows 2 --stat approx_sum(v,eps=0.1)")
        .fails(1, &["line 3", "`-4`", "whole number"]);
    replay("k,w\na,-1\n", "--rows 2 --stat approx_norm(k,weight=w)").fails(1, &["column `w`", "`-1`"]);
}

#[test]
fn a_record_of_the_wrong_shape_is_bad() {
    replay("a,b\n1,2\n3\n", "--rows 2 --stat max(a)").fails(1, &["line 3", "2 fields, not 1"]);
    replay("a,b\n1,2\n3,4,5\n", "--rows 2 --stat max(a)").fails(1, &["line 3", "2 fields, not 3"]);
    replay("a,b\n1,2\n3,\"4\n5,6\n", "--rows 2 --stat max(a)").fails(1, &["line 3", "closing quote"]);
    replay("a,b\n3,\"4\n5,6\n", "--rows 2 --stat max(a)").fails(1, &["line 2", "closing quote"]);
}

#[test]
fn a_mistyped_column_gets_a_suggestion() {
    replay("speed\n1\n", "--rows 2 --stat max(sped)").fails(2, &["`sped`", "did you mean `speed`"]);
    replay("a,b\n1,2\n", "--rows 2 --stat max(zzz)").fails(2, &["`a`, `b`"]);
    replay("v,V,v\n1,2,3\n", "--rows 2 --stat max(v)").fails(1, &["more than one column"]);
    Folder::new().run("replay absent.csv --rows 2 --stat count()").fails(1, &["cannot read absent.csv"]);
}

#[test]
fn the_first_of_many_bad_rows_is_reported_and_no_file_is_left() {
    let rows: String = (2..200_000)
        .map(|line| format!("{line},{}\n", if line % 9_000 == 0 && line > 50_000 { "x" } else { "1" }))
        .collect();
    let folder = Folder::with(format!("t,v\n{rows}")).and("out.csv", "the last good run");
    folder
        .on_any_workers("replay in.csv --time t --window 5 --stat sum(v) -o out.csv --rejects bad.csv")
        .fails(1, &["line 54000,"]);
    assert_eq!(
        (folder.names(), folder.read("out.csv")),
        (vec!["in.csv".into(), "out.csv".into()], "the last good run".into())
    );
}

#[test]
fn rows_read_are_rows_used_plus_late_plus_rejected() {
    let row = |row: i32| match row % 100 {
        7 => format!("{row},\"bad\nvalue\""),
        8 => format!("{},1", row - 50),
        9 => "too,many,fields".into(),
        10 => format!("{},1", row + 1_000_000),
        _ => format!("{row},1"),
    };
    let file = |kinds: &[i32]| {
        format!(
            "t,v\n{}",
            (0..60_000)
                .filter(|n| kinds.is_empty() || kinds.contains(&(n % 100)))
                .map(|n| row(n) + "\n")
                .collect::<String>()
        )
    };
    let folder = Folder::with(file(&[]));
    for workers in [1, 3] {
        let flags = "--lateness 10 --max-jump 500 --on-error skip --late late.csv --rejects bad.csv";
        let ran = folder.run(&format!(
            "replay in.csv --time t --window 100000 --every 100000 --stat sum(v) {flags} -w {workers}"
        ));
        let ran = ran.says(&[
            "60000 rows read: 57600 used, 1200 late, 1200 rejected",
            "1200 rows were bad",
            "skipped in.csv, line 9,",
            "--max-jump",
        ]);
        assert!(ran.ok().ends_with(",57600\n"));
        assert!(folder.read("late.csv") == file(&[8, 10]) && folder.read("bad.csv") == file(&[7, 9]));
    }
}
