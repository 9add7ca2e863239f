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

test("right declarations compile, and each wrong one fails with the expected words", () => {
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
    expect(own.join(""), `line ${line}`).toContain(words);
  }
});

test("the linter holds imports to one direction", () => {
  const backwards = {
    "runtime/define/a.ts": "../plan/plan.js",
    "runtime/define/b.ts": "node:fs",
    "runtime/plan/a.ts": "../delta/table.js",
    "runtime/plan/b.ts": "node:fs/promises",
    "runtime/delta/a.ts": "../build/step.js",
    "runtime/engines/a.ts": "../build/step.js",
    "runtime/project/a.ts": "../build/step.js",
    "runtime/build/a.ts": "../schedule/run.js",
    "runtime/schedule/a.ts": "../cli/main.js",
    "runtime/cli/a.ts": "../../assets/taxi/trips.js",
    "assets/taxi/a.ts": "../../runtime/index.js",
  };
  const imports = { ...backwards, "runtime/build/fine.ts": "../plan/plan.js" };
  const folder = tempFolder({
    "biome.json": JSON.stringify({ ...JSON.parse(read("biome.json")), vcs: { enabled: false } }),
    ...Object.fromEntries(
      Object.entries(imports).map(([file, from]) => [file, `import { x } from "${from}";\nx();\n`]),
    ),
  });
  const { stdout } = tool("biome", ["lint", "--reporter=github", "runtime", "assets"], folder);
  const flagged = [...stdout.matchAll(/noRestrictedImports,file=([^,]+)/g)].map(([, file]) =>
    file.replace(`${folder}/`, ""),
  );
  expect(flagged.sort()).toEqual(Object.keys(backwards).sort());
});
