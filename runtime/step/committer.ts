import { type AssetDefinition, canQuarantine, isOutput, quarantineKey } from "../define/asset.js";
import { takesColumnsFromRows } from "../define/python-file.js";
import type { Change, DataFile } from "../delta/actions.js";
import { filesNotIn } from "../delta/actions.js";
import { commitToTable } from "../delta/commit-loop.js";
import { type CommitNote, FORMAT, type QuarantineChange } from "../delta/ledger-format.js";
import type { Table } from "../delta/table.js";
import { declaredShape, reshape, type TableShape } from "../delta/table-shape.js";
import type { TableState } from "../delta/table-state.js";
import { dataVersionOf } from "../ledger/ledger.js";
import { schemeOf } from "../ledger/rules.js";
import { summarize } from "../plan/reasons.js";
import { codeId } from "../project/code-version/code-version.js";
import type { Project } from "../project/project.js";
import { filesIn, keyFilter, quarantineColumns } from "../project/table-scan.js";
import { fitsTable, mustReplace } from "./evolution.js";
import { type Proposal, stillHolds } from "./proposal.js";

/** How long a finished step waits for its asset's other steps, so that they share a commit. */
const LINGER_MS = 200;
const MOST_STEPS_IN_A_COMMIT = 500;

/** A Delta table needs a column, even an output's, which is there only for the ledger in its commits. */
const LEDGER_ONLY: TableShape = {
  columns: [{ name: "none", type: { kind: "boolean" }, nullable: true }],
  partitionColumns: [],
  description: "The ledger of an output. It holds no rows.",
};

interface Waiter {
  readonly proposal: Proposal;
  /** With the version; or with undefined, if the step has to be planned again. */
  resolve(version: number | undefined): void;
  reject(error: unknown): void;
}

/** Commits one table's steps, several at a time where they finish close together. */
export class Committer {
  readonly #project: Project;
  readonly #table: Table;
  #waiting: Waiter[] = [];
  #working = 0;
  #timer: NodeJS.Timeout | undefined;
  #overdue = false;
  #committing = false;

  constructor(project: Project, key: string) {
    this.#project = project;
    this.#table = project.table(key);
  }

  /** Says that a step is on its way. The function given says that it has arrived, or never will. */
  expect(): () => void {
    this.#working++;
    let arrived = false;
    return () => {
      if (!arrived) this.#working--;
      arrived = true;
      this.#considerSoon();
    };
  }

