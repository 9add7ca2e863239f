import type { ErrorBody, Problem } from "../../api/index.js";

export type Schema = { readonly type?: string | readonly string[]; readonly [keyword: string]: unknown };

/** An answer loses whatever its schema leaves out, so the compiler holds each schema to its type's members. */
export type Members<T> = { readonly [K in keyof T]-?: undefined extends T[K] ? readonly [optional: Schema] : Schema };

export const text: Schema = { type: "string" };
export const number: Schema = { type: "number" };
export const integer: Schema = { type: "integer" };
export const boolean: Schema = { type: "boolean" };
export const time: Schema = { type: "string", description: "ISO 8601." };
export const anything: Schema = {};
export const anyObject: Schema = { type: "object", additionalProperties: true };

export const oneOf = (...values: readonly string[]): Schema => ({ type: "string", enum: values });
export const list = (items: Schema): Schema => ({ type: "array", items });
export const texts = list(text);

export function orNull(schema: Schema): Schema {
  const values = schema.enum as readonly string[] | undefined;
  return { ...schema, type: [schema.type as string, "null"], ...(values && { enum: [...values, null] }) };
}

/** An optional member's schema stands in brackets. */
export function object<T>(members: Members<T>): Schema {
  const entries = Object.entries<Schema | readonly [Schema]>(members);
  return {
    type: "object",
    properties: Object.fromEntries(entries.map(([name, member]) => [name, Array.isArray(member) ? member[0] : member])),
    required: entries.filter(([, member]) => !Array.isArray(member)).map(([name]) => name),
  };
}

export const problemMembers: Members<Problem> = { code: text, message: text };
export const problem = object<Problem>(problemMembers);
export const errorBody: Schema = { ...object<ErrorBody>({ error: problem }), description: "A refusal, and its cause." };

interface RouteParts {
  readonly params?: Schema;
  readonly querystring?: Schema;
  readonly body?: Schema;
  readonly status?: number;
}

/** The `schema` of each route that the API's docs list under `tag`. */
export function schemasFor(tag: string): (summary: string, answer: Schema, parts?: RouteParts) => object {
  return (summary, answer, { status = 200, ...parts } = {}) => ({
    tags: [tag],
    summary,
    ...parts,
    response: { [status]: { description: summary, ...answer } },
  });
}

/** An answer that is not JSON. */
export const textAs = (mediaType: string): Schema => ({ content: { [mediaType]: { schema: text } } });
