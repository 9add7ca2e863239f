// Holds the imports under the working folder to layers/table.mjs, and refuses files that load each other.
import { globSync } from "tinyglobby";
import { findCycles } from "./layers/cycles.mjs";
import { readImports } from "./layers/imports.mjs";
import { BOUNDARIES, FLOORS, IO_MODULES, MUTUALLY_RECURSIVE, PURE_PARTS } from "./layers/table.mjs";

/** @typedef {import("./layers/imports.mjs").Import} Import */

const patterns = BOUNDARIES.map(({ from }) => (from.endsWith("/") ? `${from}**/*.{ts,tsx,mts,js,mjs}` : from));
const files = new Set(globSync(patterns, { ignore: ["**/node_modules", "runtime/delta/native"] }).sort());

/** @type {(path: string) => string | undefined} */
const partOf = (path) => (path.startsWith("runtime/") ? path.split("/")[1] : undefined);

/** @type {(part: string) => number} */
const floorOf = (part) => FLOORS.findIndex((parts) => parts.includes(part));

/**
 * The file that an import stands for: `./a.js` is usually `./a.ts`.
 * @param {string} target
 */
function sourceOf(target) {
  const stem = target.replace(/\.js$/, "");
  const candidates = [target, ...[".ts", ".tsx", "/index.ts", "/index.tsx"].map((ending) => stem + ending)];
  return candidates.find((candidate) => files.has(candidate)) ?? target;
}

/**
 * Why an import is not allowed, if it is not.
 * @param {Import} found
 */
function objectionTo({ file, specifier, target }) {
  const boundary = BOUNDARIES.find(({ from }) => file.startsWith(from));
  if (!boundary) return undefined;
  const { from, may, packages } = boundary;
  const part = partOf(file);

  if (target === undefined) {
    const name = specifier.replace(/^node:/, "").split("/")[0] ?? "";
    if (packages) return packages.includes(name) ? undefined : `${from} may import no package but ${packages}`;
    if (name === "medallion") return "the package's own name goes round the layers";
    if (part && PURE_PARTS.includes(part) && IO_MODULES.includes(name)) return `${part} does no I/O`;
    return undefined;
  }

  const source = sourceOf(target);
  if (may.some((allowed) => source.startsWith(allowed))) return undefined;
  if (source.split("/")[0] !== file.split("/")[0]) {
    return `beyond itself, ${from} may import ${may.length > 0 ? `only ${may.join(", ")}` : "no file"}`;
  }

  const other = partOf(source);
  // A part that has no floor is reported once, and not at each of its imports.
  if (!part || !other || other === part || floorOf(part) < 0 || floorOf(other) < 0) return undefined;
  return floorOf(other) > floorOf(part) ? undefined : `${other} is not on a floor below ${part}`;
}

/**
 * The files that may load each other count as one, so a cycle through any other file is still found.
 * @param {string} file
 */
const unitOf = (file) => (MUTUALLY_RECURSIVE.includes(file) ? MUTUALLY_RECURSIVE.join(" + ") : file);

const problems = [];
for (const part of new Set([...files].map(partOf))) {
  if (part && floorOf(part) < 0) problems.push(`runtime/${part}: it is on no floor`);
}

/** @type {Map<string, string[]>} */
const loads = new Map();
for (const file of files) {
  const imports = readImports(process.cwd(), file);
  for (const found of imports) {
    const objection = objectionTo(found);
    if (objection) problems.push(`${file}:${found.line}: imports "${found.specifier}", but ${objection}`);
  }
  const unit = unitOf(file);
  const loaded = imports.flatMap(({ target, eager }) => (target && eager ? unitOf(sourceOf(target)) : []));
  loads.set(unit, [...(loads.get(unit) ?? []), ...loaded.filter((other) => other !== unit)]);
}
for (const cycle of findCycles(loads)) problems.push(`${cycle[0]}: an import cycle, ${cycle.join(" -> ")}`);

if (problems.length > 0) {
  console.error(`${problems.join("\n")}\n\nThe layers are in scripts/layers/table.mjs.`);
  process.exitCode = 1;
}
