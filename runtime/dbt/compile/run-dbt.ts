import { spawn } from "node:child_process";
import { accessSync, constants, statSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { messageOf } from "../../errors.js";
import type { Setting } from "./layout.js";

const LAST_LINES = 30;

/** The variables by which dbt would compile a part of the project, or other SQL than a full build has. */
const DISTORTING =
  /^DBT_(ENGINE_)?(EMPTY|SAMPLE|DEFER|FAVOR_STATE|STATE|EVENT_TIME_\w+|(EXCLUDE_)?RESOURCE_TYPES|WRITE_JSON|INTROSPECT|PROJECT_DIR)$/;

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** The program and its first arguments. Undefined if there is no such program. */
export function findDbt({ root, options }: Setting): string[] | undefined {
  const [name, ...rest] = [options.command ?? "dbt"].flat() as [string, ...string[]];
  const folders = (process.env.PATH ?? "").split(delimiter).filter(Boolean);
  const places = /[\\/]/.test(name) ? [resolve(root, name)] : folders.map((folder) => resolve(join(folder, name)));
  const program = places.flatMap((place) => [place, `${place}.exe`]).find(isProgram);
  return program === undefined ? undefined : [program, ...rest];
}

export function compileArguments({ options }: Setting): string[] {
  return [
    ...["compile", "--full-refresh"],
    ...(options.target ? ["--target", options.target] : []),
    ...(options.vars ? ["--vars", JSON.stringify(options.vars)] : []),
  ];
}

/** Runs `dbt compile`. It gives the end of dbt's output if that fails, and otherwise nothing. */
export function runCompile(
  setting: Setting,
  [program, ...first]: readonly string[],
  profilesDir: string,
): Promise<string | undefined> {
  const inherited = Object.entries(process.env).filter(([name]) => !DISTORTING.test(name));
  const quiet = {
    DBT_SEND_ANONYMOUS_USAGE_STATS: "false",
    DBT_ENGINE_SEND_ANONYMOUS_USAGE_STATS: "false",
    DO_NOT_TRACK: "1",
  };
  const child = spawn(program as string, [...first, ...compileArguments(setting), "--profiles-dir", profilesDir], {
    cwd: setting.folder,
    env: { ...Object.fromEntries(inherited), ...quiet },
    stdio: ["ignore", "pipe", "pipe"],
  });
  const stop = (): void => void child.kill();
  process.once("exit", stop);
  let output = "";
  for (const stream of [child.stdout, child.stderr])
    stream.setEncoding("utf8").on("data", (text) => (output = (output + text).slice(-20_000)));
  return new Promise<string | undefined>((done) => {
    child.on("error", (error) => done(messageOf(error)));
    child.on("close", (status, signal) => {
      const text = stripVTControlCharacters(output).replace(/^\d\d:\d\d:\d\d {2}/gm, "");
      const lines = text
        .slice(Math.max(0, text.indexOf("Encountered an error")))
        .trim()
        .split("\n");
      done(status === 0 ? undefined : lines.slice(-LAST_LINES).join("\n") || `It ended with ${signal ?? status}.`);
    });
  }).finally(() => process.off("exit", stop));
}
