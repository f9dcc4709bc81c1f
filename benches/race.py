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
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from racing.cluster import checksum_of_rows, run_on
from racing.jobs import FURTHER, JOBS, KEYED_MAX, MAIN, Job
from racing.logs import Logs
from racing.processes import Command, Cost, measure, median, module

# Neither of Polars' engines is the faster on every job.
PEERS = {
    "Polars": module("with_polars", "in-memory"),
    "Polars-streaming": module("with_polars", "streaming"),
    "DuckDB": module("with_duckdb"),
}
MEGABYTES_FOR_A_WORKER = 5


@dataclass(frozen=True)
class Track:
    """What all the races of a run share."""

    binary: Path
    logs: Logs
    scratch: Path
    rows: int
    rounds: int
    peers: list[str]
    drop_after: float

    def replay(self, job: Job, log: Path, out: Path, *flags: str) -> Command:
        return [self.binary, "replay", "-" if job.is_piped else log, *job.flags(), *flags, "-qo", out]


@dataclass(frozen=True)
class Result:
    ours: Cost
    peers: dict[str, Cost]

    @property
    def ratio(self) -> float:
        return min(cost.seconds for cost in self.peers.values()) / self.ours.seconds


def race(track: Track, name: str) -> Result:
    job = JOBS[name]
    log = track.logs.get(job.log, track.rows)
    outs = {who: track.scratch / f"{who}.{job.output_format}" for who in ["ours", *track.peers]}
    commands: dict[str, Command] = {"ours": track.replay(job, log, outs["ours"])}
    commands |= {peer: [*PEERS[peer], name, log, outs[peer]] for peer in track.peers}
    costs: dict[str, list[Cost]] = {who: [] for who in commands}
    for _ in range(track.rounds):
        for who, command in commands.items():
            costs[who].append(measure(command, outs[who], log if job.is_piped else None))
        limit = track.drop_after * min((costs[peer][0].seconds for peer in track.peers), default=0)
        commands = {
            who: command for who, command in commands.items() if who == "ours" or costs[who][0].seconds <= limit
        }
    for peer in track.peers:
        if subprocess.run(module("check", name, outs["ours"], outs[peer])).returncode:
            sys.exit(f"{name}: the answers are not those of {peer}")
    for out in outs.values():
        out.unlink()
    return Result(median(costs["ours"]), {peer: median(costs[peer]) for peer in track.peers})


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def table(track: Track, title: str, names: list[str]) -> None:
    """Prints it in Markdown, a row at a time."""
    headings = [title, "this crate", "its CPU time", *track.peers, *(["over the fastest"] if track.peers else [])]
    row(*headings)
    row(*["---"] * len(headings))
    ratios = {}
    for name in names:
        result = race(track, name)
        cells = [name, result.ours, f"{result.ours.cpu_seconds:.2f} s", *result.peers.values()]
        if track.peers:
            ratios[name] = result.ratio
            cells.append(f"{result.ratio:.2f}x")
        row(*cells)
    if ratios:
        mean, worst = statistics.geometric_mean(ratios.values()), min(ratios, key=ratios.__getitem__)
        print(f"\nGeometric mean of {len(ratios)}: {mean:.2f}x. Worst: {worst}, {ratios[worst]:.2f}x.")
    print(flush=True)


def memory_of_workers(track: Track) -> None:
    log, out = track.logs.get("log.csv", track.rows), track.scratch / "out.csv"
    peaks = {}
    for workers in (1, 2, 4, 8):
        command = track.replay(KEYED_MAX, log, out, f"--workers={workers}")
        peaks[workers] = median([measure(command, out) for _ in range(track.rounds)]).megabytes
    each = statistics.linear_regression(list(peaks), list(peaks.values())).slope
    verdict = "within" if each <= MEGABYTES_FOR_A_WORKER else "OVER"
    cells = ", ".join(f"{megabytes:.0f} MB on {workers}" for workers, megabytes in peaks.items())
    print(f"workers: each adds {each:.1f} MB, {verdict} the target of {MEGABYTES_FOR_A_WORKER} ({cells})")


def cost_of_snapshots(track: Track) -> None:
    """On a longer log, since the usual one is done before its first snapshot is due."""
    log = track.logs.get("log.csv", 5 * track.rows)
    plain, saved, store = track.scratch / "plain.csv", track.scratch / "saved.csv", track.scratch / "store"
    ratios = []
    for _ in range(2 * track.rounds + 1):
        shutil.rmtree(store, ignore_errors=True)
        without = measure(track.replay(KEYED_MAX, log, plain), plain)
        command = track.replay(KEYED_MAX, log, saved, f"--snapshots={store}", "--snapshot-every=1s")
        ratios.append(measure(command, saved).seconds / without.seconds)
    if not filecmp.cmp(plain, saved, shallow=False):
        sys.exit("the answers differ with snapshots")
    print(f"snapshots: one each second adds {statistics.median(ratios) - 1:+.1%}; {last_snapshot(store)}")


