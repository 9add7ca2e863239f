import type { AssetSupplier } from "../define/config.js";
import { expectKnownPools } from "../define/operations.js";
import { MedallionError } from "../errors.js";
import type { Project } from "../project/project.js";
import type { SupplierOpener } from "../project/supplier.js";
import { Ingestion } from "./ingestion.js";
import { type CopyOptions, validateOptions } from "./options.js";

const copying = new WeakSet<Project>();

/**
 * A member of the config's `assets` that copies the tables listed in `control.data_ingestion`. Each gives a raw asset
 * in bronze and a staging asset in silver, with the columns that the database's catalogue has.
 *
 * @example
 * const tables = [{ schema_name: "public", table_name: "customer" }];
 * defineConfig({ assets: [copyTables({ from: database(process.env.SHOP_URL), prefix: "shop", tables })] });
 */
export function copyTables(options: CopyOptions): AssetSupplier {
  const firstRows = validateOptions(options);
  const open: SupplierOpener = (project, declared) => {
    if (copying.has(project)) {
      const message =
        "A lake has one control table, so assets can hold one copyTables(). Read another database with table().";
      throw new MedallionError("CONFIG_INVALID", message);
    }
    copying.add(project);
    expectKnownPools([{ key: "copyTables()", pool: options.pool }], project.config);
    return new Ingestion(project, declared, options, firstRows);
  };
  return { "~supplier": open };
}
