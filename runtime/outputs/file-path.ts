import { basename, dirname, isAbsolute, relative, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { refuse } from "../define/validation.js";
import { parseAddress } from "../delta/storage/address.js";
import { Storage } from "../delta/storage.js";

const PLACEHOLDER = "{partition}";

/** What would lead to another folder, hide the file, or be refused or dropped by some disk. `%` is the escape. */
const UNSAFE = /[/\\:*?"<>|%#\p{Cc}]|^[. ]|[. ]$/gu;

const escapeCharacter = (character: string): string =>
  Buffer.from(character).toString("hex").toUpperCase().replace(/../g, "%$&");

/** One partition's file. */
export interface FileAt {
  readonly folder: Storage;
  readonly name: string;
  /** For people. Inside the config's folder it is relative, so it stays the same when the project moves. */
  readonly shown: string;
}

export function expectPath(to: string, isPartitioned: boolean): void {
  if (/^(postgres(ql)?|mysql|mariadb|sqlite|mssql|sqlserver):/i.test(to))
    refuse('to write to a database, give to: database(url).into("table").');
  parseAddress(to);
  if (/\p{Cc}/u.test(to)) refuse("to has a control character in it. Write the path with forward slashes.");
  const unknown = /\{[^{}]*\}/.exec(to.replaceAll(PLACEHOLDER, ""));
  if (unknown) refuse(`to has ${unknown[0]} in it, and only ${PLACEHOLDER} can be filled in.`);
  if (!isPartitioned && to.includes(PLACEHOLDER))
    refuse(`to has ${PLACEHOLDER} in it, but the output has no partitions. Give it partitions, or take that out.`);
  // `a/{partition}/../b.csv` is one file.
  if (isPartitioned && !resolve(to).includes(PLACEHOLDER)) {
    const example = to.replace(/\.\w+$/, `_${PLACEHOLDER}$&`);
    refuse(`each partition needs a file of its own, so to has to hold ${PLACEHOLDER}, as "${example}".`);
  }
}

/** Different keys give different names, and no key leads out of its place in the path. */
export function fileAt(to: string, root: string, key: string | undefined): FileAt {
  const safeKey = (key ?? "").replace(UNSAFE, escapeCharacter);
  const filled = (path: string): string => path.replaceAll(PLACEHOLDER, () => safeKey);
  const address = parseAddress(to);
  if (address) {
    const name = filled(address.key);
    return { folder: Storage.at(address.root, root), name, shown: `${address.root}/${name}` };
  }
  const path = resolve(root, filled(to.startsWith("file:") ? fileURLToPath(to) : to));
  const fromRoot = relative(root, path);
  const isOutside = fromRoot.startsWith(`..${sep}`) || isAbsolute(fromRoot);
  const shown = (isOutside ? path : fromRoot).replaceAll(sep, "/");
  return { folder: Storage.at(dirname(path), root), name: basename(path), shown };
}
