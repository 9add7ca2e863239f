// Which files are loaded, and when the asset is stale.
import { createHash } from "node:crypto";
import { readdirSync, readFileSync, renameSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { bronze, files, t, values } from "medallion";
import { afterEach, describe, expect, it, vi } from "vitest";
import { cli, openLake, tempFolder, writeFiles } from "../../support/lake.js";
import { localServer } from "../../support/local-server.js";
import { needs, sharedData } from "../../support/prerequisites.js";
import { zip } from "./support.js";

const columns = { id: t.int() };
const stateOf = async (lake) => (await lake.status()).assets[0].state;
const stepOf = async (lake, options = {}) => (await lake.materialize(options)).steps[0];
const ids = async (lake) => (await lake.query("select id from bronze.a order by id")).map(({ id }) => id);

afterEach(() => vi.unstubAllEnvs());

describe("local files", () => {
  it("are appended once each, and again only when their content changes", async () => {
    const folder = tempFolder({ "1.csv": "id\n1\n", "2.zip": zip({ "a.csv": "id\n2\n" }) });
    const lake = await openLake([bronze("a", { from: files(join(folder, "*")), columns, write: "append" })]);
    await stepOf(lake);
    utimesSync(join(folder, "1.csv"), 1000, 1000);
    expect(await stateOf(lake)).toBe("current");
    expect(await stepOf(lake, { force: true })).toMatchObject({ outcome: "unchanged", rows: 2 });

    writeFiles(folder, {
      "3.csv": "id\n1\n",
      "2.zip": zip({ "a.csv": "id\n2\n", "b.csv": "id\n4\n" }),
      "5.csv": "id\nx\n",
    });
    expect((await lake.status()).assets[0].reasons).toMatchObject([{ kind: "source" }]);
    expect((await stepOf(lake)).outcome).toBe("failed");
    rmSync(join(folder, "5.csv"));
    await stepOf(lake);
    expect(await ids(lake)).toEqual([1, 1, 2, 4]);

    // The same size and the same time.
    writeFiles(folder, { "1.csv": "id\n6\n" });
    utimesSync(join(folder, "1.csv"), 1000, 1000);
    await stepOf(lake);
    expect(await ids(lake)).toEqual([1, 1, 2, 4, 6]);
    await stepOf(lake, { fromScratch: true });
    expect(await ids(lake)).toEqual([1, 2, 4, 6]);
    for (const name of readdirSync(folder)) rmSync(join(folder, name));
    expect(await stepOf(lake)).toMatchObject({ outcome: "unchanged", rows: 4 });
  });

  it("are hashed once, and an overwrite follows those that go", async () => {
    const folder = tempFolder({ "1.csv": "id\n1\n", "2.csv": "id\n2\n" });
    await vi.waitUntil(() => Date.now() - statSync(join(folder, "2.csv")).ctimeMs > 100);
    const lake = await openLake([bronze("a", { from: files(folder), columns })]);
    await stepOf(lake);
    const hashing = vi.spyOn(crypto.subtle, "digest");
    expect(await stateOf(lake)).toBe("current");
    expect(hashing).not.toHaveBeenCalled();
    utimesSync(join(folder, "2.csv"), 1000, 1000);
    expect(await stateOf(lake)).toBe("current");
    expect(hashing).toHaveBeenCalledOnce();
    hashing.mockRestore();
    rmSync(join(folder, "1.csv"));
    await stepOf(lake);
    expect(await ids(lake)).toEqual([2]);
  });

  it("fill each partition from its own", async () => {
    const folder = tempFolder({ "x.csv": "id\n1\n", "y.csv": "id\n2\n" });
    const partitions = values({ column: "part", keys: ["x", "y"] });
    const from = files(({ partition }) => join(folder, `${partition.key}.csv`));
    const lake = await openLake([bronze("a", { from, columns, partitions })]);
    await stepOf(lake);
    writeFiles(folder, { "y.csv": "id\n3\n" });
    expect((await lake.materialize()).steps).toMatchObject([{ partition: "y" }]);
    expect(await ids(lake)).toEqual([1, 3]);
    const unsplit = await openLake([bronze("a", { from: files(folder), columns, partitions })]);
    expect((await stepOf(unsplit)).error.message).toContain("every file into each partition");
  });
});

describe("medallion infer", () => {
  const FILE =
    "No;Order Date;Shipped;ZIP;Amount;Rate;Paid;Name;Name;Big\n1;31.01.2024;2024-02-01 10:00:00;01234;1.234,50;0,125;TRUE;a;;3000000000\n2;01.02.2024;2024-02-02 11:30:00;90210;7;1,5;false;b;c;1\n";

  it("prints an asset that loads the file, and stays current when the project moves", async () => {
    const parent = tempFolder({ "one/data/My Orders.csv": FILE });
    const [one, two] = [join(parent, "one"), join(parent, "two")];
    const { stdout } = await cli(one, ["infer", "data/My Orders.csv"]);
    expect(stdout).toContain(`from: files("data/My Orders.csv", { dateFormat: "DD/MM/YYYY" }),
  columns: {
    no: t.int(),
    order_date: t.date(),
    shipped: t.timestampNtz(),
    zip: t.string(),
    amount: t.decimal(18, 2),
    rate: t.double(),
    paid: t.boolean(),
    name: t.string(),
    name_2: t.string().nullable(),
    big: t.bigint(),
  },`);
    writeFileSync(join(one, "medallion.config.ts"), `${stdout}export default { assets: [bronzeMyOrders] };`);
    expect((await cli(one, ["materialize", "--json"])).json().steps).toMatchObject([
      { asset: "bronze.my_orders", rows: 2 },
    ]);
    renameSync(one, two);
    const status = await cli(parent, ["status", "--json", "--config", "two/medallion.config.ts"]);
    expect(status.json().assets).toMatchObject([{ state: "current" }]);
  });

  it("names the flag for what the file leaves open", async () => {
    const folder = tempFolder({ "a.jsonl": '{"day": "01/02/2024", "x": 1.234}\n{"day": "02/03/2024"}\n' });
    expect(await cli(folder, ["infer", "a.jsonl"])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("--date-format"),
    });
    expect((await cli(folder, ["infer", "a.jsonl", "--date-format", "MM/DD/YYYY", "--json"])).json().columns).toEqual([
      { name: "day", type: "date", nullable: false },
      { name: "x", type: "double", nullable: true },
    ]);
  });
});

