// The child's side of `HookProcess`.
import { parseArgs } from "node:util";
import { isAsset } from "../define/asset.js";
import { Graph } from "../define/graph.js";
import { messageOf } from "../errors.js";
import { settledWithin } from "../project/abort.js";
import type { HookCall } from "../project/hooks.js";
import { observe } from "../project/observe.js";
import { callDefault } from "../project/param-defaults.js";
import { callAlertHook } from "../runs/alert-delivery.js";
import type { FromHookProcess, ToHookProcess } from "../runs/hooks/hook-process.js";
import { projectCode } from "../runs/workers/job.js";
import { openProject } from "./open-workspace.js";
import { redactOutput, surviveStrayErrors } from "./service-process.js";
import { watchForStalls } from "./stall-watch.js";

const LONGEST_STALL_MS = 2000;
const WIND_DOWN_MS = 1500;

const send = (message: FromHookProcess): void => void process.send?.(message, undefined, {}, () => {});

redactOutput();
surviveStrayErrors();
// A terminal tells the whole group to stop. The parent lets go when it is ready.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => {});
const orphaned = new Promise<void>((resolve) => (process.connected ? process.once("disconnect", resolve) : resolve()));

try {
  const project = await openProject(
    parseArgs({ options: { config: { type: "string" }, lake: { type: "string" }, branch: { type: "string" } } }).values,
  );
  watchForStalls(Math.min(project.observeTimeoutMs / 2, LONGEST_STALL_MS));
  const declared = new Graph((project.config.assets as readonly unknown[]).filter(isAsset));
  const stopping = new AbortController();
  const answer = async (call: HookCall): Promise<unknown> => {
    if (call.kind === "alert") return callAlertHook(project, call.alert);
    const asset = declared.find(call.asset) ?? (await project.graph()).find(call.asset);
    if (!asset) throw new Error("it has been switched off or removed");
    if (call.kind === "default") return callDefault(project, asset, call.name, call.clock);
    const { branch, partition, params, entry } = call;
    return project.on(branch, (there) => observe(there, asset, partition, params, stopping.signal, entry));
  };
  const going = new Set<Promise<unknown>>();
  process.on("message", ({ id, call }: ToHookProcess) => {
    const done = answer(call)
      .then((value) => send({ id, value }))
      .catch((error: unknown) => send({ id, error: messageOf(error) }))
      .finally(() => going.delete(done));
    going.add(done);
  });
  send({ ready: projectCode(project) });

  await orphaned;
  stopping.abort();
  await settledWithin(
    Promise.all(going).then(() => project.close()),
    WIND_DOWN_MS,
  );
} catch (error) {
  send({ refused: messageOf(error) });
  await orphaned;
}
process.exit(0);
