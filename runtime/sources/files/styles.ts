// How a file writes its numbers and dates, decided from the values.
import { type DataType, isNumeric, isWhole } from "../../define/data-type.js";
import { pathList } from "../../engines/duckdb/sql-text.js";
import { orderOf } from "./date-format.js";
import { type DateStyle, orderEvidence, shortYearEvidence } from "./dates.js";
import { currencyEvidence, markEvidence, type NumberStyle } from "./numbers.js";
import { forColumn } from "./options.js";
import { ambiguousFile, type Reading, type Table, type TableColumn } from "./reading.js";
import { matches } from "./value-sql.js";

export interface Styles {
  /** By column name. */
  readonly numbers: ReadonlyMap<string, NumberStyle>;
  readonly dates: ReadonlyMap<string, DateStyle>;
  /** What is worth a line in the log. */
  readonly notes: readonly string[];
}

/** For each verdict on a column's values: how many had it, and one of them. */
type Tally = Map<string, { readonly count: number; readonly example: string }>;

interface Surveyed extends TableColumn {
  readonly tally: Tally;
}

export const isTemporal = ({ kind }: DataType): boolean => ["date", "timestamp", "timestampNtz"].includes(kind);

async function survey(table: Table, reading: Reading, limit: number | undefined): Promise<Surveyed[]> {
  const surveyed = table.columns
    .filter(({ holds, column: { type } }) => holds === "text" && (isNumeric(type) || isTemporal(type)))
    .map((column) => ({ ...column, tally: new Map() as Tally }));
  if (surveyed.length === 0) return [];
  // A row whose values may have slipped into other columns proves nothing.
  const rows = `FROM ${table.scan(pathList([table.path]))} WHERE ${table.fault ?? "NULL"} IS NULL ${limit ? `LIMIT ${limit}` : ""}`;
  const cells = `SELECT unnest(range(${surveyed.length})) AS "at", unnest([${surveyed.map(({ column }) => isNumeric(column.type)).join(", ")}]) AS is_number,
    unnest([${surveyed.map(({ sql }) => sql).join(", ")}]) AS x FROM (SELECT * ${rows})`;
  // The commonest forms are told by one pattern, and a date that starts with its year says nothing.
  const plain = `CASE WHEN NOT is_number THEN CASE WHEN ${matches("x", String.raw`\d{4}-\d\d-.*`)} THEN 'other' END
    WHEN ${matches("x", String.raw`-?\d+`)} THEN 'bare' WHEN ${matches("x", String.raw`-?\d+\.(\d\d?|\d{4,})`)} THEN '.' END`;
  const verdicts = `CASE WHEN plain IS NOT NULL THEN [plain] WHEN is_number THEN [${markEvidence("x")}, 'sign' || ${currencyEvidence("x")}]
    ELSE [${orderEvidence("x")}, ${shortYearEvidence("x")}] END`;
  const found = await reading.sql(`
    SELECT "at", verdict, sum(count) AS count, min(x) AS example FROM (
      SELECT "at", x, count, unnest(${verdicts}) AS verdict FROM (
        SELECT "at", is_number, plain, min(x) AS x, count(*) AS count
        FROM (SELECT *, ${plain} AS plain FROM (${cells}) WHERE x IS NOT NULL)
        GROUP BY "at", is_number, plain, CASE WHEN plain IS NULL THEN x END
      )
    ) WHERE verdict IS NOT NULL GROUP BY ALL`);
  for (const { at, verdict, count, example } of found) {
    surveyed[Number(at)]?.tally.set(String(verdict), { count: Number(count), example: String(example) });
  }
  return surveyed;
}

/**
 * Which of two readings a column has: the one that its own values prove, or else the one that all the file's other
 * columns prove. Where its values prove both, the rarer ones are mistakes, unless some value hangs on the answer.
 */
function proven<T extends string>(
  own: Surveyed,
  all: readonly Surveyed[],
  readings: readonly [T, T],
  isAtStake: boolean,
): T | "both" | undefined {
  const [first = 0, second = 0] = readings.map((reading) => own.tally.get(reading)?.count ?? 0);
  if (first > 0 && second > 0 && isAtStake) return "both";
  if (first + second > 0) return readings[first >= second ? 0 : 1];
  const elsewhere = readings.filter((reading) => all.some(({ tally }) => tally.has(reading)));
  return elsewhere.length === 1 ? elsewhere[0] : undefined;
}

const examples = ({ tally }: Surveyed, verdicts: readonly string[]): string =>
  verdicts.map((verdict) => `'${tally.get(verdict)?.example}'`).join(" and ");

/**
 * Whether values such as "12.000" may have thousands, though the rest of the file has that mark for decimals. What writes
 * 980 with no decimals does not write 12 with three. A declared fraction is taken at its word.
 */
function mayHaveThousands({ column, tally }: Surveyed, mark: string, table: Table, reading: Reading): boolean {
  if (reading.columns && !isWhole(column.type)) return false;
  if (tally.has(`either${mark}000`)) return tally.has("bare") || !table.favoursPoint || mark === ",";
  return !reading.columns && !table.favoursPoint && tally.has(`either${mark}0`) && tally.has("bare");
}

