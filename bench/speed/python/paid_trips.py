"""The Python step of the case python-filter. rivals.py does the same with Polars alone."""

import polars as pl


def run(context):
    source = context.deps["source"]
    trips = pl.scan_parquet(source.files) if context.params["by_files"] else pl.scan_pyarrow_dataset(source)
    return trips.filter((pl.col("total_amount") >= 0) & (pl.col("pickup_at") < pl.col("dropoff_at")))
