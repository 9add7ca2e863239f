import { t, values } from "medallion";
import { describe, expect, test } from "vitest";
import { filesAt, namesAt, openLake } from "../support/lake.js";
import { needs, python } from "../support/prerequisites.js";
import { build, cells, failure, feed, ID, ID_VALUE, ids, inPython, statusOf } from "../support/projects.js";

const logOf = (lake) => filesAt(`${lake.path}/bronze/a/_delta_log`);
const commitName = (version) => `${String(version).padStart(20, "0")}.json`;

async function actionsOf(lake) {
  const names = (await logOf(lake).list("")).filter((name) => /^\d+\.json$/.test(name)).sort();
  const texts = await Promise.all(names.map((name) => logOf(lake).read(name)));
  return texts.map((text) =>
    text
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line)),
  );
}

const latest = async (lake, kind) => (await actionsOf(lake)).flat().findLast((action) => action[kind])[kind];
const fieldsOf = async (lake) => JSON.parse((await latest(lake, "metaData")).schemaString).fields;

/** Commits what another engine's ALTER TABLE would. `columns` is the metadata to add, by column. */
async function alter(lake, { properties = {}, features = [], columns = {}, description = undefined, info = {} }) {
  const old = await latest(lake, "metaData");
  const fields = (await fieldsOf(lake)).map((field) => ({
    ...field,
    metadata: { ...field.metadata, ...columns[field.name] },
  }));
  const metaData = {
    ...old,
    description: description ?? old.description,
    configuration: { ...old.configuration, ...properties },
    schemaString: JSON.stringify({ type: "struct", fields }),
  };
  const writerFeatures = ["appendOnly", "invariants", "checkConstraints", ...features];
  const protocol = { minReaderVersion: 1, minWriterVersion: 7, writerFeatures };
  const text = [{ commitInfo: info }, { protocol }, { metaData }].map((action) => JSON.stringify(action)).join("\n");
  await logOf(lake).write(commitName((await actionsOf(lake)).length), text);
}

async function built(rows, options = {}) {
  const source = feed("a", rows, options);
  const lake = await openLake([source.asset]);
  await build(lake);
  return { source, lake, edited: (edits) => openLake([source.declare(edits)], { lake: lake.path }) };
}

const invariant = (expression) => ({ "delta.invariants": JSON.stringify({ expression: { expression } }) });

describe("an append-only table", () => {
  test("takes appends and compaction, and refuses whatever removes rows", async () => {
    const { source, lake } = await built(ids(1), { write: "append" });
    await alter(lake, { properties: { "delta.appendOnly": "True" } });
    source.rows = ids(2);
    expect((await statusOf(lake, "bronze.a")).writeLimit).toBeUndefined();
    await build(lake);
    expect((await lake.optimize({ select: "bronze.a" })).tables[0].filesRemoved).toBe(2);
    const files = await namesAt(`${lake.path}/bronze/a`);
    const scratch = { select: "bronze.a", fromScratch: true };
    expect((await lake.plan(scratch)).steps[0].stored.action).toBe("refuse");
    expect(await failure(lake, scratch)).toMatch(/^TABLE_UNSUPPORTED .*append-only.*'delta.appendOnly' = 'false'/);
    await expect(lake.restore("bronze.a", { version: 0 })).rejects.toThrow(/append-only/);
    expect((await namesAt(`${lake.path}/bronze/a`)).filter((name) => name.endsWith(".parquet"))).toEqual(
      files.filter((name) => name.endsWith(".parquet")),
    );
    expect(await cells(lake, "from bronze.a")).toEqual([1, 2]);
    await alter(lake, { properties: { "delta.appendOnly": "false" } });
    await build(lake, scratch);
    expect(await cells(lake, "from bronze.a")).toEqual([2]);
  });

  test("is named beforehand where the asset overwrites", async () => {
    const { lake } = await built(ids(1));
    await alter(lake, { properties: { "delta.appendOnly": "TRUE" } });
    expect((await statusOf(lake, "bronze.a")).writeLimit).toMatch(/append-only/);
    expect((await lake.check()).warnings[0].message).toMatch(/append-only/);
  });
});