describe("a URL", () => {
  it("is observed by its content, wherever it is served, and keeps its query out of the rows", async () => {
    let content = "id\n1\n";
    const serve = () =>
      localServer(({ number }, response) => response.setHeader("etag", `"${number}"`).end(gzipSync(content)));
    const at = ({ url }) =>
      bronze("a", {
        from: files(`${url}/in/a%20b.csv.gz?sig=hush`, { pathColumn: "file" }),
        columns: { ...columns, file: t.string() },
        write: "append",
      });
    const [first, second] = [await serve(), await serve()];
    const lake = await openLake([at(first)]);
    await stepOf(lake);
    expect(first.requests[0].url.href).toBe(`${first.url}/in/a%20b.csv.gz?sig=hush`);
    expect(await lake.query("from bronze.a")).toEqual([{ id: 1, file: `${first.url}/in/a%20b.csv.gz` }]);
    const moved = await openLake([at(second)], { lake: lake.path });
    expect(await stateOf(moved)).toBe("current");
    expect((await stepOf(moved, { force: true })).outcome).toBe("unchanged");
    content = "id\n2\n";
    await stepOf(moved);
    expect(await ids(moved)).toEqual([1, 2]);
  });
});

describe("Kaggle", () => {
  async function kaggle(location, body, md5 = createHash("md5").update(body).digest("base64")) {
    const home = tempFolder();
    for (const name of ["HOME", "USERPROFILE"]) vi.stubEnv(name, home);
    for (const name of ["KAGGLE_API_TOKEN", "KAGGLE_USERNAME", "KAGGLE_KEY", "KAGGLE_CONFIG_DIR"]) vi.stubEnv(name, "");
    const storage = await localServer((_, response) =>
      response.setHeader("x-goog-hash", `crc32c=AAAA, md5=${md5}`).end(body),
    );
    const site = await localServer(({ url, headers }, response) =>
      headers.authorization === "Bearer revoked-token"
        ? response.writeHead(403).end("revoked-token is not valid")
        : response
            .writeHead(302, {
              location: `${storage.url}/${url.searchParams.get("file_name") ?? "archive.zip"}?sig=hush`,
            })
            .end(),
    );
    const lake = await openLake([bronze("a", { from: files(location, { kaggleUrl: site.url }), columns })]);
    const landed = () =>
      readdirSync(join(lake.path, "landing"), { recursive: true }).filter((path) => /\.(csv|zip)$/.test(path));
    return { home, storage, site, lake, landed };
  }

  it("takes credentials in its order, and sends none to the storage", async () => {
    const { home, storage, site, lake, landed } = await kaggle("kaggle:owner/set", zip({ "train.csv": "id\n1\n" }));
    const basic = (text) => `Basic ${btoa(text)}`;
    const sent = async () => {
      await lake.status();
      return site.requests.at(-1).headers.authorization;
    };
    expect((await stepOf(lake)).rows).toBe(1);
    expect(landed()).toEqual([expect.stringMatching(/train\.csv$/)]);
    expect(await sent()).toBeUndefined();
    writeFiles(home, { ".config/kaggle/kaggle.json": '{"username": "u", "key": "config"}' });
    expect(await sent()).toBe(process.platform === "linux" ? basic("u:config") : undefined);
    writeFiles(home, {
      ".kaggle/kaggle.json": '{"username": "u", "key": "usual"}',
      "own/kaggle.json": '{"username": "u", "key": "own"}',
    });
    expect(await sent()).toBe(basic("u:usual"));
    vi.stubEnv("KAGGLE_CONFIG_DIR", join(home, "own"));
    expect(await sent()).toBe(basic("u:own"));
    vi.stubEnv("KAGGLE_USERNAME", "u").stubEnv("KAGGLE_KEY", "variable");
    expect(await sent()).toBe(basic("u:variable"));
    writeFiles(home, { ".kaggle/access_token": "from-file\n" });
    expect(await sent()).toBe("Bearer from-file");
    vi.stubEnv("KAGGLE_API_TOKEN", "revoked-token");
    const { message } = (await stepOf(lake)).error;
    expect(message).toContain("KAGGLE_API_TOKEN");
    expect(message).not.toContain("revoked-token");
    expect(storage.requests.filter(({ headers }) => headers.authorization)).toEqual([]);
  });

  it("gives one plain file of one version, and checks it", async () => {
    const { site, lake, landed } = await kaggle("kaggle:owner/set@3/train.csv", "id\n1\n");
    expect((await stepOf(lake)).rows).toBe(1);
    expect(site.requests[0].url.href).toBe(
      `${site.url}/api/v1/datasets/download/owner/set?dataset_version_number=3&file_name=train.csv`,
    );
    expect(readFileSync(join(lake.path, "landing", landed()[0]), "utf8")).toBe("id\n1\n");
    expect((await stepOf((await kaggle("kaggle:owner/set", "id\n1\n", "b3RoZXI=")).lake)).error.message).toContain(
      "checksum",
    );
  });
});