def room_for_freed_keys(track: Track) -> None:
    """Nearly every row has a key of its own, so all but the last window's have been freed."""
    for rows in (track.rows // 10, track.rows):
        log, out, store = track.logs.get("churn.csv", rows), track.scratch / "out.csv", track.scratch / f"store-{rows}"
        measure(track.replay(KEYED_MAX, log, out, f"--snapshots={store}", "--snapshot-every=50ms"), out)
        print(f"freed keys: on {rows} rows, {last_snapshot(store)}")


def load_of_processes(track: Track) -> None:
    """Each process has one worker, and writes its own part."""
    log, parts = track.logs.get("log.csv", track.rows), track.scratch / "parts"
    row("job", "processes", "most read by one", "sent by all", "CPU time of all", "most of one")
    row(*["---"] * 6)
    for name in ("max", "tumbling"):
        command: Command = [track.binary, "replay", log, *JOBS[name].flags(), "-q", f"--parts={parts}"]
        checksums = set()
        for processes in (1, 2, 4, 8, 16):
            loads = []
            for _ in range(track.rounds):
                shutil.rmtree(parts, ignore_errors=True)
                loads.append(run_on(processes, command, track.scratch / "hosts"))
            checksums.add(checksum_of_rows(list(parts.iterdir())))
            load = sorted(loads, key=lambda load: load.cpu_seconds)[len(loads) // 2]
            megabytes = [f"{count / 1e6:,.1f} MB" for count in (load.most_read, load.sent)]
            row(name, processes, *megabytes, f"{load.cpu_seconds:.2f} s", f"{load.most_cpu_seconds:.2f} s")
        if len(checksums) > 1:
            sys.exit(f"{name}: the answers depend on the number of processes")
    print(flush=True)


def bounded_memory(track: Track) -> None:
    """On a longer log, which is far beyond the budget."""
    log, outs = track.logs.get("shuffled.csv", 5 * track.rows), []
    for budget in ("200MB", "20GB"):
        outs.append(track.scratch / f"{budget}.csv")
        cost = measure(track.replay(KEYED_MAX, log, outs[-1], f"--memory={budget}"), outs[-1])
        print(f"memory: {5 * track.rows} shuffled rows with --memory {budget} take {cost}")
    if not filecmp.cmp(outs[0], outs[1], shallow=False):
        sys.exit("the answers depend on the budget")


def last_snapshot(store: Path) -> str:
    last = max((manifest.stem for manifest in store.glob("*.manifest")), default=None)
    if last is None:
        return "the run ended before its first snapshot"
    kilobytes = sum(part.stat().st_size for part in store.glob(f"{last}.*")) / 1e3
    return f"the last of {int(last.removeprefix('snapshot-'))} snapshots has {kilobytes:.0f} kB"


MEASURES: dict[str, Callable[[Track], None]] = {
    "workers": memory_of_workers,
    "snapshots": cost_of_snapshots,
    "freed-keys": room_for_freed_keys,
    "processes": load_of_processes,
    "memory": bounded_memory,
}


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    names = [*JOBS, *MEASURES]
    parser.add_argument("jobs", nargs="*", default=names, metavar="JOB", help=", ".join(names))
    parser.add_argument("--binary", type=Path, help="race this one, and build nothing")
    parser.add_argument("--logs", type=Path, metavar="DIR", help="keep the logs here between runs")
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--rounds", type=int, default=3, help="the median counts")
    parser.add_argument("--peers", nargs="*", choices=[*PEERS, "none"], default=list(PEERS))
    parser.add_argument(
        "--drop-after",
        type=float,
        default=1.5,
        metavar="RATIO",
        help="a peer whose first round takes this many times the fastest one's is not run again (default: %(default)s)",
    )
    options = parser.parse_args()
    if unknown := [name for name in options.jobs if name not in names]:
        parser.error(f"there is no job {unknown[0]}; there is {', '.join(names)}")
    if options.rounds < 1 or options.drop_after < 1:
        parser.error("--rounds and --drop-after must be at least 1")
    return options


def main() -> None:
    options = parse_options()
    if not options.binary:
        subprocess.run(["cargo", "build", "--release", "--quiet"], check=True)
    binary = (options.binary or Path("target/release/timely-windows")).resolve()
    # The children import `racing` too.
    os.environ["PYTHONPATH"] = str(Path(__file__).resolve().parent)
    with tempfile.TemporaryDirectory() as scratch:
        logs = Logs(binary, options.logs or Path(scratch))
        logs.folder.mkdir(parents=True, exist_ok=True)
        peers = [peer for peer in PEERS if peer in options.peers]
        track = Track(binary, logs, Path(scratch), options.rows, options.rounds, peers, options.drop_after)
        for title, group in {"job": MAIN, "further job": FURTHER}.items():
            if names := [name for name in group if name in options.jobs]:
                table(track, title, names)
        for name, run in MEASURES.items():
            if name in options.jobs:
                run(track)


if __name__ == "__main__":
    main()
