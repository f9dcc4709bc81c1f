"""The logs, each made when it is first needed."""

import subprocess
from dataclasses import dataclass
from pathlib import Path

from .processes import module

# The flags of `timely-windows generate`. Every other log is log.csv in another form.
GENERATED = {
    "log.csv": [],
    "many-keys.csv": ["--keys=50000", "--decimals=0"],
    "ticks.csv": ["--keys=10", "--rate=50"],
    "churn.csv": ["--keys=1000000000"],
}


@dataclass(frozen=True)
class Logs:
    binary: Path
    folder: Path

    def get(self, name: str, rows: int) -> Path:
        path = self.folder / f"{rows}-{name}"
        if path.exists():
            return path
        if name in GENERATED:
            subprocess.run([self.binary, "generate", f"--rows={rows}", *GENERATED[name], "-o", path], check=True)
        else:
            partial = path.with_suffix(".partial")
            subprocess.run(module("convert", name, self.get("log.csv", rows), partial), check=True)
            partial.rename(path)
        return path
