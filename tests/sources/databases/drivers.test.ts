import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, it } from "vitest";
import { freePort } from "../../support/databases.js";
import { cli, tempFolder } from "../../support/lake.js";

/** Has Node look for each driver under a name that is not installed. */
const HOOKS = `export const resolve = (name, context, next) =>
  next(/^(pg|mysql2|tedious|@photostructure.sqlite)$/.test(name) ? name + "-is-absent" : name, context);`;

it("a driver that is not installed fails only its own assets, and says what to install", async () => {
  const place = `127.0.0.1:${await freePort()}/shop`;
  const urls = [`postgres://${place}`, `mysql://${place}`, `mssql://${place}`, "sqlite:shop.db"];
  const folder = tempFolder({
    "hooks.mjs": HOOKS,
    "register.mjs": 'import { register } from "node:module"; register("./hooks.mjs", import.meta.url);',
    "medallion.config.ts": `
      import { bronze, database, defineConfig, t } from "medallion";
      const columns = { id: t.int() };
      const read = (url, index) => bronze("t" + index, { columns, from: database(url, { observe: false }).table("t") });
      export default defineConfig({ assets: [...${JSON.stringify(urls)}.map(read), bronze("other", { columns, sql: "select 1 as id" })] });`,
  });
  const env = { NODE_OPTIONS: `--import ${pathToFileURL(join(folder, "register.mjs"))}` };
  const { steps } = (await cli(folder, ["materialize", "--json"], env)).json();
  expect(
    steps.map(({ outcome, error }) => (error ? `${error.code} ${/"(npm .*)"/.exec(error.message)?.[1]}` : outcome)),
  ).toEqual([
    "DRIVER_MISSING npm install pg",
    "DRIVER_MISSING npm install mysql2",
    "DRIVER_MISSING npm install tedious@19",
    "DRIVER_MISSING npm install @photostructure/sqlite@1",
    "written",
  ]);
});
