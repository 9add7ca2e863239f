import type { Static } from "@sinclair/typebox";
import type { RunSummary } from "../../runtime/api/internal.js";
import { boolean, list, object, oneOf, optional, orNull, text } from "./json-schema.js";

export const Role = oneOf("viewer", "operator");
export type Role = Static<typeof Role>;

export const SignIn = object({ token: text });
export type SignIn = Static<typeof SignIn>;

/** A button that the program around the server adds to the page. */
export const Action = object({
  /** Identifies it in the API. */
  name: text,
  /** The button's text. */
  label: text,
  /** What pressing it does. */
  description: optional(text),
});
export type Action = Static<typeof Action>;

export const ActionResult = object({
  /** What happened, to show to whoever pressed it. */
  message: text,
});
export type ActionResult = Static<typeof ActionResult>;

export const Session = object({
  signInRequired: boolean,
  /** Null until signed in. Without tokens, everyone is the operator "local". */
  user: orNull(object({ name: text, role: Role })),
  /** Null until signed in. */
  project: orNull(
    object({
      name: text,
      timezone: text,
      /** The branch that is served. Absent on main. */
      branch: optional(text),
      /** A notice to show on every page. */
      banner: orNull(text),
      actions: list(Action),
    }),
  ),
});
export type Session = Static<typeof Session>;

/** Each says what to fetch again. After a broken connection, fetch everything. */
export type ServerEvent =
  /** The first message, and then whenever api/graph would answer differently: asset pages and reports may too. */
  | { readonly type: "graph"; readonly revision: number }
  /** A run began, moved, logged or ended. At most a few a second for each run. */
  | { readonly type: "run"; readonly run: RunSummary }
  | { readonly type: "schedules" };
