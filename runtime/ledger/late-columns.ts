import type { DataType, Field } from "../define/data-type.js";
import { innerSlots } from "../define/data-type.js";
import { storedSources } from "../define/widening.js";
import type { CodeVersion, ColumnPath, LedgerEntry } from "./ledger.js";

type LateColumns = NonNullable<LedgerEntry["lateColumns"]>;

/** The struct that a type is, or that it holds inside arrays and maps. */
function fieldsIn(type: DataType): readonly Field[] {
  if (type.kind === "struct") return type.fields;
  const inner = innerSlots(type).at(-1);
  return inner ? fieldsIn(inner.type) : [];
}

function newPaths(stored: readonly Field[], declared: readonly Field[]): ColumnPath[] {
  const sources = storedSources(stored, declared);
  return declared.flatMap(({ name, type }, index) => {
    const source = sources[index];
    return source ? newPaths(fieldsIn(source.type), fieldsIn(type)).map((path) => [name, ...path]) : [[name]];
  });
}

/** Undefined if it is no longer declared. */
function renamedPath(
  [name, ...rest]: ColumnPath,
  stored: readonly Field[],
  declared: readonly Field[],
): ColumnPath | undefined {
  const sources = storedSources(stored, declared);
  const index = sources.findIndex((source) => source?.name === name);
  const source = sources[index];
  const field = declared[index];
  if (!source || !field) return undefined;
  const inner = rest.length > 0 ? renamedPath(rest, fieldsIn(source.type), fieldsIn(field.type)) : [];
  return inner && [field.name, ...inner];
}

/** The entry's `lateColumns` under the declared names, with those that its code, `built`, did not have either. */
export function lateColumnsOf(
  entry: LedgerEntry | undefined,
  built: CodeVersion | undefined,
  stored: readonly Field[],
  declared: readonly Field[],
): LateColumns {
  if (!entry || !built || entry.rows + entry.quarantined === 0) return [];
  const earlier = (entry.lateColumns ?? []).map((paths) =>
    paths.map((path) => renamedPath(path, stored, declared)).filter((path) => path !== undefined),
  );
  const written = stored.filter(({ name }) => Object.hasOwn(built.columns, name));
  const added = newPaths(written, declared);
  return added.length > 0 ? [...earlier, added] : earlier;
}

function typeWithout(type: DataType, paths: readonly ColumnPath[]): DataType {
  if (type.kind === "struct") return { ...type, fields: withoutPaths(type.fields, paths) };
  if (type.kind === "array")
    return { ...type, element: { ...type.element, type: typeWithout(type.element.type, paths) } };
  return type.kind === "map" ? { ...type, value: { ...type.value, type: typeWithout(type.value.type, paths) } } : type;
}

/** The columns as they were before these were added. */
export function withoutPaths(fields: readonly Field[], paths: readonly ColumnPath[]): Field[] {
  return fields.flatMap((field) => {
    const inside = paths.filter(([name]) => name === field.name).map(([, ...rest]) => rest);
    if (inside.some((path) => path.length === 0)) return [];
    return inside.length === 0 ? field : { ...field, type: typeWithout(field.type, inside) };
  });
}
