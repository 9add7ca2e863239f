import type { Workspace } from "../api/workspace.js";
import { colour, print, printable } from "./terminal.js";

/** After some tables changed outside a run: says which of them, and of their dependants, are not current. Gives their keys. */
export async function printLeftBehind(workspace: Workspace, changed: readonly string[]): Promise<string[]> {
  const { assets } = await workspace.status({ select: changed.map((key) => `${key}+`), observe: false });
  const behind = assets.filter(({ state }) => state !== "current");
  for (const { key, state, reasons } of behind)
    print(`${key} is ${colour.yellow(state)}: ${printable(reasons.map(({ message }) => message).join("; "))}`);
  return behind.map(({ key }) => key);
}
