import { untilAborted } from "../../project/abort.js";
import type { Call } from "./call.js";
import { Credentials, type Grant } from "./credentials.js";
import type { Fields } from "./options.js";

/** A call with the credentials of the moment. */
export interface SignedCall {
  readonly call: Call;
  /** For a 401 that came from `origin`. It tells who replaces the credentials, and is undefined if none can be replaced. */
  renew(origin: string): "by this request" | "by another" | undefined;
}

export type HeaderSource = Fields | Credentials | undefined;

/** Later sources override the headers of earlier ones. */
export async function signCall(
  sources: readonly HeaderSource[],
  prepare: (headers: readonly (Fields | undefined)[]) => Call,
  signal: AbortSignal | undefined,
): Promise<SignedCall> {
  const used: [Credentials, Grant][] = [];
  const headers: (Fields | undefined)[] = [];
  for (const source of sources) {
    if (source instanceof Credentials) {
      const grant = await (signal ? untilAborted(source.current(), signal) : source.current());
      used.push([source, grant]);
      headers.push(grant.headers);
    } else headers.push(source);
  }
  const call = prepare(headers);
  return {
    call,
    renew(origin) {
      const sawCredentials = origin === call.url.origin && call.headers !== call.publicHeaders;
      if (used.length === 0 || !sawCredentials) return undefined;
      const discarded = used.map(([credentials, grant]) => credentials.discard(grant));
      return discarded.includes(true) ? "by this request" : "by another";
    },
  };
}
