// How the site is reached. None of this changes the rows, so none of it is a parameter.
import { addressIn } from "../../address.js";

export const address = addressIn("FIPE_URL");

function milliseconds(variable: string, fallback: number): number {
  const text = process.env[variable] || String(fallback);
  if (!/^\d+$/.test(text)) throw new Error(`${variable} is "${text}". Give a whole number of milliseconds.`);
  return Number(text);
}

export function route(): "browser" | "api" {
  const via = process.env.FIPE_VIA || "browser";
  if (via !== "browser" && via !== "api") throw new Error(`FIPE_VIA is "${via}". Give "browser" or "api".`);
  return via;
}

/** The site's limit is unpublished. Others found that it bears a request a second, and forgives a 429 after five. */
export function manners() {
  const delay = milliseconds("FIPE_DELAY", 1000);
  return {
    baseUrl: address,
    ...(delay > 0 && { rateLimit: { requests: 1, per: delay } }),
    backoff: Math.max(5 * delay, 5),
    timeout: milliseconds("FIPE_TIMEOUT", 30_000),
    retries: 15,
  };
}
