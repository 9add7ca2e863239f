import { createInterface } from "node:readline";
import type { Workspace } from "../api/workspace.js";
import type { RunOptions } from "../runs/run-options.js";
import { storedRows } from "./stored-text.js";
import { counted } from "./terminal.js";

/** Ctrl-C and the end of the input count as no. */
function answersYes(question: string): Promise<boolean> {
  const lines = createInterface({ input: process.stdin, output: process.stderr });
  return new Promise((resolve) => {
    lines.on("close", () => resolve(false));
    lines.question(question, (answer) => {
      resolve(/^y(es)?$/i.test(answer.trim()));
      lines.close();
    });
  });
}

/** `--from-scratch` with no selection discards the rows of every table, so someone at a terminal is asked first. */
export async function mayDiscard(workspace: Workspace, options: RunOptions): Promise<boolean> {
  const isAttended = process.stdin.isTTY && process.stderr.isTTY;
  if (!isAttended || !options.fromScratch || options.select !== undefined) return true;
  const { steps } = await workspace.plan({ ...options, observe: false });
  const losing = steps.filter(({ stored }) => stored.rows > 0);
  if (losing.length === 0) return true;
  const byAsset = new Map<string, number>();
  for (const { asset, stored } of losing) byAsset.set(asset, (byAsset.get(asset) ?? 0) + stored.rows);
  const total = `${counted(storedRows(losing), "row")} of ${counted(byAsset.size, "table")}`;
  process.stderr.write(`With no selection, --from-scratch discards ${total}:\n`);
  for (const [asset, rows] of byAsset) process.stderr.write(`  ${asset}: ${counted(rows, "row")}\n`);
  return answersYes("Rows that a source no longer has will not come back. Go on? [y/N] ");
}
