import type { Static } from "@sinclair/typebox";
import { integer, object, optional, text, texts } from "./json-schema.js";

/** What a failed step, or an error of `check`, may have besides its code and message. */
export const diagnosisMembers = {
  causes: optional(texts),
  at: optional(object({ file: text, line: integer })),
  excerpt: optional(text),
};

export const problemMembers = { code: text, message: text };
export const Problem = object(problemMembers);
export type Problem = Static<typeof Problem>;

/** 400 a wrong request or query, 401 not signed in, 403 not allowed, 404 no such thing, 413 and 429 past a limit. */
export const ErrorBody = object({ error: Problem }, { description: "A refusal, and its cause." });
export type ErrorBody = Static<typeof ErrorBody>;
