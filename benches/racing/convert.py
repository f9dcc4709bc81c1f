"""Writes the generated log in another form: NAME SOURCE TARGET."""

import sys
from datetime import UTC, datetime

import polars as pl


def convert(name: str, source: str, target: str) -> None:
    # Read as text, a value keeps both of its decimals.
    as_written = pl.read_csv(source, schema_overrides={"value": pl.String})
    with_floats = as_written.cast({"value": pl.Float64})
    date = pl.lit(datetime(2024, 1, 1, tzinfo=UTC)) + pl.duration(milliseconds=10 * pl.col("time"))
    match name:
        case "users.csv":
            as_written.with_columns(key="item").write_csv(target)
        case "dates.csv":
            as_written.with_columns(time=date).write_csv(target, datetime_format="%Y-%m-%dT%H:%M:%S%.3fZ")
        case "shuffled.csv":
            as_written.sample(fraction=1, shuffle=True, seed=0).write_csv(target)
        case "log.jsonl":
            with_floats.write_ndjson(target)
        case "log.parquet":
            with_floats.write_parquet(target)
        case "typed.parquet":
            key = pl.col("key").str.strip_prefix("k").cast(pl.Int64) % 100
            typed = as_written.with_columns(time=date.dt.cast_time_unit("us"), key=key)
            typed.cast({"value": pl.Decimal(12, 2)}).write_parquet(target)
        case _:
            sys.exit(f"there is no log {name}")


if __name__ == "__main__":
    convert(*sys.argv[1:])
