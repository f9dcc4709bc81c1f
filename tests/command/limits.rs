//! Past a limit the refusal is clear, within 1 GB of memory.

use crate::support::{Folder, Ran, last_column, replay};

fn capped(folder: &Folder, flags: &str) -> Ran {
    folder.shell(&format!("ulimit -v 1000000; exec \"$0\" replay {flags}"))
}

#[test]
fn a_record_may_have_16_mib() {
    let with_cell =
        |length: usize| Folder::with(format!("v,note\n1,a\n2,\"{}\"\n", "x\n".repeat(length / 2)));
    assert_eq!(
        last_column(&capped(&with_cell(15 << 20), "in.csv --rows 2 --stat 'sum(v)' -w 2").ok()),
        "1 3"
    );
    capped(&with_cell(17 << 20), "in.csv --rows 2 --stat 'sum(v)' -w 2").fails(1, &["line 3", "16 MiB"]);
}

#[test]
fn a_line_without_end_is_refused() {
    for start in ["", "v\\n", "v\\n1\\n", "{\\\"v\\\":"] {
        let script = format!(
            "ulimit -v 1000000; (printf \"{start}\"; yes 1 | tr -d '\\n') 2>/dev/null | \"$0\" replay --rows 2 --stat 'sum(v)' -w 2"
        );
        Folder::new().shell(&script).fails(1, &["16 MiB"]);
    }
}

#[test]
fn columns_periods_sketches_and_workers() {
    let wide = |columns: usize| {
        Folder::with(format!("v{}\n1{}\n", ",c".repeat(columns - 1), ",".repeat(columns - 1)))
    };
    assert_eq!(last_column(&capped(&wide(100_000), "in.csv --rows 2 --stat 'sum(v)' -w 2").ok()), "1");
    capped(&wide(3_000_000), "in.csv --rows 2 --stat 'sum(v)'").fails(1, &["limit of 100000"]);
    let folder = Folder::with("v\n1\n");
    capped(&folder, "in.csv --time v --window 1e12 --every 1 --stat 'sum(v)'").fails(2, &["basic windows"]);
    capped(&folder, "in.csv --rows 2 --stat 'approx_distinct(v, eps=1e-6)'").fails(2, &["MiB"]);
    capped(&folder, "in.csv --rows 2 --stat 'sum(v)' -w 100000").fails(2, &["from 1 to 256"]);
    let flags = "in.csv --rows 9e18 --stat 'top(v, k=999999999999)' --stat 'approx_frequent(v, eps=1e-300)' --stat 'approx_sum(v, eps=1e-300)' -w 2";
    assert_eq!(last_column(&capped(&folder, flags).ok()), "1");
}

#[test]
fn json_of_any_depth_does_not_overflow_the_stack() {
    let nested = |depth: usize| format!("{}1{}", "{\"a\":".repeat(depth), "}".repeat(depth));
    let folder = Folder::with(format!("{{\"deep\":{},\"v\":5}}\n{}\n", nested(200_000), nested(64)));
    assert_eq!(last_column(&capped(&folder, "in.csv --rows 1 --stat 'sum(v)' -w 2").ok()), "5 ");
    assert_eq!(
        last_column(
            &capped(&folder, &format!("in.csv --rows 1 --stat 'x=sum({})' -w 2", ["a"; 64].join("."))).ok()
        ),
        " 1"
    );
    capped(&folder, &format!("in.csv --rows 1 --stat 'x=sum({})'", ["a"; 65].join(".")))
        .fails(2, &["limit of 64"]);
}

#[test]
fn stray_quotes_that_chain_all_lines_are_bad_rows() {
    let folder = Folder::with(format!("size,name,v\n{}", "27\",\"Dell monitor,5\n".repeat(20_000)));
    let skipped = capped(&folder, "in.csv --rows 2 --stat 'sum(v)' --on-error skip");
    skipped.says(&["line 2", "20000 rows were bad"]).ok();
}

#[test]
fn a_long_cell_full_of_hyphens_is_no_time() {
    let log = format!("v\n\"[{}]\"\n", "-1,".repeat(1_000_000));
    assert_eq!(replay(log, "--rows 9 --stat n=count(v)").ok(), "row,n\n1,1\n");
}
