// Compiles the `ts` blocks of pages. docs/contributing.md has the rules.
import { spawnSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../../../scripts/setup/places.mjs";
import { type Block, blocksOf } from "./markdown.js";

const STAND_INS = readFileSync(join(root, "tests/package/manual/stand-ins.ts"), "utf8");
const RELATIVE_IMPORT = /^import [^;]* from "\.[^"]*";/gm;

const listed = (code: string, pattern: RegExp) =>
  [...code.matchAll(pattern)].flatMap(([, list]) => list.match(/\w+(?=\s*(,|$))/g) ?? []);
const declared = (code: string) =>
  listed(code, /^(?:export |declare |async )*(?:const|let|function\*?|class|type|interface) (\w+)/gm);
const imported = (code: string) => listed(code, /^import (?:type )?\{?([^};]*?)\}? from/gm);

const medallionNames = listed(readFileSync(join(root, "runtime/index.ts"), "utf8"), /^export (?:type )?\{([^}]*)\}/gm);
const standInNames = listed(STAND_INS, /^export (?:declare )?\w+ (\w+)/gm);

/** What stands before and after a block that is only some options of an asset. */
function wrapping(text: string): [string, string] {
  if (!/^(\w+: |(async )?\*?(run|observe)\()/.test(text)) return ["", ""];
  const columns = /^columns\b/m.test(text) ? "" : "columns,";
  const body = /^(async )?\*?(sql|run|from|external)\b/m.test(text) ? "" : 'sql: "",';
  return [`bronze("example", { ${columns} ${body}`, "});"];
}

/** A block as a module, whose second line is the block's first. `known` has the import of each name in reach. */
function moduleOf({ text, intro }: Block, known: ReadonlyMap<string, string>) {
  const given = /<!-- given:(.*?)-->$/s.exec(intro)?.[1].trim().replace(/\n\s*/g, " ") ?? "";
  const [before, after] = wrapping(text);
  const code = `${given} ${before}\n${text.replace(RELATIVE_IMPORT, (line) => line.replace(/.+/g, ""))}${after}\n`;
  const statements = `${given.replaceAll("; ", ";\n")}\n${code}`;
  const names = [...new Set(declared(statements))];
  const own = [...names, ...imported(statements)];
  const imports = [...known].filter(([name]) => !own.includes(name)).map(([, statement]) => statement);
  const exports = `export { ${names.map((name) => `${name} as shared_${name}`)} };`;
  return { names, code: [code, ...imports, exports].join("\n") };
}

/** The compiler's errors, each with its page and line. `folder` is filled, and has to be able to import Medallion. */
export function snippetErrors(pages: readonly string[], folder: string, options: object = {}): string[] {
  mkdirSync(folder, { recursive: true });
  const write = (name: string, text: string) => writeFileSync(join(folder, name), text);
  const places: { page: string; line: number }[] = [];
  for (const page of pages) {
    const known = new Map([
      ...medallionNames.map((name) => [name, `import { ${name} } from "medallion";`] as const),
      ...standInNames.map((name) => [name, `import { ${name} } from "./stand-ins.js";`] as const),
    ]);
    for (const block of blocksOf(page).filter(({ language }) => /^(ts|typescript)$/.test(language))) {
      const file = `block${places.push({ page, line: block.line }) - 1}`;
      const { names, code } = moduleOf(block, known);
      write(`${file}.ts`, code);
      for (const name of names) known.set(name, `import { shared_${name} as ${name} } from "./${file}.js";`);
    }
  }
  write("stand-ins.ts", STAND_INS);
  write("package.json", '{ "type": "module" }');
  const compilerOptions = { target: "es2023", module: "nodenext", strict: true, skipLibCheck: true, types: ["node"] };
  write("tsconfig.json", JSON.stringify({ compilerOptions: { ...compilerOptions, noEmit: true, ...options } }));

  const tsc = join(root, "node_modules/.bin/tsc");
  const { status, stdout, stderr } = spawnSync(tsc, ["--pretty", "false"], { cwd: folder, encoding: "utf8" });
  if (status === 0) return [];
  return `${stdout}${stderr}`
    .trimEnd()
    .replace(/^block(\d+)\.ts\((\d+),\d+\)/gm, (_, index, line) => {
      const place = places[Number(index)];
      return `${place.page}:${place.line + Number(line) - 2}`;
    })
    .split(/\n(?=\S)/);
}
