// Does what a page tells its reader to do. docs/contributing.md has the rules.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { freePort } from "../../../demo/private-redis.js";
import { root } from "../../../scripts/setup/places.mjs";
import { writeFiles } from "../../support/lake.js";
import { installedProject } from "../installed.js";
import { succeed } from "../shell.js";
import { userEnv } from "../user-env.js";
import { type Block, blocksOf } from "./markdown.js";
import { typeCommands } from "./terminal.js";

/** What a page takes its reader to have already. */
export interface Setting {
  readonly files?: Record<string, string>;
  readonly env?: NodeJS.ProcessEnv;
  /** Happens where the page has `<!-- meanwhile -->`. */
  meanwhile?(): unknown;
}

const USUAL_PORT = "4747";

/** Hides what differs from run to run, which includes the order of steps that end together. */
function masked(lines: readonly string[], command: string): string {
  const text = lines.map((line) => line.replace(/[ \t]+/g, " ").trim()).join("\n");
  // The times in a query's rows are data.
  if (/\bmedallion query/.test(command)) return text;
  return text
    .replace(/(^[✔=·] .*\n)+/gm, (steps) => `${steps.trimEnd().split("\n").sort().join("\n")}\n`)
    .replace(/since \d{4}-\d\d-\d\d/g, "since <date>")
    .replace(/\b(\d+ min \d+ s|[\d.]+ m?s)\b/g, "<duration>")
    .replace(/\d{4}-\d\d-\d\d[T ]\d\d:\d\d[\d:.]*Z?/g, "<time>")
    .replace(/\b([Rr]un) [\w-]*\d[\w-]*/g, "$1 <id>");
}

/** A line of three dots stands for any lines. */
function fits(shown: string, printed: string): boolean {
  const parts = `${shown}\n`.split(/^\.\.\.\n/m).map((part) => part.replace(/[^\w\s]/g, "\\$&"));
  return new RegExp(`^${parts.join("(.*\\n)*")}$`).test(`${printed}\n`);
}

function edited(text: string, diff: string): string {
  const side = (other: string) =>
    diff
      .split(/(?<=\n)/)
      .flatMap((line) => (line.startsWith(other) ? [] : line.slice(1)))
      .join("");
  const parts = text.split(side("+"));
  expect(parts, `The places where this edit fits:\n${diff}`).toHaveLength(2);
  return parts.join(side("-"));
}

function writeFileOf({ language, text, intro }: Block, cwd: string, place: string) {
  const name = /`([^`]+)`:$/.exec(intro)?.[1];
  if (!name) throw new Error(`${place}: the sentence above this block has to end with its file's name and a colon.`);
  writeFiles(cwd, { [name]: language === "diff" ? edited(readFileSync(join(cwd, name), "utf8"), text) : text });
}

function rewritePage(page: string, { text, line }: Block, replacement: string, grown: number): number {
  const lines = readFileSync(join(root, page), "utf8").split("\n");
  const [before, after] = [text, replacement].map((each) => each.trimEnd().split("\n"));
  lines.splice(line - 1 + grown, before.length, ...after);
  writeFileSync(join(root, page), lines.join("\n"));
  return grown + after.length - before.length;
}

export async function follow(page: string, setting: Setting = {}, blocks = blocksOf(page)) {
  const cwd = installedProject();
  writeFiles(cwd, setting.files ?? {});
  const env = { ...userEnv, ...setting.env };
  const port = String(await freePort());
  // The recipes assume the tutorial's alias. This one saves starting npx for each command.
  const aliases = ["alias medallion=node_modules/.bin/medallion"];

  async function run(command: string, shown: string[], place: string): Promise<string[]> {
    if (command.startsWith("alias ")) aliases.push(command);
    const isServer = command.startsWith("medallion serve");
    const typed = isServer ? `${command} --port ${port}` : command.replaceAll(USUAL_PORT, port);
    const running = typeCommands([...aliases, typed], cwd, env);
    const status = await (isServer ? running.printed(/Ctrl-C.*\r\n/).then(() => 0) : running.ended);
    const printed = running.screen().map((line) => line.replaceAll(port, USUAL_PORT).replaceAll(cwd, "/home/you/shop"));
    const title = `${place}: ${command}`;
    const [expected, actual] = [masked(shown, command), masked(printed, command)];
    const isSame = shown.length === 0 || fits(expected, actual);
    if (!isSame && process.env.UPDATE_DOCS) return printed;
    if (!isSame) expect(actual, title).toBe(expected);
    expect(status !== 0, `${title} ended with ${status}\n${printed.join("\n")}`).toBe(/\[[A-Z_]+\]/.test(expected));
    return shown;
  }

  let grown = 0;
  for (const block of blocks) {
    const place = `${page}:${block.line}`;
    if (block.intro.endsWith("<!-- meanwhile -->")) await setting.meanwhile?.();
    if (block.language === "console") {
      const transcript: string[] = [];
      for (const entry of block.text.split(/^\$ /m).slice(1)) {
        const [command, ...shown] = entry.trimEnd().split("\n");
        // That one install is shared by all the checks.
        const isDone = /^npm install \S+\.tgz$/.test(command);
        transcript.push(`$ ${command}`, ...(isDone ? shown : await run(command, shown, place)));
      }
      if (process.env.UPDATE_DOCS) grown = rewritePage(page, block, transcript.join("\n"), grown);
    } else writeFileOf(block, cwd, place);
  }

  const strictly = "--ignoreConfig --noEmit --strict --skipLibCheck --module preserve --types node".split(" ");
  const types = ["--typeRoots", join(root, "node_modules/@types")];
  await succeed([join(root, "node_modules/.bin/tsc"), ...strictly, ...types, "medallion.config.ts"], { cwd });
}
