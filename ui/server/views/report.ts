import {
  type AssetDefinition,
  assetsReadBy,
  cellText,
  expectBlockColumns,
  type FilterValues,
  optionsSql,
  type Report,
  type ReportFilter,
  redact,
  withFilters,
} from "../../../runtime/api/internal.js";
import type { FilterView, ReportSummary, ReportView, Rows } from "../../api/index.js";
import type { LakeReading } from "../live/lake-reading.js";
import { problemOf } from "../problems.js";

type Query = (sql: string) => Promise<Rows>;

const sources = new WeakMap<Report, readonly AssetDefinition[]>();

export async function reportSummary(reading: LakeReading, name: string, report: Report): Promise<ReportSummary> {
  const read = sources.get(report) ?? (await assetsReadBy(reading.workspace.project, report));
  sources.set(report, read);
  return {
    name,
    title: report.title,
    description: report.description ?? null,
    sources: read.flatMap(({ key }) => reading.statuses.get(key) ?? []),
    planned: read.some(({ key }) => reading.toBuild.has(key)),
  };
}

async function optionsOf(
  filter: ReportFilter,
  report: Report,
  earlier: FilterValues,
  query: Query,
): Promise<Pick<FilterView, "options" | "error"> & { partial?: boolean }> {
  const sql = optionsSql(filter);
  if (sql === undefined) {
    return { options: ((filter.options ?? []) as string[]).map((value) => ({ value, label: value })), error: null };
  }
  try {
    const { rows, truncated } = await query(withFilters(sql, report, earlier));
    const labels = new Map(
      rows.filter(([value]) => value !== null).map(([value, label]) => [cellText(value), cellText(label ?? value)]),
    );
    const message = `Only the first ${rows.length} options are listed. Narrow them with a filter before this one.`;
    return {
      options: [...labels].map(([value, label]) => ({ value, label })),
      error: truncated ? { code: "LIMIT_EXCEEDED", message } : null,
      partial: truncated,
    };
  } catch (error) {
    return { options: [], error: problemOf(error) };
  }
}

function chosen(filter: ReportFilter, asked: string | undefined, offered: readonly string[]): string | null {
  if (filter.input) return (asked ?? filter.default) || null;
  if (asked === "" && filter.all) return null;
  const wanted = [asked, filter.default].find((value) => value !== undefined && offered.includes(value));
  return wanted ?? (filter.all ? null : (offered[0] ?? null));
}

/** One query after another, so that a report takes one of the console's places and not all. */
export async function reportContent(
  report: Report,
  asked: ReadonlyMap<string, string>,
  query: Query,
): Promise<Pick<ReportView, "filters" | "blocks">> {
  const values = new Map<string, string | null>();
  const filters: FilterView[] = [];
  for (const [name, filter] of Object.entries(report.filters ?? {})) {
    const { options, error, partial } = await optionsOf(filter, report, values, query);
    const offered = options.map((option) => option.value);
    const value = (partial && asked.get(name)) || chosen(filter, asked.get(name), offered);
    values.set(name, value);
    const { label = name, input = "select", all = false } = filter;
    filters.push({ name, label, input, all, options, value, error });
  }
  const blocks: ReportView["blocks"][number][] = [];
  for (const block of report.blocks) {
    const sql = withFilters(block.sql, report, values);
    try {
      const data = await query(sql);
      expectBlockColumns(block, data.columns);
      blocks.push({ ...block, sql: redact(sql), data, error: null });
    } catch (error) {
      blocks.push({ ...block, sql: redact(sql), data: null, error: problemOf(error) });
    }
  }
  return { filters, blocks };
}
