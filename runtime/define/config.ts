import { MedallionError, messageOf } from "../errors.js";
import { type Asset, definitionOf, type Output } from "./asset.js";
import { callerFiles } from "./call-stack.js";
import type { CrossCheckOption } from "./cross-checks.js";
import { defineCrossChecks } from "./cross-checks.js";
import { type Duration, parseDuration } from "./duration.js";
import { defineMacros } from "./macros.js";
import { OPERATIONS_OPTIONS, type OperationsConfig, validateOperations } from "./operations.js";
import { type Report, validateReports } from "./reports.js";
import { type Retention, validateRetention } from "./retention.js";
import { expectOptions, expectTimezone, expectType, expectWhole, refuse } from "./validation.js";

/** A member of `assets` that stands for assets which the lake describes. Its members are not part of the API. */
export interface AssetSupplier {
  readonly "~supplier": unknown;
}

export function isSupplier(value: unknown): value is AssetSupplier {
  return typeof (value as Partial<AssetSupplier> | null | undefined)?.["~supplier"] === "function";
}

/** A project: its assets, its lake, and how they are run. */
export interface Config extends OperationsConfig {
  /** The tables' folder, relative to the config file; or an `s3://`, `az://`, `abfss://` or `gs://` address. By default `./lake`; `MEDALLION_LAKE` overrides it. */
  readonly lake?: string;
  /** Their dependencies come along. */
  readonly assets: readonly (Asset | Output | AssetSupplier)[];
  /** Checks across tables, by name. The assets that they read come along. */
  readonly checks?: Readonly<Record<string, CrossCheckOption>>;
  /**
   * CREATE MACRO statements, for all of the project's DuckDB SQL. A macro is code of the assets that call it.
   *
   * @example
   * defineConfig({ assets: [], macros: [sqlFile("sql/macros.sql"), "create macro cents(x) as round(x * 100)"] });
   */
  readonly macros?: readonly string[];
  /** For periods, deadlines and `today`. By default UTC. */
  readonly timezone?: string;
  /** How many steps a process runs at once. By default 4, or one for each core if that is more. */
  readonly concurrency?: number;
  /** What DuckDB may hold before it spills to disk. By default `"2GB"`. */
  readonly memoryLimit?: string;
  /** How long an `observe` may take. By default `"30s"`. */
  readonly observeTimeout?: Duration;
  /** How long `vacuum` keeps old versions, runs and landing files. */
  readonly retention?: Retention;
  /** Pages of the UI, by the name in their URL. */
  readonly reports?: Readonly<Record<string, Report>>;
}

const OPTIONS = [
  "lake",
  "assets",
  "checks",
  "macros",
  "timezone",
  "concurrency",
  "memoryLimit",
  "observeTimeout",
  "retention",
  "reports",
  ...OPERATIONS_OPTIONS,
] as const satisfies readonly (keyof Config)[];

export function validateConfig(config: Config): void {
  try {
    expectOptions(config, OPTIONS, "The config");
    expectType(config.lake, "string", "lake");
    if (!Array.isArray(config.assets)) refuse("The config needs assets: an array of declared assets.");
    for (const [index, asset] of config.assets.entries())
      if (!isSupplier(asset)) definitionOf(asset, `assets[${index}]`);
    defineCrossChecks(config.checks);
    defineMacros(config.macros);
    expectTimezone(config.timezone, "The config");
    if (config.concurrency !== undefined) expectWhole(config.concurrency, 1, "concurrency");
    if (config.memoryLimit !== undefined && !/^\d+(\.\d+)? ?[MGT]i?B$/.test(config.memoryLimit)) {
      refuse(`memoryLimit cannot be ${JSON.stringify(config.memoryLimit)}. Give a size such as "512MB" or "8GB".`);
    }
    if (config.observeTimeout !== undefined) parseDuration(config.observeTimeout, "observeTimeout");
    validateOperations(config);
    if (config.retention !== undefined) validateRetention(config.retention);
    validateReports(config.reports);
  } catch (error) {
    throw new MedallionError("CONFIG_INVALID", messageOf(error));
  }
}

/**
 * The default export of `medallion.config.ts`.
 *
 * @example
 * export default defineConfig({ lake: "./lake", assets: [revenue], schedules: { nightly: { cron: "0 2 * * *" } } });
 */
export function defineConfig(config: Config): Config {
  validateConfig(config);
  const declared = { ...config };
  // Hidden from spreading and printing: only `open` needs it, to resolve paths beside the file.
  return Object.defineProperty(declared, DECLARED_IN, { value: callerFiles() });
}

const DECLARED_IN = Symbol.for("medallion.config.origin");

/** The files that were on the call stack of `defineConfig`. */
export function configOrigin(config: Config): readonly string[] {
  return (config as { [DECLARED_IN]?: string[] })[DECLARED_IN] ?? [];
}
