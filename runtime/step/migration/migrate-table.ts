import { canQuarantine, quarantineKey } from "../../define/asset.js";
import { isDated } from "../../define/write.js";
import type { Change, NewFile } from "../../delta/actions.js";
import { commitOnto, LOST_RACE } from "../../delta/commit-loop.js";
import type { CommitNote, MigrationNote, QuarantineChange } from "../../delta/ledger-format.js";
import { FORMAT } from "../../delta/ledger-format.js";
import { conversionTo, declaredShape, reshape } from "../../delta/table-shape.js";
import type { TableState } from "../../delta/table-state.js";
import { partitionKeyOf } from "../../delta/table-state.js";
import { totalRows } from "../../engines/duckdb/parquet-write.js";
import { MedallionError } from "../../errors.js";
import type { CodeVersion, LedgerEntry, PartitionRecord } from "../../ledger/ledger.js";
import { dataVersionOf, loadedVersionOf, WHOLE } from "../../ledger/ledger.js";
import { schemeOf } from "../../ledger/rules.js";
import type { TableEdit } from "../../plan/edits/table-edit.js";
import { quarantineColumns } from "../../project/table-scan.js";
import { explainCheckError } from "../check-advice.js";
import { fitsTable } from "../evolution.js";
import { withStep } from "../open-step.js";
import { pinTables } from "../pin.js";
import { discardFiles } from "../proposal.js";
import type { StepHooks } from "../step-types.js";
import type { Survey } from "../survey.js";
import { carriedEntry, joinedEntry, marksOfMovedRows } from "./carried-entry.js";
import type { Audit, CarriedRows } from "./carry-rows.js";
import { carryRows } from "./carry-rows.js";
import { checksSeeOtherRows, expectBuiltLookUps, inStoredRows } from "./stored-audit.js";

/** One partition of the migrated table. */
interface Part {
  readonly key: string;
  readonly record: PartitionRecord;
  /** Undefined where its rows did not have to be read. */
  readonly carried: CarriedRows | undefined;
  readonly audit: Audit | undefined;
}

/** Carries all of a table's rows over to its edited declaration, in one commit. */
class Migration {
  readonly #survey: Survey;
  readonly #state: TableState;
  readonly #edit: TableEdit;
  readonly #rewrites: boolean;
  /** The partitions become one. */
  readonly #joins: boolean;
  readonly #parts: Part[] = [];

  constructor(survey: Survey, edit: TableEdit) {
    this.#survey = survey;
    this.#state = survey.state as TableState;
    this.#edit = edit;
    const mayRedate = isDated(survey.asset.write) && edit.refusal !== undefined;
    this.#rewrites = mayRedate || !fitsTable(survey.asset, this.#state);
    this.#joins = !survey.asset.partitions && this.#state.scheme !== undefined;
  }

