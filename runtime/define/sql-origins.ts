/** A file that `sqlFile()` was asked for. */
export interface SqlOrigin {
  readonly path: string;
  /** As it was given. */
  readonly name: string;
  /** Undefined if it could not be read. */
  readonly text: string | undefined;
  /** The module that asked. */
  readonly caller: string | undefined;
}

/** By path, as last read. It serves only messages and `--watch`, so the projects of one process can share it. */
const origins = new Map<string, SqlOrigin>();

export function noteSqlOrigin(origin: SqlOrigin): void {
  origins.delete(origin.path);
  origins.set(origin.path, origin);
}

/** The latest first. */
export const sqlOrigins = (): SqlOrigin[] => [...origins.values()].reverse();

export interface SqlPosition extends SqlOrigin {
  readonly text: string;
  /** Both count from 1. */
  readonly line: number;
  readonly column: number;
}

export function positionIn(origin: SqlOrigin, offset: number): SqlPosition {
  const text = origin.text ?? "";
  const lines = text.slice(0, offset).split("\n");
  return { ...origin, text, line: lines.length, column: (lines.at(-1)?.length ?? 0) + 1 };
}

/** Where a place in some SQL lies in a file. The SQL may be a file's text, or hold it. Files with the same text give one each. */
export function positionsOf(sql: string, offset: number): SqlPosition[] {
  const found = sqlOrigins().flatMap((origin) => {
    if (origin.text === sql) return positionIn(origin, offset);
    const start = origin.text ? sql.lastIndexOf(origin.text, offset) : -1;
    const isInside = start >= 0 && offset - start <= (origin.text?.length ?? 0);
    return isInside ? positionIn(origin, offset - start) : [];
  });
  const longest = Math.max(...found.map(({ text }) => text.length));
  return found.filter(({ text }) => text.length === longest);
}

/** For the end of a message: ` (at sql/orders.sql:3:8)`, or nothing if the SQL is from no file. */
export function placeNote(sql: string, offset: number): string {
  const [position] = positionsOf(sql, offset);
  return position ? ` (at ${position.name}:${position.line}:${position.column})` : "";
}
