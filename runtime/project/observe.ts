import { setMaxListeners } from "node:events";
import type { AssetDefinition } from "../define/asset.js";
import type { ObserveContext } from "../define/body.js";
import { digest, stableJson } from "../define/digest.js";
import type { Partition } from "../define/partitions.js";
import { redact } from "../define/secrets.js";
import { isSourceGone } from "../define/source-gone.js";
import { messageOf } from "../errors.js";
import type { LedgerEntry } from "../ledger/ledger.js";
import type { Observation } from "../plan/facts.js";
import { decodeParams, type ParamValues } from "../plan/params.js";
import { settledWithin } from "./abort.js";
import { MAIN } from "./branch-place.js";
import { ownerOf } from "./hooks.js";
import { lastBuildOf } from "./last-build.js";
import type { Project } from "./project.js";
import { sourceCache } from "./source-cache.js";
import { guarded, interruptedMs, interruptible, noAnswer } from "./user-code.js";

/** How long a connector that has been told to stop is given to cancel its work on a server, before the process may end. */
const WIND_DOWN_MS = 1000;

/** Making a call interruptible costs a thread, which is too much for each of thousands of partitions. */
const hasReturned = new WeakSet<AssetDefinition>();

function callObserve(project: Project, asset: AssetDefinition, context: ObserveContext): unknown {
  if (context.partition && hasReturned.has(asset)) return asset.observe?.(context);
  const answer = interruptible(() => asset.observe?.(context), project.observeTimeoutMs);
  hasReturned.add(asset);
  return answer;
}

/**
 * Asks a source for its token. A failure is an answer too, and is never thrown. With `willBuild`, there is no token yet
 * if the connector can take it from the rows that it is about to read.
 */
export async function observe(
  project: Project,
  asset: AssetDefinition,
  partition: Partition | undefined,
  params: ParamValues,
  outer: AbortSignal | undefined,
  entry: LedgerEntry | undefined,
  willBuild = false,
): Promise<Observation> {
  // Every source is observed under the same signal.
  if (outer) setMaxListeners(0, outer);
  if (project.hooks) {
    const call = {
      kind: "observe",
      asset: asset.key,
      branch: project.branch ?? MAIN,
      partition,
      params,
      entry,
    } as const;
    return project.hooks.call(call, project.observeTimeoutMs, outer).then(
      (observation) => observation as Observation,
      (error: unknown) => ({ error: redact(messageOf(error)) }),
    );
  }
  const owner = ownerOf({ kind: "observe", asset: asset.key });
  const connector = asset.body.kind === "from" && !asset.observe ? asset.body.connector : undefined;
  let asking: Promise<unknown> | undefined;
  const controller = new AbortController();
  let stop: (reason: unknown) => void;
  const stopped = new Promise<never>((_, reject) => {
    stop = (reason) => {
      reject(reason);
      controller.abort(reason);
    };
  });
  let lostMs = interruptedMs();
  const expire = (): void => {
    const owedMs = interruptedMs() - lostMs;
    lostMs += owedMs;
    if (owedMs > 0) timer = setTimeout(expire, owedMs);
    else stop(noAnswer(project.observeTimeoutMs));
  };
  let timer = setTimeout(expire, project.observeTimeoutMs);
  const cancel = (): void => stop(outer?.reason);
  outer?.addEventListener("abort", cancel);
  const ask = async (question: "observe" | "~observeAsReleased" | "~probe"): Promise<unknown> => {
    outer?.throwIfAborted();
    const context = {
      partition,
      params: decodeParams(asset, params),
      // Node makes a signal on first use, which costs more than many a token does.
      get signal(): AbortSignal {
        return controller.signal;
      },
    };
    if (asset.observe) return guarded(owner, () => callObserve(project, asset, context));
    asking = guarded(owner, () =>
      connector?.[question]?.({
        ...context,
        asset,
        root: project.root,
        cache: sourceCache(project, asset, partition),
        lastBuild: lastBuildOf(asset, entry),
        storedTokens: [entry, ...(entry?.earlierLoads ?? [])].flatMap((load) => load?.token ?? []),
      }),
    );
    return asking;
  };
  try {
    const isFromRelease = entry && !entry.serverZone && connector?.["~observeAsReleased"] !== undefined;
    if (willBuild && !isFromRelease && connector?.["~probe"] && asset.write.mode === "overwrite") {
      if (await Promise.race([stopped, ask("~probe")])) return {};
    }
    // `untilAborted` would make the signal for every source.
    const answer = await Promise.race([stopped, ask("observe")]);
    if (answer === undefined) return { error: "observe returned no token" };
    const token = digest(stableJson(answer));
    if (!isFromRelease || entry.token === token) return { token };
    const old = await Promise.race([stopped, ask("~observeAsReleased")]);
    return old === undefined ? { token } : { token, releasedToken: digest(stableJson(old)) };
  } catch (error) {
    if (asking) await settledWithin(Promise.resolve(asking), WIND_DOWN_MS);
    // The stored token stands, so that files which come back unchanged are not loaded again.
    if (isSourceGone(error) && entry) return { token: entry.token ?? digest("gone"), gone: redact(error.message) };
    return { error: redact(messageOf(error)) };
  } finally {
    clearTimeout(timer);
    outer?.removeEventListener("abort", cancel);
  }
}
