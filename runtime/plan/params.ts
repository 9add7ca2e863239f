import type { AssetDefinition } from "../define/asset.js";
import { periodKey, wallTime } from "../define/calendar.js";
import type { ColumnSpec, RunClock } from "../define/columns.js";
import { type DataType, isFloating, type Slot } from "../define/data-type.js";
import { suggest } from "../define/suggest.js";
import { encoderFor, expectation, showValue } from "../define/value-encoding.js";
import { MedallionError, messageOf } from "../errors.js";

/** One asset's parameters, each as JSON text. A required one that nothing set is absent. */
export type ParamValues = Readonly<Record<string, string>>;

/** By asset. Resolved once, it travels with a run. */
export type RunParams = Readonly<Record<string, ParamValues>>;

/** Reads what a command line can say. Text that means nothing for the type is passed on, to be refused. */
function fromText(text: string, { type, nullable }: Slot): unknown {
  if (nullable && type.kind !== "string" && (text === "" || text === "null")) return null;
  switch (type.kind) {
    case "tinyint":
    case "smallint":
    case "int":
    case "float":
    case "double":
      return /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text) : text;
    case "bigint":
      return /^-?\d+$/.test(text) ? BigInt(text) : text;
    case "boolean":
      return text === "true" || (text === "false" ? false : text);
    case "array":
      return listedItems(text).map((item) => (typeof item === "string" ? fromText(item, type.element) : item));
    default:
      return text;
  }
}

function listedItems(text: string): unknown[] {
  try {
    if (text.startsWith("[")) return JSON.parse(text) as unknown[];
  } catch {
    // Not JSON after all: a list whose first item starts with a bracket.
  }
  return text === "" ? [] : text.split(",").map((item) => item.trim());
}

/** What each default's function gave, or why it gave nothing. */
export type DefaultValues = Map<unknown, { readonly value?: unknown; readonly failure?: string }>;

/** A parameter whose default failed is unset, and the reason is under this key, which no parameter can have. */
const failureKey = (name: string): string => `~${name}`;

export function runClock(now: number, timezone: string): RunClock {
  return { now: new Date(now), today: periodKey(wallTime(now, timezone), "daily"), timezone };
}

export function resolveParams(
  assets: readonly AssetDefinition[],
  overrides: Readonly<Record<string, unknown>>,
  now: number,
  timezone: string,
  defaults: DefaultValues = new Map(),
): RunParams {
  const known = new Set(assets.flatMap((asset) => Object.keys(asset.params)));
  const unknown = Object.keys(overrides).find((name) => !known.has(name));
  if (unknown !== undefined) {
    throw new MedallionError("UNKNOWN_PARAM", `No asset has a parameter "${unknown}". ${suggest(unknown, known)}`);
  }

  const clock = runClock(now, timezone);
  const resolve = (name: string, spec: ColumnSpec): string | undefined => {
    let value = Object.hasOwn(overrides, name) ? overrides[name] : undefined;
    if (typeof value === "string") value = fromText(value, spec);
    else if (value === undefined && spec.default) {
      if (!defaults.has(spec.default)) defaults.set(spec.default, { value: spec.default(clock) });
      value = defaults.get(spec.default)?.value;
    }
    if (value === undefined && !spec.nullable) return undefined;
    const text = encoderFor(spec)(value);
    if (text === undefined) throw new Error(`it takes ${expectation(spec.type)}, and was given ${showValue(value)}.`);
    return text;
  };

  const resolved: Record<string, Record<string, string>> = {};
  for (const asset of assets) {
    for (const [name, spec] of Object.entries(asset.params)) {
      const isSet = Object.hasOwn(overrides, name) && overrides[name] !== undefined;
      const failure = isSet ? undefined : defaults.get(spec.default)?.failure;
      if (failure !== undefined) {
        resolved[asset.key] = { ...resolved[asset.key], [failureKey(name)]: JSON.stringify(failure) };
        continue;
      }
      try {
        const text = resolve(name, spec);
        if (text !== undefined) resolved[asset.key] = { ...resolved[asset.key], [name]: text };
      } catch (error) {
        throw new MedallionError("PARAM_INVALID", `parameter "${name}": ${messageOf(error)}`, { asset: asset.key });
      }
    }
  }
  return resolved;
}

export function unsetParam(asset: AssetDefinition, values: ParamValues): string | undefined {
  return Object.keys(asset.params).find((name) => !Object.hasOwn(values, name));
}

/** Says so if one of the asset's parameters is unset because its default failed. */
export function defaultFailure(asset: AssetDefinition, values: ParamValues): string | undefined {
  const name = Object.keys(asset.params).find((each) => Object.hasOwn(values, failureKey(each)));
  return name && `the default of parameter "${name}" failed: ${JSON.parse(values[failureKey(name)] as string)}`;
}

/** The values that may be recorded. */
export function withoutFailures(values: ParamValues): ParamValues {
  return Object.fromEntries(Object.entries(values).filter(([key]) => !key.startsWith(failureKey(""))));
}

function revive(value: unknown, type: DataType): unknown {
  if (value === null) return null;
  if (type.kind === "array") return (value as unknown[]).map((item) => revive(item, type.element.type));
  if (type.kind === "bigint") return BigInt(value as string);
  return isFloating(type) ? Number(value) : value;
}

/** The values as a body sees them. */
export function decodeParams(asset: AssetDefinition, values: ParamValues): Record<string, unknown> {
  const entries = Object.entries(asset.params).map(([name, { type }]) => [
    name,
    revive(JSON.parse(values[name] ?? "null"), type),
  ]);
  return Object.fromEntries(entries);
}

export function hasDefault({ params }: AssetDefinition, name: string): boolean {
  return params[name]?.default !== undefined || params[name]?.nullable === true;
}
