import { FORMAT } from "../delta/ledger-format.js";
import { inPresentLake } from "../delta/linked-files.js";
import type { Storage } from "../delta/storage.js";
import { MedallionError } from "../errors.js";

/** The name that stands for the lake itself, wherever a branch's is asked for. */
export const MAIN = "main";

const BRANCHES = "_branches";
const RECORD = "_medallion/branch.json";
const LONGEST_NAME = 100;

const isPart = (part: string): boolean => /^\w([\w.-]*[\w-])?$/.test(part) && !part.includes("..");
const isName = (name: string): boolean => name.length <= LONGEST_NAME && name.split("/").every(isPart);

/** The branch of this name; undefined for main. */
export function branchNamed(name: unknown): string | undefined {
  if (name === MAIN) return undefined;
  if (typeof name === "string" && isName(name)) return name;
  throw new MedallionError(
    "USAGE",
    `${JSON.stringify(String(name).slice(0, 120))} cannot name a branch. Use up to ${LONGEST_NAME} letters, digits, "_", "-" and ".", in parts joined by "/", as fix/taxi-totals.`,
  );
}

/** A slash is stored as "@", so that no branch's folder lies inside another's. */
export const branchFolder = (lake: Storage, name: string): Storage =>
  lake.child(`${BRANCHES}/${name.replaceAll("/", "@")}`, (uri) => inPresentLake(lake, uri));

export const pinHolder = (name: string): string => `branch-${name}`;

export async function branchNames(lake: Storage): Promise<string[]> {
  return (await lake.list(BRANCHES))
    .map((folder) => folder.replaceAll("@", "/"))
    .filter((name) => isName(name) && name !== MAIN)
    .sort();
}

/** Makes the branch one that is listed, though it may have nothing of its own yet. */
export async function recordBranch(folder: Storage): Promise<void> {
  if ((await folder.stamp(RECORD)) !== undefined) return;
  await folder.write(RECORD, JSON.stringify({ format: FORMAT, createdAt: new Date().toISOString() }));
}

export async function branchCreatedAt(folder: Storage): Promise<string | null> {
  const text = await folder.read(RECORD);
  return text ? (JSON.parse(text) as { createdAt: string }).createdAt : null;
}
