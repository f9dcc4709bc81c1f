//! Integers keep every digit in sums, means, minima and maxima.

use rand::{RngExt, SeedableRng};

use crate::support::{Folder, last_column, replay};

fn answers(cells: &str, flags: &str) -> String {
    last_column(&replay(format!("v\n{}\n", cells.replace(' ', "\n")), flags).ok())
}

#[test]
fn sums_beyond_2_to_the_53() {
    let sums = |cells: &str| answers(cells, "--rows 2 --stat sum(v)");
    assert_eq!(
        sums("9007199254740991 2 3100000000000000123"),
        "9007199254740991 9007199254740993 3100000000000000125"
    );
    assert_eq!(
        sums("18446744073709551615 18446744073709551615 -1"),
        "18446744073709551615 36893488147419103230 18446744073709551614"
    );
    let nines = "9".repeat(38);
    assert_eq!(sums(&format!("{nines} {nines}")), format!("{nines} 1{}8", "9".repeat(37)));
    // A float or a fraction in the window makes the sum a float, until it leaves.
    assert_eq!(
        sums("1e23 9007199254740993 1 0.5 9007199254740993"),
        "1e23 1.0000000900719925e23 9007199254740994 1.5 9007199254740994"
    );
    assert_eq!(sums("inf 9007199254740993 0"), "inf inf 9007199254740993");
}

#[test]
fn extremes_compare_integers_and_floats_exactly() {
    let cells =
        "9007199254740993 9007199254740992 9.007199254740994e15 9007199254740995 -9007199254740993 0.5";
    let maxima = "9007199254740993 9007199254740993 9007199254740994 9007199254740995 9007199254740995 0.5";
    let minima = "9007199254740993 9007199254740992 9007199254740992 9007199254740994 -9007199254740993 -9007199254740993";
    assert_eq!(
        [answers(cells, "--rows 2 --stat max(v)"), answers(cells, "--rows 2 --stat min(v)")],
        [maxima, minima]
    );
}

#[test]
fn a_mean_is_rounded_once() {
    assert_eq!(answers("0.1 0.1 0.1", "--rows 3 --stat mean(v)"), "0.1 0.1 0.1");
    assert_eq!(
        answers("9007199254740993 -9007199254740992", "--rows 2 --stat mean(v)"),
        "9007199254740992 0.5"
    );
}

/// The large numbers start in a late chunk, so some states are made, combined and stored without them.
#[test]
fn large_numbers_that_come_late_survive_combining_and_snapshots() {
    let rng = &mut rand_pcg::Pcg64::seed_from_u64(0);
    let value =
        |row: usize| rng.random::<i64>() >> if row < 40_000 || !row.is_multiple_of(97) { 50 } else { 0 };
    let values: Vec<i64> = (0..90_000).map(value).collect();
    let rows: String =
        values.iter().enumerate().map(|(row, value)| format!("{row},{},{value}\n", row % 3)).collect();
    let folder = Folder::with(format!("t,k,v\n{rows}"));
    let job = "replay in.csv --time t --key k --window 60000 --every 10000 --stat s=sum(v) --stat m=max(v) --stat l=min(v,last=7000)";

    let mut expected = String::from("window_start,window_end,k,s,m,l\n");
    for (end, key) in (1..15).flat_map(|end| (0..3).map(move |key| (end * 10_000i64, key))) {
        let held = |size: i64| {
            ((end - size).max(0)..end.min(90_000))
                .filter(|row| row % 3 == key)
                .map(|row| values[row as usize])
        };
        let (sum, max) = (held(60_000).map(i128::from).sum::<i128>(), held(60_000).max().unwrap());
        let min = held(7000).min().map_or(String::new(), |min| min.to_string());
        expected += &format!("{},{end},{key},{sum},{max},{min}\n", end - 60_000);
    }
    assert_eq!(folder.on_any_workers(job).ok(), expected);
    // A finished run leaves its last snapshot, from which the second goes on.
    for workers in [1, 3] {
        let ran = folder.run(&format!("{job} -o out.csv --snapshots saved --snapshot-every 0s -w {workers}"));
        assert_eq!(
            (ran.err.contains("resumed at time"), folder.read("out.csv")),
            (workers == 3, expected.clone())
        );
    }
}