function numberStyle(own: Surveyed, all: readonly Surveyed[], table: Table, reading: Reading): NumberStyle {
  const { column, header, tally } = own;
  const signs = [...tally.keys()].filter((verdict) => verdict.startsWith("sign"));
  // Dropping the signs of two currencies would make their amounts look alike.
  const currency = signs.length === 1 ? signs[0]?.slice(4) : undefined;
  const doubtful = [...tally.keys()].filter((verdict) => verdict.startsWith("either")).sort();
  const stated = forColumn(reading.options.decimal, column.name);
  const mark = stated ?? proven(own, all, [".", ","], doubtful.length > 0);
  const takesWhole = isWhole(column.type);
  if (!stated && !tally.has(".") && !tally.has(",")) {
    // No mark is lent to whole numbers, so that one beyond the sample is judged when it is met.
    if (takesWhole && doubtful.length === 0) return { mark: undefined, groups: false, currency };
    const lent = mark ?? (table.favoursPoint ? "." : undefined);
    if (lent && mayHaveThousands(own, lent, table, reading)) {
      const option = (value: string): string => `decimal: { ${JSON.stringify(column.name)}: "${value}" }`;
      const advice = `Set ${option(lent === "." ? "," : ".")} for thousands, or ${option(lent)} for decimals.`;
      const problem = `has ${examples(own, doubtful.slice(-1))} in "${header}", which may have decimals or thousands.`;
      throw ambiguousFile(table.label, `${problem} ${advice}`);
    }
  }
  if (mark === "." || mark === ",") return { mark, groups: true, currency };
  if (mark === undefined) {
    if (table.favoursPoint && !doubtful.some((verdict) => verdict.includes(",")))
      return { mark: ".", groups: false, currency };
    if (doubtful.length === 0) return { mark: undefined, groups: false, currency };
    // In a whole number, "1,234" can only have thousands. "1,000" could still be 1.
    const separators = new Set(doubtful.map((verdict) => verdict[6]));
    if (takesWhole && separators.size === 1 && doubtful.some((verdict) => !verdict.endsWith("000"))) {
      return { mark: separators.has(",") ? "." : ",", groups: true, currency };
    }
  }
  const problem =
    mark === "both"
      ? `has both decimal marks in "${header}": ${examples(own, [".", ","])}`
      : `has ${examples(own, doubtful.slice(0, 1))} in "${header}", which may have decimals or thousands, and no value settles it`;
  throw ambiguousFile(table.label, `${problem}. Set decimal: "." or decimal: ",".`);
}

function dateStyle(own: Surveyed, all: readonly Surveyed[], table: Table, reading: Reading): DateStyle {
  const { column, header, tally } = own;
  const format = forColumn(reading.options.dateFormat, column.name);
  if (format) return { order: orderOf(format), format };
  if (tally.has("serial") && tally.size === 1) {
    const problem = `has numbers such as ${examples(own, ["serial"]).replace(/\p{Cn}/u, "")} in "${header}"`;
    throw ambiguousFile(table.label, `${problem}. If they are a spreadsheet's days, set dateFormat: "excel".`);
  }
  const order = proven(own, all, ["dmy", "mdy"], tally.has("either"));
  if (order === "dmy" || order === "mdy") return { order };
  if (order === undefined && !tally.has("either")) return { order: undefined };
  const problem =
    order === "both"
      ? `has both day-first and month-first dates in "${header}": ${examples(own, ["dmy", "mdy"])}`
      : `has dates in "${header}" that all read both day first and month first, such as ${examples(own, ["either"])}`;
  throw ambiguousFile(table.label, `${problem}. Set dateFormat: "DD/MM/YYYY" or dateFormat: "MM/DD/YYYY".`);
}

/** From the first `limit` rows, or from all. A later value that disagrees with the answer cannot be read under it. */
export async function decideStyles(table: Table, reading: Reading, limit?: number): Promise<Styles> {
  const surveyed = await survey(table, reading, limit);
  const styles = {
    numbers: new Map<string, NumberStyle>(),
    dates: new Map<string, DateStyle>(),
    notes: [] as string[],
  };
  for (const own of surveyed) {
    const { column, header, tally } = own;
    const has = (pattern: RegExp): boolean => [...tally.keys()].some((verdict) => pattern.test(verdict));
    const note = (what: string): number => styles.notes.push(`"${header}" ${what}`);
    if (isNumeric(column.type)) {
      const style = numberStyle(own, surveyed, table, reading);
      styles.numbers.set(column.name, style);
      if (style.mark === "," && has(/^(,|either)/)) note("has decimal commas");
      if (style.mark === "." && has(/^either,/)) note("has commas between thousands");
      if (style.currency) note(`is in ${style.currency}`);
    } else {
      const style = dateStyle(own, surveyed, table, reading);
      styles.dates.set(column.name, style);
      if (has(/^(dmy|mdy|either)$/) && !style.format) note(`has the ${style.order === "dmy" ? "day" : "month"} first`);
      if (has(/^short$/)) note("has two-digit years, taken to be from 1969 to 2068");
    }
  }
  return styles;
}
