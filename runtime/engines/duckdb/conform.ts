import { type Field, isNested } from "../../define/data-type.js";
import { expectation } from "../../define/value-encoding.js";
import { MedallionError, messageOf } from "../../errors.js";
import { type Match, type MatchOptions, matchColumns } from "../match-columns.js";
import type { ResultColumn } from "./engine.js";
import { type ExactCast, exactCast } from "./exact-cast.js";
import type { StagedFile } from "./parquet-write.js";
import { identifier, literal, sqlType } from "./sql-text.js";

/** Where rows that do not fit are kept, two more columns follow the declared ones. Both are null for a row that fits. */
export const MISFIT_COLUMNS: readonly Field[] = [
  { name: "__invalid", type: { kind: "array", element: { type: { kind: "string" }, nullable: true } }, nullable: true },
  { name: "__raw", type: { kind: "string" }, nullable: true },
];

export const misfitLabel = (column: string): string => `invalid:${column}`;

const ORIGIN = "__origin";
const FAULT = "__fault";
const WRITTEN = "__written:";
const MISFIT_MARK = "medallion-misfit:";

export interface ConformOptions extends MatchOptions {
  readonly keepMisfits?: boolean;
  /** Whether a column that already has its type is checked later, by `expectFittingStatistics`, and not row by row. */
  readonly isCheckedLater?: (column: Field) => boolean;
}

export interface Conformed extends Match {
  readonly sql: string;
  readonly casts: readonly (ExactCast & { readonly column: Field; readonly given: ResultColumn | undefined })[];
}

export function misfitMessage(column: Field, shown: string, isNull: boolean): string {
  if (isNull)
    return `column "${column.name}" is required, and a row has no value (null) for it. Mend the row, or declare the column .nullable().`;
  return `column "${column.name}" takes ${expectation(column.type)}, and ${shown} does not fit. Mend the value, widen the type, or set onInvalid: "quarantine".`;
}

/** The error that a conformed query raised for a value, if that is what this is. */
export function asMisfit(error: unknown): MedallionError | undefined {
  const message = messageOf(error);
  const start = message.indexOf(MISFIT_MARK);
  return start < 0 ? undefined : new MedallionError("VALUE_INVALID", message.slice(start + MISFIT_MARK.length));
}

/** An expression that fails its query with VALUE_INVALID. */
export const misfitError = (message: string): string => `error(${literal(MISFIT_MARK + message)})`;

function raise(column: Field, value: string, origin: string): string {
  const [before = "", after = ""] = misfitMessage(column, "\0", false).split("\0");
  const text = `CAST(${value} AS VARCHAR)`;
  const shown = `CASE WHEN typeof(${value}) = 'VARCHAR' THEN '''' || left(${text}, 200) || '''' ELSE left(${text}, 200) END`;
  const message = `coalesce(${literal(before)} || ${shown} || ${literal(after)}, ${literal(misfitMessage(column, "", true))})`;
  return `error(concat('${MISFIT_MARK}', ${origin}, ${message}))`;
}

