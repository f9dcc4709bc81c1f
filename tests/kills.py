"""Kills the example `job` at random moments, and checks that it always ends with the bytes of an unbroken run.

Run it as `.ci/python tests/kills.py COMMAND EXAMPLE`, with the two binaries.
"""

import argparse
import random
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

FILES = 3


@dataclass(frozen=True)
class Stage:
    example: Path
    folder: Path

    @property
    def output(self) -> Path:
        return self.folder / "out.csv"

    @property
    def snapshots(self) -> Path:
        return self.folder / "saved"

    def start(self, processes: int, workers: int) -> list[subprocess.Popen[bytes]]:
        command: list[str | Path] = [self.example, self.folder / "logs", self.output, self.snapshots, str(workers)]
        addresses = free_addresses(processes)
        return [
            subprocess.Popen([*command, str(process), *addresses], stderr=subprocess.PIPE)
            for process in range(processes)
        ]

    def finish(self, processes: int, workers: int) -> bytes:
        """Runs to the end, and clears the stage."""
        for child in self.start(processes, workers):
            _, errors = child.communicate()
            if child.returncode:
                sys.exit(f"a run has failed: {errors.decode()}")
        written = self.output.read_bytes()
        self.output.unlink()
        shutil.rmtree(self.snapshots)
        return written

    def kill(self, rng: random.Random, longest: float) -> bool:
        """Says whether the victim was still running."""
        children = self.start(rng.randint(1, 2), rng.randint(1, 4))
        time.sleep(rng.uniform(0, longest))
        victim = rng.choice(children)
        victim.kill()
        # A peer that has not met the victim yet would wait for it.
        time.sleep(0.05)
        for child in children:
            child.kill()
            if b"panicked" in (errors := child.communicate()[1]):
                sys.exit(errors.decode())
        return victim.returncode < 0


def free_addresses(count: int) -> list[str]:
    with ExitStack() as stack:
        ports = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [f"127.0.0.1:{port.getsockname()[1]}" for port in ports]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", type=Path)
    parser.add_argument("example", type=Path)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--rows", type=int, default=1_000_000, help="in each file")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        stage, rng = Stage(options.example, Path(scratch)), random.Random(0)
        (stage.folder / "logs").mkdir()
        for seed in range(FILES):
            flags = [f"--rows={options.rows}", "--keys=50", "--disorder=500", f"--seed={seed}"]
            subprocess.run([options.command, "generate", *flags, "-o", f"{scratch}/logs/{seed}.csv"], check=True)
        started = time.perf_counter()
        expected = stage.finish(1, 1)
        usual = time.perf_counter() - started

        kills = resumptions = rounds = 0
        while kills < options.kills:
            for _ in range(rng.randint(1, 4)):
                kills += stage.kill(rng, usual * 0.6)
                resumptions += any(stage.snapshots.glob("*.manifest"))
            rounds += 1
            if stage.finish(rng.randint(1, 2), rng.randint(1, 4)) != expected:
                sys.exit(f"round {rounds} has ended with other bytes")
    print(f"{kills} kills and {resumptions} resumptions: all {rounds} rounds ended with the same {len(expected)} bytes")
    if not resumptions:
        sys.exit("no run lived to take a snapshot")


if __name__ == "__main__":
    main()
