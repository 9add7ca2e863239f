/** `D` has the names of the columns of each dependency. */
type Reference<Key extends string, D> = {
  [Alias in keyof D & string]: {
    /** The column to test. */
    readonly column: Key;
    /** The name in `deps` of the table to look in. */
    readonly in: Alias;
    /** The column of that table to look in. */
    readonly key: D[Alias];
  };
}[keyof D & string];

interface OnNewRows {
  /** What a failure does: stop the step, which is the default; only warn; or set the failing rows aside. */
  readonly otherwise?: "fail" | "warn" | "quarantine";
  /** Fails the step if this check quarantines more than this share of the new rows. */
  readonly maxQuarantined?: number;
}

interface OnPartition {
  /** What a failure does: stop the step, which is the default, or only warn. */
  readonly otherwise?: "fail" | "warn";
}

export type CheckOption<Key extends string, D> =
  | (OnNewRows & {
      /** A SQL condition for each new row, as `"amount > 0"`. */
      readonly expect: string;
    })
  | (OnNewRows & {
      /** Each value of a column has to be found in a dependency. */
      readonly references: Reference<Key, D>;
    })
  | (OnNewRows & {
      /** The row that it refers to has to be in the table after the write, and so cannot be one that is quarantined. */
      readonly references: {
        /** The column to test. */
        readonly column: Key;
        /** Looks in the asset's own table. */
        readonly in: "self";
        /** The column of that table to look in. */
        readonly key: Key;
      };
    })
  | (OnNewRows & {
      /** The values that a column may have. Null passes. */
      readonly oneOf: {
        /** The column to test. */
        readonly column: Key;
        /** Those that are allowed. */
        readonly values: readonly (string | number | bigint | boolean | Date)[];
      };
    })
  | (OnPartition & {
      /** A query for the rows that fail. `staged` is the partition after the write, and `deps` can be read too. */
      readonly sql: string;
    })
  | (OnPartition & {
      /** No two rows of a partition may be equal in all these columns. */
      readonly unique: readonly Key[];
    })
  | (OnPartition & {
      /** The fewest rows that a partition may have. */
      readonly minRows: number;
    })
  | (OnPartition & {
      /** The share, from 0 to 1, by which one write may lower the partition's number of rows. */
      readonly maxDrop: number;
    });
