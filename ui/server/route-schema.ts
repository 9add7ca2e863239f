import { type Static, type TSchema, Type } from "@sinclair/typebox";
import type { FastifyTypeProvider } from "fastify";
import { text } from "../api/json-schema.js";

/** Makes Fastify take the types of a handler's request and reply from its route's schemas. */
export interface TypesFromSchemas extends FastifyTypeProvider {
  readonly validator: this["schema"] extends TSchema ? Static<this["schema"]> : unknown;
  readonly serializer: this["schema"] extends TSchema ? Static<this["schema"]> : unknown;
}

interface RouteParts {
  readonly params?: TSchema;
  readonly querystring?: TSchema;
  readonly body?: TSchema;
  /** Of a reply that succeeds. By default 200. */
  readonly status?: number;
}

type RouteSchema<Answer, Parts> = Omit<Parts, "status"> & {
  readonly tags: readonly string[];
  readonly summary: string;
  readonly response: Record<Parts extends { status: infer Status extends number } ? Status : 200, Answer>;
};

/** The `schema` of each route that the API's docs list under `tag`. */
export function schemasFor(tag: string) {
  return <Answer extends TSchema, const Parts extends RouteParts = Record<never, never>>(
    summary: string,
    answer: Answer,
    parts?: Parts,
  ): NoInfer<RouteSchema<Answer, Parts>> => {
    const { status = 200, ...request } = parts ?? {};
    const response = { [status]: { description: summary, ...answer } };
    return { tags: [tag], summary, ...request, response } as unknown as RouteSchema<Answer, Parts>;
  };
}

/** An answer that is not JSON. */
export const textAs = (mediaType: string): TSchema => Type.Unsafe({ content: { [mediaType]: { schema: text } } });
