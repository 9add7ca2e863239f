import { readFileSync } from "node:fs";
import { posix } from "node:path";

/** What every entry of a manifest has. */
export interface ManifestEntry {
  readonly unique_id: string;
  readonly name: string;
  readonly package_name: string;
  readonly original_file_path: string;
}

export interface ManifestConfig {
  readonly materialized?: string;
  readonly full_refresh?: boolean | null;
  readonly "pre-hook"?: readonly unknown[];
  readonly "post-hook"?: readonly unknown[];
  readonly sql_header?: string | null;
  readonly grants?: object;
  readonly contract?: { readonly enforced?: boolean };
  readonly meta?: Readonly<Record<string, unknown>>;
  readonly group?: string | null;
  // Seeds
  readonly column_types?: Readonly<Record<string, string>>;
  readonly delimiter?: string;
  // Snapshots
  readonly strategy?: string;
  readonly unique_key?: string | readonly string[] | null;
  readonly updated_at?: string | null;
  readonly check_cols?: string | readonly string[] | null;
  readonly hard_deletes?: string | null;
  readonly invalidate_hard_deletes?: boolean;
  readonly dbt_valid_to_current?: string | null;
  readonly snapshot_meta_column_names?: Readonly<Record<string, string | null>>;
  // Tests
  readonly severity?: string;
  readonly fail_calc?: string;
  readonly warn_if?: string;
  readonly error_if?: string;
  readonly limit?: number | null;
  readonly store_failures?: boolean | null;
}

/** A seed, model, snapshot, test, analysis, hook or source. */
export interface ManifestNode extends ManifestEntry {
  readonly resource_type: string;
  readonly database: string | null;
  readonly schema: string;
  readonly alias?: string;
  readonly relation_name?: string | null;
  readonly description?: string;
  readonly columns?: Readonly<Record<string, { readonly name: string; readonly description?: string }>>;
  readonly tags?: readonly string[];
  readonly config: ManifestConfig;
  readonly checksum?: { readonly name: string; readonly checksum: string };
  readonly path?: string;
  readonly patch_path?: string | null;
  readonly language?: string;
  readonly version?: string | number | null;
  readonly raw_code?: string;
  readonly compiled_code?: string | null | undefined;
  readonly depends_on?: { readonly nodes?: readonly string[]; readonly macros?: readonly string[] };
  readonly attached_node?: string | null;
  // Sources
  readonly source_name?: string;
  readonly identifier?: string;
  readonly freshness?: Readonly<Record<"warn_after" | "error_after", { readonly count: number | null } | null>> | null;
}

export interface ManifestMacro extends ManifestEntry {
  readonly macro_sql: string;
  readonly depends_on?: { readonly macros?: readonly string[] };
}

type ById<T> = Readonly<Record<string, T>>;

/** The kinds of entry that have no counterpart here, with the words for one. */
export const OTHER_KINDS = {
  unit_tests: "unit test",
  metrics: "metric",
  semantic_models: "semantic model",
  saved_queries: "saved query",
  exposures: "exposure",
  functions: "function",
} as const;

/** The parts of dbt's `manifest.json` that are read. */
export interface Manifest extends Partial<Record<keyof typeof OTHER_KINDS, ById<ManifestEntry>>> {
  readonly metadata: {
    readonly project_name: string;
    readonly adapter_type: string;
    readonly invocation_id: string;
    readonly invocation_started_at?: string;
    readonly generated_at: string;
  };
  readonly nodes: ById<ManifestNode>;
  readonly sources: ById<ManifestNode>;
  readonly macros: ById<ManifestMacro>;
  readonly disabled?: ById<readonly ManifestNode[]> | null;
}

/** Undefined if the file is absent or damaged. Whatever is kept in dbt's target folder can be made again. */
export function readJson<T>(path: string): T | undefined {
  try {
    return JSON.parse(readFileSync(path, "utf8")) ?? undefined;
  } catch {
    return undefined;
  }
}

export function readManifest(path: string): Manifest | undefined {
  const manifest = readJson<Manifest>(path);
  return manifest?.metadata && manifest.nodes && manifest.sources && manifest.macros ? manifest : undefined;
}

/** When dbt began to read the project. Before 1.9 a manifest tells only when it had finished. */
export function startOf({ metadata }: Manifest): number {
  return Date.parse(metadata.invocation_started_at ?? metadata.generated_at);
}

/** The macros that come with dbt, and whose files are no part of a project. */
export function isBuiltIn({ package_name }: ManifestEntry): boolean {
  return package_name === "dbt" || package_name === "dbt_duckdb";
}

/** An entry's file, relative to the project's folder. `packages` has the folder of each installed package. */
export function fileOf(
  packages: Readonly<Record<string, string>>,
  entry: Pick<ManifestEntry, "package_name" | "original_file_path">,
): string {
  return posix.join(packages[entry.package_name] ?? "", entry.original_file_path.replaceAll("\\", "/"));
}
