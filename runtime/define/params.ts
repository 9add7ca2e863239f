import type { AssetDefinition, Input } from "./asset.js";
import { type ColumnSpec, type Columns, specOf } from "./columns.js";
import { type DataType, isNested } from "./data-type.js";
import { isPeriods } from "./partitions.js";
import { placeNote } from "./sql-origins.js";
import { sqlTokens } from "./sql-tokens.js";
import { suggest } from "./suggest.js";
import { refuse } from "./validation.js";

const PARTITION_PARAMETERS = ["partition", "partition_start", "partition_end"];
/** These names are not reserved: a parameter that is declared with one wins. */
const LOCAL_BOUNDS = ["partition_start_local", "partition_end_local"];

export function defineParams(params: Columns): Record<string, ColumnSpec> {
  const entries = Object.entries(params).map(([name, value]) => {
    if (!/^[A-Za-z]\w*$/.test(name) || PARTITION_PARAMETERS.includes(name)) {
      refuse(
        `a parameter cannot be named "${name}". Use letters, digits and underscores, and not ${PARTITION_PARAMETERS.join(", ")}.`,
      );
    }
    const spec = specOf(value, `parameter "${name}"`);
    const plain = spec.type.kind === "array" ? spec.type.element.type : spec.type;
    if (isNested(plain) || plain.kind === "binary" || plain.kind === "json") {
      refuse(`parameter "${name}" has to be text, a number, a boolean, a date or a time, or an array of those.`);
    }
    return [name, spec] as const;
  });
  return Object.fromEntries(entries);
}

/** The body's SQL and that of its checks. */
export function sqlTextsOf({ body, checks }: AssetDefinition): string[] {
  return [...(body.kind === "sql" ? [body.text] : []), ...checks.flatMap((check) => ("sql" in check ? check.sql : []))];
}

/** Holds where a dependency's table is kept. Moving the lake makes nothing stale, so it suits a volatile column. */
export const locationParameter = ({ alias }: Input): string => `${alias}_location`;

/** The type of a parameter that the asset's SQL names, whether it is declared or built in. */
export function parameterType({ params }: AssetDefinition, name: string): DataType {
  const declared = Object.hasOwn(params, name) ? params[name] : undefined;
  if (declared) return declared.type;
  if (LOCAL_BOUNDS.includes(name)) return { kind: "timestampNtz" };
  return { kind: name === "partition_start" || name === "partition_end" ? "timestamp" : "string" };
}

export function expectKnownParameters(asset: AssetDefinition): void {
  const all = [...PARTITION_PARAMETERS, ...LOCAL_BOUNDS];
  const builtIn = isPeriods(asset.partitions) ? all : asset.partitions ? ["partition"] : [];
  const known = [...Object.keys(asset.params), ...builtIn];
  const used = sqlTextsOf(asset).flatMap((sql) =>
    sqlTokens(sql, asset.engine).flatMap(({ kind, text, start }) =>
      kind === "parameter" ? { name: text.slice(1), sql, start } : [],
    ),
  );
  for (const { name, sql, start } of used) {
    if (known.includes(name) || asset.inputs.some((input) => locationParameter(input) === name)) continue;
    if (all.includes(name)) {
      refuse(
        `the SQL uses $${name}${placeNote(sql, start)}, which needs ${name === "partition" ? "" : "hourly, daily, weekly or monthly "}partitions.`,
      );
    }
    refuse(`the SQL uses $${name}${placeNote(sql, start)}, which is not in params. ${suggest(name, known)}`);
  }
}
