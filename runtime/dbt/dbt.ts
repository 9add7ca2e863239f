import type { AssetSupplier } from "../define/config.js";
import type { SupplierOpener } from "../project/supplier.js";
import { type DbtOptions, validateOptions } from "./options.js";
import { DbtSupplier } from "./supplier.js";

/**
 * A member of the config's `assets` that makes assets of a dbt project written in DuckDB's SQL. `folder` holds its
 * `dbt_project.yml`, and is relative to the config. dbt compiles the project when it has changed; Medallion runs it.
 *
 * @example
 * defineConfig({ assets: [dbt("./shop", { sources: { "crm.accounts": accounts } })] })
 */
export function dbt(folder: string, options: DbtOptions = {}): AssetSupplier {
  validateOptions(folder, options);
  const open: SupplierOpener = (project) => new DbtSupplier(project, folder, options);
  return { "~supplier": open };
}
