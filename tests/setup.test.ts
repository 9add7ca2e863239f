import { spawnSync } from "node:child_process";
import {
  appendFileSync,
  cpSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { ENTRY_POINTS } from "../scripts/setup/bundle.mjs";
import { root } from "../scripts/setup/places.mjs";

/** A machine whose only tools are stubs that note their calls, since a real Cargo build takes minutes. */
function machine() {
  const folder = mkdtempSync(join(tmpdir(), "medallion-setup-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  function write(path, text) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text, { mode: 0o755 });
  }
  const tool = (name, body) =>
    write(`bin/${name}`, `#!${process.execPath}\nconst fs = require("fs"), args = process.argv.slice(2);\n${body}`);
  const note = (what) => `fs.appendFileSync(${JSON.stringify(join(folder, "calls"))}, ${what} + " ");`;
  write("calls", "");
  tool("npm", note('"npm"'));

  function installCargo(version) {
    tool(
      "cargo",
      `if (args[0] === "--version") { console.log("cargo ${version} (stub)"); process.exit(); }
       if (args[0] === "tree") process.exit();
       if (args[0] === "metadata") { console.log('{ "packages": [] }'); process.exit(); }
       const profile = args.includes("--release") ? "release" : "debug";
       const out = args[args.indexOf("--target-dir") + 1] + "/" + profile;
       fs.mkdirSync(out, { recursive: true });
       for (const end of ["so", "dylib"]) fs.writeFileSync(out + "/libmedallion_delta." + end, profile);
       ${note("profile")}`,
    );
  }

  function clone(name) {
    const at = (path) => join(folder, name, path);
    for (const path of ["scripts", "runtime/delta/native/Cargo.toml", "runtime/sources/browser/find-chromium.mjs"])
      cpSync(join(root, path), at(path), { recursive: true });
    for (const path of ["package.json", "tsconfig.json", "tsconfig.build.json", "ui/api/index.ts"])
      write(`${name}/${path}`, "{}");
    write(`${name}/package-lock.json`, '{ "packages": { "": {} } }');
    for (const path of Object.values(ENTRY_POINTS)) write(`${name}/${path}`, "export {};");
    write(`${name}/runtime/index.ts`, 'export const load = () => import("./late.js");');
    write(`${name}/runtime/late.ts`, "export const edition = 1;");
    write(`${name}/runtime/engines/python/scripts/step.py`, "");
    write(`${name}/ui/web/index.html`, "first");
    write(
      `${name}/node_modules/vite/bin/vite.js`,
      'require("fs").cpSync(process.argv[3], "dist/web", { recursive: true });',
    );
    write(`${name}/node_modules/typescript/bin/tsc`, "");
    symlinkSync(join(root, "node_modules/esbuild"), at("node_modules/esbuild"));
    const env = { PATH: join(folder, "bin"), XDG_CACHE_HOME: join(folder, "cache"), HOME: folder };
    return {
      at,
      setUp: (...flags) => spawnSync(process.execPath, [at("scripts/setup.mjs"), ...flags], { env, encoding: "utf8" }),
      forNpm: (occasion, more = {}) =>
        spawnSync(
          process.execPath,
          occasion === "pack" ? [at("scripts/package.mjs"), "--pack"] : [at("scripts/prepare.mjs")],
          {
            env: { ...env, ...more },
            encoding: "utf8",
          },
        ),
      addon: () => readFileSync(at(`dist/native/${process.platform}-${process.arch}.node`), "utf8"),
    };
  }
  const installApt = () =>
    tool(
      "apt-get",
      `${note('"apt-" + args[0]')}
       if (args.includes("chromium")) fs.writeFileSync(__dirname + "/chromium", "", { mode: 0o755 });`,
    );
  return { write, installCargo, installApt, clone, calls: () => readFileSync(join(folder, "calls"), "utf8").trim() };
}

describe("set-up", () => {
  it("says in one line that Rust is missing, or too old", () => {
    const { clone, installCargo } = machine();
    const { setUp } = clone("a");
    expect(setUp()).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/^Medallion needs Rust .*rustup\.rs.*\n$/),
    });
    installCargo("1.9.0");
    expect(setUp()).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/^.*this is 1\.9: run "rustup update".*\n$/),
    });
  });

  it("compiles once for all clones, again after an edit, and never downgrades an optimized addon", () => {
    const { clone, installCargo, calls } = machine();
    installCargo("1.200.0");
    const [first, second] = [clone("a"), clone("b")];
    expect(first.setUp().status).toBe(0);
    expect(first.setUp()).toMatchObject({ status: 0, stderr: "" });
    second.setUp();
    expect([second.addon(), calls()]).toEqual(["debug", "debug"]);

    first.setUp("--release");
    first.setUp();
    expect([first.addon(), calls()]).toEqual(["release", "debug release"]);

    appendFileSync(first.at("runtime/delta/native/Cargo.toml"), "\n");
    first.setUp();
    expect([first.addon(), calls()]).toEqual(["debug", "debug release debug"]);
  });

  // Elsewhere a browser may be found outside PATH.
  it.runIf(process.platform === "linux")("installs Chromium as root with apt, and otherwise says how, once", () => {
    const { clone, installCargo, installApt, calls } = machine();
    installCargo("1.200.0");
    const { setUp } = clone("a");
    expect(setUp()).toMatchObject({ status: 0, stderr: expect.stringContaining("playwright-core install chromium") });
    expect(setUp().stderr).toBe("");

    installApt();
    const { status, stderr } = clone("b").setUp();
    const advised = stderr.includes("sudo apt-get install chromium");
    expect([status, calls(), advised]).toEqual(
      process.getuid?.() === 0 ? [0, "debug apt-update apt-install", false] : [0, "debug", true],
    );
  });

  it("follows changes to the sources and the lock file, leaving no stale chunk", () => {
    const { clone, installCargo, calls } = machine();
    installCargo("1.200.0");
    const { setUp, at } = clone("a");
    setUp();
    writeFileSync(at("runtime/late.ts"), "export const edition = 2;");
    writeFileSync(at("package-lock.json"), '{ "packages": { "": {}, "node_modules/new": { "version": "1.0.0" } } }');
    expect(setUp().status).toBe(0);
    const chunks = readdirSync(at("dist")).filter((name) => name.startsWith("late-"));
    expect(chunks.map((name) => readFileSync(at(`dist/${name}`), "utf8"))).toEqual([
      expect.stringContaining("edition = 2"),
    ]);
    expect(calls()).toBe("debug npm");
  });

  it("builds the page again only when it has changed", () => {
    const { clone, installCargo } = machine();
    installCargo("1.200.0");
    const { setUp, at } = clone("a");
    setUp();
    expect(setUp().stderr).toBe("");
    writeFileSync(at("ui/web/index.html"), "second");
    setUp();
    expect(readFileSync(at("dist/web/index.html"), "utf8")).toBe("second");
  });
});

