import { execFile, spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { binding } from "../../runtime/delta/binding.js";
import { filesAt, openLake, tempFolder } from "../support/lake.js";
import { needs } from "../support/prerequisites.js";
import { build, cells, feed, ids } from "../support/projects.js";

vi.mock("node:fs", async (original) => {
  const real = await original<typeof fs>();
  return { ...real, linkSync: vi.fn(real.linkSync) };
});

const hasStrace = spawnSync("strace", ["-o", "/dev/null", "true"]).status === 0;

/** The calls that succeeded, and the marks, each with the lines at which it began and ended. */
function callsIn(trace: string) {
  const begun = new Map();
  return trace.split("\n").flatMap((line, end) => {
    const [, thread, rest = ""] = /^(\d+) +(.*)/.exec(line) ?? [];
    if (rest.endsWith("<unfinished ...>")) return begun.set(thread, { start: end, text: rest }) && [];
    const { start, text } = rest.startsWith("<...") ? begun.get(thread) : { start: end, text: rest };
    if (text.includes('"/reported"')) return { name: "reported", paths: [], start, end };
    const name = /^(fsync|rename|link|unlink|mkdir)/.exec(text)?.[1];
    const paths = [...text.matchAll(name === "fsync" ? /<(\/[^>]*)>/g : /"([^"]*)"/g)].map((match) => match[1]);
    return name && rest.endsWith("= 0") ? { name, paths, start, end } : [];
  });
}

test.runIf(needs(hasStrace, "strace"))("every writer syncs a file before anything rests on it", async () => {
  const folder = tempFolder();
  const [lake, trace] = [join(folder, "new/lake"), join(folder, "trace")];
  const traced = "trace=/^(fsync|(rename|link|unlink|mkdir|f?access)(at2?)?)$";
  const script = [process.execPath, join(import.meta.dirname, "traced-lake.mjs"), lake];
  await promisify(execFile)("strace", ["-f", "--seccomp-bpf", "-y", "-s", "999", "-e", traced, "-o", trace, ...script]);
  const calls = callsIn(fs.readFileSync(trace, "utf8"));

  const named = (name: string) => calls.filter((call) => call.name === name);
  const isSynced = (path: string, after: number, before: number) =>
    named("fsync").some(({ paths, start, end }) => paths[0] === path && start > after && end < before);
  const placed = calls
    .filter(({ name, paths }) => /^(rename|link)$/.test(name) && paths[1].startsWith(lake))
    .map((call) => ({ ...call, from: call.paths[0], path: call.paths[1] }))
    .filter(({ path }) => !path.includes("/_staging/"));
  /** Whether a power cut at that line would leave the file's name, and those of all the folders above it. */
  const survives = ({ path, end }, line: number) =>
    isSynced(dirname(path), end, line) &&
    named("mkdir")
      .filter((made) => made.end < end && path.startsWith(`${made.paths[0]}/`))
      .every((made) => isSynced(dirname(made.paths[0]), made.end, line));
  const lost = (files, line: number) =>
    files.filter((file) => file.end < line && !survives(file, line)).map(({ path }) => path);
  const matching = (pattern: RegExp) => placed.filter(({ path }) => pattern.test(path));

  for (const kind of [/_branches.*parquet/, /quarantine.*parquet/, /pins/, /horizon/, /base-/, /cursor/, /moved-/])
    expect(matching(kind), String(kind)).not.toEqual([]);
  expect(placed.filter(({ from, start }) => !isSynced(from, -1, start))).toEqual([]);

  const ofAssets = matching(/\/(bronze|quarantine)\//);
  for (const commit of matching(/\/(bronze|quarantine)\/.*(_delta_log\/\d+\.json|cursor\.json|moved-.*)$/)) {
    const data = ofAssets.filter(({ path }) => /\.(parquet|jsonl)$/.test(path));
    expect(lost(data, commit.start), commit.path).toEqual([]);
  }
  expect(named("reported")).toHaveLength(9);
  for (const { start } of named("reported"))
    expect(lost(matching(/\.parquet$|_delta_log\/\d+\.json$|pins|moved-/), start)).toEqual([]);

  const cut = named("unlink").find(({ paths }) => /\/bronze\/a\/_delta_log\/0+\.json$/.test(paths[0]));
  const replacing = matching(/lake\/bronze\/a\/.*(checkpoint\.parquet|base-|horizon)/);
  expect(replacing.filter(({ end }) => end < cut.start)).toHaveLength(3);
  expect(lost(replacing, cut.start)).toEqual([]);

  // The first commit's three folders share one sync of the table's.
  const [firstFile] = matching(/bronze\/a\/kind=/);
  const [firstCommit] = matching(/bronze\/a\/_delta_log/);
  const between = named("fsync").filter(({ start }) => start > firstFile.end && start < firstCommit.start);
  expect(between.filter(({ paths }) => paths[0] === `${lake}/bronze/a`)).toHaveLength(1);
});

describe("a link that succeeded and reports that the file exists", () => {
  test("is taken for the commit that it is", async () => {
    const { prototype } = binding().Table;
    const { commit } = prototype;
    prototype.commit = function (...args) {
      return commit.apply(this, args).then(() => false);
    };
    onTestFinished(() => void Object.assign(prototype, { commit }));
    const source = feed("a", ids(1), { write: "append" });
    const lake = await openLake([source.asset], { lake: tempFolder() });
    await build(lake);
    source.rows = ids(2);
    await build(lake);
    expect([await cells(lake, "from bronze.a"), source.calls.length]).toEqual([[1, 2], 2]);
  });

  test("creates a file, which a rival with the same text does not", async () => {
    const real = await vi.importActual<typeof fs>("node:fs");
    vi.mocked(fs.linkSync).mockImplementationOnce((from, to) => {
      real.linkSync(from, to);
      real.linkSync(from, to);
    });
    const folder = filesAt(tempFolder());
    expect([await folder.create("a", "x"), await folder.create("a", "x")]).toEqual([true, false]);
    expect(await folder.list("")).toEqual(["a"]);
  });
});
