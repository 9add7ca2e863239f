import type { AssetDefinition } from "../define/asset.js";
import { accumulates, appendsByToken, type Input, isObserved, keepsBuiltRows } from "../define/asset.js";
import { digest } from "../define/digest.js";
import { readsEarlier } from "../define/earlier.js";
import { isPeriods } from "../define/partitions.js";
import type { Citation } from "../ledger/inheritance.js";
import { citationOf, hasMainRows, inheritedOf, loadCitationOf } from "../ledger/inheritance.js";
import type { InputRead, Ledger, LedgerEntry, Load } from "../ledger/ledger.js";
import type { ReasonKind } from "../ledger/reason.js";
import { comparedLoad } from "./earlier-loads.js";
import { EarlierReads } from "./earlier-reads.js";
import type { CodeChange } from "./edits/code-change.js";
import { builtRules, compareCode } from "./edits/code-change.js";
import { aliasReadAs } from "./edits/rules-change.js";
import type { TableEdit } from "./edits/table-edit.js";
import { judgeTable } from "./edits/table-edit.js";
import { type AssetFacts, type Facts, factsOf } from "./facts.js";
import { oldBoundsCause, onlyReadingChanged } from "./old-bounds.js";
import { defaultFailure, hasDefault } from "./params.js";
import type { PartitionSet, Range } from "./partition-set.js";
import { sqlReadCauses } from "./sql-reads.js";

/** Why one partition needs a step. `{keys}` in the text stands for `keys`, so that like causes can be told as one. */
export interface Cause {
  readonly kind: ReasonKind;
  readonly text: string;
  /** The input at fault, and its partitions. */
  readonly asset?: string;
  readonly keys?: readonly string[];
  /** It concerns the whole table, and is no reason to run the body: a migration, or a refusal. */
  readonly ofTable?: boolean;
  /** The body must not run until the user asks for it. */
  readonly holdsBody?: boolean;
  /** The asset that has to be built from scratch, and where. `keys` are then its own partitions. */
  readonly rebuilds?: { readonly select: string; readonly branch: string | undefined };
}

/** One partition's view of one input. */
export interface Slice {
  readonly input: Input;
  readonly range: Range;
  readonly keys: readonly string[];
  readonly read: InputRead;
}

/** Stands for the data versions of these partitions. */
function summaryOf(cited: Citation, keys: readonly string[]): string {
  const versions: string[] = [];
  for (const key of keys) {
    const version = cited.dataVersion(key);
    if (version !== undefined) versions.push(`${key}@${version}`);
  }
  return versions.length > 1 ? digest(JSON.stringify(versions)) : (versions[0] ?? "");
}

function readOf(ledger: Ledger | undefined, keys: readonly string[]): InputRead {
  const cited = citationOf(ledger, keys);
  const read = { table: cited.table, version: cited.version, slice: summaryOf(cited, keys) };
  const wasMigrated = (key: string): boolean =>
    ledger?.partitions.get(key)?.entry?.loadedIn !== undefined ||
    inheritedOf(ledger, key)?.loadedIn !== inheritedOf(ledger, key)?.dataVersion;
  if (!keys.some(wasMigrated)) return read;
  const loads = loadCitationOf(ledger, keys);
  return { ...read, loaded: { table: loads.table, slice: summaryOf(loads, keys) } };
}

function isSameRead(then: Pick<InputRead, "table" | "slice">, now: Pick<InputRead, "table" | "slice">): boolean {
  return then.slice === now.slice && (now.slice === "" || then.table === now.table);
}

function gathersPeriods({ partitions, write }: AssetDefinition, input: Input): boolean {
  return !partitions && accumulates(write) && !input.added && isPeriods(input.asset.partitions);
}

/** Judges one asset's partitions against their ledger entries, leaving aside whether its inputs are stale themselves. */
export class Judge {
  readonly #facts: Facts;
  readonly #own: AssetFacts;
  readonly #slices = new Map<string, Slice>();
  readonly #codeChanges = new Map<string, CodeChange | undefined>();
  #tableEdit: { readonly edit: TableEdit | undefined } | undefined;
  #earlier: EarlierReads | undefined;

  constructor(facts: Facts, own: AssetFacts) {
    this.#facts = facts;
    this.#own = own;
  }

  /** All the periods since the first that it ever read. Were a later `start` to hide some, it would drop or repeat rows. */
  #gatheredSlice(live: Slice, entry: LedgerEntry | undefined): Slice {
    const { input } = live;
    const { partitions, ledger } = factsOf(this.#facts, input.asset);
    const then = entry && this.lastRead(input, entry);
    const [start = ""] = live.keys;
    const hidesSome = then !== undefined && !isSameRead(then, live.read);
    const earlier = hidesSome
      ? partitions.withRetired(ledger).keys.filter((key) => key >= (then.first ?? "") && key < start)
      : [];
    const keys = [...earlier, ...live.keys];
    const read = earlier.length > 0 ? readOf(ledger, keys) : live.read;
    return { ...live, keys, read: { ...read, first: keys[0] } };
  }

