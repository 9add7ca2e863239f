import { type Field, typeName } from "../define/data-type.js";
import { digest } from "../define/digest.js";
import { redactor } from "../define/secrets.js";
import { showValue } from "../define/value-encoding.js";
import { messageOf } from "../errors.js";
import type { Project } from "../project/project.js";
import { landingFolder } from "./landing.js";
import type { RowEngine } from "./row-engine.js";
import type { Step } from "./step-types.js";

const MOST_ROWS = 1000;
const MOST_CHARACTERS = 4_000_000;

/** The rows that failed one check in one step. They are kept in landing, since they may be in no table. */
export interface FailedRows {
  readonly columns: readonly { name: string; type: string; kind: "number" | "time" | "boolean" | "text" | "nested" }[];
  /** As JSON values, in the order of `columns`. */
  readonly rows: readonly (readonly unknown[])[];
  /** More rows failed than are kept. */
  readonly truncated: boolean;
}

interface CheckOfStep {
  readonly asset: string;
  readonly run: string;
  readonly partition: string | undefined;
  readonly check: string;
}

/** A check's name may be any text, so the file is named by its digest. */
const pathOf = ({ asset, run, partition, check }: CheckOfStep): string =>
  `${landingFolder(asset, run, partition)}/failed-rows-${digest(check).slice(0, 12)}.json`;

type Column = FailedRows["columns"][number];

/** Takes a type's name as it is declared, or as an engine spells it. */
function kindOf(type: string): Column["kind"] {
  if (/^(array|map|struct|union)|]$/i.test(type)) return "nested";
  if (/^(u?(tiny|small|big|huge)?int(eger)?$|double|float|decimal)/i.test(type)) return "number";
  if (/^(date|time)/i.test(type)) return "time";
  return /^boolean/i.test(type) ? "boolean" : "text";
}

function jsonOf(value: unknown, hide: (text: string) => string): unknown {
  if (typeof value === "string") return hide(value);
  if (typeof value === "bigint" || (typeof value === "number" && !Number.isFinite(value))) return String(value);
  if (typeof value !== "object" || value === null || value instanceof Date) return value;
  if (value instanceof Uint8Array) return Buffer.from(value).toString("base64");
  if (Array.isArray(value)) return value.map((item) => jsonOf(item, hide));
  const entries = value instanceof Map ? [...value] : Object.entries(value);
  return Object.fromEntries(entries.map(([key, item]) => [hide(String(key)), jsonOf(item, hide)]));
}

/** `all` may name more columns than the rows have. */
function withinLimits(found: readonly Record<string, unknown>[], all: readonly Omit<Column, "kind">[]): FailedRows {
  const fields = all.filter(({ name }) => name in (found[0] ?? {}));
  const hide = redactor();
  const rows: unknown[][] = [];
  let characters = 0;
  for (const row of found.slice(0, MOST_ROWS)) {
    const values = fields.map(({ name }) => jsonOf(row[name], hide));
    characters += JSON.stringify(values).length;
    if (characters > MOST_CHARACTERS) break;
    rows.push(values);
  }
  const columns = fields.map((field) => ({ ...field, kind: kindOf(field.type) }));
  return { columns, rows, truncated: rows.length < found.length };
}

type Reader = Pick<RowEngine, "all" | "describe">;

/** How many rows a check's query gives, and a sentence that shows one. */
export async function countFailing(engine: Reader, query: string): Promise<{ rows: number; message: string }> {
  const [counted] = await engine.all(`SELECT count(*) AS n FROM (${query})`);
  const rows = Number(counted?.n);
  // The verdict stands even if the query gives something that cannot be shown, such as two columns of one name.
  const [first] = rows > 0 ? await engine.all(`SELECT * FROM (${query}) LIMIT 1`).catch(() => []) : [];
  const example = first ? `${rows === 1 ? ":" : ", such as"} ${showValue(first)}` : "";
  return { rows, message: `${rows} ${rows === 1 ? "row does" : "rows do"} not pass${example}` };
}

/** The first of the rows that a query gives. Their columns are among `declared`, if that is given. */
export async function firstRows(engine: Reader, query: string, declared?: readonly Field[]): Promise<FailedRows> {
  const limited = `SELECT * FROM (${query}) LIMIT ${MOST_ROWS + 1}`;
  const columns = declared
    ? declared.map(({ name, type }) => ({ name, type: typeName(type) }))
    : (await engine.describe(limited)).map(({ name, type }) => ({ name, type: String(type).toLowerCase() }));
  return withinLimits(await engine.all(limited), columns);
}

/**
 * Keeps the rows that `query` gives, which are the asset's unless it `hasOwnColumns`.
 * It never fails, since the check's own verdict matters more.
 */
export async function keepFailedRows(
  step: Step,
  engine: RowEngine,
  check: string,
  query: string,
  hasOwnColumns = false,
): Promise<void> {
  const { project, asset, request, partition, log } = step;
  const path = pathOf({ asset: asset.key, run: request.run, partition: partition?.key, check });
  try {
    const kept = await firstRows(engine, query, hasOwnColumns ? undefined : asset.tableColumns);
    await project.writeRoot.write(path, JSON.stringify(kept));
    const which = kept.truncated ? `the first ${kept.rows.length} rows` : "the rows";
    // A check that only warns has a line in the log already.
    const failsStep = asset.checks.some(({ name, otherwise }) => name === check && otherwise === "fail");
    (failsStep ? log.info : log.debug)(
      `${which} that failed check "${check}" are in ${project.writeRoot.pathOf(path)}`,
    );
  } catch (error) {
    log.warn(`the rows that failed check "${check}" could not be kept: ${messageOf(error)}`);
  }
}

/** Undefined if none were kept, or if they have been vacuumed with the rest of landing. */
export async function readFailedRows(project: Project, of: CheckOfStep): Promise<FailedRows | undefined> {
  const text = await project.writeRoot.read(pathOf(of));
  return text === undefined ? undefined : JSON.parse(text);
}
