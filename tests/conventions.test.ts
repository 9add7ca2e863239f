import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { exitStatusByCode } from "../runtime/errors.js";
import { root } from "../scripts/setup/places.mjs";
import { tempFolder } from "./support/lake.js";

const read = (name: string) => readFileSync(join(root, name), "utf8");
const tool = (name: string, args: string[], cwd = root) =>
  spawnSync(join(root, "node_modules/.bin", name), args, { cwd, encoding: "utf8" });

test("docs/errors.md lists exactly the error codes, with their exit statuses", () => {
  const listed = [...read("docs/errors.md").matchAll(/^\| `([A-Z_]+)` +\| (\d) +\|/gm)];
  expect(listed.map(([, code, status]) => [code, Number(status)]).sort()).toEqual(
    Object.entries(exitStatusByCode).sort(),
  );
});

test("right declarations compile, and the error of each wrong one starts with the expected words", () => {
  const { stdout } = tool("tsc", ["-p", "tests/define/types", "--pretty", "false"]);
  const errors = stdout.split(/^(?=\S)/m).filter(Boolean);
  expect(errors.filter((error) => !error.startsWith("tests/define/types/refused.ts"))).toEqual([]);
  const cases = read("tests/define/types/refused.ts")
    .split("\n")
    .flatMap((text, index) => (index > 0 && text.startsWith("// ") ? { words: text.slice(3), line: index + 1 } : []));
  expect(cases.length).toBeGreaterThan(25);
  for (const [index, { words, line }] of cases.entries()) {
    const own = errors.filter((error) => {
      const at = Number(/\((\d+),/.exec(error)?.[1]);
      return at > line && at < (cases[index + 1]?.line ?? Infinity);
    });
    // The compiler's own lead-in takes up to 70 characters.
    const message = own[0]?.replace(/^.*? error TS\d+: /, "") ?? "";
    expect(message.slice(0, 70 + words.length), `line ${line}`).toContain(words);
  }
});

/** The places that the check of the layers objects to, in a project of these files. */
function flaggedAmong(files: Record<string, string>) {
  const script = join(root, "scripts/check-layers.mjs");
  const { status, stderr } = spawnSync(process.execPath, [script], { cwd: tempFolder(files), encoding: "utf8" });
  const flagged = [...stderr.matchAll(/^([\w./-]+):/gm)].map(([, place]) => place);
  expect(status, stderr).toBe(flagged.length > 0 ? 1 : 0);
  return flagged.sort();
}

const importing = (imports: Record<string, string>) =>
  Object.fromEntries(Object.entries(imports).map(([file, from]) => [file, `import { x } from "${from}";\nx();\n`]));

test("the linter holds imports to one direction", () => {
  const backwards = {
    "runtime/define/a.ts": "../plan/plan.js",
    "runtime/define/b.ts": "node:fs",
    "runtime/plan/a.ts": "../delta/table.js",
    "runtime/plan/b.ts": "node:fs/promises",
    "runtime/delta/a.ts": "../step/step.js",
    "runtime/engines/a.ts": "../step/step.js",
    "runtime/project/a.ts": "../step/step.js",
    "runtime/step/a.ts": "../runs/run.js",
    "runtime/runs/a.ts": "../cli/main.js",
    "runtime/cli/a.ts": "../../assets/taxi/trips.js",
    "assets/taxi/a.ts": "../../runtime/index.js",
  };
  const imports = { ...backwards, "runtime/step/fine.ts": "../plan/plan.js" };
  expect(flaggedAmong(importing(imports))).toEqual(Object.keys(backwards).sort());
});

test("the linter keeps apart the folders of one floor, the runtime, the examples and the demo", () => {
  const refused = {
    "runtime/sources/a.ts": "../operations/query.js",
    "runtime/sources/b.ts": "medallion",
    "runtime/ledger/a.ts": "fs",
    "runtime/api/a.ts": "../../ui/server/listen.js",
    "runtime/errors.ts": "../demo/notes.js",
    "ui/web/a.tsx": "../../assets/taxi/trips.js",
    "ui/server/a.ts": "../../runtime/plan/plan.js",
    "assets/taxi/a.ts": "node:fs",
    "medallion.config.ts": "./demo/join.js",
  };
  const allowed = {
    "runtime/api/internal.ts": "../plan/plan.js",
    "ui/server/listen.ts": "../../runtime/api/internal.js",
    "runtime/cli/a.ts": "../../ui/server/listen.js",
    "assets/taxi/b.ts": "medallion",
  };
  expect(flaggedAmong(importing({ ...refused, ...allowed }))).toEqual(Object.keys(refused).sort());
});

test("the linter sees every form of import, and none in a comment or a string", () => {
  const refused = {
    "runtime/plan/a.ts": 'import type { X } from "../step/x.js";',
    "runtime/plan/b.ts": 'export * from "../step/x.js";',
    "runtime/plan/c.ts": 'export type { X } from "../step/x.js";',
    "runtime/plan/d.ts": "export const load = ([, a]) => [, import(`../step/x.js`)];",
    "runtime/plan/e.ts": 'export type X = import("../step/x.js").X;',
    "runtime/plan/f.ts": 'import "../step/x.js";',
  };
  const text = '// import "../step/x.js";\nexport const text = `import("../step/x.js")`;';
  expect(flaggedAmong({ ...refused, "runtime/plan/text.ts": text })).toEqual(Object.keys(refused));
});

test("the linter refuses a folder that is on no floor", () => {
  expect(flaggedAmong({ "runtime/attic/a.ts": "" })).toEqual(["runtime/attic"]);
});

test("the linter refuses files that load each other, and allows a circle of types", () => {
  const circle = importing({ "runtime/step/a.ts": "./b.js", "runtime/step/b.ts": "./c.js" });
  expect(flaggedAmong({ ...circle, "runtime/step/c.ts": 'export * from "./a.js";' })).toEqual(["runtime/step/a.ts"]);
  expect(flaggedAmong({ ...circle, "runtime/step/c.ts": 'import type { A } from "./a.js";' })).toEqual([]);
});
