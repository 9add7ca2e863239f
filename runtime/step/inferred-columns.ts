import type { AssetDefinition } from "../define/asset.js";
import { type Field, typeName } from "../define/data-type.js";
import { suppliedColumns } from "../define/inferred.js";
import type { ResultColumn } from "../engines/duckdb/engine.js";
import { MedallionError } from "../errors.js";
import { storedFieldsOf } from "../sql/result-columns.js";

const spelt = (columns: readonly Field[]): string[] => columns.map(({ name, type }) => `"${name}" ${typeName(type)}`);

/** Fails if the step's query does not give the columns that were inferred, since a cast to those could change values. */
export function expectInferredColumns(asset: AssetDefinition, given: readonly ResultColumn[]): void {
  const inferred = spelt(asset.columns);
  const actual = spelt(suppliedColumns(asset, storedFieldsOf(given)));
  const gained = actual.filter((column) => !inferred.includes(column));
  const lost = inferred.filter((column) => !actual.includes(column));
  if (gained.length + lost.length === 0) return;
  throw new MedallionError(
    "COLUMN_MISMATCH",
    `the query now gives ${gained.join(", ") || "nothing"} in place of ${lost.join(", ") || "nothing"}. If a file changed during the run, run it again. If its columns depend on a parameter or on the rows, cast them or declare them.`,
  );
}
