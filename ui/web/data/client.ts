import type { ErrorBody, Problem } from "../../api/index.js";

export class ApiError extends Error implements Problem {
  readonly code: string;
  /** 0 if the server did not answer. */
  readonly status: number;

  constructor({ code, message }: Problem, status: number) {
    super(message);
    this.code = code;
    this.status = status;
  }
}

type Method = "GET" | "POST" | "PUT" | "PATCH" | "DELETE";

/** A path under api/, with each value escaped. */
export function path(parts: TemplateStringsArray, ...values: (string | number)[]): string {
  return String.raw(parts, ...values.map(encodeURIComponent));
}

export async function request(method: Method, route: string, body?: unknown, signal?: AbortSignal): Promise<Response> {
  const content =
    method === "GET" || method === "DELETE"
      ? {}
      : { headers: { "content-type": "application/json" }, body: JSON.stringify(body ?? {}) };
  const response = await fetch(`api/${route}`, { method, signal, ...content }).catch((error: unknown) => {
    if (signal?.aborted) throw error;
    throw new ApiError({ code: "", message: "The server did not answer. Check that it is still running." }, 0);
  });
  if (response.ok) return response;
  const failure = (await response.json().catch(() => null)) as Partial<ErrorBody> | null;
  const problem = failure?.error?.message
    ? failure.error
    : { code: "", message: `The server answered ${response.status}.` };
  throw new ApiError(problem, response.status);
}

export async function send<Answer>(
  method: Method,
  route: string,
  body?: unknown,
  signal?: AbortSignal,
): Promise<Answer> {
  const response = await request(method, route, body, signal);
  return (response.status === 204 ? undefined : await response.json()) as Answer;
}

export const get = <Answer>(route: string): Promise<Answer> => send("GET", route);

export const post = <Answer>(route: string, body?: unknown): Promise<Answer> => send("POST", route, body);
