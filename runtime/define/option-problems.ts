// Sentences for the compiler to print, about which options a declaration has.
import type { PythonFile } from "./python-file.js";

/** Has the compiler infer `Given` from an argument, and asks nothing of that argument. */
export type InferGiven<Given> = [Given] extends [unknown] ? unknown : { [K in keyof Given]: Given[K] };

export type IsAny<T> = 0 extends 1 & T ? true : false;

/** `unknown` is what the compiler has for a function that it has yet to read. */
type IfDefined<Value> =
  IsAny<Value> extends true ? never : unknown extends Value ? unknown : undefined extends Value ? never : unknown;

/** `never` unless the option is certainly set. */
type IfSet<Given, K> = K extends keyof Given ? IfDefined<Given[K]> : never;

type IfFunction<Given, K> = K extends keyof Given
  ? [Given[K]] extends [PythonFile]
    ? never
    : [Given[K]] extends [(context: never) => unknown]
      ? unknown
      : never
  : never;

type Both<Given, A extends string, B extends string> = `An asset has one body, but this one has ${A} and ${B}` &
  IfSet<Given, A> &
  IfSet<Given, B>;

/** `Given` has no keys where the compiler could not infer it. */
type NoBody<Given> = [keyof Given] extends [never]
  ? never
  : [keyof Given & ("sql" | "run" | "from" | "external")] extends [never]
    ? "An asset needs a body: sql, run, from or external"
    : never;

type ColumnsProblem<C, Body extends string> = [keyof C] extends [never]
  ? `A ${Body} body needs columns. Only a sql body may leave them out`
  : never;

type DepsProblem<Given> = "deps" extends keyof Given
  ? IfSet<Given, "deps"> &
      ([Given["deps"]] extends [readonly unknown[] | { readonly layer: string }]
        ? "deps has to be an object of assets, as { orders }"
        : never)
  : never;

type BodyCountProblems<Given> =
  | NoBody<Given>
  | Both<Given, "sql", "run">
  | Both<Given, "sql", "from">
  | Both<Given, "sql", "external">
  | Both<Given, "run", "from">
  | Both<Given, "run", "external">
  | Both<Given, "from", "external">;

type MissingColumns<Given, C> =
  (ColumnsProblem<C, "run"> & IfFunction<Given, "run">) | (ColumnsProblem<C, "from"> & IfSet<Given, "from">);

/** A sentence with a gap in it comes from a type that is too wide to judge, such as `any`. */
type Certain<Problem> = Problem extends string
  ? Record<never, never> extends Record<Problem, never>
    ? never
    : Problem
  : never;

type Else<Problems, Next> = [Problems] extends [never] ? Next : Problems;

/**
 * The type of an asset's name: a string, or else the first mistake in its options. The compiler prints a wrong
 * argument's type before the one that it wanted, and a name's type is short. It names an unknown option well by itself.
 */
export type NameOrProblem<Given, Known, C, Others> = [keyof Given] extends [Known]
  ? Else<BodyCountProblems<Given>, Else<DepsProblem<Given> | MissingColumns<Given, C>, Else<Certain<Others>, string>>>
  : string;

type IfLacking<Given, K> = [K] extends [keyof Given] ? never : unknown;

type OutputProblems<Given> =
  | ("An output needs deps, as { revenue }" & IfLacking<Given, "deps">)
  | ("An output needs either sql and to, or run alone" &
      (
        | (IfLacking<Given, "run"> & IfLacking<Given, "sql" | "to">)
        | (IfSet<Given, "run"> & IfSet<Given, "sql" | "to">)
      ));

/** As `NameOrProblem`, for an output. */
export type OutputNameOrProblem<Given, Known> = [keyof Given] extends [never]
  ? string
  : [keyof Given] extends [Known]
    ? Else<OutputProblems<Given> | DepsProblem<Given>, string>
    : string;
