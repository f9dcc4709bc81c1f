"""A job in Polars: ENGINE JOB LOG OUT. Its rows may come in any order."""

import sys
from typing import Literal

import polars as pl

from .jobs import JOBS, Job

VALUE = pl.col("value")
AGGREGATES = {"count": pl.len(), "sum": VALUE.sum(), "max": VALUE.max(), "distinct": pl.col("item").n_unique()}


def scan(job: Job, log: str) -> pl.LazyFrame:
    types: dict[str, pl.DataType] = {}
    # Categories are slower than strings where keys are many, and gain nothing in a plain group_by.
    if job.log != "many-keys.csv" and job.window != job.every:
        types |= {"key": pl.Categorical(), "item": pl.Categorical()}
    if job.has_dates:
        types["time"] = pl.Datetime("ms", "UTC")
    if job.log.endswith(".parquet"):
        rows = pl.scan_parquet(log)
    elif job.log.endswith(".jsonl"):
        rows = pl.scan_ndjson(log, schema_overrides=types)
    else:
        rows = pl.scan_csv(sys.stdin.buffer.read() if job.is_piped else log, schema_overrides=types)
    return rows if job.log == "shuffled.csv" else rows.set_sorted("time")


def span(job: Job, length: int) -> str:
    return f"{length}{'s' if job.has_dates else 'i'}"


def sliding(job: Job, rows: pl.LazyFrame) -> pl.LazyFrame:
    """The rolling expressions are several times faster than `LazyFrame.rolling`."""

    def rolling(name: str) -> pl.Expr:
        column = VALUE.is_not_null().cast(pl.UInt32) if name == "count" else VALUE
        method = "rolling_" + {"count": "sum", "stddev": "std"}.get(name, name)
        arguments = (job.window,) if job.is_over_rows else ("time", span(job, job.window))
        options = {"min_samples": 1} | ({"center": True} if job.frame == "centered" else {})
        answer: pl.Expr = getattr(column, method if job.is_over_rows else f"{method}_by")(*arguments, **options)
        if job.frame == "all":
            answer = getattr(column, f"cum_{name}")()
        return (answer.over("key") if job.is_keyed else answer).alias(name)

    return rows.select(*job.labels, *map(rolling, job.statistics))


def compound(job: Job, every: int, rows: pl.LazyFrame) -> pl.LazyFrame:
    """`group_by` is many times faster than `group_by_dynamic`, so it does all that it can."""

    def overlapping(parts: pl.LazyFrame, answers: list[pl.Expr]) -> pl.LazyFrame:
        period, offset = span(job, job.window), span(job, every - job.window)
        windows = parts.group_by_dynamic(
            "time", every=span(job, every), period=period, offset=offset, group_by=job.key or None
        )
        return windows.agg(answers)

    time = pl.col("time")
    pane = time.dt.truncate(span(job, every)) if job.has_dates else time // every * every
    if job.window == every:
        windows = rows.group_by(pane, *job.key).agg(AGGREGATES[name].alias(name) for name in job.statistics)
    elif job.statistics == ("distinct",):
        windows = overlapping(rows, [AGGREGATES["distinct"].alias("distinct")])
    else:
        panes = rows.group_by(pane, *job.key).agg(count=pl.len(), sum=VALUE.sum()).sort("time")
        totals = overlapping(panes, [pl.col("count", "sum").sum()])
        windows = totals.with_columns(mean=pl.col("sum").cast(pl.Float64) / pl.col("count"))
    end = time + (pl.duration(seconds=job.window) if job.has_dates else job.window)
    return windows.select(time.alias("window_start"), end.alias("window_end"), *job.key, *job.statistics)


def sessions(job: Job, gap: int, rows: pl.LazyFrame) -> pl.LazyFrame:
    time = pl.col("time")
    number = (time.diff() > gap).fill_null(True).cum_sum().over("key").alias("session")
    edges = [time.min().alias("window_start"), (time.max() + gap).alias("window_end")]
    answers = [AGGREGATES[name].alias(name) for name in job.statistics]
    return rows.with_columns(number).group_by("key", "session").agg(*edges, *answers).drop("session")


def run(engine: Literal["in-memory", "streaming"], job: Job, log: str, out: str) -> None:
    rows = scan(job, log)
    if job.gap:
        answers = sessions(job, job.gap, rows)
    else:
        answers = compound(job, job.every, rows) if job.every else sliding(job, rows)
    if job.output_format == "parquet":
        answers.sink_parquet(out, engine=engine)
    else:
        answers.sink_csv(out, engine=engine)


if __name__ == "__main__":
    run("streaming" if sys.argv[1] == "streaming" else "in-memory", JOBS[sys.argv[2]], *sys.argv[3:])
