/** A table in the lake that no asset declares. */
export interface UndeclaredTable {
  /** The table's name, as `silver.orders`. */
  readonly key: string;
  /** Null if it cannot be read. */
  readonly rows: number | null;
  /** Says so, with what to do about it. */
  readonly message: string;
}
