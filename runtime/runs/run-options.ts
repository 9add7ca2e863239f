import type { UpkeepTask } from "../define/operations.js";
import { expectOptions, expectType, isRecord, refuse } from "../define/validation.js";
import { MedallionError, messageOf } from "../errors.js";
import type { PartitionSelection } from "../plan/partition-filter.js";
import { type Selection, selectionTerms } from "../plan/selection.js";

export interface StatusOptions {
  /** As `"group:taxi"` or `["+gold.sales", "tag:pii"]`. By default everything. */
  readonly select?: Selection;
  /** Overrides for this call, as values or as the text that a command line would give. */
  readonly params?: Readonly<Record<string, unknown>> | undefined;
  /** False takes the sources to be unchanged, without asking them. That is the default on a branch. */
  readonly observe?: boolean | undefined;
}

export interface RunOptions extends StatusOptions {
  /** Fetches the selection's sources again: of a partitioned one, the newest partition (every key of `values()`), or those in `partitions`. */
  readonly refresh?: boolean | undefined;
  /** Rebuilds the selection though it is current. */
  readonly force?: boolean | undefined;
  /** Rebuilds the selection, discarding the rows that it has accumulated. `select` may be left out, but not empty. */
  readonly fromScratch?: boolean | undefined;
  /** Makes an edit that was refused with `ROWS_AT_RISK`, and keeps all the rows that can be kept. It needs `select`. */
  readonly acceptLoss?: boolean | undefined;
  /** Runs bodies from the start, though they have checkpoints. */
  readonly restart?: boolean | undefined;
  /** As `"2023-01..2023-03,2023-05"`. */
  readonly partitions?: PartitionSelection;
}

/** What a run was asked for, as its record has it. One with `upkeep` does that to the selection, and has no steps. */
export interface RecordedOptions extends RunOptions {
  readonly upkeep?: readonly UpkeepTask[] | undefined;
  /** The branch whose rows it published. Its steps ran there. */
  readonly promote?: string | undefined;
}

const FLAGS = ["observe", "refresh", "force", "fromScratch", "acceptLoss", "restart"] as const;

/** An empty selection is often a variable that was not set, so it never stands for everything where rows can be lost. */
function expectSelectionForLoss({ select, fromScratch, acceptLoss }: RunOptions): void {
  if (selectionTerms(select).length > 0) return;
  if (acceptLoss) refuse("--accept-loss needs a selection. Name the assets that may lose rows.");
  if (fromScratch && select !== undefined)
    refuse('--from-scratch was given an empty selection. Name the assets whose rows to discard, or "*" for all.');
}

/** A misspelt `select` would otherwise mean everything. */
export function validateRunOptions(options: RunOptions): void {
  try {
    expectOptions(options, ["select", "params", "partitions", ...FLAGS], "The call");
    for (const flag of FLAGS) expectType(options[flag], "boolean", flag);
    for (const name of ["select", "partitions"] as const) {
      if ([options[name] ?? []].flat().some((item) => typeof item !== "string"))
        refuse(`${name} has to be a string, or an array of strings.`);
    }
    if (options.params !== undefined && !isRecord(options.params)) refuse("params has to be an object.");
    expectSelectionForLoss(options);
  } catch (error) {
    throw new MedallionError("USAGE", messageOf(error));
  }
}
