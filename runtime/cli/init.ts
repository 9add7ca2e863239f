import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { MedallionError } from "../errors.js";
import type { ExitStatus, GlobalFlags } from "./flags.js";
import { PROJECT_FILES, SUPPORT_FILES } from "./init-files.js";
import { installSource } from "./install-source.js";
import { print, printJson } from "./terminal.js";

const IGNORED = ["node_modules", "lake", ".env"];

function extendGitignore(path: string): void {
  const text = existsSync(path) ? readFileSync(path, "utf8") : "";
  const lacking = IGNORED.filter((name) => !text.split(/\r?\n/).some((line) => line.replaceAll("/", "") === name));
  if (lacking.length > 0)
    writeFileSync(path, `${text}${text === "" || text.endsWith("\n") ? "" : "\n"}${lacking.join("\n")}\n`);
}

function isInstalledFor(folder: string): boolean {
  return (
    existsSync(join(folder, "node_modules/medallion")) ||
    (dirname(folder) !== folder && isInstalledFor(dirname(folder)))
  );
}

/** Where Medallion is not installed, a plain npx would offer to fetch whatever has its name in the registry. */
function nextSteps(root: string): string[] {
  const commands = ["materialize", 'query "select * from gold.revenue_by_customer"'];
  if (isInstalledFor(root)) return commands.map((command) => `npx medallion ${command}`);
  return [
    `npm install ${JSON.stringify(installSource())}`,
    ...commands.map((command) => `npx --no-install medallion ${command}`),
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

  const files = Object.entries({ ...PROJECT_FILES, ...SUPPORT_FILES }).filter(
    ([name]) => !existsSync(join(root, name)),
  );
  for (const [name, text] of files) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), text, { flag: "wx" });
  }
  extendGitignore(join(root, ".gitignore"));

  if (flags.json) printJson({ folder: root, files: files.map(([name]) => name) });
  else {
    for (const [name] of files) print(`created ${relative(".", join(root, name))}`);
    print(`\nNext${folder ? `, in ${folder}` : ""}:`);
    for (const command of nextSteps(root)) print(`  ${command}`);
  }
  return 0;
}
