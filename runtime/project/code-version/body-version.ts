import { randomUUID } from "node:crypto";
import { readFileSync, realpathSync, statSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { dirname, join, resolve, sep } from "node:path";
import type * as Babel from "@babel/parser";
import type { AssetDefinition } from "../../define/asset.js";
import { digest, stableJson } from "../../define/digest.js";
import { packageRoot } from "../../package-root.js";
import { outlineModule, type SyntaxNode } from "./module-outline.js";

interface SourceFile {
  readonly modified: number;
  readonly text: string;
  /** Undefined for JSON, and for whatever else is not a script. */
  readonly program: SyntaxNode | undefined;
}

const EXTENSIONS = [".ts", ".tsx", ".mts", ".js", ".mjs", ".cjs", ".json"];
const sources = new Map<string, SourceFile>();

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Whether a file is the project's own, and not part of Medallion or of an installed package. */
export function isLocalFile(path: string): boolean {
  const isOurs = ["runtime", "dist"].some((folder) => path.startsWith(join(packageRoot(), folder) + sep));
  return !isOurs && !path.includes(`${sep}node_modules${sep}`) && isFile(path);
}

function parse(path: string, text: string): SyntaxNode | undefined {
  const babel = createRequire(import.meta.url)("@babel/parser") as typeof Babel;
  const plugins: Babel.ParserPlugin[] = ["typescript", "decorators", ...(path.endsWith("x") ? (["jsx"] as const) : [])];
  try {
    return babel.parse(text, { sourceType: "module", errorRecovery: true, attachComment: false, plugins })
      .program as unknown as SyntaxNode;
  } catch {
    return undefined;
  }
}

function readSource(path: string): SourceFile {
  const text = readFileSync(path, "utf8");
  const known = sources.get(path);
  const program = known?.text === text ? known.program : /\.[cm]?[jt]sx?$/.test(path) ? parse(path, text) : undefined;
  const source = { modified: statSync(path).mtimeMs, text, program };
  sources.set(path, source);
  return source;
}

function resolveLocal(specifier: string, importer: string): string | undefined {
  if (isBuiltin(specifier) || /^medallion($|\/)/.test(specifier)) return undefined;
  let candidates: string[];
  if (/^(\.|\/|file:)/.test(specifier)) {
    const path = resolve(dirname(importer), specifier.replace(/^file:\/\//, ""));
    const withEach = (stem: string): string[] => EXTENSIONS.map((extension) => stem + extension);
    candidates = [path, path.replace(/js(x?)$/, "ts$1"), ...withEach(path), ...withEach(join(path, "index"))];
  } else {
    try {
      // `#name` imports and linked workspace packages are local code too.
      candidates = [createRequire(importer).resolve(specifier)];
    } catch {
      return undefined;
    }
  }
  const found = candidates.find(isFile);
  return found && isLocalFile(realpathSync(found)) ? found : undefined;
}

function dataText(path: string, text: string): string {
  try {
    return path.endsWith(".json") ? stableJson(JSON.parse(text)) : text;
  } catch {
    return text;
  }
}

/** Stands for a `run` body: the modules that declared it, and the local modules that their code uses. */
export function runBodyVersion(asset: AssetDefinition, run: unknown): string {
  const files = asset.origin.files.filter(isLocalFile);
  const parts: string[] = files.length === 0 ? [String(run)] : [];
  for (const file of files) {
    const { modified, text, program } = readSource(file);
    // Saved after it was loaded: the text on disk is not the code that would run, so it must match no ledger.
    if (modified > asset.origin.time + 1 && modified <= Date.now() + 1) parts.push(randomUUID());
    if (!program) {
      parts.push(dataText(file, text));
      continue;
    }
    const outline = outlineModule(program, asset);
    parts.push(outline.text);
    if (outline.declarations > 1) parts.push(String(run));
    for (const [binding, specifier] of outline.imports) {
      // A local module is known by the order in which it was reached, so moving it changes nothing.
      const target = resolveLocal(specifier, file);
      if (target && !files.includes(target)) files.push(target);
      const isRuntime = !target && /^(\.|\/|file:)/.test(specifier);
      parts.push(`${binding}<${target ? files.indexOf(target) : isRuntime ? "medallion" : specifier}`);
    }
  }
  return digest(JSON.stringify(parts));
}
