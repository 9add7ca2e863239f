import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { findJava, findSparkJars } from "../../scripts/setup/spark.mjs";
import { variablesFor } from "../support/stores/emulators.js";

const START_WITHIN_MS = 300_000;

const OPENED_PACKAGES = ["java.lang", "java.lang.invoke", "java.lang.reflect", "java.io", "java.net", "java.nio"]
  .concat(["java.util", "java.util.concurrent", "java.util.concurrent.atomic", "jdk.internal.ref", "sun.nio.ch"])
  .concat(["sun.nio.cs", "sun.security.action", "sun.util.calendar"]);

/** The server is short-lived and its tables are small, so nothing here waits to get faster. */
const JVM_FLAGS = [
  "-Xmx2g",
  "-Xms1g",
  "-Xss4m",
  "-XX:TieredStopAtLevel=1",
  "-XX:+UseSerialGC",
  "-XX:ReservedCodeCacheSize=256m",
];

const SETTINGS = {
  "spark.master": "local[2]",
  "spark.driver.host": "127.0.0.1",
  "spark.driver.bindAddress": "127.0.0.1",
  "spark.ui.enabled": false,
  "spark.sql.extensions": "io.delta.sql.DeltaSparkSessionExtension",
  "spark.sql.catalog.spark_catalog": "org.apache.spark.sql.delta.catalog.DeltaCatalog",
  "spark.sql.catalogImplementation": "in-memory",
  "spark.sql.shuffle.partitions": 1,
  "spark.sql.artifact.isolation.enabled": false,
  "spark.sql.codegen.cache.maxEntries": 2000,
  "spark.databricks.delta.snapshotPartitions": 1,
  // A cluster may be set up in these ways, and a step must give the same rows all the same.
  "spark.sql.session.timeZone": "America/Sao_Paulo",
  "spark.sql.ansi.enabled": false,
};

/** An explicit endpoint and static credentials, so that Hadoop never looks for a cloud or its metadata service. */
function s3Settings(endpoint: string) {
  const { AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_REGION } = variablesFor("s3", endpoint);
  return {
    "spark.hadoop.fs.s3a.endpoint": endpoint,
    "spark.hadoop.fs.s3a.endpoint.region": AWS_REGION,
    "spark.hadoop.fs.s3a.path.style.access": true,
    "spark.hadoop.fs.s3a.connection.ssl.enabled": false,
    "spark.hadoop.fs.s3a.aws.credentials.provider": "org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider",
    "spark.hadoop.fs.s3a.access.key": AWS_ACCESS_KEY_ID,
    "spark.hadoop.fs.s3a.secret.key": AWS_SECRET_ACCESS_KEY,
    // The default reader needs more of AWS's SDK than set-up fetches.
    "spark.hadoop.fs.s3a.input.stream.type": "classic",
  };
}

/** In its HTTP mode the server listens on every interface, whatever it is told, so the tests use its binary mode. */
const HIVE_SETTINGS = { "hive.server2.thrift.bind.host": "127.0.0.1", "hive.server2.thrift.port": 0 };

const LOGGING = `
rootLogger.level = error
rootLogger.appenderRef.console.ref = console
appender.console.type = Console
appender.console.name = console
logger.start.name = org.apache.hive.service.cli.thrift.ThriftCLIService
logger.start.level = info
`;

/** A real Spark with Delta, on loopback and a port of its choosing. All that it writes for itself goes when it stops. */
export async function startSpark(s3Endpoint: string): Promise<{ url: string; stop(): Promise<void> }> {
  const [java, jars] = [findJava(), findSparkJars()];
  if (!java || !jars) throw new Error('Spark is not set up. Run "npm run test:spark".');
  const home = mkdtempSync(join(tmpdir(), "medallion-spark-"));
  const logFile = join(home, "server.log");
  writeFileSync(join(home, "log4j2.properties"), LOGGING);
  const hiveSettings = { ...HIVE_SETTINGS, "hive.exec.scratchdir": join(home, "hive") };
  const settings = { ...SETTINGS, ...s3Settings(s3Endpoint), "java.io.tmpdir": home };
  const args = [
    ...JVM_FLAGS,
    ...OPENED_PACKAGES.map((name) => `--add-opens=java.base/${name}=ALL-UNNAMED`),
    ...Object.entries(settings).map(([name, value]) => `-D${name}=${value}`),
    ...["-classpath", [home, ...jars.map((folder) => join(folder, "*"))].join(delimiter)],
    "org.apache.spark.sql.hive.thriftserver.HiveThriftServer2",
    ...Object.entries(hiveSettings).flatMap(([name, value]) => ["--hiveconf", `${name}=${value}`]),
  ];
  const log = openSync(logFile, "a");
  const env = {
    PATH: process.env.PATH,
    // Java decodes file names by the locale.
    LC_ALL: "C.UTF-8",
    SPARK_LOCAL_IP: "127.0.0.1",
    SPARK_LOCAL_HOSTNAME: "localhost",
    ...variablesFor("s3", s3Endpoint),
  };
  const child = spawn(java, args, { cwd: home, env, stdio: ["ignore", log, log] });
  const kill = (): void => void child.kill("SIGKILL");
  process.once("exit", kill);
  const ended = once(child, "exit");
  const stop = async (): Promise<void> => {
    kill();
    await ended;
    rmSync(home, { recursive: true, force: true });
  };

  for (const deadline = Date.now() + START_WITHIN_MS; ; await sleep(200)) {
    const printed = readFileSync(logFile, "utf8");
    const port = /ThriftBinaryCLIService on port (\d+)/.exec(printed)?.[1];
    if (port) return { url: `thrift://127.0.0.1:${port}`, stop };
    if (child.exitCode === null && Date.now() < deadline) continue;
    await stop();
    throw new Error(`Spark did not start:\n${printed.slice(-4000)}`);
  }
}
