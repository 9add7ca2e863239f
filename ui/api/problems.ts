import type { Static } from "@sinclair/typebox";
import { object, text } from "./json-schema.js";

export const problemMembers = { code: text, message: text };
export const Problem = object(problemMembers);
export type Problem = Static<typeof Problem>;

/** 400 a wrong request or query, 401 not signed in, 403 not allowed, 404 no such thing, 413 and 429 past a limit. */
export const ErrorBody = object({ error: Problem }, { description: "A refusal, and its cause." });
export type ErrorBody = Static<typeof ErrorBody>;
