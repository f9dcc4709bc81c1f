//! Files that are far out of order, and are put in order through the disk.

use rand::SeedableRng;
use rand::seq::SliceRandom;

use crate::support::{Folder, Ran, signal, wait_until};

const JOB: &str = "--time time --key key --window 2000 --stat max(value) --stat count(item)";

/// `in.csv` in order of time, with no two alike; `shuffled.csv`; and `by-key.csv`.
fn logs() -> Folder {
    let row = |row: u64| format!("{row},k{:02},{},i{}\n", row * row % 37, row * 7919 % 1009, "-".repeat(60));
    let mut rows = Vec::from_iter((0..200_000).map(row));
    let log = |rows: &[String]| format!("time,key,value,item\n{}", rows.concat());
    let folder = Folder::with(log(&rows));
    rows.sort_by_cached_key(|row| row.split(',').nth(1).unwrap().to_owned());
    let folder = folder.and("by-key.csv", log(&rows));
    rows.shuffle(&mut rand_pcg::Pcg64::seed_from_u64(0));
    folder.and("shuffled.csv", log(&rows))
}

#[test]
fn any_order_gives_the_bytes_of_the_sorted_log_through_stops_and_on_two_processes() {
    let folder = logs().with_hosts(2);
    let expected = folder.run(&format!("replay in.csv {JOB}")).ok();
    for name in ["shuffled", "by-key"] {
        let job = format!("replay {name}.csv {JOB} --memory 1MB");
        let peers = [0, 1].map(|process| folder.start(&format!("{job} -n 2 -p {process} --hostfile hosts")));
        assert!(peers.map(|peer| Ran::of(peer).ok()).concat() == expected, "{name}");

        let job = format!("{job} -o {name}.out --snapshots {name}");
        let (child, partial) =
            (folder.start(&format!("{job} -w 1")), folder.path(&format!("{name}.out.partial")));
        wait_until(|| partial.metadata().is_ok_and(|file| file.len() > 1000));
        signal(&child, "TERM");
        Ran::of(child);
        let resumed = folder.run(&format!("{job} -w 3")).says(&["resumed at time"]);
        assert!(!resumed.err.contains("resumed at time 0"), "{}", resumed.err);
        assert!(folder.read(&format!("{name}.out")) == expected, "{name}");
    }
}

#[test]
fn a_temporary_folder_with_no_room_is_a_clear_error() {
    let folder = logs();
    let job = "$0 replay shuffled.csv --time time --key item --window 9 --stat 'sum(value)' --memory 1MB";
    for limit in ["TMPDIR=nowhere", "trap '' XFSZ; ulimit -f 200;"] {
        folder.shell(&format!("{limit} {job} >/dev/null")).fails(1, &["wait to be put in order", "TMPDIR"]);
    }
}
