import { MedallionError } from "../errors.js";
import type { Connector, ObserveContext, RunContext } from "./body.js";
import type { ColumnSpec } from "./columns.js";
import type { Field } from "./data-type.js";
import type { Destination } from "./destination.js";
import type { ExecutionPolicy } from "./execution-policy.js";
import type { Partitions } from "./partitions.js";
import type { PythonCode, PythonFile } from "./python-file.js";
import type { Since } from "./since.js";
import type { EngineName } from "./sql-tokens.js";
import { refuse } from "./validation.js";

export type Layer = "bronze" | "silver" | "gold";

export const LAYERS: readonly Layer[] = ["bronze", "silver", "gold"];

/** Where a node of the graph stands: in a layer of tables, or among the outputs that follow them. */
export type NodeLayer = Layer | "output";

/** A declared table. Import it to depend on it. */
export interface Asset<L extends NodeLayer = Layer, Row = unknown, Given = unknown> {
  /** As `silver.taxi_trips`. */
  readonly key: string;
  /** The first part of its key. */
  readonly layer: L;
  /** The second part of its key. */
  readonly name: string;
  /** Exists for the compiler alone. */
  readonly "~row"?: Row;
  /** So does this: what a test may give the asset. */
  readonly "~given"?: Given;
}

/** A declared output. List it in the config's `assets`. Nothing can depend on it. */
export type Output = Asset<"output">;

/** The type of an asset's rows, as they are read. */
export type RowOf<A extends Asset> = Exclude<A["~row"], undefined>;

export type Body =
  | {
      readonly kind: "sql";
      readonly text: string;
      /** Stands for the text in the code version, where the text holds something that is no change to it. */
      readonly hashed?: string;
    }
  | {
      readonly kind: "run";
      readonly run: ((context: RunContext) => unknown) | PythonFile;
      /** Of a Python file, once a project has read it. */
      readonly code?: PythonCode;
    }
  | { readonly kind: "from"; readonly connector: Connector }
  | { readonly kind: "external"; readonly location: string };

export type Write = { readonly mode: "overwrite" | "append" | "append-new" | "ignore" | "error" } | KeyedWrite;

export interface KeyedWrite {
  readonly mode: "merge" | "history" | "replace";
  readonly keys: readonly string[];
  readonly deleteMissing: boolean;
  /** The column from which a history takes `valid_from`. */
  readonly at?: string;
}

export type Severity = "fail" | "warn" | "quarantine";

export type CheckRule =
  | { readonly kind: "expect"; readonly sql: string }
  | { readonly kind: "references"; readonly column: string; readonly alias: string; readonly key: string }
  | { readonly kind: "oneOf"; readonly column: string; readonly values: readonly unknown[] }
  | { readonly kind: "sql"; readonly sql: string }
  | { readonly kind: "unique"; readonly columns: readonly string[] }
  | { readonly kind: "minRows"; readonly rows: number }
  | { readonly kind: "maxDrop"; readonly share: number };

export type CheckDefinition = CheckRule & {
  readonly name: string;
  readonly otherwise: Severity;
  readonly maxQuarantined?: number | undefined;
};

export interface Input {
  readonly alias: string;
  readonly asset: AssetDefinition;
  readonly trailing: number;
  /** It shows only the rows added since it was last read. */
  readonly added?: boolean;
}

export type FreshnessPolicy =
  { readonly maxAgeMs: number } | { readonly by: string; readonly timezone: string | undefined };

/** An asset as the runtime sees it: validated, with every default filled in. */
export interface AssetDefinition extends Asset<NodeLayer>, ExecutionPolicy {
  readonly "~definition": true;
  readonly description: string | undefined;
  readonly group: string | undefined;
  readonly owner: string | undefined;
  readonly tags: readonly string[];
  readonly body: Body;
  /** Where an output with a `sql` body writes its rows. */
  readonly destination?: Destination;
  /** What runs its SQL and its checks, and so whose dialect they are in. */
  readonly engine: EngineName;
  /** What the body supplies. Empty where none are declared, until they are inferred. */
  readonly columns: readonly Field[];
  /** What the table holds: those, and the columns that Medallion adds. Undefined where only the table knows. */
  readonly tableColumns: readonly Field[] | undefined;
  /** Only where the columns are inferred: checks the declaration against those that the body supplies. */
  readonly shapeFor?: (columns: readonly Field[]) => Pick<AssetDefinition, "columns" | "tableColumns">;
  /** Why they could not be inferred. Its steps fail with this. */
  readonly columnsProblem?: MedallionError;
  readonly inputs: readonly Input[];
  readonly params: Readonly<Record<string, ColumnSpec>>;
  readonly partitions: Partitions | undefined;
  readonly partitionBy: readonly string[];
  readonly write: Write;
  readonly since?: Since;
  readonly checks: readonly CheckDefinition[];
  readonly onInvalid: "fail" | "quarantine";
  readonly maxQuarantined: number | undefined;
  readonly observe: ((context: ObserveContext) => unknown) | undefined;
  readonly version: string | undefined;
  /** The key that it had before. */
  readonly renamedFrom: string | undefined;
  readonly freshness: FreshnessPolicy | undefined;
  /** The SQL file that its body was compiled from, if a supplier made it of one. */
  readonly compiledFrom?: string;
  /** The files on the call stack when it was declared, innermost first, and when that was. */
  readonly origin: { readonly files: readonly string[]; readonly time: number };
}

