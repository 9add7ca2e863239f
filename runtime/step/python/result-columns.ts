import type { AssetDefinition } from "../../define/asset.js";
import { type DataType, type Field, isFloating, isNested, isNumeric, typeName } from "../../define/data-type.js";
import { suppliedColumns, withInferredColumns } from "../../define/inferred.js";
import { type PythonFile, pythonFileOf, takesColumnsFromRows } from "../../define/python-file.js";
import { widens } from "../../define/widening.js";
import { plainScan } from "../../engines/duckdb/parquet-scan.js";
import type { ResultShape } from "../../engines/python/protocol.js";
import { MedallionError } from "../../errors.js";
import { isWholeOverwrite } from "../../plan/edits/table-edit.js";
import { withColumns } from "../../project/python/stored-columns.js";
import { storedFieldsOf } from "../../sql/result-columns.js";
import type { Step } from "../step-types.js";
import { callPython } from "./call-python.js";

const named = (columns: readonly Field[], name: string): Field | undefined =>
  columns.find((column) => column.name.toLowerCase() === name.toLowerCase());

/** Whether the exact cast can be left to judge each value. It would take the text "007" for 7, and round a float to a decimal. */
function mayBeCast(given: DataType, stored: DataType): boolean {
  if (typeName(given) === typeName(stored) || widens(given, stored)) return true;
  if (isNumeric(given) && isNumeric(stored)) return !(isFloating(given) && stored.kind === "decimal");
  if (given.kind === "array" && stored.kind === "array") return mayBeCast(given.element.type, stored.element.type);
  if (given.kind === "struct" && stored.kind === "struct") {
    return given.fields.every((field) => {
      const held = named(stored.fields, field.name);
      return held !== undefined && mayBeCast(field.type, held.type);
    });
  }
  return stored.kind === "json" && (given.kind === "string" || isNested(given));
}

/** Whether the table keeps rows that this step does not write, and so has to keep their columns. */
function keepsStoredColumns({ asset, request, state }: Step): boolean {
  if (isWholeOverwrite(asset)) return false;
  if (request.fromScratch !== "table") return true;
  return [...(state?.partitions.values() ?? [])].some(({ entry }) => entry?.run === request.run);
}

function columnsBesideStored({ asset, log }: Step, given: readonly Field[], shape: ResultShape): Field[] {
  const absent = asset.columns.filter(({ name }) => !named(given, name)).map(({ name }) => `"${name}"`);
  if (absent.length > 0)
    log.warn(`the result lacks ${absent.join(", ")}, so its rows have null there. Only --from-scratch drops a column.`);
  const kept = asset.columns.map((stored) => {
    const now = named(given, stored.name);
    // With another type, the table no longer fits, and the step is refused.
    return !now || shape.valueless.includes(now.name) || mayBeCast(now.type, stored.type) ? stored : now;
  });
  return [...kept, ...given.filter(({ name }) => !named(asset.columns, name) && !shape.untyped.includes(name))];
}

/** `step.asset` has the columns of the stored table, if there is one. */
async function columnsFor(step: Step, shape: ResultShape | null): Promise<readonly Field[]> {
  const { asset, session } = step;
  if (!shape) return asset.columns;
  const given = suppliedColumns(asset, storedFieldsOf(await session.describe(plainScan(shape.path))));
  if (keepsStoredColumns(step)) return columnsBesideStored(step, given, shape);
  const isTyped = ({ name }: Field): boolean => !shape.untyped.includes(name);
  // A later step may find the type, and could not change one that was guessed now.
  if (!isWholeOverwrite(asset)) return given.filter(isTyped);
  return given.map((field) => (isTyped(field) ? field : (named(asset.columns, field.name) ?? field)));
}

/** Whether the body has to run before anything else, since only its result tells the step's columns. */
export function runsForColumns({ asset, record }: Pick<Step, "asset" | "record">, discards: boolean): boolean {
  const writesOnce = asset.write.mode === "ignore" || asset.write.mode === "error";
  return takesColumnsFromRows(asset) && !(writesOnce && record && !discards);
}

/** Runs the body, and gives the step with its result, and with an asset that has the result's columns. */
export async function withResultColumns(step: Step): Promise<Step> {
  const pythonResult = await callPython(step, pythonFileOf(step.asset) as PythonFile);
  const columns = await columnsFor(step, pythonResult.shape);
  if (columns.length === 0) {
    throw new MedallionError(
      "COLUMN_MISMATCH",
      "run gave no column that has a type, so there is nothing to make a table of. Return an empty table that has a schema, or declare the columns.",
    );
  }
  // This fails if a key or a check names a column that the result lacks.
  const asset: AssetDefinition = withColumns(step.asset, withInferredColumns(step.asset, columns).columns);
  return { ...step, asset, pythonResult };
}
