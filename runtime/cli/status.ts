import { advisedCommand } from "../plan/advised-command.js";
import type { AssetStatus } from "../plan/status.js";
import { checkLines } from "./cross-check-text.js";
import type { ExitStatus, StatusFlags } from "./flags.js";
import { withWorkspace } from "./open-workspace.js";
import { editResult, editText } from "./stored-text.js";
import {
  colour,
  counted,
  formatCount,
  formatDuration,
  isTerminal,
  print,
  printable,
  printJson,
  tableLines,
} from "./terminal.js";

const STATES = {
  current: { mark: "●", paint: colour.green },
  stale: { mark: "▲", paint: colour.yellow },
  missing: { mark: "○", paint: colour.red },
} as const;

function notes({
  reasons,
  olderCode,
  observed,
  retired,
  quarantined,
  state,
  partitions,
  warnings = [],
  edit,
  writeLimit,
}: AssetStatus): string[] {
  const asides = [
    olderCode > 0 && `${counted(olderCode, "partition")} from older code`,
    observed === false && state !== "missing" && "source not observed",
    partitions.waiting && `${counted(partitions.waiting, "period")} waiting for an input`,
    retired.length > 0 && `${counted(retired.length, "retired partition")} kept`,
    quarantined > 0 && `${counted(quarantined, "row")} in quarantine`,
  ].filter(Boolean);
  const told = reasons.map(({ kind, message }) => printable(kind === "missing" ? message : `${kind}: ${message}`));
  // A migration or a refusal is a reason already.
  const isTold = reasons.some(({ message }) => message === edit?.message);
  if (edit) told.push(isTold ? editResult(edit) : editText(edit));
  if (writeLimit) told.push(colour.red(printable(writeLimit)));
  told.push(...warnings.map((warning) => colour.yellow(`warning: ${printable(warning)}`)));
  return asides.length > 0 ? [...told, colour.dim(asides.join("; "))] : told;
}

function cells(asset: AssetStatus, terminal: boolean): string[][] {
  const { key, state, freshness, rows, partitions, builtAt } = asset;
  const { mark, paint } = STATES[state];
  const fresh = freshness === "late" ? colour.red("late") : freshness;
  const share = `${partitions.current}/${partitions.total}`;
  if (!terminal) return [[key, state, fresh, String(rows), share, notes(asset).join("; ")]];
  const age = builtAt ? `${formatDuration(Math.max(0, Date.now() - Date.parse(builtAt)))} ago` : "";
  const [first = "", ...rest] = notes(asset);
  const main = [
    key,
    paint(`${mark} ${state}`),
    freshness === "none" ? "" : fresh,
    state === "missing" ? "" : formatCount(rows),
    partitions.total === 1 ? "" : share,
    age,
  ];
  return [[...main, first], ...rest.map((note) => [...main.map(() => ""), note])];
}

export function status(select: string[], flags: StatusFlags): ExitStatus {
  return withWorkspace(flags, async (workspace) => {
    const result = await workspace.status({ select, params: flags.param, observe: flags.observe });
    if (flags.json) {
      printJson(result);
      return 0;
    }
    const terminal = isTerminal(process.stdout);
    const columns = [
      { title: "ASSET" },
      { title: "STATE" },
      { title: "FRESH" },
      { title: "ROWS", alignRight: true },
      { title: "PARTS", alignRight: true },
      { title: "BUILT" },
      { title: "WHY" },
    ];
    const rows = result.assets.flatMap((asset) => cells(asset, terminal));
    // A terminal gets no heading over an empty column. A pipe always gets the same fields.
    const isShown = (_: unknown, index: number): boolean => !terminal || index < 2 || rows.some((row) => row[index]);
    const shownRows = rows.map((row) => row.filter(isShown));
    for (const line of tableLines(columns.filter(isShown), shownRows)) print(line);
    // A program that reads the lines gets the same six fields in each.
    for (const { key, rows, message } of result.undeclared ?? []) {
      const fields = [key, "undeclared", "none", rows ?? "", "0/0", message];
      print(terminal ? `${colour.yellow("warning")} ${message}` : fields.join("\t"));
    }
    const { checks = [] } = result;
    for (const line of checkLines(checks, terminal)) print(line);
    const command = colour.bold(advisedCommand("materialize", workspace.project.branch));
    const buildable = result.assets.filter(({ key }) => result.branch === undefined || !key.startsWith("output."));
    const upToDate = checks.some(({ state }) => state !== "current")
      ? `Every asset is current. To bring the checks up to date, run ${command}.`
      : `Everything ${buildable.length < result.assets.length ? "that a branch builds " : ""}is current.`;
    const behind = buildable.filter(({ state, freshness }) => state !== "current" || freshness === "late").length;
    if (terminal)
      print(
        behind === 0
          ? `\n${upToDate}`
          : `\n${behind} of ${counted(result.assets.length, "asset")} to bring up to date: run ${command}.`,
      );
    return 0;
  });
}
