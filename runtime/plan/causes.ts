import { type Input, isObserved } from "../define/asset.js";
import { digest } from "../define/digest.js";
import { citationOf, hasMainRows } from "../ledger/inheritance.js";
import type { InputRead, LedgerEntry } from "../ledger/ledger.js";
import type { ReasonKind } from "../ledger/reason.js";
import { type CodeChange, compareCode } from "./code-change.js";
import { type AssetFacts, type Facts, factsOf } from "./facts.js";
import type { Range } from "./partition-set.js";

/** The first six make a built partition stale. `missing` is one never built; the rest appear only in plans. */
/** Why one partition needs a step. `{keys}` in the text stands for `keys`, so that like causes can be told as one. */
export interface Cause {
  readonly kind: ReasonKind;
  readonly text: string;
  /** The input at fault, and its partitions. */
  readonly asset?: string;
  readonly keys?: readonly string[];
  /** The stored rows only need auditing again. */
  readonly auditOnly?: boolean;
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

/** Judges one asset's partitions against their ledger entries, leaving aside whether its inputs are stale themselves. */
export class Judge {
  readonly #facts: Facts;
  readonly #own: AssetFacts;
  readonly #slices = new Map<string, Slice>();
  readonly #codeChanges = new Map<string, CodeChange | undefined>();

  constructor(facts: Facts, own: AssetFacts) {
    this.#facts = facts;
    this.#own = own;
  }

  /** Partitions that see the same part of an input get the same object. */
  slices(key: string): Slice[] {
    return this.#own.asset.inputs.map((input) => {
      const { partitions, ledger } = factsOf(this.#facts, input.asset);
      const range = partitions.sliceFor(this.#own.partitions, key, input.trailing);
      const id = `${range[0]}-${range[1]}:${input.alias}`;
      let slice = this.#slices.get(id);
      if (!slice) {
        const keys = partitions.keys.slice(...range);
        const cited = citationOf(ledger, keys);
        const versions: string[] = [];
        for (const each of keys) {
          const version = cited.dataVersion(each);
          if (version !== undefined) versions.push(`${each}@${version}`);
        }
        const summary = versions.length > 1 ? digest(JSON.stringify(versions)) : (versions[0] ?? "");
        slice = {
          input,
          range,
          keys,
          read: { table: cited.table, version: cited.version, slice: summary },
        };
        this.#slices.set(id, slice);
      }
      return slice;
    });
  }

  codeChange(entry: LedgerEntry): CodeChange | undefined {
    if (!this.#codeChanges.has(entry.code)) {
      const { asset, ledger, code } = this.#own;
      this.#codeChanges.set(entry.code, compareCode(asset, ledger?.codes.get(entry.code), code));
    }
    return this.#codeChanges.get(entry.code);
  }

  causes(key: string): Cause[] {
    const { asset, ledger, problem } = this.#own;
    if (asset.body.kind === "external")
      return ledger ? [] : [{ kind: "missing", text: problem ?? "there is no table" }];
    const { entry, foreignVersion } = ledger?.partitions.get(key) ?? {};
    if (!entry) return [{ kind: "missing", text: "never built" }];

    const causes: Cause[] = [];
    const change = this.codeChange(entry);
    if (change && change.remedy !== "none") {
      causes.push({ kind: "code", text: change.message, auditOnly: change.remedy === "audit" });
    }
    const rebuilds = this.#own.rebuilds?.get(key) ?? [];
    const isTold = ({ input }: Slice): boolean => rebuilds.some((cause) => cause.asset === input.asset.key);
    causes.push(...rebuilds);
    for (const slice of this.slices(key)) if (!isTold(slice)) causes.push(...this.#dataCauses(slice, entry));
    causes.push(...this.#sourceCauses(key, entry), ...this.#paramCauses(entry));
    if (foreignVersion !== undefined && asset.layer !== "bronze" && asset.write.mode === "overwrite") {
      causes.push({ kind: "modified", text: `another writer changed the rows, in version ${foreignVersion}` });
    }
    return causes;
  }

  #dataCauses({ input, keys, read }: Slice, entry: LedgerEntry): Cause[] {
    // An input that the entry lacks is a change of code, and is reported as one.
    const then = Object.hasOwn(entry.inputs, input.alias) ? entry.inputs[input.alias] : undefined;
    if (!then || (then.slice === read.slice && (read.slice === "" || then.table === read.table))) return [];
    const { key: asset, partitions } = input.asset;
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

  #sourceCauses(key: string, entry: LedgerEntry): Cause[] {
    const { asset, observations, partitions } = this.#own;
    if (entry.open && !partitions.isOpen(key, this.#facts.now)) {
      return [{ kind: "source", text: "the period has closed since it was built" }];
    }
    const observation = isObserved(asset) ? observations.get(key) : undefined;
    if (!observation) return [];
    if ("error" in observation)
      return [{ kind: "source", text: `the source could not be observed: ${observation.error}` }];
    if (entry.token === undefined) return [{ kind: "source", text: "it was built before its source was observed" }];
    return observation.token === entry.token ? [] : [{ kind: "source", text: "the source changed" }];
  }

  #paramCauses(entry: LedgerEntry): Cause[] {
    const { asset, params } = this.#own;
    return Object.keys(asset.params)
      .filter((name) => params[name] !== entry.params[name])
      .map((name) => ({
        kind: "params",
        text: `${name} is ${params[name] ?? "not set"}, and was ${entry.params[name] ?? "not set"}`,
      }));
  }
}
