// A dbt project as Medallion keeps it between commands: plain JSON, which is far quicker to read than the manifest.

/** A place where the SQL names one of its parents: as a table with or without an alias, or before a column. */
export interface Mention {
  readonly node: string;
  readonly as: "table" | "aliased table" | "qualifier";
}

/** Compiled SQL, cut at whatever has to be spelt differently here. */
export interface Template {
  /** A `path` that is relative starts in the dbt project's folder. */
  readonly parts: readonly (string | Mention | { readonly path: string })[];
  /** The names of its CTEs, in lower case. */
  readonly ctes: readonly string[];
}

export interface Relation {
  readonly database: string;
  readonly schema: string;
  readonly name: string;
}

/** What a node's macros ask the database about its parents while it is compiled. */
export type Asks = "columns" | "rows";

interface Common {
  readonly id: string;
  /** A version is part of it, as in `orders_v2`. */
  readonly name: string;
  /** Relative to the dbt project's folder. */
  readonly file: string;
  /** An ephemeral parent is replaced by its own parents. */
  readonly parents: readonly string[];
  readonly asks?: Asks | undefined;
}

interface Stored extends Common {
  readonly relation: Relation;
  /** The name that it has in a query which gives it no alias. */
  readonly tableName: string;
  readonly package: string;
  readonly description?: string | undefined;
  /** By each name in lower case. */
  readonly columnDescriptions: Readonly<Record<string, string>>;
  readonly group?: string | undefined;
  readonly tags: readonly string[];
}

export interface Seed extends Stored {
  readonly kind: "seed";
  readonly delimiter: string;
  readonly columnTypes: Readonly<Record<string, string>>;
}

export interface Source extends Stored {
  readonly kind: "source";
  readonly sourceName: string;
  /** What stands after FROM, if it names a file. */
  readonly external?: Template | undefined;
  /** The seed, model or snapshot that dbt builds under the same name. */
  readonly sameAs?: string | undefined;
  /** The file of a disabled seed of that name. */
  readonly disabledSeed?: string | undefined;
}

interface Query extends Stored {
  /** Undefined only after a compile that failed on the way. */
  readonly sql: Template | undefined;
  /** Text in the SQL that differs with each compile: its id, and its time. */
  readonly stamps: readonly string[];
}

export interface Model extends Query {
  readonly kind: "model";
}

export interface PythonModel extends Stored {
  readonly kind: "python";
}

export interface Snapshot extends Query {
  readonly kind: "snapshot";
  /** Columns or expressions, as is `updatedAt`. */
  readonly keys: readonly string[];
  readonly updatedAt: string | undefined;
  /** The columns whose change makes a version. None for the timestamp strategy. */
  readonly compared: readonly string[] | "all";
  readonly closesMissing: boolean;
  readonly validToCurrent: string | undefined;
  /** What the project calls dbt's four columns, where it has renamed them. */
  readonly metaNames: Readonly<Record<string, string | null>>;
}

export interface Test extends Common {
  readonly kind: "test";
  readonly sql: Template;
  /** The node that a generic test is declared on. */
  readonly subject: string | undefined;
  readonly failCalc: string;
  readonly warnIf: string;
  /** Undefined if its severity is `warn`. */
  readonly errorIf: string | undefined;
  readonly limit: number | undefined;
}

export type TableNode = Seed | Source | Model | PythonModel | Snapshot;

/** Something that `check` has to tell. */
export interface Note {
  readonly file: string;
  readonly message: string;
  /** The node that it is about, if there is one. */
  readonly node?: string | undefined;
}

export interface DbtProject {
  /** Each after its parents. */
  readonly tables: readonly TableNode[];
  readonly tests: readonly Test[];
  readonly notes: readonly Note[];
  /** Whether some SQL holds the date of the compile, so that it is good for that day only. */
  readonly isDated: boolean;
}
