import { relative } from "node:path";
import {
  type AssetDefinition,
  type CheckRule,
  columnsOf,
  type Field,
  isLocalFile,
  isOutput,
  type ParamValues,
  redact,
  typeName,
} from "../../../runtime/api/internal.js";
import type { AssetStatus, AssetView, ColumnView, GraphNode, ParamView, TraceStep } from "../../api/index.js";
import type { Snapshot } from "../live/monitor.js";
import { safeParam } from "./safe-run.js";

const UNITS = [
  ["d", 86_400_000],
  ["h", 3_600_000],
  ["m", 60_000],
  ["s", 1000],
] as const;

export function columnView({ name, type, nullable, description }: Field): ColumnView {
  return { name, type: typeName(type), nullable, description: description ?? null };
}

export function paramViews(asset: AssetDefinition, values: ParamValues): ParamView[] {
  return Object.entries(asset.params).map(([name, spec]) => {
    const value: unknown = JSON.parse(values[name] ?? "null");
    const text = typeof value === "string" ? value : JSON.stringify(value);
    return { ...columnView({ ...spec, name }), value: value === null ? null : safeParam(name, text) };
  });
}

export function freshnessRule({ freshness }: AssetDefinition, timezone: string): string | null {
  if (!freshness) return null;
  if ("by" in freshness) return `built by ${freshness.by} (${freshness.timezone ?? timezone})`;
  const [unit, size] = UNITS.find(([, each]) => freshness.maxAgeMs % each === 0) ?? ["ms", 1];
  return `at most ${freshness.maxAgeMs / size}${unit} old`;
}

function checkRule(check: CheckRule): string {
  switch (check.kind) {
    case "expect":
    case "sql":
      return redact(check.sql);
    case "oneOf":
      return redact(
        `${check.column} in (${check.values.map((value) => (value instanceof Date ? value.toISOString() : String(value))).join(", ")})`,
      );
    case "references":
      return `${check.column} in ${check.alias}.${check.key}`;
    case "unique":
      return `unique (${check.columns.join(", ")})`;
    case "maxDrop":
      return `rows fall by at most ${Number((check.share * 100).toPrecision(6))}%`;
    case "minRows":
      return `at least ${check.rows} ${check.rows === 1 ? "row" : "rows"}`;
  }
}

/** Follows stale and missing inputs back to the assets that have a reason of their own. */
function traceOf({ statuses, scope }: Snapshot, key: string): TraceStep[] {
  const steps = new Map<string, TraceStep>();
  const pending = [{ asset: key, depth: 0, parent: null as string | null }];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const { state, reasons } = statuses.get(next.asset) as AssetStatus;
    if (state === "current" || steps.has(next.asset)) continue;
    // What was never built says only that, though a missing input is what holds it up.
    const unbuilt = state === "missing" ? scope.graph.get(next.asset).inputs.map((input) => input.asset.key) : [];
    const named = reasons.flatMap(({ kind, asset }) => (asset && kind !== "data" ? asset : []));
    const culprits = [...named, ...unbuilt.filter((input) => statuses.get(input)?.state === "missing")];
    const root = state === "missing" ? culprits.length === 0 : reasons.some(({ kind }) => kind !== "upstream");
    steps.set(next.asset, { ...next, state, reasons, root });
    for (const asset of culprits.reverse()) pending.push({ asset, depth: next.depth + 1, parent: next.asset });
  }
  return [...steps.values()];
}

export function assetView(snapshot: Snapshot, asset: AssetDefinition): AssetView {
  const { key, body, write, partitions } = asset;
  const { project } = snapshot.workspace;
  const { ledger, params = {} } = snapshot.facts.assets.get(key) ?? {};
  const file = asset.origin.files.find(isLocalFile);
  return {
    node: snapshot.graph.nodes.find((node) => node.key === key) as GraphNode,
    status: snapshot.statuses.get(key) as AssetStatus,
    description: asset.description ?? null,
    owner: asset.owner ?? null,
    tags: asset.tags,
    file: file ? relative(project.root, file) : null,
    sql: body.kind === "sql" ? redact(body.text) : null,
    write:
      "keys" in write ? `${write.mode} on ${write.keys.join(", ")}${write.at ? `, at ${write.at}` : ""}` : write.mode,
    ...(asset.destination && { destination: redact(asset.destination.label) }),
    freshnessRule: freshnessRule(asset, project.timezone),
    partitioning: partitions ? { kind: partitions.kind, column: partitions.column } : null,
    columns: (asset.tableColumns ?? (ledger && !isOutput(asset) ? columnsOf(ledger) : [])).map(columnView),
    params: paramViews(asset, params),
    checks: asset.checks.map((check) => ({ name: check.name, rule: checkRule(check), otherwise: check.otherwise })),
    dependants: snapshot.scope.graph.dependants(asset).map((each) => each.key),
    trace: traceOf(snapshot, key),
  };
}
