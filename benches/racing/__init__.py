"""The parts of race.py. Whatever imports Polars or DuckDB runs as a process of its own."""