  #slice(input: Input, set: PartitionSet, key: string): Slice {
    const { partitions, ledger } = factsOf(this.#facts, input.asset);
    const range = set.sliceFor(this.#own.partitions, key, input.trailing);
    const id = `${range[0]}-${range[1]}${set === partitions ? ":" : "+"}${input.alias}`;
    let slice = this.#slices.get(id);
    if (!slice) {
      const keys = set.keys.slice(...range);
      slice = { input, range, keys, read: readOf(ledger, keys) };
      this.#slices.set(id, slice);
    }
    return slice;
  }

  /**
   * Partitions that see the same part of an input get the same object. One goes on seeing the retired partitions that its
   * key selects, unless it was built without them.
   */
  slices(key: string): Slice[] {
    const entry = this.#own.ledger?.partitions.get(key)?.entry;
    return this.#own.asset.inputs.map((input) => {
      const { partitions, ledger } = factsOf(this.#facts, input.asset);
      const live = this.#slice(input, partitions, key);
      if (gathersPeriods(this.#own.asset, input)) return this.#gatheredSlice(live, entry);
      const all =
        input.added || !partitions.isSlicedBy(this.#own.partitions) ? partitions : partitions.withRetired(ledger);
      if (all === partitions) return live;
      const then = entry && this.lastRead(input, entry);
      return then && isSameRead(then, live.read) ? live : this.#slice(input, all, key);
    });
  }

  codeChange(key: string, entry: LedgerEntry): CodeChange | undefined {
    const { ledger, code } = this.#own;
    // Under other rules, or with a run due, partitions of one code can differ.
    if (entry.runDue || ledger?.codes.get(entry.code)?.rules !== code.rules)
      return compareCode(this.#facts, this.#own, key, entry);
    const id = `${entry.code} ${entry.token === undefined} ${Object.keys(entry.params)}`;
    if (!this.#codeChanges.has(id)) this.#codeChanges.set(id, compareCode(this.#facts, this.#own, key, entry));
    return this.#codeChanges.get(id);
  }

  tableEdit(): TableEdit | undefined {
    this.#tableEdit ??= { edit: judgeTable(this.#facts, this.#own, (key, entry) => this.codeChange(key, entry)) };
    return this.#tableEdit.edit;
  }

  /** Every reason for a step of this partition. */
  causes(key: string): Cause[] {
    const causes = this.partitionCauses(key);
    const edit = this.tableEdit();
    if (!edit) return causes;
    const cause: Cause = { kind: "code", text: edit.message, ofTable: true };
    return causes[0]?.kind === "missing" ? [...causes, cause] : [cause, ...causes];
  }

  /** The reasons to run the body, which leaves out a migration of the whole table. */
  partitionCauses(key: string): Cause[] {
    const { asset, ledger, problem } = this.#own;
    if (asset.body.kind === "external")
      return ledger ? [] : [{ kind: "missing", text: problem ?? "there is no table" }];
    const { entry, foreignVersion } = ledger?.partitions.get(key) ?? {};
    if (!entry) return [{ kind: "missing", text: "never built" }];

    const causes: Cause[] = [];
    const runs = this.codeChange(key, entry)?.runs ?? [];
    if (runs.length > 0) causes.push({ kind: "code", text: runs.join("; ") });
    const load = comparedLoad(this.#own, key, entry);
    const rebuilds = this.#own.rebuilds?.get(key) ?? [];
    const isTold = ({ input }: Slice): boolean => rebuilds.some((cause) => cause.asset === input.asset.key);
    causes.push(...rebuilds);
    for (const slice of this.slices(key)) if (!isTold(slice)) causes.push(...this.#dataCauses(slice, entry, load));
    const failure = this.#own.failedRefreshes?.get(key);
    if (failure !== undefined) causes.push({ kind: "failed", text: `its last refresh failed: ${failure}` });
    causes.push(...this.#sourceCauses(key, entry, load), ...this.paramCauses(load));
    causes.push(...sqlReadCauses(this.#own, key, entry, this.#facts.now));
    if (readsEarlier(asset)) {
      this.#earlier ??= new EarlierReads(this.#own);
      causes.push(...this.#earlier.causes(key, entry));
    }
    const observation = this.#own.observations.get(key);
    if (observation && "drift" in observation && observation.drift)
      causes.push({ kind: "modified", text: observation.drift });
    const oldBounds = oldBoundsCause(this.#own, key, entry, this.#facts.branch);
    if (oldBounds) causes.push(oldBounds);
    if (foreignVersion !== undefined && asset.layer !== "bronze" && asset.write.mode === "overwrite") {
      causes.push({ kind: "modified", text: `another writer changed the rows, in version ${foreignVersion}` });
    }
    if (entry.delivered?.unfinished && causes.length === 0)
      causes.push({ kind: "failed", text: "its last delivery did not finish" });
    return causes;
  }

  /** What the partition last read of this input. Undefined if the dependency is new, or shows other periods now. */
  lastRead(input: Input, entry: LedgerEntry, load: Load = entry): InputRead | undefined {
    const { inputs } = input.added ? entry : load;
    const before = builtRules(this.#own, entry);
    let alias: string | undefined = input.alias;
    if (before && before !== this.#own.code.declared && keepsBuiltRows(this.#own.asset)) {
      alias = aliasReadAs(this.#facts, input, entry, before);
      const window = alias === undefined ? undefined : before.inputs[alias]?.[1];
      if (!input.added && window !== "added" && window !== input.trailing) return undefined;
    }
    return alias !== undefined && Object.hasOwn(inputs, alias) ? inputs[alias] : undefined;
  }

  #dataCauses({ input, keys, read }: Slice, entry: LedgerEntry, load: Load): Cause[] {
    const { key: asset, partitions } = input.asset;
    const then = this.lastRead(input, entry, load);
    // A new dependency is a change of code, and is reported as one. But added() owes its reader every row.
    if (!then)
      return input.added && read.slice !== "" ? [{ kind: "data", asset, text: `${asset} has not been read yet` }] : [];
    if (isSameRead(then, read)) return [];
    // To run for an input that was only migrated would fetch or append the same rows again.
    if (keepsBuiltRows(this.#own.asset) && isSameRead(then.loaded ?? then, read.loaded ?? read)) return [];
    const { ledger } = factsOf(this.#facts, input.asset);
    if (then.table !== read.table && then.table === ledger?.base?.table) {
      const own = partitions && { keys: keys.filter((each) => !hasMainRows(ledger, each)) };
      return [{ kind: "data", asset, ...own, text: `${own ? "{keys} of " : ""}${asset} changed on this branch` }];
    }
    if (then.table !== null && then.table !== read.table)
      return [{ kind: "data", asset, text: `${asset} is no longer the table that was read` }];
    const cited = citationOf(ledger, keys);
    const changed = keys.filter((each) => (cited.dataVersion(each) ?? -1) > then.version);
    // Restored rows have their old data version.
    const restored = keys.filter((each) => (ledger?.partitions.get(each)?.entry?.restoredIn ?? -1) > then.version);
    const [named, verb] =
      changed.length === 0 && restored.length > 0 ? [restored, "was restored"] : [changed, "changed"];
    if (!partitions) return [{ kind: "data", asset, text: `${asset} ${verb}` }];
    if (named.length === 0)
      return [{ kind: "data", asset, text: `the partitions read from ${asset} are no longer the same` }];
    return [{ kind: "data", asset, keys: named, text: `{keys} of ${asset} ${verb}` }];
  }

  #sourceCauses(key: string, entry: LedgerEntry, load: Load): Cause[] {
    const { token } = load;
    const { asset, observations, partitions } = this.#own;
    if (entry.open && !appendsByToken(asset) && !partitions.isOpen(key, this.#facts.now)) {
      return [{ kind: "source", text: "the period has closed since it was built" }];
    }
    const observation = isObserved(asset) ? observations.get(key) : undefined;
    if (!observation) return [];
    if ("error" in observation)
      return [{ kind: "source", text: `the source could not be observed: ${observation.error}` }];
    if (observation.token === undefined || onlyReadingChanged(this.#own, key, load)) return [];
    if (token === undefined)
      return keepsBuiltRows(asset) ? [] : [{ kind: "source", text: "it was built before its source was observed" }];
    return observation.token === token ? [] : [{ kind: "source", text: "the source changed" }];
  }

  paramCauses(load: Load): Cause[] {
    const { asset, params, overridden } = this.#own;
    const failure = defaultFailure(asset, params);
    if (failure !== undefined) return [{ kind: "params", text: failure }];
    // A new parameter is an edit, unless the run asks for another value than its default.
    const isOnlyNew = (name: string): boolean =>
      keepsBuiltRows(asset) &&
      !Object.hasOwn(load.params, name) &&
      !(overridden.includes(name) && hasDefault(asset, name));
    return Object.keys(asset.params)
      .filter((name) => params[name] !== load.params[name] && !isOnlyNew(name))
      .map((name) => ({
        kind: "params",
        text: `${name} is ${params[name] ?? "not set"}, and was ${load.params[name] ?? "not set"}`,
      }));
  }
}
