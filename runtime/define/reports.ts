import { sqlParameters } from "./sql-tokens.js";
import { suggest } from "./suggest.js";
import { expectOneOf, expectOptions, expectTexts, expectType, isRecord, refuse } from "./validation.js";

const FORMATS = ["number", "integer", "percent", "text"] as const;
const CHARTS = ["bar", "line", "area", "scatter"] as const;
const INPUTS = ["text", "number", "date"] as const;

/** How a value is shown. `percent` takes a share, so 0.25 is 25%. A currency is a code such as `"USD"`. */
export type ValueFormat =
  | (typeof FORMATS)[number]
  | {
      /** A code such as `"USD"`. */
      readonly currency: string;
    };

/** A control above a report. Its value is `$name` in the SQL of the blocks, and of the filters after it. */
export interface ReportFilter {
  /** By default the filter's name. */
  readonly label?: string;
  /** What can be chosen: a list, or a query that gives the values and, in an optional second column, their labels. */
  readonly options?:
    | readonly string[]
    | {
        /** The query for the values. */
        readonly sql: string;
      };
  /** In place of `options`: a field to type in. It is null while empty. */
  readonly input?: (typeof INPUTS)[number];
  /** Without it, "All" if that is offered, or else the first option. */
  readonly default?: string;
  /** Offers "All", which is null: write `where $state is null or state = $state`. */
  readonly all?: boolean;
}

interface Block {
  /** The page's heading. */
  readonly title: string;
  /** Text to go with the title. */
  readonly description?: string;
  /** One query over the lake's tables, named in full, as `gold.sales`. */
  readonly sql: string;
}

/** One headline value: the first column of the first row. A second column is shown under it, as a note. */
export interface FigureBlock extends Block {
  /** The kind of block. */
  readonly type: "figure";
  /** How the value is shown. */
  readonly format?: ValueFormat;
}

export interface ChartBlock extends Block {
  /** The kind of block. */
  readonly type: (typeof CHARTS)[number];
  /** Columns of the query. Categories on `x` keep the order of its rows. */
  readonly x: string;
  /** The column of the values. */
  readonly y: string;
  /** A column whose values each get a colour. */
  readonly series?: string;
  /** Of `y`. */
  readonly format?: ValueFormat;
  /** For bars with long labels: lists `x` down the side. */
  readonly horizontal?: boolean;
  /** By default half. */
  readonly width?: "half" | "full";
}

export interface TableBlock extends Block {
  /** The kind of block. */
  readonly type: "table";
  /** By column. */
  readonly formats?: Readonly<Record<string, ValueFormat>>;
  /** By default full. */
  readonly width?: "half" | "full";
}

export type ReportBlock = FigureBlock | ChartBlock | TableBlock;

/** A page of the UI, made of figures, charts and tables from SQL. */
export interface Report {
  /** The block's heading. */
  readonly title: string;
  /** Text to go with the title. */
  readonly description?: string;
  /** The controls above the blocks, by name. */
  readonly filters?: Readonly<Record<string, ReportFilter>>;
  /** The figures, charts and tables, in order. */
  readonly blocks: readonly ReportBlock[];
}

function expectText(value: unknown, what: string): void {
  if (typeof value !== "string" || value.trim() === "") refuse(`${what} has to be a non-empty string.`);
}

function expectSql(sql: unknown, filters: readonly string[], what: string): void {
  expectText(sql, `${what}'s sql`);
  for (const name of sqlParameters(sql as string)) {
    if (!filters.includes(name))
      refuse(`${what} uses $${name}, which is no filter before it. ${suggest(name, filters)}`);
  }
}

function expectFormat(format: unknown, what: string): void {
  if (isRecord(format)) {
    expectOptions(format, ["currency"], what);
    if (!/^[A-Z]{3}$/.test(String(format.currency))) refuse(`${what} needs a currency code, such as "USD".`);
  } else expectOneOf(format, FORMATS, what);
}

function validateFilter(filter: ReportFilter, earlier: readonly string[], what: string): void {
  expectOptions(filter, ["label", "options", "input", "default", "all"], what);
  const { options, input } = filter;
  expectType(filter.label, "string", `${what}'s label`);
  expectType(filter.default, "string", `${what}'s default`);
  expectType(filter.all, "boolean", `${what}'s all`);
  expectOneOf(input, INPUTS, `${what}'s input`);
  if ((options === undefined) === (input === undefined)) refuse(`${what} needs exactly one of options and input.`);
  if (isRecord(options)) {
    expectOptions(options, ["sql"], `${what}'s options`);
    expectSql(options.sql, earlier, what);
  } else if (options !== undefined) {
    expectTexts(options, `${what}'s options`);
    expectOneOf(filter.default, options as readonly string[], `${what}'s default`);
  }
}

function validateBlock(block: ReportBlock, filters: readonly string[], what: string): void {
  if (!isRecord(block as unknown)) refuse(`${what} has to be an object.`);
  expectOneOf(block.type ?? "", ["figure", ...CHARTS, "table"], `${what}'s type`);
  const common = ["type", "title", "description", "sql"];
  if (block.type === "table") {
    expectOptions(block, [...common, "formats", "width"], what);
    if (!isRecord(block.formats ?? {})) refuse(`${what}'s formats has to be an object, by column.`);
    for (const [name, format] of Object.entries(block.formats ?? {}))
      expectFormat(format, `${what}'s format of ${name}`);
  } else if (block.type === "figure") {
    expectOptions(block, [...common, "format"], what);
  } else {
    expectOptions(block, [...common, "x", "y", "series", "format", "horizontal", "width"], what);
    expectText(block.x, `${what}'s x`);
    expectText(block.y, `${what}'s y`);
    expectType(block.series, "string", `${what}'s series`);
    expectType(block.horizontal, "boolean", `${what}'s horizontal`);
  }
  if ("format" in block) expectFormat(block.format, `${what}'s format`);
  if ("width" in block) expectOneOf(block.width, ["half", "full"], `${what}'s width`);
  expectText(block.title, `${what}'s title`);
  expectType(block.description, "string", `${what}'s description`);
  expectSql(block.sql, filters, what);
}

export function validateReports(reports: unknown): void {
  if (reports === undefined) return;
  if (!isRecord(reports)) refuse("reports has to be an object, with a name for each report.");
  for (const [name, report] of Object.entries(reports as Record<string, Report>)) {
    const what = `report "${name}"`;
    if (!/^[A-Za-z][\w-]*$/.test(name)) refuse(`${what} needs a name of letters, digits, "-" and "_": it is in a URL.`);
    expectOptions(report, ["title", "description", "filters", "blocks"], what);
    expectText(report.title, `${what}'s title`);
    expectType(report.description, "string", `${what}'s description`);
    if (!isRecord(report.filters ?? {})) refuse(`${what}'s filters has to be an object, with a name for each.`);
    const filters: string[] = [];
    for (const [filterName, filter] of Object.entries(report.filters ?? {})) {
      const whatFilter = `${what}, filter "${filterName}"`;
      if (!/^[A-Za-z]\w*$/.test(filterName)) refuse(`${whatFilter} needs a name of letters, digits and underscores.`);
      validateFilter(filter, filters, whatFilter);
      filters.push(filterName);
    }
    if (!Array.isArray(report.blocks) || report.blocks.length === 0) refuse(`${what} needs at least one block.`);
    for (const [index, block] of report.blocks.entries()) validateBlock(block, filters, `${what}, block ${index + 1}`);
  }
}
