import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { MedallionError } from "../errors.js";
import type { ExitStatus, GlobalFlags } from "./flags.js";
import { PROJECT_FILES, SUPPORT_FILES, TEST_FILES } from "./init-files.js";
import { manifestWithTests, TEST_PACKAGES } from "./init-manifest.js";
import { installSource } from "./install-source.js";
import { print, printJson } from "./terminal.js";

const IGNORED = ["node_modules", "lake", ".env"];

/** Says whether it added anything. */
function extendGitignore(path: string): boolean {
  const text = existsSync(path) ? readFileSync(path, "utf8") : "";
  const lacking = IGNORED.filter((name) => !text.split(/\r?\n/).some((line) => line.replaceAll("/", "") === name));
  if (lacking.length === 0) return false;
  writeFileSync(path, `${text}${text === "" || text.endsWith("\n") ? "" : "\n"}${lacking.join("\n")}\n`);
  return true;
}

function isInstalled(name: string, folder: string): boolean {
  const parent = dirname(folder);
  return existsSync(join(folder, "node_modules", name)) || (parent !== folder && isInstalled(name, parent));
}

/** Inside double quotes a POSIX shell still acts on these characters. */
function quoted(text: string): string {
  return process.platform !== "win32" && /["$`\\!]/.test(text) ? `'${text.replaceAll("'", "'\\''")}'` : `"${text}"`;
}

function installSteps(root: string, hasTests: boolean): string[] {
  if (!isInstalled("medallion", root)) return [`npm install ${quoted(installSource())}`];
  const isReady = !hasTests || Object.keys(TEST_PACKAGES).every((name) => isInstalled(name, root));
  return isReady ? [] : ["npm install"];
}

/** Without --no-install, npx would fetch whatever has Medallion's name in the registry. */
function nextSteps(root: string, hasTests: boolean): string[] {
  return [
    ...installSteps(root, hasTests),
    "npx --no-install medallion materialize",
    'npx --no-install medallion query "select * from gold.revenue_by_customer"',
    ...(hasTests ? ["npm test"] : []),
  ];
}

export async function init(folder: string | undefined, flags: GlobalFlags): ExitStatus {
  const root = resolve(folder ?? ".");
  const taken = Object.keys(PROJECT_FILES).find((name) => existsSync(join(root, name)));
  if (taken)
    throw new MedallionError(
      "USAGE",
      `${join(root, taken)} exists already, so nothing was written. Name an empty folder: medallion init FOLDER`,
    );

  const manifestPath = join(root, "package.json");
  const manifest = manifestWithTests(manifestPath);
  const wanted = { ...PROJECT_FILES, ...(manifest && { ...TEST_FILES, "package.json": manifest }), ...SUPPORT_FILES };
  const files = Object.entries(wanted).filter(([name]) => !existsSync(join(root, name)));
  const created = files.map(([name]) => name);
  const extended: string[] = [];
  if (manifest && existsSync(manifestPath)) {
    writeFileSync(manifestPath, manifest);
    extended.push("package.json");
  }
  for (const [name, text] of files) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), text, { flag: "wx" });
  }
  const hadGitignore = existsSync(join(root, ".gitignore"));
  if (extendGitignore(join(root, ".gitignore"))) (hadGitignore ? extended : created).push(".gitignore");

  if (flags.json) printJson({ folder: root, files: created, extended });
  else {
    for (const name of created) print(`created ${relative(".", join(root, name))}`);
    for (const name of extended) print(`added to ${relative(".", join(root, name))}`);
    print(`\nNext${folder ? `, in ${folder}` : ""}:`);
    for (const command of nextSteps(root, manifest !== undefined)) print(`  ${command}`);
  }
  return 0;
}
