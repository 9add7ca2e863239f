import { MedallionError } from "../errors.js";
import { type DataType, type Field, isNested, type ScalarKind, type Slot } from "./data-type.js";
import type { JsonValue } from "./json-value.js";

/** What a parameter's default may depend on. `today` is the date in the config's time zone. */
export interface RunClock {
  /** The time of the run. */
  readonly now: Date;
  /** The date, as `"2024-01-31"`. */
  readonly today: string;
  /** The config's. */
  readonly timezone: string;
}

export interface ColumnSpec extends Slot {
  readonly description?: string;
  readonly volatile?: boolean;
  readonly renamedFrom?: string;
  readonly default?: (clock: RunClock) => unknown;
}

/** The type of a column or a parameter. `Read` is what comes out of it, and `Written` what may go in. */
export interface Column<Read = unknown, Written = Read> {
  /** Not part of the API. */
  readonly "~spec": ColumnSpec;
  /** Exists for the compiler alone. */
  readonly "~types"?: { readonly read: Read; readonly written: Written };
  /** Allows null. A row may also leave the column out. */
  nullable(): Column<Read | null, Written | null | undefined>;
  /** Says what the column holds. The UI shows it. */
  describe(description: string): Column<Read, Written>;
  /** Leaves the column out when deciding whether rows changed, as for a load time. */
  volatile(): Column<Read, Written>;
  /**
   * Says that stored rows have this column, or this field of a struct, under another name. The next run carries them over.
   *
   * @example
   * const columns = { amount: t.decimal(10, 2).renamedFrom("total") };
   */
  renamedFrom(name: string): Column<Read, Written>;
  /** For a parameter: its value when a run does not set one. A function is called once for a run. */
  default(value: Written | ((clock: RunClock) => Written)): Column<Read, Written>;
}

/** Any column, whatever it holds. */
export type SomeColumn = Pick<Column, "~spec" | "~types">;
export type Columns = Readonly<Record<string, SomeColumn>>;

export type ReadValue<C extends SomeColumn> = NonNullable<C["~types"]>["read"];
export type WrittenValue<C extends SomeColumn> = NonNullable<C["~types"]>["written"];
export type Flatten<T> = { [K in keyof T]: T[K] } & {};

export type ReadRow<C extends Columns> = { -readonly [K in keyof C]: ReadValue<C[K]> } & {};
export type RequiredNames<C extends Columns> = {
  [K in keyof C]: undefined extends WrittenValue<C[K]> ? never : K;
}[keyof C];
export type WrittenRow<C extends Columns> = Flatten<
  { [K in RequiredNames<C>]: WrittenValue<C[K]> } & { [K in Exclude<keyof C, RequiredNames<C>>]?: WrittenValue<C[K]> }
>;

function column<Read, Written = Read>(spec: ColumnSpec): Column<Read, Written> {
  return {
    "~spec": spec,
    nullable: () => column({ ...spec, nullable: true }),
    describe: (description) => column({ ...spec, description }),
    volatile: () => column({ ...spec, volatile: true }),
    renamedFrom: (name) =>
      typeof name === "string" && name !== ""
        ? column({ ...spec, renamedFrom: name })
        : invalid("renamedFrom() needs the column's old name."),
    default: (value) =>
      column({ ...spec, default: typeof value === "function" ? (value as () => unknown) : constantDefault(value) }),
  };
}

const constantDefaults = new WeakSet<object>();

function constantDefault(value: unknown): () => unknown {
  const give = (): unknown => value;
  constantDefaults.add(give);
  return give;
}

/** Whether a default was given as a value, so that getting it runs none of the user's code. */
export const isConstantDefault = (compute: object): boolean => constantDefaults.has(compute);

const required = <Read, Written = Read>(type: DataType): Column<Read, Written> => column({ type, nullable: false });
const scalar = <Read, Written = Read>(kind: ScalarKind): Column<Read, Written> => required({ kind });

function invalid(message: string): never {
  throw new MedallionError("DEFINITION_INVALID", message);
}

export function specOf(value: unknown, what: string): ColumnSpec {
  const spec = (value as Partial<SomeColumn> | null | undefined)?.["~spec"];
  return spec ?? invalid(`${what} is not a type. Give it one from t, such as t.string(), with the parentheses.`);
}

