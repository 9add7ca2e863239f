import { randomBytes } from "node:crypto";
import { extname } from "node:path";
import { slotName } from "../define/data-type.js";
import { digest, stableJson } from "../define/digest.js";
import { expectKnownFormat, FORMAT } from "../delta/ledger-format.js";
import type { Storage } from "../delta/storage.js";
import type { SpoolFile } from "../engines/duckdb/row-spool.js";
import { MedallionError } from "../errors.js";
import { isSameBody } from "../ledger/ledger.js";
import type { Step } from "./step-types.js";

/** What the stored rows depend on, each part under the words that say that it changed. */
type Conditions = Readonly<Record<string, string>>;

/** The files that one call of the body stored, numbered from 0. */
interface Series {
  readonly id: string;
  readonly spools: number;
  readonly parquets: number;
}

interface Manifest {
  readonly format: number;
  readonly conditions: Conditions;
  /** The run that last started over. */
  readonly run: string;
  readonly body: string;
  /** More than one body made the rows. */
  readonly mixed: boolean;
  readonly cursor: string;
  readonly longestRow: number;
  readonly series: readonly Series[];
}

const MANIFEST = "cursor.json";

const namesOf = (series: readonly Series[], kind: "spools" | "parquets"): string[] =>
  series.flatMap((each) => Array.from({ length: each[kind] }, (_, index) => nameOf(each.id, kind, index)));

const nameOf = (id: string, kind: "spools" | "parquets", index: number): string =>
  `${id}-${index}.${kind === "spools" ? "jsonl" : "parquet"}`;

function conditionsOf({ asset, request, record, state, basis }: Step): Conditions {
  const parts = {
    "its inputs changed": Object.entries(basis.inputs).map(([alias, { table, slice }]) => [alias, table, slice]),
    "its source changed": basis.token,
    "its period has closed": basis.open,
    "its parameters changed": request.params,
    "its columns changed": [asset.columns.map((column) => [column.name, slotName(column)]), asset.onInvalid],
    "its version changed": asset.version,
    "it has been built since": record?.entry && [state?.table, record.entryVersion],
    "only one of the two runs is from scratch": request.fromScratch !== undefined,
  };
  return Object.fromEntries(Object.entries(parts).map(([change, value]) => [change, digest(stableJson(value))]));
}

/**
 * The rows that a body has made durable, and its cursor. Files are written first, and the manifest that counts them
 * replaces the last one whole. Each call of the body has files of its own, so two workers on one step cannot mix rows.
 */
export class Checkpoints {
  readonly #step: Step;
  readonly #storage: Storage;
  #manifest: Manifest | undefined;
  #earlier: readonly Series[] = [];
  #own: Series = { id: randomBytes(6).toString("hex"), spools: 0, parquets: 0 };

  constructor(step: Step) {
    this.#step = step;
    const partition = Buffer.from(digest(step.request.partition), "base64url").toString("hex");
    this.#storage = step.project.table(step.asset.key).storage.child(`_medallion/checkpoints/${partition}`);
  }

  get inUse(): boolean {
    return this.#manifest !== undefined;
  }

  /** Whether an earlier body made some of the rows. */
  get mixed(): boolean {
    const { project, asset } = this.#step;
    return (
      this.#manifest !== undefined && (this.#manifest.mixed || !isSameBody(this.#manifest.body, project.codeOf(asset)))
    );
  }

  /** The cursor to go on from, if there is one that still holds. */
  async resume(): Promise<unknown> {
    const text = await this.#storage.read(MANIFEST);
    if (text === undefined) return undefined;
    const found = await this.#examine(text);
    if (typeof found === "string") {
      this.#step.log.warn(`starting over, and not from the checkpoint, because ${found}`);
      await this.clear();
      return undefined;
    }
    this.#manifest = found;
    this.#earlier = found.series;
    this.#step.log.info(
      `resuming from the checkpoint ${found.cursor.slice(0, 200)}${this.mixed ? ", which an earlier body made" : ""}`,
    );
    return JSON.parse(found.cursor);
  }

  /** The manifest, or why it is of no use. */
  async #examine(text: string): Promise<Manifest | string> {
    let manifest: Manifest;
    try {
      manifest = JSON.parse(text) as Manifest;
    } catch {
      return "it is damaged";
    }
    expectKnownFormat(manifest.format, this.#storage.location);
    const { request } = this.#step;
    if (request.restart && manifest.run !== request.run) return "the run was told to restart";
    const changed = Object.entries(conditionsOf(this.#step)).filter(
      ([change, value]) => manifest.conditions[change] !== value,
    );
    if (changed.length > 0) return changed.map(([change]) => change).join(" and ");
    const present = new Set(await this.#storage.list(""));
    const names = [...namesOf(manifest.series, "spools"), ...namesOf(manifest.series, "parquets")];
    return names.every((name) => present.has(name)) ? manifest : "some of its files are gone";
  }

  /** Takes over the files of the rows since the last checkpoint. `cursor` is JSON. */
  async save(cursor: string, spool: SpoolFile | undefined, parquets: readonly string[]): Promise<void> {
    const { project, asset, request, signal } = this.#step;
    const own = { ...this.#own };
    if (spool) await this.#storage.adopt(spool.path, nameOf(own.id, "spools", own.spools++));
    for (const path of parquets) await this.#storage.adopt(path, nameOf(own.id, "parquets", own.parquets++));
    const manifest: Manifest = {
      format: FORMAT,
      conditions: this.#manifest?.conditions ?? conditionsOf(this.#step),
      run: this.#manifest?.run ?? request.run,
      body: project.codeOf(asset).body,
      mixed: this.mixed,
      cursor,
      longestRow: Math.max(this.#manifest?.longestRow ?? 0, spool?.longestRow ?? 0),
      series: [...this.#earlier, own],
    };
    signal.throwIfAborted();
    await this.#storage.write(MANIFEST, JSON.stringify(manifest));
    this.#manifest = manifest;
    this.#own = own;
  }

  /** Every file stored so far, where DuckDB can read it. */
  async files(): Promise<{ spools: SpoolFile[]; parquets: string[] }> {
    const { series = [], longestRow = 0 } = this.#manifest ?? {};
    const copyOf = async (name: string): Promise<string> => {
      const path = await this.#storage.localCopy(name, () => this.#step.scratch.path(extname(name)));
      if (path) return path;
      throw new MedallionError("STORAGE_FAILED", `${this.#storage.pathOf(name)}, a part of its checkpoint, is gone.`);
    };
    const spools = await Promise.all(namesOf(series, "spools").map(copyOf));
    return {
      spools: spools.map((path) => ({ path, longestRow })),
      parquets: await Promise.all(namesOf(series, "parquets").map(copyOf)),
    };
  }

  async clear(): Promise<void> {
    await this.#storage.remove(MANIFEST);
    // What is left is no longer named by anything, and another worker may still be adding to it.
    await this.#storage.remove("").catch(() => {});
  }
}