describe("building for npm", () => {
  it("gives a dependency the quick addon and a tarball the optimized one, and never calls apt", () => {
    const { clone, installCargo, installApt, calls } = machine();
    installCargo("1.200.0");
    installApt();
    const { forNpm, addon } = clone("a");
    expect([forNpm("dependency").status, addon()]).toEqual([0, "debug"]);
    expect([forNpm("pack", { MEDALLION_PROFILE: "quick" }).status, addon()]).toEqual([0, "debug"]);
    expect(forNpm("pack", { MEDALLION_PROFILE: "fast" })).toMatchObject({
      status: 1,
      stderr: 'MEDALLION_PROFILE has to be "optimized" or "quick", not "fast".\n',
    });
    expect([forNpm("pack").status, addon(), calls()]).toEqual([0, "release", "debug release"]);
  });

  it("does nothing when npm installs the clone's own packages", () => {
    const { forNpm, at } = machine().clone("a");
    expect(forNpm("dependency", { npm_config_local_prefix: at("") })).toMatchObject({ status: 0, stderr: "" });
    expect(forNpm("dependency", { npm_config_local_prefix: at("..") }).stderr).toContain("needs Rust");
  });

  it("packs other platforms' addons only if they are optimized, and of the same sources", () => {
    const { clone, installCargo, write } = machine();
    installCargo("1.200.0");
    const { forNpm, at } = clone("a");
    forNpm("pack");
    const source = /-(\w+)\.node/.exec(readdirSync(at("../cache/medallion/addons")).join())?.[1];
    const built = [`aix-ppc64-release-${source}.node`, `aix-ppc64-${source}.licenses.md`];
    const unfit = [`sunos-x64-debug-${source}.node`, "sunos-x64-release-0123456789abcdef.node"];
    for (const name of [...built, ...unfit]) write(`cache/medallion/addons/${name}`, name);
    write("a/dist/native/sunos-x64.node", "left over");
    expect(forNpm("pack").status).toBe(0);
    expect(readdirSync(at("dist/native")).sort()).toEqual(
      ["aix-ppc64", `${process.platform}-${process.arch}`].flatMap((name) => [`${name}.licenses.md`, `${name}.node`]),
    );
  });
});
