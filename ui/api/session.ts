import type { RunSummary } from "./runs.js";

export interface Problem {
  readonly code: string;
  readonly message: string;
}

/** 400 a wrong request or query, 401 not signed in, 403 not allowed, 404 no such thing, 413 and 429 past a limit. */
export interface ErrorBody {
  readonly error: Problem;
}

export type Role = "viewer" | "operator";

export interface SignIn {
  readonly token: string;
}

/** A button that the program around the server adds to the page. */
export interface Action {
  readonly name: string;
  readonly label: string;
  readonly description?: string | undefined;
}

export interface ActionResult {
  /** What happened, to show to whoever pressed it. */
  readonly message: string;
}

export interface Session {
  readonly signInRequired: boolean;
  /** Null until signed in. Without tokens, everyone is the operator "local". */
  readonly user: { readonly name: string; readonly role: Role } | null;
  /** Null until signed in. */
  readonly project: {
    readonly name: string;
    readonly timezone: string;
    /** The branch that is served. Absent on main. */
    readonly branch?: string | undefined;
    /** A notice to show on every page. */
    readonly banner: string | null;
    readonly actions: readonly Action[];
  } | null;
}

/** Each says what to fetch again. After a broken connection, fetch everything. */
export type ServerEvent =
  /** The first message, and then whenever api/graph would answer differently: asset pages and reports may too. */
  | { readonly type: "graph"; readonly revision: number }
  /** A run began, moved, logged or ended. At most a few a second for each run. */
  | { readonly type: "run"; readonly run: RunSummary }
  | { readonly type: "schedules" };
