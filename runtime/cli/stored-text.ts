// What edits and steps do to stored rows, in words.
import type { Plan } from "../api/workspace.js";
import { colour, counted, printable } from "./terminal.js";

type Step = Plan["steps"][number];
type Edit = NonNullable<Plan["edits"]>[number];

const ACTIONS = {
  keep: { verb: "keeps", paint: colour.dim },
  migrate: { verb: "migrates", paint: colour.cyan },
  replace: { verb: "replaces", paint: colour.dim },
  discard: { verb: "discards", paint: colour.red },
  refuse: { verb: "refused, to protect", paint: colour.red },
} as const;

const RESULTS = { keep: colour.dim, run: colour.dim, migrate: colour.cyan, refuse: colour.red } as const;

export const storedRows = (steps: readonly Step[]): number => steps.reduce((sum, { stored }) => sum + stored.rows, 0);

/** For steps with the same action. Empty where they have no stored rows. */
export function storedText(steps: readonly [Step, ...Step[]]): string {
  const [{ action }, rows] = [steps[0].stored, storedRows(steps)];
  const { verb, paint } = ACTIONS[action];
  return rows === 0 && action !== "refuse" ? "" : paint(`${verb} ${counted(rows, "row")}`);
}

export const editResult = ({ result }: Pick<Edit, "result">): string => RESULTS[result](`edit (${result})`);

export const editText = (edit: Omit<Edit, "asset">): string => `${editResult(edit)}: ${printable(edit.message)}`;

export const editLine = (edit: Edit): string => `${edit.asset}: ${editText(edit)}`;
