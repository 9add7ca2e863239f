import { startSpark } from "./server.js";

/** One server for all the files. While working on them, keep one running and name it in MEDALLION_TEST_SPARK_URL. */
export default async function setup() {
  const kept = process.env.MEDALLION_TEST_SPARK_URL;
  const spark = kept ? undefined : await startSpark();
  process.env.SPARK_URL = spark?.url ?? kept;
  return spark?.stop;
}