  /** By new key, the stored partitions that make it up. Another writer's rows may have no entry. */
  async #storedKeys(): Promise<Map<string, string[]>> {
    const { project, asset } = this.#survey;
    const files = await project.table(asset.key).files(this.#state);
    const keys = new Set([
      ...this.#state.partitions.keys(),
      ...files.map((file) => partitionKeyOf(this.#state.scheme, file)),
    ]);
    if (!asset.partitions) return new Map([[WHOLE, [...keys]]]);
    if (this.#rewrites && files.some((file) => partitionKeyOf(this.#state.scheme, file) === WHOLE)) {
      const message = `another writer has stored rows with no value in "${this.#state.scheme?.column}", and they cannot be carried over. Mend those rows first.`;
      throw new MedallionError("SCHEMA_CHANGED", message);
    }
    keys.delete(WHOLE);
    return new Map([...keys].sort().map((key) => [key, [key]]));
  }

  #recordOf(key: string, storedKeys: readonly string[]): PartitionRecord {
    const { partitions } = this.#state;
    if (!this.#joins) return partitions.get(key) ?? {};
    return { entry: joinedEntry(storedKeys.flatMap((each) => partitions.get(each)?.entry ?? [])) };
  }

  async carry(hooks: StepHooks, audits: Map<string, Audit>): Promise<void> {
    const { asset, own } = this.#survey;
    const mayLose = this.#edit.refusal !== undefined;
    for (const [key, storedKeys] of await this.#storedKeys()) {
      const record = this.#recordOf(key, storedKeys);
      const hasNewChecks =
        record.entry !== undefined && this.#state.codes.get(record.entry.code)?.checks !== own.code.checks;
      const mayRepeatKey = mayLose && own.repeatedKey !== undefined;
      const isAudited =
        hasNewChecks ||
        checksSeeOtherRows(own, this.#state, record.entry) ||
        (mayLose && this.#rewrites) ||
        mayRepeatKey;
      if (!isAudited && !this.#rewrites) {
        this.#parts.push({ key, record, carried: undefined, audit: undefined });
        continue;
      }
      const audit: Audit = { checks: [], quarantined: 0 };
      audits.set(key, audit);
      // Rows that lose no value have passed these very checks already.
      const judged = isAudited ? asset : { ...asset, checks: [] };
      const survey = {
        ...this.#survey,
        asset: judged,
        record,
        request: { ...this.#survey.request, partition: key, fromScratch: undefined },
      };
      const slices = survey.judge.slices(key);
      if (isAudited) expectBuiltLookUps(survey, slices);
      const pinned = isAudited ? await pinTables(survey, slices) : { tables: [] };
      const readmits = hasNewChecks && ["overwrite", "append"].includes(asset.write.mode);
      const request = { storedKeys, rewrites: this.#rewrites, mayLose, readmits };
      const carried = await withStep(
        survey,
        { ...pinned, basis: { inputs: {} }, checks: audit.checks },
        hooks,
        (step, engine) =>
          carryRows(step, engine, request, audit).catch(async (error: unknown) =>
            Promise.reject(await explainCheckError(step, error)),
          ),
      ).catch((error: unknown) => Promise.reject(inStoredRows(error, asset, key)));
      this.#parts.push({ key, record, carried, audit: isAudited ? audit : undefined });
    }
  }

  #entryOf({ record, carried, audit }: Part, before: LedgerEntry): { code: CodeVersion; entry: LedgerEntry } {
    const { own, request } = this.#survey;
    const version = this.#state.version + 1;
    const { code, entry } = carriedEntry(own, before, this.#joins);
    const isLoad = this.#joins || (carried?.readmitted.length ?? 0) > 0;
    const isChanged = isLoad || this.#rewrites || carried?.lostRows;
    const dataVersion = isChanged ? version : (dataVersionOf(record) as number);
    const loadedIn = isLoad ? version : loadedVersionOf(record);
    const failed = audit?.checks.filter(({ passed }) => !passed).map(({ name, failedRows }) => [name, failedRows]);
    const stillHeld = carried?.quarantine.replace ? 0 : before.quarantined;
    const counts = carried && { rows: carried.rows, quarantined: stillHeld + totalRows(carried.quarantine.files) };
    return {
      code,
      entry: {
        ...entry,
        ...counts,
        ...(carried && marksOfMovedRows(own.asset, before, carried, request.run)),
        ...(failed && { failures: failed.length > 0 ? Object.fromEntries(failed) : undefined }),
        dataVersion,
        loadedIn: loadedIn === dataVersion ? undefined : loadedIn,
        carried: { run: request.run, from: before.carried?.from ?? record.entryVersion ?? -1 },
      },
    };
  }

  #quarantineChange(): QuarantineChange | undefined {
    const { asset } = this.#survey;
    const partitions = this.#parts.flatMap(({ key, carried }) =>
      carried && (carried.quarantine.replace || carried.quarantine.files.length > 0)
        ? { key, ...carried.quarantine }
        : [],
    );
    const isNeeded = this.#state.quarantine || canQuarantine(asset) || partitions.some(({ files }) => files.length > 0);
    const reset = this.#rewrites || !this.#state.quarantine;
    return isNeeded ? { columns: quarantineColumns(asset), reset, partitions } : undefined;
  }

  /** Undefined where the partitions are no longer those that a reader by `added()` knows. */
  #migrationNote(): MigrationNote | undefined {
    const { asset } = this.#survey;
    if (this.#state.scheme?.column !== asset.partitions?.column) return undefined;
    const swapped = this.#parts.filter(({ carried }) => carried?.remove.length);
    const mayLoseValues = this.#edit.refusal !== undefined && this.#rewrites;
    return {
      keys: swapped.map(({ key }) => key),
      reduced: swapped.filter(({ carried }) => mayLoseValues || carried?.lostRows).map(({ key }) => key),
      readmitted: this.#parts.flatMap(({ carried }) => carried?.readmitted ?? []).map(({ path }) => path),
      conversion: this.#rewrites ? conversionTo(asset, this.#state) : undefined,
    };
  }

  change(): Change {
    const { asset } = this.#survey;
    const carried = this.#parts.flatMap((part) =>
      part.record.entry ? { key: part.key, ...this.#entryOf(part, part.record.entry) } : [],
    );
    const note: CommitNote = {
      format: FORMAT,
      scheme: schemeOf(asset),
      reset: this.#joins || undefined,
      codes: Object.fromEntries(carried.map(({ code, entry }) => [entry.code, code])),
      entries: carried.map(({ key, entry }) => [key, entry]),
      quarantine: this.#quarantineChange(),
      reasons: [
        { kind: "code", message: this.#edit.refusal ? "an edit was made with --accept-loss" : this.#edit.message },
      ],
      migration: this.#migrationNote(),
    };
    const remove = this.#parts.flatMap((part) => part.carried?.remove ?? []);
    const mode = remove.length > 0 ? "Overwrite" : "Append";
    return {
      operation: "WRITE",
      mode,
      note,
      ...reshape(this.#state, declaredShape(asset)),
      add: this.#newFiles(),
      remove,
    };
  }

  #newFiles(): NewFile[] {
    return this.#parts.flatMap(({ carried }) => (carried ? [...carried.add, ...carried.readmitted] : []));
  }

  async abandon(): Promise<void> {
    const { project, asset } = this.#survey;
    await discardFiles(project.table(asset.key), this.#newFiles());
    await discardFiles(
      project.table(quarantineKey(asset)),
      this.#parts.flatMap(({ carried }) => carried?.quarantine.files ?? []),
    );
  }
}

/** Gives way to any writer that commits meanwhile: the step then starts again, from the newer table. */
export async function migrateTable(
  survey: Survey,
  edit: TableEdit,
  hooks: StepHooks,
  audits: Map<string, Audit>,
): Promise<void> {
  const migration = new Migration(survey, edit);
  try {
    await migration.carry(hooks, audits);
    hooks.signal.throwIfAborted();
  } catch (error) {
    await migration.abandon();
    throw error;
  }
  const result = await commitOnto(survey.project.table(survey.asset.key), survey.state, () => migration.change());
  if (result === LOST_RACE) await migration.abandon();
}
