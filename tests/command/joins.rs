//! `join-size`.

use crate::support::Folder;

const HEADER: &str = "window_start,window_end,join_size,join_size_lo,join_size_hi,left_rows,right_rows";

fn orders() -> Folder {
    Folder::with("t,id,k\n1,p,a\n2,p,b\n3,q,a\n4,,a\n11,p,a\n")
        .and("right.csv", "at,ref,k\n5,p,a\n6,,a\n12,p,b\n13,r,a\n")
}

#[test]
fn multiplicities_multiply_and_a_missing_value_matches_nothing() {
    let expected = format!("{HEADER}\n-10,10,2,2,2,4,2\n0,20,6,6,6,5,4\n10,30,1,1,1,1,2\n");
    let flags = "--on id=ref --time t=at --window 20 --every 10";
    assert_eq!(orders().on_any_workers(&format!("join-size in.csv right.csv {flags}")).ok(), expected);
    assert_eq!(
        orders().pipe(&format!("join-size in.csv - {flags}"), orders().read("right.csv")).ok(),
        expected
    );
}

#[test]
fn one_side_is_empty() {
    for method in ["exact", "agms", "ecm", "distinct"] {
        let folder = Folder::with("t,id\n1,p\n").and("right.csv", "t,id\n");
        let ran = folder.on_any_workers(&format!(
            "join-size in.csv right.csv --on id --time t --window 10 --every 10 --method {method}"
        ));
        assert_eq!(ran.ok(), format!("{HEADER}\n0,10,0,0,0,1,0\n"));
    }
}

#[test]
fn a_join_for_each_key_of_three_inputs() {
    let job = "join-size in.csv right.csv in.csv --on id=ref=id --time t=at=t --key k --window 20 --every 20 --emit-empty";
    let rows = "0,20,a,4,4,4,4,3,4\n0,20,b,1,1,1,1,1,1\n20,40,a,0,0,0,0,0,0\n20,40,b,0,0,0,0,0,0\n";
    assert_eq!(
        orders().on_any_workers(job).ok(),
        format!("{},rows_3\n{rows}", HEADER.replace("end,", "end,k,"))
    );
    orders().run(&format!("{job} --method agms")).fails(2, &["two inputs"]);
    orders().run(&job.replace("id=ref=id", "id=ref")).fails(2, &["each of the 3 inputs"]);
}

#[test]
fn every_method_has_the_same_bytes_on_any_workers_and_in_one_pass() {
    let folder = Folder::generated("--rows 30000 --domain 2000");
    folder.run("generate --rows 9000 --domain 2000 --rate 0.5 --seed 1 -o right.csv").ok();
    for method in ["exact", "agms", "ecm", "distinct"] {
        let job = format!(
            "join-size in.csv right.csv --on item --time time --window 5000 --every 2000 --method {method}"
        );
        let out = folder.on_any_workers(&job).ok();
        assert_eq!(
            (out.lines().count(), folder.on_any_workers(&format!("{job} --lateness 0")).ok()),
            (18, out.clone())
        );
    }
}
