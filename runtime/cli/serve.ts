import { listen } from "../../ui/server/listen.js";
import type { Duration } from "../define/duration.js";
import { findConfig } from "../project/load-config.js";
import type { ExitStatus, GlobalFlags } from "./flags.js";
import { redactOutput, surviveStrayErrors } from "./service-process.js";
import { onStopSignal } from "./stop-signal.js";
import { colour, print, printJson } from "./terminal.js";

interface ServeFlags extends GlobalFlags {
  readonly port?: number;
  readonly host?: string;
  readonly watch?: boolean;
  readonly observeEvery?: Duration;
  readonly worker: boolean;
}

export async function serve(_: unknown, flags: ServeFlags): ExitStatus {
  const { config, lake, branch, port, host, watch, observeEvery, worker } = flags;
  redactOutput();
  surviveStrayErrors();
  const server = await listen(
    { config: findConfig(config), lake, branch, watch, observeEvery, worker },
    { port, host },
  );
  const stopped = new Promise<void>((resolve) => onStopSignal(resolve));
  if (flags.json) printJson({ url: server.url });
  else print(`Medallion is at ${colour.bold(server.url)}\nCtrl-C stops it.`);
  await stopped;
  await server.close();
  return 0;
}
