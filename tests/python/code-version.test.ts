import { join } from "node:path";
import { bronze, python } from "medallion";
import { expect, test, vi } from "vitest";
import { readPythonCode } from "../../runtime/project/python/read-code.js";
import { openLake, tempFolder, writeFiles } from "../support/lake.js";
import { ID } from "../support/projects.js";

const codeIn = (root, name) => readPythonCode({ "~python": { name, path: join(root, name), root } });
const hashOf = (text) => codeIn(tempFolder({ "step.py": text }), "step.py").hash;

test.each([
  ["if a:\n    b = 1\n", "\ufeff# note\r\nif a :  # why\r\n\r\n\tb=1"],
  ["x = f(1, [2, 3], {4: 5})\n", "x = f(\n  1,  # one\n  [2, 3,],\n  {4: 5,},\n)\n"],
  ["x = 1 + 2\n", "x = 1 + \\\n        2\n"],
  ["x = 'a' + '''b\nc'''\n", 'x = "a" + """b\r\nc"""\r\n'],
  [`x = f"{d["#"]:'>{w}}"\n`, `x = f"{d["#"]:'>{w}}" # it's\n`],
])("layout does not count: %j", (one, other) => {
  expect(hashOf(one)).toBe(hashOf(other));
});

test.each([
  ["if a:\n    b()\n    c()\n", "if a:\n    b()\nc()\n"],
  ["x = 'a # b'\n", "x = 'a # c'\n"],
  ["x = 'a\\' # b'\n", "x = 'a\\' # c'\n"],
  ['def f():\n    """a\n    b"""\n', 'def f():\n    """a\n     b"""\n'],
  ['x = f"{d["#a"]}"\n', 'x = f"{d["#b"]}"\n'],
  ["x = (1,)\n", "x = (1)\n"],
  ["x = a[1,]\n", "x = a[1]\n"],
  ["for x in (a,): pass\n", "for x in (a): pass\n"],
  ["x = (lambda a, b: 1,)\n", "x = (lambda a, b: 1)\n"],
  ["a\n-b\n", "a -b\n"],
  ["x = 'é'\n", "# coding: latin-1\nx = 'é'\n"],
])("meaning does: %j", (one, other) => {
  expect(hashOf(one)).not.toBe(hashOf(other));
});

test("the local modules that it imports count, and no others", () => {
  const counted = {
    "models/step.py": `import os, sibling as s, lib.deep.leaf
from . import near
from .inner.part import (a,
    b as c)
def run(context):
    if context: from shared import tool
    yield from importlib.import_module("by_name").rows
    "import unused"
`,
    "models/sibling.py": "",
    "models/near.py": "from . import step",
    "models/inner/__init__.py": "",
    "models/inner/part.py": "from ..far import x",
    "models/far.py": "",
    "lib/deep/leaf.py": "",
    "src/shared/__init__.py": "",
    "src/shared/tool.py": "",
    "by_name.py": "",
  };
  const root = tempFolder({ ...counted, "unused.py": "", "sibling.py": "", "src/shared/other.py": "" });
  const { sources, unfollowed, hash } = codeIn(root, "models/step.py");
  expect([...sources.keys()].sort()).toEqual(
    Object.keys(counted)
      .map((name) => join(root, name))
      .sort(),
  );
  expect(unfollowed).toEqual([]);
  expect(codeIn(tempFolder(counted), "models/step.py").hash).toBe(hash);
  writeFiles(root, { "models/far.py": "x = 1" });
  expect(codeIn(root, "models/step.py").hash).not.toBe(hash);
});

test("check warns of what it cannot follow, with no Python", async ({ onTestFinished }) => {
  vi.stubEnv("MEDALLION_PYTHON", "none");
  onTestFinished(() => void vi.unstubAllEnvs());
  const folder = tempFolder({ "step.py": "from .gone import x\nsys.path.insert(0, 'a')\n__import__(name)\n" });
  const lake = await openLake([bronze("raw", { columns: ID, run: python(join(folder, "step.py")) })]);
  expect((await lake.status()).assets[0].state).toBe("missing");
  expect((await lake.check()).warnings.map(({ message }) => /step.py (.*), so an edit/.exec(message)?.[1])).toEqual([
    "changes sys.path on line 2",
    "computes the name of an import on line 3",
    'imports ".gone", which cannot be found',
  ]);
});

test("a wrong declaration is refused", () => {
  expect(() => python("gone.py")).toThrow("there is no file");
  expect(() => python("step.ts")).toThrow("needs the path of a .py file");
  const run = python(join(tempFolder({ "step.py": "" }), "step.py"));
  expect(() => bronze("raw", { run, write: { merge: ["id"] }, since: { column: "id" } })).toThrow(
    "Declare the columns",
  );
});
