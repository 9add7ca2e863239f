import { existsSync, readFileSync } from "node:fs";
import { relative } from "node:path";
import {
  type AssetDefinition,
  declarationOf,
  lineAt,
  redact,
  sqlOrigins,
  sqlTextsOf,
} from "../../../runtime/api/internal.js";
import type { CodeView } from "../../api/assets.js";

const MOST_LINES = 2000;

/** An asset's declaration, the functions of its file that it names, and its SQL or Python files. The rest of a config is not for viewers. */
export function codeView(root: string, asset: AssetDefinition): CodeView {
  const part = (file: string, line: number, code: string): CodeView["parts"][number] => {
    const lines = redact(code).split(/\r?\n/);
    return {
      file: relative(root, file),
      line,
      lines: lines.slice(0, MOST_LINES),
      truncated: lines.length > MOST_LINES,
    };
  };
  const { compiledFrom } = asset;
  if (compiledFrom && existsSync(compiledFrom))
    return { parts: [part(compiledFrom, 1, readFileSync(compiledFrom, "utf8").trimEnd())] };
  const declared = declarationOf(asset);
  if (!declared) return { parts: [] };
  const { path, text, functions } = declared;
  const parts = [declared, ...functions].map(({ start, end }) => {
    const before = text.slice(text.slice(0, start).lastIndexOf("\n") + 1, start);
    // What stands before it on its line is shown only if that is no more than its name.
    const lead = /^[\w\s$]*=?\s*$/.test(before) ? before : "";
    return part(path, lineAt(text, start), lead + text.slice(start, end));
  });
  for (const sql of new Set(sqlTextsOf(asset))) {
    const origins = sqlOrigins().filter((origin) => origin.text === sql);
    const origin = origins.find(({ name }) => text.slice(declared.start, declared.end).includes(name)) ?? origins[0];
    if (origin) parts.push(part(origin.path, 1, sql.trimEnd()));
  }
  const [python] = (asset.body.kind === "run" && asset.body.code?.sources) || [];
  if (python) parts.push(part(python[0], 1, Buffer.from(python[1], "latin1").toString().trimEnd()));
  return { parts };
}
