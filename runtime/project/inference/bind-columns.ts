import type { AssetDefinition } from "../../define/asset.js";
import type { DataType, Field } from "../../define/data-type.js";
import { stableJson } from "../../define/digest.js";
import { EARLIER, readsEarlier } from "../../define/earlier.js";
import { withInferredColumns } from "../../define/inferred.js";
import { parameterType } from "../../define/params.js";
import { sqlNames, substituteParameters } from "../../define/sql-tokens.js";
import { partitionField } from "../../define/table-columns.js";
import { type Session, sqlMessage } from "../../engines/duckdb/engine.js";
import { emptyScan } from "../../engines/duckdb/parquet-scan.js";
import { typedLiteral } from "../../engines/duckdb/sql-text.js";
import { isMedallionError, MedallionError } from "../../errors.js";
import { parseExpanded } from "../../sql/expand-macros.js";
import { tableReads } from "../../sql/file-reads.js";
import { resultColumns } from "../../sql/result-columns.js";
import { folded } from "../../sql/syntax.js";

/** The columns of each table that a query can name. */
export type TableShapes = readonly (readonly [name: string, columns: readonly Field[]])[];

/** Binds of a query that reads its own table, after which its columns have to be settled. */
const MOST_ROUNDS = 4;

function sampleOf(type: DataType): unknown {
  if (type.kind === "array") return [sampleOf(type.element.type)];
  if (type.kind === "decimal") return 0;
  return /^(date|timestamp)/.test(type.kind) ? "2000-01-01" : 1;
}

/** Each parameter becomes some value of its type. Null would not do: DuckDB gives most functions of a null no type. */
const withSamples = (asset: AssetDefinition, text: string, hidesText = false): string =>
  substituteParameters(text, (name) => {
    const type = parameterType(asset, name);
    const sample = typedLiteral(sampleOf(type), type);
    return hidesText && type.kind === "string" ? `(SELECT ${sample})` : sample;
  });

async function bindOnce(session: Session, asset: AssetDefinition, text: string, shapes: TableShapes): Promise<Field[]> {
  const tables = shapes.flatMap(([name, columns]) => (columns.length > 0 ? [[name, emptyScan(columns)] as const] : []));
  try {
    return await resultColumns(session, tables, withSamples(asset, text));
  } catch (error) {
    // A function such as date_trunc refuses a sample text, but takes one that it cannot see.
    const hidden = withSamples(asset, text, true);
    if (isMedallionError(error) || hidden === withSamples(asset, text)) throw error;
    return resultColumns(session, tables, hidden);
  }
}

/** Starts from the columns of the inputs, and binds again until the query gives the columns that its own table has. */
async function bindToItself(
  session: Session,
  asset: AssetDefinition,
  text: string,
  inputs: TableShapes,
): Promise<Field[]> {
  const advice = "Declare its columns.";
  const ownNames = readsEarlier(asset) ? ["self", EARLIER] : ["self"];
  const known = [
    ...inputs.flatMap(([, columns]) => columns),
    ...(asset.partitions ? [partitionField(asset.partitions)] : []),
  ];
  let own: readonly Field[] = [...new Map(known.map((field) => [folded(field.name), field])).values()];
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const shapes = [...inputs, ...ownNames.map((name) => [name, own] as const)];
    const columns = await bindOnce(session, asset, text, shapes).catch((error: unknown) => {
      const message = `it reads its own table, whose columns cannot be worked out first. ${advice} Without them: ${sqlMessage(error)}`;
      throw isMedallionError(error) ? error : new MedallionError("SQL_INVALID", message);
    });
    const stored = withInferredColumns(asset, columns).tableColumns ?? [];
    if (stableJson(stored) === stableJson(own)) return columns;
    own = stored;
  }
  throw new MedallionError("SQL_INVALID", `it reads its own table, and would change its columns each time. ${advice}`);
}

/** The local files that the query names. It fails on a file that cannot be watched for a change of its columns. */
export async function filesReadBy(session: Session, asset: AssetDefinition, text: string): Promise<string[]> {
  const query = await parseExpanded(session, withSamples(asset, text, true));
  const files: string[] = [];
  for (const read of query ? tableReads(query) : []) {
    if (read.kind === "file") files.push(read.path);
    else if (read.kind === "query") files.push(...(await filesReadBy(session, asset, read.sql)));
    else if (read.isFile) {
      const message = `its query reads ${read.name}, so its columns are not known before it runs. Declare them. "medallion infer FILE" prints those of a file.`;
      throw new MedallionError("COLUMN_MISMATCH", message);
    }
  }
  return files;
}

/** Binds the query of an asset that declares no columns. It reads no table, but may open the files that it names. */
export async function bindColumns(
  session: Session,
  asset: AssetDefinition,
  text: string,
  inputs: TableShapes,
): Promise<Field[]> {
  try {
    return await bindOnce(session, asset, text, inputs);
  } catch (error) {
    if (isMedallionError(error)) throw error;
    const namesItself = sqlNames(text).has("self") || readsEarlier(asset);
    if (namesItself) return bindToItself(session, asset, text, inputs);
    throw new MedallionError("SQL_INVALID", sqlMessage(error), { cause: error });
  }
}
