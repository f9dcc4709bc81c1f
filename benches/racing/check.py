"""Fails unless two outputs hold the same answers, in any order: JOB OURS THEIRS."""

import sys

import polars as pl

from .jobs import JOBS, Job

# The peers round at each step of a sum, so these may differ by TOLERANCE of their size. All else must be equal.
ROUNDED = ("sum", "mean", "stddev", "median")
TOLERANCE = 1e-9


def read(job: Job, path: str) -> pl.DataFrame:
    with open(path, "rb") as file:
        is_parquet = file.read(4) == b"PAR1"
    rows = pl.read_parquet(path) if is_parquet else pl.read_csv(path, infer_schema=False)

    def time(name: str) -> pl.Expr:
        if not job.has_dates:
            return pl.col(name).cast(pl.Int64)
        # Each program spells UTC in its own way.
        plain = pl.col(name).str.replace(" ", "T").str.replace(r"(Z|\+00|\+0000)$", "")
        return plain.str.to_datetime("%Y-%m-%dT%H:%M:%S%.f", time_unit="us")

    labels = [pl.col(name).cast(pl.String) if name == "key" else time(name) for name in job.labels]
    return rows.select(*labels, pl.col(job.statistics).cast(pl.Float64)).sort(job.labels)


def check(job: Job, our_path: str, their_path: str) -> None:
    ours, theirs = read(job, our_path), read(job, their_path)
    if ours.height != theirs.height:
        sys.exit(f"{our_path} has {ours.height} rows, and {their_path} has {theirs.height}")
    for name in ours.columns:
        agrees = ours[name].eq_missing(theirs[name])
        if name in ROUNDED:
            agrees |= ((ours[name] - theirs[name]).abs() <= TOLERANCE * ours[name].abs()).fill_null(False)
        if not agrees.all():
            row = agrees.not_().arg_true()[0]
            sys.exit(f"{name} differs: {our_path} has {ours.row(row)}, and {their_path} has {theirs.row(row)}")


if __name__ == "__main__":
    check(JOBS[sys.argv[1]], *sys.argv[2:])
