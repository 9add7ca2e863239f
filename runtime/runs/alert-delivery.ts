import type { Alert } from "../define/operations.js";
import { isRunning, type ProcessIdentity, THIS_PROCESS } from "../process-identity.js";
import { settledWithin } from "../project/abort.js";
import { ownerOf } from "../project/hooks.js";
import type { Project } from "../project/project.js";
import { guarded, interruptible } from "../project/user-code.js";
import { DELIVER_WITHIN_MS } from "./webhook.js";

/** An alert that is recorded, and that no channel is yet known to have taken. */
export interface Unsent {
  readonly alert: Alert;
  /** The names of the incidents that it tells of. */
  readonly incidents: readonly string[];
  readonly sender: ProcessIdentity;
  /** When the sender took it on. */
  readonly since: number;
}

/** Longer than a webhook's tries and waits. A sender on another machine is then taken to have died. */
const ABANDONED_AFTER_MS = 180_000;

export function sentFromHere(unsent: Pick<Unsent, "alert" | "incidents">): Unsent {
  return { ...unsent, sender: THIS_PROCESS, since: Date.now() };
}

export function isAbandoned({ sender, since }: Unsent): boolean {
  return !(isRunning(sender) ?? Date.now() - since < ABANDONED_AFTER_MS);
}

/** A hook that is still waiting at the limit is left to finish, and counts as told. */
export async function callAlertHook(project: Project, alert: Alert): Promise<void> {
  const call = { kind: "alert", alert } as const;
  if (project.hooks) return void (await project.hooks.call(call, DELIVER_WITHIN_MS));
  const { onAlert } = project.config.alerts ?? {};
  const called = guarded(ownerOf(call), () => interruptible(() => onAlert?.(alert), DELIVER_WITHIN_MS));
  if (await settledWithin(called, DELIVER_WITHIN_MS)) await called;
}
