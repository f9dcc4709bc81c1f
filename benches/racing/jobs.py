"""What is raced."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Job:
    log: str
    statistics: tuple[str, ...]
    # In rows, in seconds on a log of dates, and otherwise in ticks.
    window: int = 100_000
    every: int | None = None
    # In place of a window, the gap of sessions.
    gap: int | None = None
    # A window of rows that is `centered` on its row, or has `all` up to it.
    frame: str | None = None
    is_keyed: bool = True
    is_over_rows: bool = False
    is_piped: bool = False
    output_format: str = "csv"

    @property
    def has_dates(self) -> bool:
        return self.log in ("dates.csv", "typed.parquet")

    @property
    def key(self) -> list[str]:
        return ["key"] if self.is_keyed else []

    @property
    def labels(self) -> list[str]:
        """The columns that say what an answer is for."""
        return (["window_start", "window_end"] if self.every or self.gap else ["time"]) + self.key

    def flags(self) -> list[str]:
        """Those of `timely-windows replay`."""
        unit = "s" if self.has_dates else ""
        flags = ["--time=time", f"--rows={self.window}" if self.is_over_rows else f"--window={self.window}{unit}"]
        if self.gap:
            flags[1] = f"--session={self.gap}"
        if self.frame:
            flags[1:] = ["--rows=all"] if self.frame == "all" else [flags[1], "--center"]
        if self.is_keyed:
            flags.append("--key=key")
        if self.every:
            flags.append(f"--every={self.every}{unit}")
        columns = {"count": "", "distinct": "item"}
        return flags + [f"--stat={name}={name}({columns.get(name, 'value')})" for name in self.statistics]


KEYED_MAX = Job("log.csv", ("max",))
TUMBLING = Job("log.csv", ("count", "sum", "max"), every=100_000)

# The jobs of the headline figures.
MAIN = {
    "max": KEYED_MAX,
    "mean": Job("log.csv", ("mean",)),
    "four-statistics": Job("log.csv", ("mean", "stddev", "min", "max")),
    "one-stream-mean": Job("log.csv", ("mean",), window=1000, is_keyed=False, is_over_rows=True),
    "tumbling": TUMBLING,
    "users": replace(TUMBLING, log="users.csv"),
    "distinct": Job("log.csv", ("distinct",), every=10_000),
    "one-stream-distinct": Job("log.csv", ("distinct",), window=600_000, every=10_000, is_keyed=False),
    "dates": replace(KEYED_MAX, log="dates.csv", window=1000),
    "shuffled": replace(KEYED_MAX, log="shuffled.csv"),
    "jsonl": replace(KEYED_MAX, log="log.jsonl"),
    "parquet": replace(KEYED_MAX, log="log.parquet", output_format="parquet"),
    "parquet-tumbling": replace(TUMBLING, log="log.parquet"),
}

# Other key counts, types and windows, which show whether the gains are general.
FURTHER = {
    "many-keys": Job("many-keys.csv", ("sum", "min"), window=20, is_over_rows=True),
    "decimals": Job("typed.parquet", ("count", "sum", "mean"), window=600, every=60),
    "pipe": Job("ticks.csv", ("count", "mean"), window=1000, is_piped=True),
    "sessions": Job("log.csv", ("count", "sum"), gap=2000),
    "median": Job("log.csv", ("median",)),
    "running-max": Job("log.csv", ("max",), is_over_rows=True, frame="all"),
    "centered-mean": Job("log.csv", ("mean",), window=21, is_over_rows=True, frame="centered"),
}

JOBS = MAIN | FURTHER
