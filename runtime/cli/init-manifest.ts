import { existsSync, readFileSync } from "node:fs";
import { MedallionError } from "../errors.js";

/** Node's own runner, with jiti for TypeScript. Medallion depends on jiti already. Node 26 warns of the hook that it uses. */
const TEST_SCRIPT = "node --disable-warning=DEP0205 --import jiti/register --test tests/*.test.ts";
export const TEST_PACKAGES: Readonly<Record<string, string>> = { "@types/node": ">=20", jiti: "^2.7.0" };

interface Manifest {
  readonly scripts?: Readonly<Record<string, string>>;
  readonly dependencies?: Readonly<Record<string, string>>;
  readonly devDependencies?: Readonly<Record<string, string>>;
}

function parse(text: string, path: string): Manifest {
  try {
    const manifest: unknown = JSON.parse(text.replace(/^\uFEFF/, ""));
    if (typeof manifest === "object" && manifest !== null && !Array.isArray(manifest)) return manifest;
  } catch {
    // Refused below, like JSON of another shape.
  }
  throw new MedallionError("USAGE", `${path} is not a JSON object, so nothing was written. Mend it, or remove it.`);
}

/** The text of a package.json with what `npm test` needs added. Undefined if the project has a test script of its own. */
export function manifestWithTests(path: string): string | undefined {
  const text = existsSync(path) ? readFileSync(path, "utf8") : '{"private":true,"type":"module"}';
  const manifest = parse(text, path);
  const { scripts, dependencies, devDependencies } = manifest;
  // `npm init` writes a script that only says this.
  if (scripts?.test && !String(scripts.test).includes("no test specified")) return undefined;

  const lacking = Object.entries(TEST_PACKAGES).filter(([name]) => !dependencies?.[name] && !devDependencies?.[name]);
  const extended = {
    ...manifest,
    scripts: { ...scripts, test: TEST_SCRIPT },
    devDependencies: { ...devDependencies, ...Object.fromEntries(lacking) },
  };
  const indent = /^[ \t]+(?=")/m.exec(text)?.[0] ?? 2;
  return `${JSON.stringify(extended, null, indent)}\n`;
}
