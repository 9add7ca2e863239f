import { suggest } from "../../define/suggest.js";
import { asCall, expectOptions, expectTexts } from "../../define/validation.js";
import { BranchTable } from "../../delta/branch-table.js";
import { LOST_RACE, retryLostRaces } from "../../delta/commit-loop.js";
import { unpin } from "../../delta/pins.js";
import { MedallionError, messageOf } from "../../errors.js";
import { ownTables } from "../../project/branch-changes.js";
import { branchCreatedAt, branchNamed, branchNames, pinHolder } from "../../project/branch-place.js";
import type { Project } from "../../project/project.js";
import { isLost, LiveRuns } from "../../runs/records/live-runs.js";

export interface Branch {
  /** As given to `--branch`. */
  readonly name: string;
  /** When a run first began on it. */
  readonly createdAt: string | null;
  /** When a step last committed on it. Null while it has no table of its own. */
  readonly builtAt: string | null;
  /** The assets that were built on it, and those of them whose rows are not main's. */
  readonly built: readonly string[];
  /** Those of `built` whose rows are not main's. */
  readonly changed: readonly string[];
  /** Why it cannot be read. It can still be dropped. */
  readonly problem?: string;
}

export interface BranchList {
  /** All but main. */
  readonly branches: readonly Branch[];
}

export interface DropOptions {
  /** Gives up only these tables, and keeps the branch. */
  readonly assets?: readonly string[] | undefined;
}

export interface Dropped {
  /** The branch's name. */
  readonly branch: string;
  /** Null if the whole branch went. */
  readonly assets: readonly string[] | null;
}

/** Works on a branch that has to exist. */
export async function onBranch<T>(project: Project, name: string, work: (branch: Project) => Promise<T>): Promise<T> {
  if (branchNamed(name) === undefined)
    throw new MedallionError("USAGE", `"${name}" is the lake itself. Name a branch: "medallion branch list" has them.`);
  const names = await branchNames(project.lake);
  if (names.includes(name)) return project.on(name, work);
  throw new MedallionError(
    "UNKNOWN_BRANCH",
    `There is no branch "${name}": nothing has been run on it. ${suggest(name, names)}`,
  );
}

async function describe(branch: Project): Promise<Branch> {
  const name = branch.branch as string;
  try {
    const tables = (await ownTables(branch)).filter(({ built }) => built.length > 0);
    const times = tables.flatMap(({ state, built }) => built.map((key) => state.partitions.get(key)?.entry?.at ?? 0));
    const latest = times.reduce((most, time) => Math.max(most, time), 0);
    return {
      name,
      createdAt: await branchCreatedAt(branch.writeRoot),
      builtAt: latest > 0 ? new Date(latest).toISOString() : null,
      built: tables.map(({ key }) => key),
      changed: tables.filter(({ changed }) => changed.length > 0).map(({ key }) => key),
    };
  } catch (error) {
    return { name, createdAt: null, builtAt: null, built: [], changed: [], problem: messageOf(error) };
  }
}

export async function listBranches(project: Project): Promise<BranchList> {
  const names = await branchNames(project.lake);
  return { branches: await Promise.all(names.map((name) => project.on(name, describe))) };
}

async function expectIdle(branch: Project): Promise<void> {
  const [going] = (await new LiveRuns(branch).list()).filter((snapshot) => !isLost(snapshot));
  if (!going) return;
  const message = `Run ${going.record.id} is still going on ${branch.branch}. Wait for it, or cancel it first.`;
  throw new MedallionError("USAGE", message);
}

async function dropTables(branch: Project, keys: readonly string[]): Promise<void> {
  const tables: BranchTable[] = [];
  for (const key of keys) {
    const table = /^\w+\.\w+$/.test(key) ? branch.table(key) : undefined;
    if (!(table instanceof BranchTable && (await table.own()))) {
      const own = (await ownTables(branch)).map((each) => each.key);
      throw new MedallionError(
        "UNKNOWN_ASSET",
        `${branch.branch} has no table "${key}" of its own. ${suggest(key, own)}`,
      );
    }
    tables.push(table);
  }
  for (const table of tables) {
    await retryLostRaces(table.storage.location, async () => {
      const own = await table.own();
      return !own || (await table.release(own)) ? undefined : LOST_RACE;
    });
    await table.settle();
    // If main has no such table, there is nothing to fall back to.
    if (!(await table.main())) await table.fork(undefined);
  }
}

/** The pins go after the tables that need them, and before the folder, so a drop that is cut short can be run again. */
async function dropWhole({ lake, writeRoot, branch }: Project): Promise<void> {
  for (const name of await writeRoot.list("")) if (name !== "_medallion") await writeRoot.remove(name);
  await unpin(lake, pinHolder(branch as string));
  await writeRoot.remove("");
}

export async function dropBranch(project: Project, name: string, options: DropOptions = {}): Promise<Dropped> {
  asCall(() => {
    expectOptions(options, ["assets"], "The call");
    if (options.assets !== undefined) expectTexts(options.assets, "assets");
  });
  const { assets = null } = options;
  return onBranch(project, name, async (branch) => {
    await expectIdle(branch);
    await branch.settle();
    await (assets ? dropTables(branch, assets) : dropWhole(branch));
    return { branch: name, assets };
  });
}
