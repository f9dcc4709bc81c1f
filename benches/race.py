"""Races the command against Polars and DuckDB, file to file, and checks that the answers are equal.

Run it as `.ci/python benches/race.py`, with nothing else running.
"""

import argparse
import filecmp
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

BINARY = "target/release/timely-windows"
PERIOD = 10_000


@dataclass(frozen=True)
class Job:
    keyed: bool
    window: int
    distinct: bool

    def command(self, log: Path, out: Path) -> list[str]:
        key = ["--key", "key"] if self.keyed else []
        stat = ["--every", str(PERIOD), "--stat", "n=distinct(item)"] if self.distinct else ["--stat", "n=max(value)"]
        return [
            BINARY,
            "replay",
            str(log),
            "--time",
            "time",
            *key,
            "--window",
            str(self.window),
            *stat,
            "-qo",
            str(out),
        ]

    def columns(self) -> str:
        return ("window_end" if self.distinct else "time") + (", key" if self.keyed else "") + ", n"


JOBS = {
    "max": Job(keyed=True, window=100_000, distinct=False),
    "distinct": Job(keyed=True, window=100_000, distinct=True),
    "one-stream": Job(keyed=False, window=600_000, distinct=True),
}


def with_polars(job: Job, log: str, out: str) -> None:
    import polars as pl  # Each peer pays for its own import, and for no other.

    # It is faster on categories than on strings.
    rows, size = pl.scan_csv(log, schema_overrides={"key": pl.Categorical, "item": pl.Categorical}), f"{job.window}i"
    if not job.distinct:
        answer = pl.col("value").rolling_max_by("time", window_size=size).over("key").alias("n")
        rows.select("time", "key", answer).sink_csv(out)
        return
    key = ["key"] if job.keyed else []
    windows = rows.set_sorted("time").group_by_dynamic(
        "time", every=f"{PERIOD}i", period=size, offset=f"-{job.window - PERIOD}i", group_by=key or None
    )
    counts = windows.agg(n=pl.col("item").n_unique())
    counts.select((pl.col("time") + job.window).alias("window_end"), *key, "n").sink_csv(out)


def with_duckdb(job: Job, log: str, out: str) -> None:
    import duckdb

    key = "key," if job.keyed else ""
    sliding = f"""
        select time, key, max(value) over
            (partition by key order by time range between {job.window - 1} preceding and current row) as n
        from log"""
    compound = f"""
        select (pane + ahead) * {PERIOD} as window_end, {key} count(distinct item) as n
        from (select distinct time // {PERIOD} as pane, {key} item from log),
            range(1, {job.window // PERIOD + 1}) as windows(ahead)
        group by all"""
    duckdb.read_csv(log).create_view("log")
    duckdb.execute(f"copy ({compound if job.distinct else sliding}) to '{out}' (format csv)")


PEERS = {"Polars": with_polars, "DuckDB": with_duckdb}


def measure(command: list[str], out: Path) -> tuple[float, float]:
    """The seconds and the peak megabytes of a whole process."""
    out.unlink(missing_ok=True)
    os.sync()
    started = time.perf_counter()
    child = subprocess.Popen(command)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        sys.exit(f"failed: {command}")
    return time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e6


def check_equal(job: Job, ours: str, theirs: str) -> None:
    import duckdb

    a, b = (f"select {job.columns()} from read_csv(${name})" for name in "ab")
    query = f"select count(*) from (({a} except all {b}) union all ({b} except all {a}))"
    if duckdb.execute(query, {"a": ours, "b": theirs}).fetchall() != [(0,)]:
        sys.exit(f"the answers differ: {ours} and {theirs}")


def generate(log: Path, rows: int, keys: int = 1000) -> Path:
    if not log.exists():
        subprocess.run([BINARY, "generate", "--rows", str(rows), "--keys", str(keys), "-o", log], check=True)
    return log


