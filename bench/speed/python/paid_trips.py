"""The Python step of the case python-filter. rivals.py does the same with Polars alone."""

import polars as pl


def run(context):
    source = context.deps["source"]
    if context.params["by_files"]:
        trips = pl.scan_parquet(source.files)
    else:
        trips = pl.from_arrow(source.to_table(), rechunk=False).lazy()
    return trips.filter((pl.col("total_amount") >= 0) & (pl.col("pickup_at") < pl.col("dropoff_at")))
