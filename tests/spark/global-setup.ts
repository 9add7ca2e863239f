import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startEmulator, useEmulator } from "../support/stores/emulators.js";
import { startSpark } from "./server.js";

/** One Spark, and one stand-in for S3, for all the files. */
export default async function setup() {
  const s3 = await startEmulator("s3");
  const spark = await startSpark(s3.endpoint).catch(async (error) => {
    await s3.stop();
    throw error;
  });
  const cache = mkdtempSync(join(tmpdir(), "medallion-cache-"));
  useEmulator("s3", s3.endpoint, cache);
  process.env.SPARK_URL = spark.url;
  return async () => {
    await Promise.all([spark.stop(), s3.stop()]);
    rmSync(cache, { recursive: true, force: true });
  };
}
