import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { filesAt, openLake, tempFolder, tempLake, writeFiles } from "../../support/lake.js";
import { build, cells, failure, feed, ids } from "../../support/projects.js";
import { faultyProxy, refusal, store } from "./proxy.js";

test("a bucket that was restored without its objects' metadata can be written to", async () => {
  const files = filesAt(await tempLake());
  await files.write("_medallion/conditional-write", "from a backup");
  const lake = await openLake([feed("a", ids(1)).asset], { lake: files.location });
  await build(lake);
  expect((await files.list("_medallion")).filter((name) => name.startsWith("conditional-write-"))).toEqual([]);
});

test("a store that cannot delete in bulk is refused before any body runs", async () => {
  const proxy = await faultyProxy();
  proxy.fault = ({ path }) => (/[?&](delete|comp=batch)/.test(path) ? refusal(400, "NotImplemented") : undefined);
  const source = feed("a", ids(1));
  expect(await failure(await openLake([source.asset]))).toMatch(/^STORE_UNSUPPORTED .*delete in bulk/);
  expect(source.calls).toEqual([]);
});

// Only S3 has profiles. The test is not declared elsewhere, since CI allows none to be skipped.
if (store === "s3") {
  test("an open lake takes up a profile's new keys", async () => {
    const [proxy, folder] = [await faultyProxy(), tempFolder()];
    const rotate = (key: string) => {
      writeFiles(folder, {
        credentials: `[default]\naws_access_key_id = ${key}\naws_secret_access_key = secret-${key}\n`,
      });
      proxy.fault = ({ headers }) => (headers.authorization?.includes(key) ? undefined : refusal(403, "ExpiredToken"));
    };
    rotate("the-first-key");
    vi.stubEnv("AWS_SHARED_CREDENTIALS_FILE", join(folder, "credentials"));
    for (const name of ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"]) vi.stubEnv(name, "");
    const source = feed("a", ids(1), { write: "append" });
    const lake = await openLake([source.asset]);
    await build(lake);
    rotate("the-second-key");
    source.rows = ids(2);
    await build(lake);
    expect(await cells(lake, "from bronze.a")).toEqual([1, 2]);
  });
}