describe("a constraint", () => {
  const columns = {
    id: t.int().nullable(),
    s: t.string().nullable(),
    x: t.double().nullable(),
    m: t.decimal(9, 2).nullable(),
    d: t.date().nullable(),
    p: t.struct({ q: t.int().nullable() }).nullable(),
  };

  test("is evaluated as Spark's SQL, and a row that breaks it is never committed", async () => {
    const { source, lake } = await built([], { columns, write: "append" });
    const cases = [
      ["`ID` > - 1", { id: 0 }, { id: null }],
      ["s IN ( \"a\" , 'b' )", { s: "a" }, { s: "A" }],
      ["id / 2 = 1.5", { id: 3 }, { id: 2 }],
      ["x <= 100", { x: 1 }, { x: Number.NaN }],
      ["m * 2 BETWEEN 0.1 AND 1 or not id <=> 1", { m: "0.50", id: 1 }, { m: "0.51", id: 1 }],
      ["d >= '2024-01-01' AND year(d) < 2030", { d: "2024-01-01" }, { d: "2023-12-31" }],
      [String.raw`s LIKE 'a\\_%'`, { s: "a_b" }, { s: "ab" }],
      [String.raw`s RLIKE '\\d{2}$'`, { s: "a12\n" }, { s: "12a" }],
      ["length(trim(s)) > 0", { s: "\u00a0" }, { s: " " }],
      ["CASE WHEN id = 1 THEN p . q IS NOT NULL ELSE true END", { id: 2 }, { id: 1 }],
      ["id + 1 > 0", { id: 1 }, { id: 2 ** 31 - 1 }],
    ];
    for (const [expression, good, bad] of cases) {
      await alter(lake, { properties: { "delta.constraints.rule": expression } });
      source.rows = [good, bad];
      expect(await failure(lake), expression).toMatch(/^CHECK_FAILED .*CHECK constraint "rule"/);
      source.rows = [good];
      await build(lake);
    }
    expect(await cells(lake, "select count(*)::int from bronze.a")).toEqual([cases.length]);
  });

  test("fails only the partition that breaks it, and holds for a restore", async () => {
    const partitions = values({ column: "k", keys: ["x", "y"] });
    const { source, lake } = await built({ x: ids(0), y: ids(0) }, { partitions });
    source.rows = { x: ids(1), y: ids(1) };
    const [{ version }] = await build(lake);
    await alter(lake, { columns: { id: invariant("id > 0 AND k IS NOT NULL") } });
    source.rows = { x: ids(-1), y: ids(2) };
    expect(await failure(lake)).toMatch(/^CHECK_FAILED .*1 row breaks the invariant of column "id"/);
    await expect(lake.restore("bronze.a", { version: version - 1 })).rejects.toThrow(/the invariant/);
    expect(await cells(lake, "select id from bronze.a")).toEqual([1, 2]);
  });

  test.each(["hash(id) > 0", "id = '1'", "gone > 0", "id > 0) OR (true", '"id" IS NOT NULL'])(
    "that cannot be evaluated faithfully is refused: %s",
    async (expression) => {
      const { source, lake } = await built(ids(1));
      await alter(lake, { properties: { "delta.constraints.odd": expression } });
      source.rows = ids(2);
      expect((await statusOf(lake, "bronze.a")).writeLimit).toMatch(/DROP CONSTRAINT `odd`/);
      expect(await failure(lake, { select: "bronze.a", acceptLoss: true })).toMatch(
        /^TABLE_UNSUPPORTED .*DROP CONSTRAINT/,
      );
      expect(source.calls).toHaveLength(1);
    },
  );
});

test("in-commit timestamps rise, though the last writer's clock was ahead", async () => {
  const { source, lake } = await built(ids(1), { write: "append" });
  const ahead = Date.now() + 3_600_000;
  await alter(lake, {
    features: ["inCommitTimestamp"],
    properties: { "delta.enableInCommitTimestamps": "True" },
    info: { inCommitTimestamp: ahead },
  });
  source.rows = ids(2);
  await build(lake);
  await lake.optimize({ select: "bronze.a" });
  const times = (await actionsOf(lake)).slice(2).map(([{ commitInfo }]) => commitInfo.inCommitTimestamp);
  expect(times).toEqual([ahead + 1, ahead + 2]);
});

test.runIf(needs(python, "Python's deltalake"))(
  "the change data feed has the rows that a merge changed, and no others",
  async () => {
    const row = (id, value) => ({ id, value });
    const write = { merge: ["id"], deleteMissing: true };
    const { source, lake } = await built([row(1, "a"), row(2, "b"), row(3, "c")], { columns: ID_VALUE, write });
    await alter(lake, { features: ["changeDataFeed"], properties: { "delta.enableChangeDataFeed": "true" } });
    source.rows = [row(1, "a"), row(2, "B"), row(4, "d")];
    await build(lake);
    const script = `
rows = pa.table(DeltaTable(path).load_cdf(starting_version=2).read_all()).to_pylist()
result = sorted(f"{row['id']} {row['value']} {row['_change_type']}" for row in rows)`;
    expect(await inPython(`${lake.path}/bronze/a`, script)).toEqual([
      "2 B update_postimage",
      "2 b update_preimage",
      "3 c delete",
      "4 d insert",
    ]);

    const changeFiles = async (options) => {
      await lake.vacuum({ select: "bronze.a", ...options });
      return (await namesAt(`${lake.path}/bronze/a`)).filter((name) => name.startsWith("_change_data/"));
    };
    expect(await changeFiles({})).toHaveLength(1);
    await alter(lake, { properties: { "delta.deletedFileRetentionDuration": "interval 0 seconds" } });
    expect(await changeFiles({ retention: "0s", force: true })).toEqual([]);
  },
);

