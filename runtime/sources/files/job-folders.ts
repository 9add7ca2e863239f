// The output folder of a Spark, Hive or Hadoop job. Paths are from that folder, with forward slashes.

const JOB_FILE =
  /(^|\/)(_temporary\/|_spark_metadata\/|(_SUCCESS|_(common_)?metadata|_(started|committed)_\w+|[^/]*_\$folder\$)$)/;

/** The job's own marks and unfinished work. Any other name that starts with an underscore may be data. */
export const isJobFile = (path: string): boolean => JOB_FILE.test(path);

/** As `year=2023/month=1/part-0.parquet` is. */
export const isInPartitionFolders = (path: string): boolean => /^([^/=]+=[^/]*\/)+[^/]+$/.test(path);
