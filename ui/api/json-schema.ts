// The pieces that the API's schemas are made of. `Static<typeof schema>` is the type of a schema's values.
import {
  type ObjectOptions,
  type Static,
  type TObject,
  type TOptional,
  type TProperties,
  type TSchema,
  type TUnsafe,
  Type,
} from "@sinclair/typebox";

export const text = Type.String();
export const number = Type.Number();
export const integer = Type.Integer();
export const boolean = Type.Boolean();
export const time = Type.String({ description: "ISO 8601." });
export const anything = Type.Unknown();

/** Any text, for a union of names that the API's docs do not list. */
export const textOf = <T extends string>(): TUnsafe<T> => Type.Unsafe<T>(text);

/** An object whose members are passed on as they are. */
export const openObject = <T extends object>(): TUnsafe<T> =>
  Type.Unsafe<T>({ type: "object", additionalProperties: true });
export const anyObject = openObject<Readonly<Record<string, unknown>>>();

/** An `enum`. TypeBox's union of literals is an `anyOf`, which Fastify would validate for every value that it sends. */
export function oneOf<const Values extends readonly string[]>(...values: Values): TUnsafe<Values[number]> {
  return Type.Unsafe({ type: "string", enum: values });
}

/** A list of two types, and not an `anyOf`, for the same reason. */
export function orNull<S extends TSchema>(schema: S): TUnsafe<Static<S> | null> {
  return Type.Unsafe({ ...schema, type: [schema.type, "null"], ...(schema.enum && { enum: [...schema.enum, null] }) });
}

export const list = <S extends TSchema>(items: S): TUnsafe<readonly Static<S>[]> => Type.Unsafe(Type.Array(items));
export const texts = list(text);

export function optional<S extends TSchema>(schema: S): TOptional<TUnsafe<Static<S>>> {
  return Type.Optional(Type.Unsafe<Static<S>>(schema));
}

/** A request may leave it out. Fastify fills it in, so its type is not optional. */
export function withDefault<S extends TSchema>(schema: S, value: Static<S>): TUnsafe<Static<S>> {
  return optional({ ...schema, default: value });
}

/** A reply loses any member that is not listed here. */
export function object<Members extends TProperties>(
  members: Members,
  options?: ObjectOptions,
): TUnsafe<Readonly<Static<TObject<Members>>>> {
  return Type.Unsafe(Type.Object(members, options));
}

/** Drops `readonly`, and makes an optional member required, so that one that is left out counts as a difference. */
type Comparable<T> = T extends readonly (infer Item)[]
  ? Comparable<Item>[]
  : T extends object
    ? { -readonly [K in keyof T]-?: { value: Comparable<T[K]> } }
    : T;

type Same<A, B> = [Comparable<A>, Comparable<B>] extends [Comparable<B>, Comparable<A>] ? true : false;

type DifferingKeys<A, B> = {
  [K in keyof A | keyof B]-?: K extends keyof A & keyof B ? (Same<A[K], B[K]> extends true ? never : K) : K;
}[keyof A | keyof B];

/**
 * The schema of a type that the runtime owns: `objectOf<Branch>()({ … })`.
 * It does not compile if a member is missing or extra, or differs in its type, its nulls or being optional.
 */
export function objectOf<T>() {
  return <Members extends TProperties>(
    members: Members & Record<DifferingKeys<T, Static<TObject<Members>>>, "differs from the runtime's type">,
  ): TUnsafe<T> => Type.Unsafe(Type.Object<TProperties>(members));
}