  submit(proposal: Proposal): Promise<number | undefined> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ proposal, resolve, reject });
      this.#timer ??= setTimeout(() => {
        this.#overdue = true;
        this.#considerSoon();
      }, LINGER_MS);
      this.#considerSoon();
    });
  }

  /** For a step that has more to do after this commit, and so does not wait for others to share it. */
  submitNow(proposal: Proposal): Promise<number | undefined> {
    this.#overdue = true;
    return this.submit(proposal);
  }

  /** After a turn of the event loop, in which the scheduler can start the next step. */
  #considerSoon(): void {
    setImmediate(async () => {
      const isDue = this.#working === 0 || this.#overdue || this.#waiting.length >= MOST_STEPS_IN_A_COMMIT;
      if (this.#committing || this.#waiting.length === 0 || !isDue) return;
      const group = this.#takeGroup();
      this.#committing = true;
      await this.#commit(group).catch((error: unknown) => {
        for (const waiter of group) waiter.reject(error);
      });
      this.#committing = false;
      this.#considerSoon();
    });
  }

  /** Steps that cannot affect one another: of one declaration, for different partitions, and not reading `self`. */
  #takeGroup(): Waiter[] {
    const { asset, readWholeTable } = (this.#waiting[0] as Waiter).proposal;
    const group = new Map<string, Waiter>();
    const room = readWholeTable ? 1 : MOST_STEPS_IN_A_COMMIT;
    this.#waiting = this.#waiting.filter((waiter) => {
      const { partition } = waiter.proposal.request;
      const joins = group.size < room && waiter.proposal.asset === asset && !group.has(partition);
      if (joins) group.set(partition, waiter);
      return !joins;
    });
    if (this.#waiting.length === 0) {
      clearTimeout(this.#timer);
      this.#timer = undefined;
      this.#overdue = false;
    }
    return [...group.values()];
  }

  async #commit(group: readonly Waiter[]): Promise<void> {
    const { asset } = (group[0] as Waiter).proposal;
    let live = group;
    const { state } = await commitToTable(this.#table, async (latest) => {
      const holding: Waiter[] = [];
      for (const waiter of live) {
        if (await this.#holds(waiter.proposal, latest)) holding.push(waiter);
        else waiter.resolve(undefined);
      }
      live = holding;
      const proposals = live.map(({ proposal }) => proposal);
      return proposals.length > 0 ? this.#change(asset, proposals, latest) : undefined;
    });
    for (const waiter of live) waiter.resolve(state?.version);
  }

  async #holds(proposal: Proposal, state: TableState | undefined): Promise<boolean> {
    if (proposal.signal.aborted || !stillHolds(proposal, state)) return false;
    // Another step has given the table columns since this one took its own from it.
    const { asset, found } = proposal;
    if (takesColumnsFromRows(asset) && found?.version !== state?.version && !fitsTable(asset, state)) return false;
    const remove = proposal.files?.remove ?? "all";
    if (remove === "all" || remove.length === 0) return true;
    // A compaction changes no row, but takes away the very files that a merge wrote again.
    return filesNotIn(remove, await this.#filesOf(proposal, state)).length === 0;
  }

  async #filesOf({ asset, request }: Proposal, state: TableState | undefined): Promise<DataFile[]> {
    return state ? filesIn(this.#table, state, keyFilter(asset, [request.partition])) : [];
  }

  async #change(
    asset: AssetDefinition,
    proposals: readonly Proposal[],
    state: TableState | undefined,
  ): Promise<Change> {
    const version = (state?.version ?? -1) + 1;
    const reset = mustReplace(
      asset,
      state,
      proposals.every(({ request }) => request.fromScratch === "table") ? "table" : undefined,
      this.#project.branch,
    );
    const remove: DataFile[] = reset && state ? await this.#table.files(state) : [];
    for (const proposal of reset ? [] : proposals) {
      const files = proposal.files?.remove ?? [];
      for (const file of files === "all" ? await this.#filesOf(proposal, state) : files) remove.push(file);
    }
    const ids = new Map([...new Set(proposals.map(({ code }) => code))].map((code) => [code, codeId(code)]));
    const note: CommitNote = {
      format: FORMAT,
      scheme: schemeOf(asset),
      reset: reset || undefined,
      codes: Object.fromEntries([...ids].map(([code, id]) => [id, code])),
      entries: proposals.map(({ request: { partition }, entry, code, files }) => {
        const dataVersion = (files ? undefined : dataVersionOf(state?.partitions.get(partition))) ?? version;
        return [partition, { code: ids.get(code) as string, dataVersion, ...entry }];
      }),
      quarantine: await this.#quarantineChange(asset, proposals, state, reset),
      reasons: summarize(new Map(proposals.map(({ request, causes = [] }) => [request.partition, causes]))),
    };
    const add = proposals.flatMap(({ files }) => files?.add ?? []);
    return {
      operation: "WRITE",
      mode: remove.length > 0 ? "Overwrite" : "Append",
      note,
      ...reshape(state, isOutput(asset) ? LEDGER_ONLY : declaredShape(asset)),
      add,
      remove,
    };
  }

  async #quarantineChange(
    asset: AssetDefinition,
    proposals: readonly Proposal[],
    state: TableState | undefined,
    reset: boolean,
  ): Promise<QuarantineChange | undefined> {
    const partitions = proposals.flatMap(({ request, quarantine }) =>
      quarantine ? { key: request.partition, ...quarantine } : [],
    );
    const columns = quarantineColumns(asset);
    if (state?.quarantine) {
      const isReshaped = JSON.stringify(columns) !== JSON.stringify(state.quarantine.columns);
      return reset || isReshaped || partitions.length > 0 ? { columns, reset, partitions } : undefined;
    }
    // A table that is made anew must not inherit the quarantine of the one that was deleted.
    const isLeftOver = !state && (await this.#project.table(quarantineKey(asset)).refresh()) !== undefined;
    return canQuarantine(asset) || isLeftOver ? { columns, reset: reset || !state, partitions } : undefined;
  }
}

const committers = new WeakMap<Table, Committer>();

export function committerOf(project: Project, asset: AssetDefinition): Committer {
  const table = project.table(asset.key);
  const committer = committers.get(table) ?? new Committer(project, asset.key);
  committers.set(table, committer);
  return committer;
}
