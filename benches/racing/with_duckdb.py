"""A job in DuckDB: JOB LOG OUT. Its rows may come in any order."""

import sys

import duckdb

from .jobs import JOBS, Job

AGGREGATES = {
    "count": "count(*)",
    "sum": "sum(value)",
    "mean": "avg(value)",
    "stddev": "stddev_samp(value)",
    "median": "median(value)",
    "min": "min(value)",
    "max": "max(value)",
    "distinct": "count(distinct item)",
}
# The same, from a row for each pane.
OF_PANES = {"count": 'sum("count")', "sum": 'sum("sum")', "mean": 'sum("sum") / sum("count")'}


def sliding(job: Job) -> str:
    if job.frame == "all":
        frame = "rows unbounded preceding"
    elif job.frame == "centered":
        frame = f"rows between {job.window // 2} preceding and {(job.window - 1) // 2} following"
    elif job.is_over_rows:
        frame = f"rows {job.window - 1} preceding"
    elif job.has_dates:
        frame = f"range interval {job.window * 1000 - 1} milliseconds preceding"
    else:
        frame = f"range {job.window - 1} preceding"
    # One stream is in order already, and without an ordering DuckDB streams the window.
    order = "partition by key order by time" if job.is_keyed else ""
    answers = [f'{AGGREGATES[name]} over w as "{name}"' for name in job.statistics]
    return f"select {', '.join(job.labels + answers)} from log window w as ({order} {frame})"


def compound(job: Job, every: int) -> str:
    """Each row is reduced into its pane, and each pane joins the windows that hold it."""

    def edge(seconds_or_ticks: str) -> str:
        return f"make_timestamp(({seconds_or_ticks}) * 1000000)" if job.has_dates else seconds_or_ticks

    def select(end: str, aggregates: dict[str, str]) -> str:
        edges = [f"{edge(f'{end} - {job.window}')} as window_start", f"{edge(end)} as window_end"]
        return "select " + ", ".join(edges + job.key + [f'{aggregates[name]} as "{name}"' for name in job.statistics])

    pane = f"epoch_us(time) // {every * 10**6}" if job.has_dates else f"time // {every}"
    if job.window == every:
        groups = ", ".join(["pane", *job.key])
        return (
            f"{select(f'(pane + 1) * {every}', AGGREGATES)} from (select {pane} as pane, * from log) group by {groups}"
        )
    is_distinct = job.statistics == ("distinct",)
    kept = ["item"] if is_distinct else ['count(*) as "count"', 'sum(value) as "sum"']
    return f"""
        {select(f"(pane + ahead) * {every}", AGGREGATES if is_distinct else OF_PANES)}
        from (select {", ".join([f"{pane} as pane", *job.key, *kept])} from log group by all),
            range(1, {job.window // every + 1}) as windows(ahead)
        group by all"""


def sessions(job: Job, gap: int) -> str:
    answers = ", ".join(f'{AGGREGATES[name]} as "{name}"' for name in job.statistics)
    by_key = "over (partition by key order by time)"
    return f"""
        select min(time) as window_start, max(time) + {gap} as window_end, key, {answers}
        from (select *, sum(is_first::int) {by_key} as session
              from (select time, key, value, coalesce(time - lag(time) {by_key} > {gap}, true) as is_first from log))
        group by key, session"""


def run(job: Job, log: str, out: str) -> None:
    duckdb.execute("set enable_progress_bar = false; set timezone = 'UTC'")
    if job.is_keyed or job.every:
        duckdb.execute("set preserve_insertion_order = false")
    reader = {"csv": "read_csv", "jsonl": "read_ndjson", "parquet": "read_parquet"}[job.log.split(".")[1]]
    query = sessions(job, job.gap) if job.gap else compound(job, job.every) if job.every else sliding(job)
    source = f"{reader}('{'/dev/stdin' if job.is_piped else log}')"
    duckdb.execute(f"copy (with log as (from {source}) {query}) to '{out}' (format {job.output_format})")


if __name__ == "__main__":
    run(JOBS[sys.argv[1]], *sys.argv[2:])
