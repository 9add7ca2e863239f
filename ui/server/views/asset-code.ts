import { relative } from "node:path";
import { type AssetDefinition, declarationOf, lineAt, redact } from "../../../runtime/api/internal.js";
import type { CodeView } from "../../api/assets.js";

const MOST_LINES = 2000;

/** An asset's declaration, and the functions of its file that it names. The rest of a config is not for viewers. */
export function codeView(root: string, asset: AssetDefinition): CodeView {
  const declared = declarationOf(asset);
  if (!declared) return { parts: [] };
  const { path, text, functions } = declared;
  const parts = [declared, ...functions].map(({ start, end }) => {
    const before = text.slice(text.slice(0, start).lastIndexOf("\n") + 1, start);
    // What stands before it on its line is shown only if that is no more than its name.
    const lead = /^[\w\s$]*=?\s*$/.test(before) ? before : "";
    const lines = redact(lead + text.slice(start, end)).split(/\r?\n/);
    return {
      file: relative(root, path),
      line: lineAt(text, start),
      lines: lines.slice(0, MOST_LINES),
      truncated: lines.length > MOST_LINES,
    };
  });
  return { parts };
}
