// What an editor shows of the package.
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { root } from "../scripts/setup/places.mjs";
import { tempFolder } from "./support/lake.js";
import { ENTRY_POINTS, publicNames } from "./support/public-api.js";

const names = publicNames();

/** What the examples may use without declaring it. */
const SAMPLES = `import { bronze, daily, gold, silver, t } from ${JSON.stringify(ENTRY_POINTS[0])};
${ENTRY_POINTS.map((path) => `export * from ${JSON.stringify(path)};`).join("\n")}
export { fastify } from ${JSON.stringify(join(root, "node_modules/fastify/fastify.js"))};
const [columns, sql] = [{ id: t.int(), amount: t.decimal(10, 2) }, ""];
export const raw = bronze("raw", { columns, sql });
export const accounts = bronze("accounts", { columns, sql });
export const orders = silver("orders", { deps: { raw }, columns, sql });
export const sales = silver("sales", { partitions: daily({ column: "day", start: "2024-01-01" }), columns, sql });
export const revenue = gold("revenue", { columns, sql });
export declare function post(rows: object[], key: string): Promise<void>;
`;

const examplesIn = (comment = "") =>
  comment
    .slice(0, -"*/".length)
    .replace(/^ *\* ?/gm, "")
    .split("@example")
    .slice(1);

test("every export, option and member has a doc comment", () => {
  // One of each entry point, and some that are several types away from an export.
  const reached = ["bronze", "testAsset", "csvRows", "lookback", "onRefreshToken", "repeatedKeys", "timestampNtz"];
  expect(names.map(({ name }) => name)).toEqual(expect.arrayContaining(reached));
  expect(names.filter(({ comment }) => !comment).map(({ place, name }) => `${place} ${name}`)).toEqual([]);
});

test("every exported function has an example, or is like one that has", () => {
  const functions = names.filter(({ isExport, name }) => isExport && /^[a-z]/.test(name));
  const without = functions.filter(({ comment }) => examplesIn(comment).length === 0);
  expect(without.map(({ name }) => name).sort()).toEqual(["hourly", "monthly", "weekly"]);
});

test("the examples compile", () => {
  const exported = names.filter(({ isExport, name }) => isExport && /^[a-z]/.test(name)).map(({ name }) => name);
  const given = [...exported, "fastify", "raw", "accounts", "orders", "sales", "revenue", "post"];
  const examples = names.flatMap(({ place, comment }) =>
    examplesIn(comment).map((code, index) => [
      `${place.replace(/\W/g, "-")}-${index}.mts`,
      `import { ${given.join(", ")} } from "./samples.mjs";${code}`,
    ]),
  );
  const compilerOptions = { noEmit: true, rootDir: "/", typeRoots: [join(root, "node_modules/@types")] };
  const folder = tempFolder({
    ...Object.fromEntries(examples),
    "samples.mts": SAMPLES.replaceAll('.ts"', '.js"'),
    "tsconfig.json": JSON.stringify({ extends: join(root, "tsconfig.json"), compilerOptions, include: ["*.mts"] }),
  });
  expect(examples.length).toBeGreaterThan(20);
  const { status, stdout } = spawnSync(join(root, "node_modules/.bin/tsc"), ["-p", folder], { encoding: "utf8" });
  expect([stdout, status]).toEqual(["", 0]);
});