export function isAsset(value: unknown): value is AssetDefinition {
  return (value as Partial<AssetDefinition> | null | undefined)?.["~definition"] === true;
}

export function definitionOf(value: unknown, what: string): AssetDefinition {
  if (isAsset(value)) return value;
  if (value !== undefined) refuse(`${what} is not an asset. Pass the value that bronze(), silver() or gold() gave.`);
  throw new MedallionError(
    "DEPENDENCY_CYCLE",
    `${what} is undefined. Either two assets import each other, in a cycle that has to be broken, or the import is misspelt.`,
  );
}

/** Whether it leaves the lake, and holds no rows. Its Delta table has only its ledger. */
export function isOutput({ layer }: Asset<NodeLayer>): boolean {
  return layer === "output";
}

/** The definition of something whose rows are to be read. */
export function tableDefinitionOf(value: unknown, what: string): AssetDefinition {
  const asset = definitionOf(value, what);
  if (!isOutput(asset)) return asset;
  throw new MedallionError(
    "LAYER_ORDER",
    `${what} is ${asset.key}, and nothing can depend on an output, which holds no rows. Use ${inputKeys(asset)} instead.`,
  );
}

/** Refuses an output where a command needs a table. */
export function expectTable(asset: AssetDefinition): AssetDefinition {
  if (!isOutput(asset)) return asset;
  throw new MedallionError("USAGE", `${asset.key} is an output, which holds no rows. It reads ${inputKeys(asset)}.`);
}

const inputKeys = ({ inputs }: AssetDefinition): string => inputs.map(({ asset }) => asset.key).join(" and ");

/** Whether its rows come from outside the lake, so that fetching them again can give others. */
export function isSource(asset: AssetDefinition): boolean {
  if (asset.body.kind === "external") return false;
  return asset.inputs.length === 0 || asset.body.kind === "from" || asset.observe !== undefined;
}

export function isObserved(asset: AssetDefinition): boolean {
  return asset.observe !== undefined || (asset.body.kind === "from" && asset.body.connector.observe !== undefined);
}

export function readsAdded(asset: AssetDefinition): boolean {
  return asset.inputs.some((input) => input.added);
}

/** Whether built rows outlive an edit to the body, because running it again would fetch or add them again. */
export function keepsBuiltRows(asset: AssetDefinition): boolean {
  return (
    asset.write.mode === "append" || readsAdded(asset) || (asset.layer === "bronze" && asset.partitions !== undefined)
  );
}

/** Whether only a new token tells that there is something to append, so that asking again must not run the body. */
export function appendsByToken(asset: AssetDefinition): boolean {
  return asset.write.mode === "append" && isObserved(asset);
}

/** Whether a load leaves earlier rows in place. */
export function accumulates({ mode }: Write): boolean {
  return mode !== "overwrite";
}

/** Whether, as it is declared, it keeps rows that its body could not make again. */
export function isIrreplaceable(asset: AssetDefinition): boolean {
  return accumulates(asset.write) || (asset.partitions !== undefined && (asset.layer === "bronze" || isSource(asset)));
}

/** Whether its rows are just what a query gives from its inputs, which is what incremental refresh is for. */
export function isDerivedBySql(asset: AssetDefinition): boolean {
  return asset.body.kind === "sql" && asset.write.mode === "overwrite" && asset.inputs.length > 0 && !isOutput(asset);
}

export function canQuarantine(asset: AssetDefinition): boolean {
  return asset.onInvalid === "quarantine" || asset.checks.some((check) => check.otherwise === "quarantine");
}

export function quarantineKey(asset: Asset<NodeLayer>): string {
  return quarantineKeyOf(asset.key);
}

export function quarantineKeyOf(key: string): string {
  return `quarantine.${key.replace(".", "_")}`;
}

/** The columns by which Delta lays out the asset's files. */
export function partitionColumnsOf({ partitions, partitionBy }: AssetDefinition): string[] {
  return [...(partitions ? [partitions.column] : []), ...partitionBy];
}
