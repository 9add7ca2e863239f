import { messageOf } from "../../errors.js";

/** Why one try of a task failed, where another may not. */
export class PageError extends Error {
  /** Whether something may still be under way in the page, so that it cannot be used as it is. */
  readonly unsettled: boolean;
  readonly status: number | undefined;
  readonly headers: Headers | undefined;

  constructor(message: string, details: { unsettled?: boolean; status?: number; headers?: Headers } = {}) {
    super(message);
    this.unsettled = details.unsettled ?? false;
    this.status = details.status;
    this.headers = details.headers;
  }
}

/** Playwright's further lines repeat what was typed, and an address may hold a secret. */
export function shortMessage(error: unknown): string {
  const [line = ""] = messageOf(error).split("\n");
  return line
    .replace(/^\w+\.\w+: /, "")
    .replace(/https?:\/\/\S+/g, (url) => (URL.canParse(url) ? new URL(url).origin : "an address"));
}

/** A hung browser answers nothing, not even with an error, so every wait on it needs our own timeout. */
export async function within<T>(milliseconds: number, what: string, work: Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    const giveUp = (): void =>
      reject(new PageError(`${what} timed out after ${milliseconds / 1000}s`, { unsettled: true }));
    timer = setTimeout(giveUp, milliseconds);
  });
  try {
    return await Promise.race([work, late]);
  } finally {
    clearTimeout(timer);
  }
}