/** Wraps a query so that it gives exactly the declared columns, and fails on a value that does not fit one. */
export function conform(
  query: string,
  given: readonly ResultColumn[],
  columns: readonly Field[],
  options: ConformOptions,
): Conformed {
  const isSpare = (name: string): boolean => name === ORIGIN || options.isSpare(name);
  const match = matchColumns(given, columns, { ...options, isSpare });
  const { positions } = match;
  const originAt = given.findIndex(({ name }) => name === ORIGIN);
  const origin = originAt < 0 ? "''" : `g${originAt} || ': '`;
  const faultAt = given.findIndex(({ name }) => name === FAULT);
  const fault = faultAt < 0 ? undefined : `g${faultAt}`;
  const casts = columns.map((column, index) => {
    const source = given[positions[index] as number];
    const raw = source ? `g${positions[index]}` : "NULL";
    const cast = source
      ? exactCast(raw, source.type, column)
      : { value: `CAST(NULL AS ${sqlType(column.type)})`, fits: undefined };
    const writtenAt = given.findIndex(({ name }) => name === WRITTEN + column.name);
    if (writtenAt < 0) {
      const isCheckedLater = cast.value === raw && !options.keepMisfits && options.isCheckedLater?.(column);
      return { ...cast, fits: isCheckedLater ? undefined : cast.fits, column, given: source, raw };
    }
    const fits = `((${raw} IS NOT NULL OR g${writtenAt} IS NULL) AND ${cast.fits ?? "true"})`;
    return { ...cast, fits, column, given: source, raw: `g${writtenAt}` };
  });

  const selected = casts.map(({ value, fits, column, raw }) => {
    // A wide table takes long to plan, so a column that can only lack its value has the shorter message alone.
    const missing = `error(concat('${MISFIT_MARK}', ${origin}, ${literal(misfitMessage(column, "", true))}))`;
    const failure = fits === `(${raw} IS NOT NULL)` ? missing : raise(column, raw, origin);
    const otherwise = options.keepMisfits ? "NULL" : failure;
    return `${fits ? `CASE WHEN ${fits} THEN ${value} ELSE ${otherwise} END` : value} AS ${identifier(column.name)}`;
  });
  if (options.keepMisfits) {
    const doubtful = casts.filter(({ fits }) => fits);
    const allFit = [...doubtful.map(({ fits }) => fits), fault ? `${fault} IS NULL` : "true"].join(" AND ");
    const labels = doubtful.map(
      ({ fits, column }) => `CASE WHEN NOT ${fits} THEN ${literal(misfitLabel(column.name))} END`,
    );
    if (fault) labels.push(`CASE WHEN ${fault} IS NOT NULL THEN 'invalid_row' END`);
    const members = [
      ...casts.map(({ column, raw }) => `${literal(column.name)}, ${raw}`),
      ...(originAt < 0 ? [] : [`'_origin', g${originAt}`]),
    ];
    const raw = `json_object(${members.join(", ")})`;
    const withFault = `CASE WHEN ${fault} IS NULL THEN ${raw} ELSE json_object(${members.join(", ")}, '_fault', ${fault}) END`;
    selected.push(
      `CASE WHEN NOT (${allFit}) THEN list_filter(CAST([${labels.join(", ")}] AS VARCHAR[]), lambda label: label IS NOT NULL) END AS __invalid`,
      `CASE WHEN NOT (${allFit}) THEN CAST(${fault ? withFault : raw} AS VARCHAR) END AS __raw`,
    );
  }
  const aliases = given.map((_, index) => `g${index}`).join(", ");
  const whole =
    fault && !options.keepMisfits
      ? ` WHERE CASE WHEN ${fault} IS NULL THEN true ELSE error(concat('${MISFIT_MARK}', ${origin}, ${fault})) END`
      : "";
  return { ...match, sql: `SELECT ${selected.join(", ")} FROM (\n${query}\n) AS given(${aliases})${whole}`, casts };
}

/** A value of the right type can still be null, or a time outside the years 1 to 9999. A file's statistics show both. */
export function expectFittingStatistics(file: StagedFile, columns: readonly Field[]): void {
  for (const column of columns.filter(({ type }) => !isNested(type))) {
    const { null_count, min, max } = file.statisticsOf(column.name);
    if (!column.nullable && Number(null_count) > 0)
      throw new MedallionError("VALUE_INVALID", misfitMessage(column, "", true));
    if (!/^(date|timestamp)/.test(column.type.kind)) continue;
    const outside = [min, max].find((bound) => bound !== undefined && (!/^\d{4}-/.test(bound) || bound.includes("BC")));
    if (outside) throw new MedallionError("VALUE_INVALID", misfitMessage(column, outside, false));
  }
}
