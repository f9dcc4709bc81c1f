"""Checks the command against DuckDB and `zoneinfo`, row for row, on all 336,776 flights of `nycflights13`.

Each job must give the same bytes from CSV and from Parquet, on 1, 2 and 3 workers.

Run it as `.ci/python tests/flights.py BINARY`. With `--write-sample` it makes examples/data again.
"""

import argparse
import csv
import importlib.metadata
import io
import math
import subprocess
import sys
import tempfile
import zipfile
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import duckdb
import polars as pl

Row = tuple[object, ...]

HOURS = "range(1, 25) as later(hours)"
ISO = "'%Y-%m-%dT%H:%M:%SZ'"
WINDOW = f"strftime(ending - interval 1 day, {ISO}), strftime(ending, {ISO})"

CASES = {
    "replay flights.csv --time time_hour --key dest --window 6h --stat max(dep_delay) --stat sum(dep_delay)": f"""
        select strftime(time_hour, {ISO}), dest, max(dep_delay) over recent, sum(dep_delay) over recent
        from flights
        window recent as (partition by dest order by time_hour
                          range between interval '5:59:59' preceding and current row)
        order by time_hour, rowid""",
    "replay flights.csv --time time_hour --key carrier --window 1d --every 1h "
    "--stat distinct(tailnum) --missing NA": f"""
        select {WINDOW}, carrier, count(distinct tailnum)
        from (select time_hour + to_hours(hours) as ending, carrier, tailnum from flights, {HOURS})
        group by ending, carrier order by ending, carrier""",
    "join-size flights.csv weather.csv --on origin --time time_hour --window 1d --every 1h": f"""
        with f as (select time_hour + to_hours(hours) as ending, origin from flights, {HOURS}),
             w as (select time_hour + to_hours(hours) as ending, origin from weather, {HOURS})
        select {WINDOW}, coalesce(pairs, 0), coalesce(pairs, 0), coalesce(pairs, 0),
               coalesce(lefts, 0), coalesce(rights, 0)
        from (select ending, count(*) as lefts from f group by ending)
        full join (select ending, count(*) as rights from w group by ending) using (ending)
        left join (select ending, count(*) as pairs from f join w using (ending, origin) group by ending) using (ending)
        order by ending""",
    "replay flights.csv --time time_hour --key tailnum --session 12h --stat sum(distance) --missing NA": f"""
        with pauses as (
            select *, coalesce(time_hour - lag(time_hour) over plane > interval 12 hours, true) as is_first
            from flights window plane as (partition by tailnum order by time_hour)),
        numbered as (
            select *, sum(is_first::int) over (partition by tailnum order by time_hour) as session from pauses)
        select strftime(min(time_hour), {ISO}), strftime(max(time_hour) + interval 12 hours, {ISO}),
               coalesce(tailnum, '') as plane, sum(distance)
        from numbered group by tailnum, session order by max(time_hour), plane""",
}

# These round along the way, so they need only agree within 1e-9.
ROUNDED = {
    "replay flights.csv --time time_hour --key dest --window 3d --stat median(dep_delay) "
    "--stat quantile(dep_delay,q=0.99)": f"""
        select strftime(time_hour, {ISO}), dest,
               median(dep_delay) over recent, quantile_cont(dep_delay, 0.99) over recent
        from flights
        window recent as (partition by dest order by time_hour
                          range between interval '71:59:59' preceding and current row)
        order by time_hour, rowid""",
    "replay flights.csv --time time_hour --key carrier --window 1d --every 1h --stat quantile(arr_delay,q=0.99) "
    "--stat corr(dep_delay,arr_delay) --stat cov(dep_delay,arr_delay) --stat count(where=dep_delay>=60)": f"""
        select {WINDOW}, carrier, quantile_cont(arr_delay, 0.99), nullif(corr(dep_delay, arr_delay), 'nan'),
               covar_samp(dep_delay, arr_delay), count(*) filter (dep_delay >= 60)
        from (select time_hour + to_hours(hours) as ending, * from flights, {HOURS})
        group by ending, carrier order by ending, carrier""",
}
CASES |= ROUNDED

# The flags of a frame, and the same in SQL.
FRAMES = {
    "--window 3h --closed both": "range between interval 3 hours preceding and current row",
    "--window 3h --closed left": "range between interval 3 hours preceding and interval 1 second preceding",
    "--window 4h --center": "range between interval '1:59:59' preceding and interval 2 hours following",
    "--window 2h --lag 1d": "range between interval '25:59:59' preceding and interval 1 day preceding",
    "--window all": "range unbounded preceding",
    "--rows 6 --center": ", rowid rows between 3 preceding and 2 following",
    "--rows 3 --lag -5": ", rowid rows between 3 following and 5 following",
    "--rows 4 --closed none": ", rowid rows between 3 preceding and 1 preceding",
}
CASES |= {
    f"replay flights.csv --time time_hour --key dest {flags} --stat min(dep_delay) --stat sum(dep_delay)": f"""
        select strftime(time_hour, {ISO}), dest, min(dep_delay) over frame, sum(dep_delay) over frame
        from flights window frame as (partition by dest order by time_hour {frame})
        order by time_hour, rowid"""
    for flags, frame in FRAMES.items()
}

