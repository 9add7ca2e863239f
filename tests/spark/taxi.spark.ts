import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { taxiFigures } from "../examples/figures.js";
import { demoSandbox } from "../support/demo.js";
import { needs, sharedData } from "../support/prerequisites.js";

test.runIf(needs(sharedData, "the real data in ../shared/data"))(
  "the taxi pipeline, with bronze on DuckDB and silver and gold on Spark, gives every expected figure",
  async () => {
    process.env.TAXI_ENGINE = "spark";
    const demo = demoSandbox();
    const { status, output } = await demo.startOnce("group:taxi", "--data", sharedData);
    expect(status, output).toBe(0);
    expect(await taxiFigures(demo)).toEqual(JSON.parse(readFileSync(join(sharedData, "expected.json"), "utf8")).taxi);

    const writers = new Set(
      demo.dataFiles("lake-data").map((path) => {
        const isSparks = readFileSync(join(demo.home, "lake-data", path)).includes("org.apache.spark.version");
        return `${path.split(/[\\/]/)[0]} ${isSparks ? "Spark" : "DuckDB"}`;
      }),
    );
    expect([...writers]).toEqual(["bronze DuckDB", "gold Spark", "quarantine Spark", "silver Spark"]);
  },
);