def race(name: str, folder: Path, rows: int, rounds: int, peers: list[str]) -> None:
    def step(what: str, first: Path, second: Path) -> list[str]:
        # A child's peak memory starts from its parent's, so this process stays small.
        return [sys.executable, __file__, name, "--step", what, str(first), str(second)]

    log, tenth, ours = generate(folder / "log", rows), generate(folder / "tenth", rows // 10), folder / "ours"
    on_a_tenth = statistics.median(measure(JOBS[name].command(tenth, ours), ours)[1] for _ in range(rounds))
    commands = {"ours": JOBS[name].command(log, ours)} | {peer: step(peer, log, folder / peer) for peer in peers}
    runs = [{who: measure(command, folder / who) for who, command in commands.items()} for _ in range(rounds)]
    seconds, megabytes = ({who: statistics.median(run[who][n] for run in runs) for who in commands} for n in (0, 1))
    for peer in peers:
        subprocess.run(step("check", ours, folder / peer), check=True)
    cells = "; ".join(f"{who} {seconds[who]:.2f} s, {megabytes[who]:.0f} MB" for who in commands)
    ratio = min(seconds[peer] for peer in peers) / seconds["ours"]
    print(f"{name}: {ratio:.2f}x the faster peer ({cells}); {on_a_tenth:.0f} MB on a tenth of the log", flush=True)


def cost_of_snapshots(folder: Path, rows: int, rounds: int) -> None:
    """On a longer log, since the usual one is done before its first snapshot is due."""
    log, plain, saved, store = generate(folder / "long", 5 * rows), folder / "plain", folder / "saved", folder / "store"
    ratios = []
    for _ in range(2 * rounds + 1):
        shutil.rmtree(store, ignore_errors=True)
        without = measure(JOBS["max"].command(log, plain), plain)[0]
        flags = ["--snapshots", str(store), "--snapshot-every", "1s"]
        ratios.append(measure(JOBS["max"].command(log, saved) + flags, saved)[0] / without)
    if not filecmp.cmp(plain, saved, shallow=False):
        sys.exit("the answers differ with snapshots")
    taken, kilobytes = last_snapshot(store)
    print(f"snapshots: {statistics.median(ratios) - 1:+.1%} for {taken} of {kilobytes:.0f} kB, one each second")


def room_for_freed_keys(folder: Path, rows: int) -> None:
    """Nearly every row has a key of its own, so all but the last window's have been freed."""
    for length in (rows // 10, rows):
        log, store = generate(folder / f"churn-{length}", length, keys=10**9), folder / f"store-{length}"
        flags = ["--snapshots", str(store), "--snapshot-every", "200ms"]
        measure(JOBS["max"].command(log, folder / "out") + flags, folder / "out")
        print(f"freed keys: the last snapshot of {length} rows has {last_snapshot(store)[1]:.0f} kB")


def last_snapshot(store: Path) -> tuple[int, float]:
    """Its number and its kilobytes."""
    last = max(store.glob("*.manifest")).stem
    return int(last.removeprefix("snapshot-")), sum(part.stat().st_size for part in store.glob(f"{last}.*")) / 1e3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    names = [*JOBS, "snapshots", "freed-keys"]
    parser.add_argument("jobs", nargs="*", default=names, metavar="JOB", help=", ".join(names))
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--rounds", type=int, default=3, help="the median counts")
    parser.add_argument("--peers", nargs="+", choices=list(PEERS), default=list(PEERS))
    parser.add_argument("--step", nargs=3, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.step:
        what, first, second = options.step
        (check_equal if what == "check" else PEERS[what])(JOBS[options.jobs[0]], first, second)
        return
    subprocess.run(["cargo", "build", "--release", "--quiet"], check=True)
    with tempfile.TemporaryDirectory() as folder:
        for name in options.jobs:
            if name == "snapshots":
                cost_of_snapshots(Path(folder), options.rows, options.rounds)
            elif name == "freed-keys":
                room_for_freed_keys(Path(folder), options.rows)
            else:
                race(name, Path(folder), options.rows, options.rounds, options.peers)


if __name__ == "__main__":
    main()