export function fieldsOf(columns: Columns): Field[] {
  const fields = Object.entries(columns).map(([name, value]): Field => {
    const { type, nullable, description, volatile, renamedFrom, default: fallback } = specOf(value, `column "${name}"`);
    if (fallback) invalid(`column "${name}" has a default, which only a parameter can have. Set it in the body.`);
    return { name, type, nullable, description, volatile, ...(renamedFrom !== undefined && { renamedFrom }) };
  });
  // Nothing could tell whether such a chain had been carried out already.
  for (const { name, renamedFrom } of fields) {
    if (renamedFrom === undefined) continue;
    const other = fields.find((field) => field.name === renamedFrom && field.renamedFrom !== undefined);
    if (other)
      invalid(
        `column "${name}" is renamed from "${renamedFrom}", which is renamed too. Rename one column, run it, take its renamedFrom out, and then rename the other.`,
      );
  }
  return fields;
}

function slotOf(value: unknown, what: string): Slot {
  const { type, nullable } = specOf(value, what);
  return { type, nullable };
}

/**
 * The column types. Each is required until `.nullable()`.
 *
 * @example
 * const columns = { id: t.bigint(), amount: t.decimal(10, 2), note: t.string().nullable() };
 */
export const t = {
  /** Text of any length. */
  string: (): Column<string> => scalar("string"),
  /** True or false. */
  boolean: (): Column<boolean> => scalar("boolean"),
  /** 8 bits: -128 to 127. */
  tinyint: (): Column<number> => scalar("tinyint"),
  /** 16 bits: -32,768 to 32,767. */
  smallint: (): Column<number> => scalar("smallint"),
  /** 32 bits. */
  int: (): Column<number> => scalar("int"),
  /** 64 bits. */
  bigint: (): Column<bigint> => scalar("bigint"),
  /** 32 bits, about 7 digits. A number with more digits than that does not fit: round it with `Math.fround`. */
  float: (): Column<number> => scalar("float"),
  /** 64 bits, about 15 digits. For money, use `decimal`. */
  double: (): Column<number> => scalar("double"),
  /** As `"2024-01-31"`. */
  date: (): Column<string> => scalar("date"),
  /** An instant, as `"2024-01-31T05:00:00.000700Z"`. */
  timestamp: (): Column<string, string | Date> => scalar("timestamp"),
  /** A wall-clock time with no zone, as `"2024-01-31T05:00:00.000700"`. */
  timestampNtz: (): Column<string> => scalar("timestampNtz"),
  /** Bytes. */
  binary: (): Column<Uint8Array> => scalar("binary"),
  /**
   * Any JSON value, stored as its text. A whole number past 2^53 is a `bigint`.
   *
   * @example
   * const columns = { payload: t.json(), settings: t.json<{ theme: string }>() };
   */
  json: <Value = JsonValue>(): Column<Value> => scalar("json"),

  /** As `"12.50"`. Text has to fit exactly; a number is rounded to the scale. */
  decimal(precision: number, scale: number): Column<string, string | number> {
    const whole = Number.isInteger(precision) && Number.isInteger(scale);
    if (!whole || precision < 1 || precision > 38 || scale < 0 || scale > precision) {
      invalid(`t.decimal(${precision}, ${scale}) needs a precision of 1 to 38, and a scale from 0 to the precision.`);
    }
    return required({ kind: "decimal", precision, scale });
  },

  /** A list of one type, as `t.array(t.string())`. */
  array<E extends SomeColumn>(element: E): Column<ReadValue<E>[], readonly WrittenValue<E>[]> {
    return required({ kind: "array", element: slotOf(element, "The element of t.array") });
  },

  /** Named fields, as `t.struct({ x: t.double(), y: t.double() })`. */
  struct<F extends Columns>(fields: F): Column<ReadRow<F>, WrittenRow<F>> {
    const declared = fieldsOf(fields ?? {});
    if (declared.length === 0) invalid("t.struct needs at least one field.");
    if (declared.some((field) => field.volatile)) invalid("Only a whole column can be volatile, not a struct's field.");
    return required({ kind: "struct", fields: declared });
  },

  /** Keys with values, as `t.map(t.string(), t.int())`. */
  map<K extends SomeColumn, V extends SomeColumn>(
    key: K,
    value: V,
  ): Column<Map<ReadValue<K>, ReadValue<V>>, ReadonlyMap<WrittenValue<K>, WrittenValue<V>>> {
    const keySlot = slotOf(key, "The key of t.map");
    if (keySlot.nullable || isNested(keySlot.type) || keySlot.type.kind === "json")
      invalid("The key of t.map has to be a required, plain type.");
    return required({ kind: "map", key: keySlot, value: slotOf(value, "The value of t.map") });
  },
};
