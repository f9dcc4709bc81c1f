"""Runs a job on several processes on loopback, and measures what each reads, sends and computes. Linux only."""

import os
import socket
import subprocess
import sys
import zlib
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from .processes import Command


@dataclass(frozen=True)
class Load:
    """Bytes read from files by the busiest process, and the totals of all."""

    most_read: int
    sent: int
    cpu_seconds: float
    most_cpu_seconds: float


def write_hosts(path: Path, processes: int) -> None:
    with ExitStack() as stack:
        ports = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(processes)]
        path.write_text("".join(f"127.0.0.1:{port.getsockname()[1]}\n" for port in ports))


def sent_on_loopback() -> int:
    """By anything on this machine, with the packets' headers."""
    lines = Path("/proc/net/dev").read_text().splitlines()
    return next(int(line.split(":")[1].split()[8]) for line in lines if line.strip().startswith("lo:"))


def reap(child: subprocess.Popen[bytes]) -> tuple[int, float]:
    """The bytes that it has read, and its CPU time. Its counters last only until it is reaped."""
    os.waitid(os.P_PID, child.pid, os.WEXITED | os.WNOWAIT)
    counters = dict(line.split(": ") for line in Path(f"/proc/{child.pid}/io").read_text().splitlines())
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        sys.exit(f"failed: {child.args!r}")
    return int(counters["rchar"]), usage.ru_utime + usage.ru_stime


def run_on(processes: int, command: Command, hosts: Path) -> Load:
    write_hosts(hosts, processes)
    flags = ["--workers=1", "-n", str(processes), f"--hostfile={hosts}"]
    before = sent_on_loopback()
    children = [subprocess.Popen([*command, *flags, "-p", str(process)]) for process in range(processes)]
    read, seconds = zip(*map(reap, children), strict=True)
    return Load(max(read), sent_on_loopback() - before, sum(seconds), max(seconds))


def checksum_of_rows(files: list[Path]) -> int:
    """It does not depend on their order, or on which file has them."""
    total = 0
    for path in files:
        with path.open("rb") as lines:
            next(lines)
            total += sum(map(zlib.crc32, lines))
    return total
