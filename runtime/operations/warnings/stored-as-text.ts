import { containsKind, type Field } from "../../define/data-type.js";

interface Given {
  readonly column: Field;
  readonly given: { readonly type: unknown } | undefined;
}

/** Delta has no interval and no enum, and their text sorts in another order than they do. */
export function storedAsTextWarnings(casts: readonly Given[]): string[] {
  return casts.flatMap(({ column, given }) => {
    if (!containsKind(column.type, "string")) return [];
    // Field names and an enum's labels may be any words.
    const type = String(given?.type).replace(/"(?:[^"]|"")*"|'(?:[^']|'')*'|[^<,"']*:/g, "");
    if (/\binterval\b/i.test(type))
      return `column "${column.name}" is an interval that is stored as text, so max gives "5 days" over "15 days". Store a number, such as its seconds, or cast it to text if that is meant.`;
    if (/\bENUM\(/.test(type))
      return `column "${column.name}" is an enum that is stored as text, so it sorts by the alphabet and not in the enum's order. Store its enum_code() too, and cast it to VARCHAR.`;
    return [];
  });
}
