import type { AssetDefinition, Input } from "../define/asset.js";
import { keyAssetOf } from "../define/partitions.js";
import { isRecord } from "../define/validation.js";
import { showValue } from "../define/value-encoding.js";
import { RowSpool, spoolScan } from "../engines/duckdb/row-spool.js";
import { identifier, literal } from "../engines/duckdb/sql-text.js";
import { isMedallionError, MedallionError } from "../errors.js";
import { WHOLE } from "../ledger/ledger.js";
import { PartitionSet } from "../plan/partition-set.js";
import type { Project } from "../project/project.js";

const keysIn = ({ keys }: PartitionSet): string => (keys.length === 0 ? "none yet" : `${keys[0]} to ${keys.at(-1)}`);

/** Turns the rows that a test gives into the tables that one step would see. */
export class GivenRows {
  readonly key: string;
  readonly partitions: PartitionSet;
  readonly #project: Project;
  readonly #asset: AssetDefinition;
  readonly #now: number;

  constructor(project: Project, asset: AssetDefinition, key: string | undefined, now: number) {
    this.#project = project;
    this.#asset = asset;
    this.#now = now;
    this.key = key ?? WHOLE;
    this.partitions = new PartitionSet(asset, now, project.timezone, key ? [key] : []);
    if (!asset.partitions && key !== undefined)
      throw new MedallionError("USAGE", "it is not partitioned. Leave partition out.");
    if (asset.partitions && typeof key !== "string")
      throw new MedallionError("USAGE", "it is partitioned. Give the key of one partition, as partition.");
    if (this.partitions.indexOf(this.key) < 0)
      throw new MedallionError("UNKNOWN_PARTITION", `it has no partition "${key}". It has ${keysIn(this.partitions)}.`);
  }

  /** A query for the step's slice of a dependency. */
  async dependency({ alias, asset, trailing }: Input, rows: unknown): Promise<string> {
    const set = this.#keysOf(asset, rows);
    const seen = new Set(set.keys.slice(...set.sliceFor(this.partitions, this.key, trailing)));
    const [first, end] = set.sliceFor(this.partitions, this.key, 0);
    const usualKey = end - first === 1 ? set.keys[first] : undefined;
    return this.#scan(`deps.${alias}`, asset, rows, set, usualKey, (key) => seen.has(key));
  }

  /** A query for the rows that the asset's own table holds, in all its partitions. */
  self(rows: unknown): Promise<string> {
    return this.#scan("self", this.#asset, rows, this.#keysOf(this.#asset, rows), this.key, () => true);
  }

  /** A query for those of them that come before the step's own partition. */
  earlier(rows: unknown): Promise<string> {
    const set = this.#keysOf(this.#asset, rows);
    return this.#scan("self", this.#asset, rows, set, this.key, (key) => set.indexOf(key) < set.indexOf(this.key));
  }

  /** Where a table would supply the keys, they are those that the test mentions. */
  #keysOf(asset: AssetDefinition, rows: unknown): PartitionSet {
    const column = keyAssetOf(asset) && asset.partitions?.column;
    const mentioned = column && Array.isArray(rows) ? rows.map((row) => row?.[column]) : [];
    const keys = [...new Set([this.key, ...mentioned])].filter((key) => typeof key === "string" && key !== WHOLE);
    // Numbers are keys too, and are in order as numbers.
    keys.sort((a, b) => Number(a) - Number(b) || (a < b ? -1 : 1));
    return new PartitionSet(asset, this.#now, this.#project.timezone, keys);
  }

  async #scan(
    what: string,
    { key: table, tableColumns, partitions }: AssetDefinition,
    rows: unknown,
    set: PartitionSet,
    usualKey: string | undefined,
    isSeen: (key: string) => boolean,
  ): Promise<string> {
    if (!Array.isArray(rows) || !rows.every(isRecord))
      throw new MedallionError("USAGE", `${what} has to be an array of rows. Give [] for none.`);
    if (!tableColumns)
      throw new MedallionError("USAGE", `${what} is ${table}, which declares no columns. Declare those that are read.`);
    const spool = new RowSpool(this.#project.temporary.path(".jsonl"), tableColumns);
    // Rows outside the slice are written too, since they have to fit all the same.
    const unseen: string[] = [];
    try {
      for (const [index, row] of rows.entries()) {
        const key = partitions && (row[partitions.column] ?? usualKey);
        if (partitions && set.indexOf(key as string) < 0) {
          const fault = key === undefined ? `needs "${partitions.column}"` : `is in ${showValue(key)}`;
          throw new MedallionError(
            key === undefined ? "USAGE" : "UNKNOWN_PARTITION",
            `row ${index + 1} ${fault}. Give it one of the partitions of ${table}${set.keys.length > 0 ? `: ${keysIn(set)}` : ""}.`,
          );
        }
        if (partitions && !isSeen(key as string)) unseen.push(key as string);
        if (spool.add(partitions ? { ...row, [partitions.column]: key } : row)) await spool.flush();
      }
    } catch (error) {
      throw isMedallionError(error) ? new MedallionError(error.code, `${what}: ${error.message}`) : error;
    }
    const file = await spool.finish();
    const scan = spoolScan(file ? [file] : [], tableColumns);
    if (!partitions || unseen.length === 0) return scan;
    return `SELECT * FROM (${scan}) WHERE ${identifier(partitions.column)} NOT IN (${unseen.map(literal).join(", ")})`;
  }
}
