"""Dagster with Polars and deltalake, and deltalake or Polars alone, on the work of ../workloads.ts."""

import atexit
import json
import os
import resource
import sys
import time
from datetime import date, timedelta

import polars as pl
from deltalake import DeltaTable, convert_to_deltalake, write_deltalake

name, task = sys.argv[1], json.loads(sys.argv[2])
lake, size = task["lake"], task["size"]
ROWS = 1000

if name.startswith("dagster"):
    import dagster as dg

    class DeltaTables(dg.IOManager):
        def path(self, context):
            return f"{lake}/{'/'.join(context.asset_key.path)}"

        def handle_output(self, context, frame):
            options = {}
            if context.has_asset_partitions:
                days = context.asset_partition_keys
                options = {"partition_by": ["day"], "predicate": f"day >= '{days[0]}' and day <= '{days[-1]}'"}
            if isinstance(frame, pl.LazyFrame):
                frame = frame.collect(engine="streaming")
            write_deltalake(self.path(context), frame, mode="overwrite", **options)

        def load_input(self, context):
            frame = pl.scan_delta(self.path(context))
            if context.has_asset_partitions:
                days = context.asset_partition_keys
                frame = frame.filter(pl.col("day").is_between(pl.lit(days[0]), pl.lit(days[-1])))
            return frame

    def asset(key, compute, source=None, **options):
        if source is None:
            return dg.asset(key=key.split("."), **options)(lambda context: compute(context))
        ins = {"rows": dg.AssetIn(key=source.split("."))}
        return dg.asset(key=key.split("."), ins=ins, **options)(lambda rows: compute(rows))

    def runner(assets, runs):
        # Its quickest settings: the in-process executor, no console log, and an instance that keeps nothing after it exits.
        instance = dg.DagsterInstance.ephemeral()
        if name == "dagster-on-disk":
            os.makedirs(f"{lake}/dagster")
            instance = dg.DagsterInstance.local_temp(f"{lake}/dagster", overrides={"telemetry": {"enabled": False}})
        definitions = dg.Definitions(assets=assets, resources={"io_manager": DeltaTables()}, jobs=[dg.define_asset_job("all")])
        job = definitions.resolve_job_def("all")
        quiet = {"loggers": {"console": {"config": {"log_level": "ERROR"}}}}
        return lambda: [job.execute_in_process(instance=instance, run_config=quiet, **run) for run in runs]


def numbers():
    return pl.select(id=pl.int_range(ROWS, dtype=pl.Int64)).with_columns(amount=pl.col("id") * 2)


def raised(rows):
    return rows.with_columns(pl.col("amount") + 1)


def chain():
    assets = [asset("bronze.link_0", lambda _: numbers())]
    assets += [asset(f"bronze.link_{n}", raised, f"bronze.link_{n - 1}") for n in range(1, size)]
    return runner(assets, [{}])


def backfill():
    days = [str(date(1995, 1, 1) + timedelta(n)) for n in range(size + 1)]
    options = {"partitions_def": dg.DailyPartitionsDefinition(start_date=days[0], end_date=days[-1])}
    runs = [{"partition_key": day} for day in days[:-1]]
    if name == "dagster-single-run":
        options["backfill_policy"] = dg.BackfillPolicy.single_run()
        runs = [{"tags": {"dagster/asset_partition_range_start": days[0], "dagster/asset_partition_range_end": days[-2]}}]

    def events(context):
        return numbers().join(pl.DataFrame({"day": context.partition_keys}), how="cross")

    return runner([asset("bronze.events", events, **options), asset("silver.events", raised, "bronze.events", **options)], runs)


def taxi():
    def paid(rows):
        rows = rows.filter((pl.col("total_amount") >= 0) & (pl.col("pickup_at") < pl.col("dropoff_at")))
        return rows.select("vendor_id", "pickup_at", "dropoff_at", "passenger_count", "total_amount")

    def daily(rows):
        groups = rows.group_by("vendor_id", trip_date=pl.col("pickup_at").dt.date())
        return groups.agg(trips=pl.len().cast(pl.Int64), total_amount=pl.col("total_amount").sum().cast(pl.Decimal(18, 2)))

    assets = [
        asset("bronze.trips", lambda _: pl.scan_parquet(task["input"])),
        asset("silver.trips", paid, "bronze.trips"),
        asset("gold.trips", daily, "silver.trips"),
    ]
    return runner(assets, [{}])


def merge():
    path = f"{lake}/bronze/accounts"
    if task["phase"] == "prepare":
        return lambda: write_deltalake(path, pl.read_parquet(f"{task['input']}/base.parquet"))

    def work():
        changes = pl.read_parquet(f"{task['input']}/changes.parquet")
        merger = DeltaTable(path).merge(changes, "t.id = s.id", source_alias="s", target_alias="t", streamed_exec=False)
        merger.when_matched_update_all().when_not_matched_insert_all().execute()

    return work


def python_filter():
    files, folder = DeltaTable(f"{lake}/bronze/trips").file_uris(), f"{lake}/silver/trips"
    os.makedirs(folder)
    # After the timing, so that its rows can be compared with the others'.
    atexit.register(convert_to_deltalake, folder)

    def work(rows=None):
        trips = pl.scan_parquet(files, n_rows=rows)
        paid = trips.filter((pl.col("total_amount") >= 0) & (pl.col("pickup_at") < pl.col("dropoff_at")))
        paid.sink_parquet(f"{folder}/paid.parquet", compression="snappy")

    work(10)
    return work


def cpu():
    return time.process_time() * 1000


work = {"chain": chain, "backfill": backfill, "taxi": taxi, "merge": merge, "pythonFilter": python_filter}[task["workload"]]()
began, cpu_before = time.time() * 1000, cpu()
work()
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1024**2 if sys.platform == "darwin" else 1024)
print(json.dumps({"began": began, "workMs": time.time() * 1000 - began, "cpuMs": cpu() - cpu_before, "peakMb": peak}))
