import { readdirSync, readFileSync, statSync } from "node:fs";
import { basename, dirname, join, relative, sep } from "node:path";
import { digest } from "../../define/digest.js";
import type { PythonCode, PythonFile } from "../../define/python-file.js";
import { type Imports, importsOf, type PythonImport } from "./imports.js";
import { pythonOutline } from "./outline.js";
import { pythonTokens } from "./tokens.js";

interface Module extends Imports {
  readonly source: string;
  readonly hash: string;
}

const INIT = "__init__.py";

const modules = new Map<string, Module>();

function kindOf(path: string): "file" | "folder" | undefined {
  try {
    const found = statSync(path, { throwIfNoEntry: false });
    return found && (found.isDirectory() ? "folder" : "file");
  } catch {
    return undefined;
  }
}

const isPackage = (folder: string): boolean => kindOf(join(folder, INIT)) === "file";

function parseModule(source: string): Module {
  const tokens = pythonTokens(source);
  if (!tokens) return { source, hash: digest(source), imports: [], problems: ["cannot be parsed to find its imports"] };
  return { source, hash: digest(JSON.stringify(pythonOutline(source, tokens))), ...importsOf(tokens) };
}

function readModule(path: string): Module | undefined {
  let source: string;
  try {
    source = readFileSync(path, "latin1");
  } catch {
    return undefined;
  }
  const known = modules.get(path);
  const module = known?.source === source ? known : parseModule(source);
  modules.set(path, module);
  return module;
}

/** Looks for one name as Python does: a package or a file wins, and otherwise all the plain folders of that name are one. */
function lookUp(name: string, folders: readonly string[]): { file?: string; folders: string[] } {
  for (const folder of folders) {
    const path = join(folder, name);
    if (isPackage(path)) return { file: join(path, INIT), folders: [path] };
    if (kindOf(`${path}.py`) === "file") return { file: `${path}.py`, folders: [] };
  }
  return { folders: folders.map((folder) => join(folder, name)).filter((path) => kindOf(path) === "folder") };
}

/** The `__init__.py` of a folder and of those above it in the project, which Python runs before a module inside. */
function packagesOver(folder: string, base: string): string[] {
  if (!folder.startsWith(join(base, sep))) return [];
  return [...packagesOver(dirname(folder), base), ...(isPackage(folder) ? [join(folder, INIT)] : [])];
}

/** The local files that an import runs. A name that is not found at the top is taken for an installed package's. */
function resolveImport(
  { level, parts, names }: PythonImport,
  importer: string,
  searched: readonly string[],
  base: string,
): { files: string[]; isMissing: boolean } {
  let folders = level > 0 ? [join(importer, ...Array<string>(level).fill(".."))] : searched;
  const files = level > 0 ? packagesOver(folders[0] as string, base) : [];
  for (const part of parts) {
    const found = lookUp(part, folders);
    if (found.file) files.push(found.file);
    else if (found.folders.length === 0) return { files, isMissing: level > 0 || files.length > 0 };
    folders = found.folders;
  }
  // A package's `__all__` can make a star import any module in it.
  const all = (): string[] =>
    folders.filter(isPackage).flatMap((folder) =>
      readdirSync(folder)
        .map((name) => basename(name, ".py"))
        .sort(),
    );
  for (const name of names.includes("*") ? all() : names) files.push(...[lookUp(name, folders).file ?? []].flat());
  return { files, isMissing: false };
}

function folderAbovePackages(folder: string): string {
  return isPackage(folder) && dirname(folder) !== folder ? folderAbovePackages(dirname(folder)) : folder;
}

/** Reads a Python file and the local modules that it imports, as they are now. It starts no Python. */
export function readPythonCode({ "~python": { path, root } }: PythonFile): PythonCode {
  const top = folderAbovePackages(dirname(path));
  const isNamedFromRoot = path.startsWith(join(root, sep)) && !relative(root, dirname(path)).includes(".");
  const base = isNamedFromRoot ? root : top;
  const folders = [...new Set([dirname(path), top, root, join(root, "src")])].filter((each) => kindOf(each));
  const files = [...new Set([path, ...packagesOver(dirname(path), base)])];
  const sources = new Map<string, string>();
  const unfollowed: PythonCode["unfollowed"][number][] = [];
  const parts: unknown[] = [];
  for (const file of files) {
    const module = readModule(file);
    if (!module) continue;
    sources.set(file, module.source);
    parts.push(module.hash);
    for (const problem of module.problems) unfollowed.push({ file, problem });
    for (const each of module.imports) {
      const found = resolveImport(each, file, folders, base);
      const name = ".".repeat(each.level) + each.parts.join(".");
      if (found.isMissing) unfollowed.push({ file, problem: `imports "${name}", which cannot be found` });
      for (const target of found.files) if (!files.includes(target)) files.push(target);
      // A module is known by the order in which it was reached, so moving the project changes nothing.
      parts.push(found.files.map((target) => files.indexOf(target)));
    }
  }
  const module = [...relative(base, dirname(path)).split(sep), basename(path, ".py").replaceAll(".", "_")];
  return {
    hash: digest(JSON.stringify(["python", ...parts])),
    sources,
    folders,
    module: module.filter(Boolean).join("."),
    unfollowed,
  };
}
