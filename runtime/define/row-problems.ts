// Sentences for the compiler to print, about the rows that a `run` body gives.
import type { ArrowRows } from "./body.js";
import type { Checkpoint } from "./checkpoint.js";
import type { Columns, RequiredNames, WrittenRow, WrittenValue } from "./columns.js";
import type { IsAny } from "./option-problems.js";

type RowsIn<Piece> = Piece extends ArrowRows | Checkpoint ? never : Piece extends readonly (infer Row)[] ? Row : Piece;
type RowsOf<Output> = Output extends ArrowRows
  ? never
  : Output extends AsyncIterable<infer Piece> | Iterable<infer Piece>
    ? RowsIn<Piece>
    : "not rows";

type Spelling<T> = [NonNullable<T>] extends [infer V]
  ? [V] extends [never]
    ? "null"
    : [V] extends [string]
      ? "a string"
      : [V] extends [number]
        ? "a number"
        : [V] extends [bigint]
          ? "a bigint"
          : [V] extends [boolean]
            ? "a boolean"
            : [V] extends [Date]
              ? "a Date"
              : [V] extends [string | Date]
                ? "a string or a Date"
                : [V] extends [string | number]
                  ? "a string or a number"
                  : [V] extends [Uint8Array]
                    ? "a Uint8Array"
                    : undefined
  : never;

type ValueProblem<K extends string, Given, Wanted> = [Given] extends [Wanted]
  ? never
  : [NonNullable<Given>] extends [Wanted]
    ? `Column '${K}' is required, but the body may leave it null`
    : [Spelling<Wanted>, Spelling<Given>] extends [infer W extends string, infer G extends string]
      ? `Column '${K}' takes ${W}, but the body gives ${G}`
      : `Column '${K}' is given a value that does not match its type`;

type RowProblems<Row, C extends Columns, Added> = Row extends object
  ? string extends keyof Row
    ? Row extends WrittenRow<C>
      ? never
      : "The body gives untyped rows: give them a type with the declared columns"
    :
        | `The body gives '${Exclude<keyof Row & string, keyof C | Added>}', which is not a declared column`
        | `The body leaves out the required column '${Exclude<RequiredNames<C> & string, keyof Row | Added>}'`
        | { [K in (keyof Row & string) & keyof C]: ValueProblem<K, Row[K], WrittenValue<C[K]>> }[(keyof Row & string) &
            keyof C]
  : "The body has to return or yield rows";

/** `unknown` is what the compiler has while it is still reading the body, and what a `sql` asset leaves. */
export type BodyProblems<Output, C extends Columns, Added> =
  unknown extends Awaited<Output>
    ? never
    : IsAny<RowsOf<Awaited<Output>>> extends true
      ? never
      : RowProblems<RowsOf<Awaited<Output>>, C, Added>;
