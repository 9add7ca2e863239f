import { type Field, isWhole } from "../../define/data-type.js";
import { identifier } from "../../engines/duckdb/sql-text.js";
import { distributesOver } from "../../sql/refresh/terms.js";
import { quarantiningChecks } from "../stage.js";
import type { Step } from "../step-types.js";
import { boundsOf, scaleOf } from "./bounds.js";
import { rowsIn } from "./cost.js";
import { queryFactsOf, uniqueColumns } from "./query-facts.js";
import type { PinnedInput } from "./seen.js";
import { statisticsOf } from "./statistics.js";

const ROWS_IN_A_FILE = 1_000_000;
/** Corrections come mostly to the newest rows, so the last range is cut again, into this many. */
const PARTS_OF_THE_LAST = 4;
/** If more of an input's files than this cover the average value of a column, its rows are not in that order. */
const MOST_OVERLAP = 3;

const DAY_MS = 86_400_000;

/** The column as a whole number, and how many of those make one of its bounds. Each is a cheap form, since every row pays. */
function asNumber({ name, type }: Field): readonly [sql: string, scale: number] {
  if (type.kind === "date") return [`(${identifier(name)} - DATE '1970-01-01')`, 1 / DAY_MS];
  return isWhole(type) ? [`CAST(${identifier(name)} AS BIGINT)`, 1] : [`epoch_us(${identifier(name)})`, 1000];
}

/** Numbers `count` equal ranges of a column, from `least` on. Values outside them go to the nearest. */
function rangeOf(column: Field, least: number, width: number, count: number): string {
  const [value, scale] = asNumber(column);
  const parts = count * PARTS_OF_THE_LAST;
  const [from, step] = [Math.floor(least * scale), Math.floor((width * scale) / parts) + 1];
  const part = `(least(greatest(${value}, ${from}), ${from + step * (parts - 1)}) - (${from})) // ${step}`;
  const last = parts - PARTS_OF_THE_LAST;
  const ranges = Array.from({ length: parts }, (_, index) =>
    index < last ? index - (index % PARTS_OF_THE_LAST) : index,
  );
  return `[${ranges.join(", ")}][${part} + 1]`;
}

/**
 * DuckDB cannot limit the size of files while it sorts rows by the checks that they fail, and one huge file would have
 * to be written again for any corrected row. So a large build is cut by ranges of a time or an id, which this numbers.
 */
export async function fileRangesOf(step: Step, inputs: readonly PinnedInput[]): Promise<string | undefined> {
  const [largest] = inputs.toSorted((a, b) => rowsIn(b.files) - rowsIn(a.files));
  const count = Math.ceil(rowsIn(largest?.files ?? []) / ROWS_IN_A_FILE);
  if (!largest?.state || count < 2 || quarantiningChecks(step).length === 0) return undefined;
  const { table, state, files, input } = largest;
  const { body } = await queryFactsOf(step, inputs);
  if ("obstacle" in body || !distributesOver(body.terms, input.alias)) return undefined;

  const statistics = await statisticsOf(step.session, table, state, files);
  const unique = uniqueColumns(step.asset);
  const choices = body.columns.flatMap(({ column, division }) => {
    const [, key] = [...division].find(([{ alias }]) => alias === input.alias) ?? [];
    const source = largest.columns.find(({ name }) => name === key?.follows?.column);
    const scale = scaleOf(column);
    if (!source || !(scale === "time" || (scale === "number" && unique.includes(column.name)))) return [];
    const ranges = files.map((file, index) => boundsOf(state, file, statistics[index] ?? {}, source).range);
    const known = ranges.filter((range) => range !== undefined) as (readonly [number, number])[];
    const least = known.reduce((found, [min]) => Math.min(found, min), Infinity);
    const width = known.reduce((found, [, max]) => Math.max(found, max), -Infinity) - least;
    const overlap = known.reduce((sum, [min, max]) => sum + (max - min), 0) / width;
    const sql = rangeOf(column, least, width, count);
    // Sums of larger numbers could overflow, and fail the build.
    const isSafe = Math.abs(least) + width < Number.MAX_SAFE_INTEGER / 1000;
    return isSafe && width > 0 && overlap <= MOST_OVERLAP ? { sql, overlap } : [];
  });
  return choices.sort((a, b) => a.overlap - b.overlap)[0]?.sql;
}
