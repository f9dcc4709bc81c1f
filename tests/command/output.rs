//! How results are written, and where.

use crate::support::{Folder, Ran, replay, signal, wait_until};

#[test]
fn a_formula_stays_text() {
    let input = "t,k,note,v\n1,=1+1,@x,-3\n2,-5,-a,-3\n3,\"a,\"\"b\",+1e3,-3\n";
    let flags = "--time t --key k --keep note --window 10 --stat m=min(v)";
    let ran = replay(input, &format!("{flags} --verbatim"));
    assert_eq!((&ran.err.clone()[..], ran.ok()), ("", input.replace(",v\n", ",m\n")));
    let ran = Folder::with(input).run(&format!("replay in.csv {flags}"));
    assert_eq!(ran.err.matches("--verbatim").count(), 1);
    assert_eq!(ran.ok(), "t,k,note,m\n1,'=1+1,'@x,-3\n2,-5,'-a,-3\n3,\"a,\"\"b\",+1e3,-3\n");
}

#[test]
fn json_lines_by_name() {
    let folder = Folder::with("t,k,v\n2024-03-01,\"=\"\"\t\",inf\n2024-03-02,007,\n");
    assert_eq!(folder.run("replay in.csv --time t --key k --window 1h --stat max(v) -o out.jsonl").ok(), "");
    let expected = r#"{"t":"2024-03-01T00:00:00Z","k":"=\"\t","max_v":"inf"}
{"t":"2024-03-02T00:00:00Z","k":"007","max_v":null}
"#;
    assert_eq!(folder.read("out.jsonl"), expected);
}

#[test]
fn an_output_never_replaces_an_input_or_another_output() {
    let (folder, job) = (Folder::with("v\n1\n"), "--rows 1 --stat max(v)");
    for outputs in ["-o ./in.csv", "--rejects in.csv", "-o out.csv --late out.csv"] {
        folder.run(&format!("replay in.csv {job} {outputs}")).fails(2, &["would be replaced"]);
    }
    folder
        .shell("ln -s in.csv link.csv; \"$0\" replay - --rows 1 --stat 'max(v)' -o link.csv < in.csv")
        .fails(2, &["would be replaced"]);
    assert_eq!(folder.read("in.csv"), "v\n1\n");
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let folder = Folder::generated("--rows 200000");
    let mut child = folder.start("generate");
    drop(child.stdout.take());
    assert_eq!(Ran::of(child).err, "");
    let ran =
        folder.shell("(\"$0\" replay in.csv --rows 1 --stat 'count()'; echo status $? >&2) | head -n 2");
    assert_eq!((&ran.out[..], &ran.err[..]), ("row,count\n1,1\n", "status 0\n"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let folder = Folder::with("v\n1\n");
    folder
        .run("replay in.csv --rows 1 --stat max(v) -o /dev/full")
        .fails(1, &["cannot write /dev/full", "No space"]);
    folder.shell("\"$0\" replay in.csv --rows 1 --stat 'max(v)' > /dev/full").fails(1, &["No space"]);
}

#[test]
fn an_interrupted_run_leaves_no_file() {
    let folder = Folder::new();
    let mut child = folder.start("replay - --rows 1 --stat max(v) -o out.csv");
    let mut stdin = child.stdin.take().unwrap();
    std::io::Write::write_all(&mut stdin, b"v\n1\n").unwrap();
    wait_until(|| !folder.names().is_empty());
    signal(&child, "INT");
    assert_eq!((Ran::of(child).status, folder.names()), (Some(130), vec![]));
}

#[cfg(target_os = "linux")]
#[test]
fn a_hang_up_leaves_no_file_and_nohup_still_shields_from_it() {
    let run = |prefix: &str| {
        let folder = Folder::new();
        let ran = folder.shell(&format!(
            "mkfifo in; {prefix} \"$0\" replay in --rows 1 --stat 'max(v)' -o out.csv & exec 3>in; printf 'v\\n1\\n' >&3
            until ls *.partial >/dev/null 2>&1; do sleep 0.01; done; rm in; kill -s HUP $!
            if [ '{prefix}' = nohup ]; then sleep 0.1; exec 3>&-; fi; wait $!"
        ));
        (ran.status, folder.names())
    };
    assert_eq!(
        [run("env --default-signal=HUP"), run("nohup")],
        [(Some(129), vec![]), (Some(0), vec!["out.csv".into()])]
    );
}

#[test]
fn a_limit_on_the_size_of_files_is_an_error_that_leaves_none() {
    let folder = Folder::with(format!("v\n{}", "1\n".repeat(10_000)));
    folder
        .shell("ulimit -f 1; \"$0\" replay in.csv --rows 1 --stat 'max(v)' -o out.csv")
        .fails(1, &["too large"]);
    assert_eq!(folder.names(), ["in.csv"]);
}

#[test]
fn the_help_has_examples_and_lists_the_statistics() {
    for subcommand in ["replay", "join-size", "compare", "generate"] {
        assert!(
            Folder::new()
                .run(&format!("{subcommand} --help"))
                .ok()
                .contains(&format!("    timely-windows {subcommand} "))
        );
    }
    assert!(Folder::new().run("replay --help").ok().contains("approx_frequent(COL"));
}