it("reads Parquet files whose types drift, and names the row of a value that does not fit", async () => {
  const { DuckDBInstance } = await import("@duckdb/node-api");
  const folder = tempFolder();
  const connection = await (await DuckDBInstance.create(":memory:")).connect();
  const write = (name, list) =>
    connection.run(`copy (select unnest(${list}) as "ID") to '${join(folder, name)}.parquet'`);
  for (const [name, list] of Object.entries({ a: "[1]", b: "[2.0::double]", c: "['3,000.0']" }))
    await write(name, list);
  const lake = await openLake([bronze("a", { from: files(join(folder, "*.parquet")), columns })]);
  await stepOf(lake);
  expect(await ids(lake)).toEqual([1, 2, 3000]);
  await write("d", "[4::double, 4.5]");
  expect((await stepOf(lake)).error.message).toMatch(/d\.parquet, row 2: column "id" .* 4\.5 does not fit/);
});

describe.runIf(needs(sharedData, "the real data in ../shared/data"))("on the real data", () => {
  it("loads the taxi months, whose types drift", async () => {
    const declared = {
      vendor_id: t.int(),
      lpep_pickup_datetime: t.timestampNtz(),
      passenger_count: t.int().nullable(),
      ehail_fee: t.double().nullable(),
      total_amount: t.decimal(10, 2),
    };
    const lake = await openLake([
      bronze("a", { from: files(join(sharedData, "taxi/green_*.parquet")), columns: declared }),
    ]);
    expect(await stepOf(lake)).toMatchObject({ rows: 339_630 });
    expect(
      await lake.query(
        "select count(*) filter (total_amount < 0) as negative, count(*) - count(passenger_count) as uncounted from bronze.a",
      ),
    ).toEqual([{ negative: "916", uncounted: "22896" }]);
  });

  it("loads both Superstore files with no options", async () => {
    const declared = {
      order_date: t.date(),
      postal_code: t.string().nullable(),
      sub_category: t.string(),
      product_name: t.string(),
      sales: t.double(),
      profit: t.double().nullable(),
      file: t.string(),
    };
    const lake = await openLake([
      bronze("a", { from: files(join(sharedData, "superstore/*.csv"), { pathColumn: "file" }), columns: declared }),
    ]);
    await stepOf(lake);
    const figures = `count(*)::int as rows, min(order_date) as first, count(*) filter (length(postal_code) = 4)::int as short, bool_or(contains(product_name, '“')) as curly`;
    expect(await lake.query(`select ${figures} from bronze.a group by file order by rows`)).toEqual([
      { rows: 9800, first: "2015-01-03", short: 429, curly: true },
      { rows: 9994, first: "2014-01-03", short: 438, curly: true },
    ]);
  });
});
