import { setTimeout as sleep } from "node:timers/promises";
import type { Alert } from "../define/operations.js";
import { fetchByProxy } from "../project/proxy.js";
import { retryAfter } from "../project/retry-after.js";

export const DELIVER_WITHIN_MS = 10_000;
const WEBHOOK_TRIES = 3;
/** A run does not end until its alerts are sent, so it cannot wait for long. */
const LONGEST_WAIT_MS = 60_000;

/** Slack reads these three as markup, with which a message could mention a whole channel. */
const slackText = (text: string): string =>
  text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

export async function postAlert(webhook: string, { message }: Alert): Promise<void> {
  const request = {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ text: slackText(message) }),
  };
  for (let tries = 1; ; tries++) {
    // The address is a secret, and fetch's errors can repeat it.
    const response = await fetchByProxy(webhook, {
      ...request,
      redirect: "error",
      signal: AbortSignal.timeout(DELIVER_WITHIN_MS),
    }).catch(() => undefined);
    await response?.body?.cancel();
    if (response?.ok) return;
    const asked = retryAfter(response?.headers);
    if (asked !== undefined && asked > LONGEST_WAIT_MS)
      throw new Error(`the webhook answered ${response?.status}, and asks for a wait of ${Math.ceil(asked / 1000)} s`);
    const mayPass = !response || asked !== undefined || response.status === 429 || response.status >= 500;
    if (!mayPass || tries === WEBHOOK_TRIES)
      throw new Error(response ? `the webhook answered ${response.status}` : "the webhook did not answer");
    await sleep(Math.max(asked ?? 0, 500 * tries));
  }
}
