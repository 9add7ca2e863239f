import { readFileSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { join, sep } from "node:path";
import type * as Babel from "@babel/parser";
import { packageRoot } from "../../package-root.js";
import type { SyntaxNode } from "./syntax.js";

export interface SourceFile {
  readonly modified: number;
  readonly text: string;
  /** Undefined for JSON, for whatever else is not a script, and for a script that could not be parsed. */
  readonly program: SyntaxNode | undefined;
}

const sources = new Map<string, SourceFile>();

export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

export const isScript = (path: string): boolean => /\.[cm]?[jt]sx?$/.test(path);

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

export function readSource(path: string): SourceFile {
  const text = readFileSync(path, "utf8");
  const known = sources.get(path);
  const program = known?.text === text ? known.program : isScript(path) ? parse(path, text) : undefined;
  const source = { modified: statSync(path).mtimeMs, text, program };
  sources.set(path, source);
  return source;
}
