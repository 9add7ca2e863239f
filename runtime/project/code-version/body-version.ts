import { randomUUID } from "node:crypto";
import { realpathSync } from "node:fs";
import type { AssetDefinition } from "../../define/asset.js";
import { digest, stableJson } from "../../define/digest.js";
import { isLocalFile, isScript, readSource } from "./local-files.js";
import { type OutlineRules, outlineModule } from "./module-outline.js";
import { isPath, resolveAsFirstRelease, resolveImport } from "./resolve-import.js";

/** Code that a body may run, and that its version does not cover. */
export interface Unfollowed {
  readonly file: string;
  /** Such as `imports "x", which cannot be found`. */
  readonly problem: string;
}

export interface BodyVersion {
  readonly body: string;
  /** Other hashes that stand for this same code in the ledgers of earlier releases. */
  readonly formerBodies?: readonly string[];
  readonly unfollowed?: readonly Unfollowed[];
}

interface Reading {
  readonly hash: string;
  readonly files: readonly string[];
  readonly unfollowed: readonly Unfollowed[];
}

function dataText(path: string, text: string): string {
  try {
    return path.endsWith(".json") ? stableJson(JSON.parse(text)) : text;
  } catch {
    return text;
  }
}

/** Hashes the modules that declared an asset, and the local modules that their code uses. */
function readModules(asset: AssetDefinition, run: unknown, rules: OutlineRules): Reading {
  const resolve = rules === "first-release" ? resolveAsFirstRelease : resolveImport;
  const files = asset.origin.files.filter(isLocalFile);
  const parts: string[] = files.length === 0 ? [String(run)] : [];
  const unfollowed: Unfollowed[] = [];
  for (const file of files) {
    const { modified, text, program } = readSource(file);
    // Saved after it was loaded: the text on disk is not the code that would run, so it must match no ledger.
    if (modified > asset.origin.time + 1 && modified <= Date.now() + 1) parts.push(randomUUID());
    if (!program) {
      parts.push(dataText(file, text));
      if (isScript(file)) unfollowed.push({ file, problem: "cannot be parsed to find its imports" });
      continue;
    }
    const outline = outlineModule(program, asset, rules);
    parts.push(outline.text);
    if (outline.declarations > 1) parts.push(String(run));
    for (const line of outline.computedImports)
      unfollowed.push({ file, problem: `computes the name of an import on line ${line}` });
    for (const each of outline.imports) {
      const { binding, specifier } = each;
      const target = resolve(each, file);
      if (target === "unknown") unfollowed.push({ file, problem: `imports "${specifier}", which cannot be found` });
      if (typeof target === "string") {
        parts.push(`${binding}<${isPath(specifier) ? "medallion" : specifier}`);
        continue;
      }
      // A local module is known by the order in which it was reached, so moving it changes nothing.
      if (!files.includes(target.file)) files.push(target.file);
      parts.push(`${binding}<${files.indexOf(target.file)}`);
    }
  }
  return { hash: digest(JSON.stringify(parts)), files, unfollowed };
}

/** Stands for a `run` body. */
export function runBodyVersion(asset: AssetDefinition, run: unknown): BodyVersion {
  const { hash: body, files, unfollowed } = readModules(asset, run, "present");
  const first = readModules(asset, run, "first-release");
  if (first.hash === body) return { body, unfollowed };

  // This matches a first release's ledger even after a sibling with `added()` has joined the file.
  const former = new Set([readModules(asset, run, "keep-constants").hash]);
  // The first release's own hash proves nothing about a file that it did not read.
  const seen = new Set(first.files.map((file) => realpathSync(file)));
  if (files.every((file) => seen.has(realpathSync(file)))) former.add(first.hash);
  former.delete(body);
  return { body, ...(former.size > 0 && { formerBodies: [...former] }), unfollowed };
}
