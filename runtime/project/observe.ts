import { setMaxListeners } from "node:events";
import type { AssetDefinition } from "../define/asset.js";
import { digest, stableJson } from "../define/digest.js";
import type { Partition } from "../define/partitions.js";
import { redact } from "../define/secrets.js";
import { isSourceGone } from "../define/source-gone.js";
import { messageOf } from "../errors.js";
import type { LedgerEntry } from "../ledger/ledger.js";
import type { Observation } from "../plan/facts.js";
import { decodeParams, type ParamValues } from "../plan/params.js";
import { settledWithin } from "./abort.js";
import { lastBuildOf } from "./last-build.js";
import type { Project } from "./project.js";
import { sourceCache } from "./source-cache.js";

/** How long a connector that has been told to stop is given to cancel its work on a server, before the process may end. */
const WIND_DOWN_MS = 1000;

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
  const timer = setTimeout(
    () => stop(new Error(`no answer within ${project.observeTimeoutMs / 1000} s`)),
    project.observeTimeoutMs,
  );
  const cancel = (): void => stop(outer?.reason);
  // Every source is observed under the same signal.
  if (outer) setMaxListeners(0, outer);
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
    if (asset.observe) return asset.observe(context);
    asking = connector?.[question]?.({
      ...context,
      asset,
      root: project.root,
      cache: sourceCache(project, asset, partition),
      lastBuild: lastBuildOf(asset, entry),
      storedTokens: [entry, ...(entry?.earlierLoads ?? [])].flatMap((load) => load?.token ?? []),
    });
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