describe("a feature that we cannot honour", () => {
  const features = {
    rowTracking: { features: ["rowTracking", "domainMetadata"], properties: { "delta.enableRowTracking": "true" } },
    generatedColumns: { features: ["generatedColumns"], columns: { id: { "delta.generationExpression": "1" } } },
    identityColumns: { features: ["identityColumns"], columns: { id: { "delta.identity.start": 1 } } },
    invariant: { columns: { id: invariant("hash(id) <> 0") } },
  };

  test.each(Object.entries(features))(
    "is told beforehand, and its way out keeps the rows: %s",
    async (name, change) => {
      const { source, lake } = await built(ids(1), { write: "append" });
      await alter(lake, change);
      source.rows = ids(2);
      const message = (await statusOf(lake, "bronze.a")).writeLimit;
      expect(message).toMatch(new RegExp(`${name}.*"medallion materialize bronze.a --accept-loss"`));
      expect(await lake.plan()).toMatchObject({
        steps: [{ stored: { action: "refuse" } }],
        writeLimits: [{ message }],
      });
      expect((await lake.check()).errors).toMatchObject([{ code: "TABLE_UNSUPPORTED" }]);
      expect(await failure(lake)).toContain(message);
      await build(lake, { select: "bronze.a", acceptLoss: true });
      expect(await cells(lake, "from bronze.a")).toEqual([1, 2]);
      expect((await lake.check()).errors).toEqual([]);
    },
  );

  test("gives way to a build from scratch", async () => {
    const { source, lake } = await built(ids(1), { write: "append" });
    await alter(lake, features.rowTracking);
    source.rows = ids(2);
    await build(lake, { select: "bronze.a", fromScratch: true });
    expect(await cells(lake, "from bronze.a")).toEqual([2]);
  });

  test("is never switched off if we do not know it", async () => {
    const { lake } = await built(ids(1));
    await alter(lake, { features: ["fromTheFuture"] });
    expect(await failure(lake, { select: "bronze.a", fromScratch: true })).toMatch(
      /DROP FEATURE fromTheFuture.*move that folder/,
    );
  });
});

test("a build keeps what other tools noted, and ours holds only while we declare it", async () => {
  const { source, lake, edited } = await built(ids(1), { columns: ID_VALUE, write: "append" });
  await alter(lake, {
    description: "theirs",
    columns: { id: { comment: "their id", pii: false }, value: { comment: "their value" } },
  });
  const noted = async () => [
    (await latest(lake, "metaData")).description,
    ...(await fieldsOf(lake)).map(({ metadata }) => metadata),
  ];
  source.rows = ids(2);
  await build(lake);
  expect((await actionsOf(lake)).at(-1).filter(({ metaData }) => metaData)).toEqual([]);

  const renamed = { key: t.bigint().renamedFrom("id") };
  source.rows = [{ key: 3 }];
  await build(
    await edited({ description: "ours", columns: { ...renamed, value: t.string().nullable().describe("our value") } }),
  );
  expect(await noted()).toEqual(["ours", { comment: "their id", pii: false }, { comment: "our value" }]);
  source.rows = [{ key: 4 }];
  await build(await edited({ columns: { ...renamed, value: t.string().nullable() } }));
  expect(await noted()).toEqual([undefined, { comment: "their id", pii: false }, {}]);
});

test("a protocol that is raised for a new type keeps the features that its version implied", async () => {
  const { source, lake, edited } = await built(ids(1), { write: "append" });
  await logOf(lake).write(commitName(1), JSON.stringify({ protocol: { minReaderVersion: 1, minWriterVersion: 4 } }));
  source.rows = ids(2);
  await build(await edited({ columns: { ...ID, at: t.timestampNtz().nullable() } }));
  expect((await latest(lake, "protocol")).writerFeatures).toEqual(
    expect.arrayContaining(["checkConstraints", "changeDataFeed", "timestampNtz"]),
  );
});
