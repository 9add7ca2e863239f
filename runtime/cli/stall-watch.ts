import { createHook } from "node:async_hooks";
import { Worker } from "node:worker_threads";
import { runningOwner, watchCalls } from "../project/user-code.js";
import { STALLS_FD } from "../runs/hooks/stalls.js";

const BEAT_MS = 50;

// Slot 0 counts the main thread's turns, and slot 1 has the number of the running code's owner, or 0.
const WATCHER = `
const { parentPort, workerData: { state, afterMs, parent } } = require("node:worker_threads");
const owners = [""];
parentPort.on("message", (owner) => owners.push(owner));
let seen, since, told;
setInterval(() => {
  if (process.ppid !== parent) setTimeout(() => process.kill(process.pid, "SIGKILL"), 4000);
  const now = state.join();
  if (now !== seen) [seen, since, told] = [now, performance.now(), false];
  if (told || state[1] === 0 || performance.now() - since < afterMs) return;
  told = true;
  try { require("node:fs").writeSync(${STALLS_FD}, owners[state[1]] + "\\n"); } catch {}
}, ${BEAT_MS});`;

/** Has a thread tell the parent whose guarded code has held this process for `afterMs`, since the process cannot. */
export function watchForStalls(afterMs: number): void {
  const state = new Int32Array(new SharedArrayBuffer(8));
  const numbers = new Map<string | undefined, number>([[undefined, 0]]);
  let watcher: Worker | undefined;
  const note = (owner: string | undefined): void => {
    if (!numbers.has(owner)) {
      numbers.set(owner, numbers.size);
      watcher?.postMessage(owner);
    }
    Atomics.store(state, 1, numbers.get(owner) as number);
  };
  const hook = createHook({ before: () => note(runningOwner()), after: () => note(undefined) });
  setInterval(() => Atomics.add(state, 0, 1), BEAT_MS).unref();
  watchCalls((owner) => {
    if (!watcher) {
      watcher = new Worker(WATCHER, { eval: true, workerData: { afterMs, state, parent: process.ppid } });
      watcher.unref();
      hook.enable();
    }
    note(owner);
  });
}
