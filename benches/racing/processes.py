"""Runs and measures whole processes."""

import os
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

Command = list[str | Path]


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:,.0f} MB"


def median(costs: list[Cost]) -> Cost:
    return Cost(
        statistics.median(cost.seconds for cost in costs),
        statistics.median(cost.cpu_seconds for cost in costs),
        statistics.median(cost.megabytes for cost in costs),
    )


def module(name: str, *arguments: str | Path) -> Command:
    """Runs a file of this package. A child's peak memory starts from its parent's, so the parent stays small."""
    return [sys.executable, "-m", f"{__package__}.{name}", *arguments]


def measure(command: Command, out: Path, piped: Path | None = None) -> Cost:
    """Removes the old output first. `piped` is fed to standard input."""
    out.unlink(missing_ok=True)
    os.sync()
    started = time.perf_counter()
    feeder = subprocess.Popen(["cat", piped], stdout=subprocess.PIPE) if piped else None
    child = subprocess.Popen(command, stdin=feeder.stdout if feeder else subprocess.DEVNULL)
    if feeder and feeder.stdout:
        feeder.stdout.close()
    _, status, usage = os.wait4(child.pid, 0)
    seconds = time.perf_counter() - started
    if feeder:
        feeder.wait()
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        sys.exit(f"failed: {' '.join(map(str, command))}")
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6)
