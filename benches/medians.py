"""Times the sliding median in memory, on one core, beside bottleneck and Polars.

Run it as `.ci/python benches/medians.py`, with nothing else running.
"""

import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import bottleneck  # type: ignore[import-untyped]
import numpy as np
import polars as pl
from numpy.typing import NDArray

ROWS = 3_000_000
ROUNDS = 3
Floats = NDArray[np.float64]
PEERS: dict[str, Callable[[Floats, int], Floats]] = {
    "bottleneck": lambda values, window: bottleneck.move_median(values, window, min_count=1),
    "Polars": lambda values, window: pl.Series(values).rolling_median(window, min_samples=1).to_numpy(),
}


def one_round(values: Floats, window: int, folder: Path) -> list[float]:
    """The seconds of this crate, and then of each peer."""
    values.tofile(folder / "values")
    bench = ["cargo", "bench", "--quiet", "--bench", "medians", "--"]
    seconds = [float(subprocess.check_output([*bench, folder / "values", str(window), folder / "medians"]))]
    for name, peer in PEERS.items():
        started = time.perf_counter()
        medians = peer(values, window)
        seconds.append(time.perf_counter() - started)
        if not np.allclose(medians, np.fromfile(folder / "medians"), rtol=1e-15, atol=0):
            raise SystemExit(f"{name} gives other medians")
    return seconds


def main() -> None:
    values = np.random.default_rng(0).lognormal(size=ROWS)
    print(f"| rows in the window | this crate | {' | '.join(PEERS)} |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for window in (101, 1_001, 100_001):
            rounds = [one_round(values, window, Path(folder)) for _ in range(ROUNDS)]
            costs = [statistics.median(seconds) / ROWS * 1e9 for seconds in zip(*rounds, strict=True)]
            print(f"| {window:,} | " + " | ".join(f"{cost:.0f} ns" for cost in costs) + " |")


if __name__ == "__main__":
    main()