NEW_YORK = ZoneInfo("America/New_York")
# The first day of the period that holds a day, and enough days to reach the next.
PERIODS: dict[str, tuple[Callable[[date], date], int]] = {
    "1d": (lambda day: day, 1),
    "1w": (lambda day: day - timedelta(day.weekday()), 7),
    "1mo": (lambda day: day.replace(day=1), 31),
}


def local_counts(flights: Sequence[tuple[datetime, str]], first_day: Callable[[date], date], days: int) -> list[Row]:
    def midnight(day: date) -> str:
        return datetime.combine(day, time(), NEW_YORK).isoformat()

    counts = Counter((first_day(at.replace(tzinfo=UTC).astimezone(NEW_YORK).date()), origin) for at, origin in flights)
    return [
        (midnight(start), midnight(first_day(start + timedelta(days))), origin, count)
        for (start, origin), count in sorted(counts.items())
    ]


def unpack(folder: Path) -> None:
    data = Path(str(importlib.metadata.distribution("nycflights13").locate_file("nycflights13/data")))
    with zipfile.ZipFile(data / "flights.csv.zip") as archive:
        archive.extract("flights.csv", folder)
    (folder / "weather.csv").write_bytes((data / "weather.csv").read_bytes())


def write_sample(folder: Path) -> None:
    """The first week of July, in the files' own order."""
    kept = {
        "flights.csv": ["time_hour", "carrier", "tailnum", "origin", "dest", "dep_delay"],
        "weather.csv": ["time_hour", "origin", "temp", "precip"],
    }
    for name, columns in kept.items():
        with (folder / name).open() as source, Path("examples/data", name).open("w") as sample:
            writer = csv.DictWriter(sample, columns, extrasaction="ignore", lineterminator="\n")
            writer.writeheader()
            writer.writerows(row for row in csv.DictReader(source) if "2013-07-01" <= row["time_hour"] < "2013-07-08")


def is_near(ours: str, theirs: str) -> bool:
    try:
        return ours == theirs or math.isclose(float(ours), float(theirs), rel_tol=1e-9, abs_tol=1e-9)
    except ValueError:
        return False


def check(binary: Path, folder: Path) -> int:
    database = duckdb.connect()
    for table in ("flights", "weather"):
        source = "read_csv($path, nullstr = 'NA', types = {'time_hour': 'timestamp'}, sample_size = -1)"
        database.execute(f"create table {table} as from {source}", {"path": str(folder / f"{table}.csv")})
    # Two writers, with row groups of different sizes. Neither leaves the times as text.
    database.execute(f"copy flights to '{folder / 'flights.parquet'}'")
    weather = pl.read_csv(folder / "weather.csv", null_values="NA", try_parse_dates=True, infer_schema_length=None)
    weather.write_parquet(folder / "weather.parquet", row_group_size=1000)
    cases: dict[str, list[Row]] = {command: database.sql(query).fetchall() for command, query in CASES.items()}
    departures = database.sql("select time_hour, origin from flights").fetchall()
    for unit, period in PERIODS.items():
        flags = f"--calendar {NEW_YORK} --window {unit} --every {unit} --stat count()"
        cases[f"replay flights.csv --time time_hour --key origin {flags}"] = local_counts(departures, *period)
    failed = 0
    for command, rows in cases.items():
        outputs = {
            subprocess.check_output([binary, *command.replace(".csv", ending).split(), "-q", "-w", workers], cwd=folder)
            for ending in (".csv", ".parquet")
            for workers in "123"
        }
        got = list(csv.reader(io.StringIO(min(outputs).decode())))[1:]
        expected = [["" if cell is None else str(cell) for cell in row] for row in rows]
        agrees = is_near if command in ROUNDED else str.__eq__
        cells = (pair for both in zip(got, expected, strict=False) for pair in zip(*both, strict=True))
        is_right = len(outputs) == 1 and len(got) == len(expected) > 0 and all(agrees(*pair) for pair in cells)
        print(f"{'ok' if is_right else 'FAILED'}: {len(got)} rows, from CSV and from Parquet: {command}")
        failed += not is_right
    print(f"{len(cases) - failed} passed, {failed} failed")
    return failed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("--write-sample", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        unpack(Path(folder))
        if options.write_sample:
            write_sample(Path(folder))
        sys.exit(check(options.binary.resolve(), Path(folder)))


if __name__ == "__main__":
    main()
