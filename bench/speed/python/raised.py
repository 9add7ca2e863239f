"""The Python step of the case python-backfill. Each row tells which interpreter made it."""

import os

import polars as pl


def run(context):
    rows = pl.from_arrow(context.deps["source"].to_table())
    return rows.with_columns(pl.col("amount") + 1, pid=pl.lit(os.getpid(), pl.Int64))
