import { linkSync, mkdirSync, readdirSync, readFileSync, readlinkSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { inject } from "vitest";
import { tempFolder } from "../support/lake.js";

/** Files are linked, which is quick. npm writes its own records in place, so those are copied. */
function mirror(from: string, to: string) {
  mkdirSync(to, { recursive: true });
  for (const entry of readdirSync(from, { withFileTypes: true })) {
    const [source, target] = [join(from, entry.name), join(to, entry.name)];
    if (entry.isDirectory()) mirror(source, target);
    else if (entry.isSymbolicLink()) symlinkSync(readlinkSync(source), target);
    else if (/^\.?package(-lock)?\.json$/.test(entry.name)) writeFileSync(target, readFileSync(source));
    else linkSync(source, target);
  }
}

/** A folder as `npm install TARBALL` leaves it. Do not write into a file of its packages: other tests share them. */
export function installedProject(): string {
  const folder = tempFolder();
  mirror(inject("installed"), folder);
  return folder;
}
