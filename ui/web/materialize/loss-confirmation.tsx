import type { ReactNode } from "react";
import type { PlanView, RunRequest } from "../../api/index.js";
import { plural } from "../format/values.js";

const MOST_NAMED = 3;

/** What has to be agreed to before the plan is run. Undefined if it loses no rows. */
export function lossIn({ assets }: PlanView, { fromScratch }: RunRequest): string | undefined {
  const losing = assets.filter(({ discardedRows }) => discardedRows > 0);
  if (losing.length === 0) return undefined;
  const rows = losing.reduce((sum, { discardedRows }) => sum + discardedRows, 0);
  const names =
    losing.length > MOST_NAMED ? plural(losing.length, "table") : losing.map(({ asset }) => asset).join(", ");
  const stake = `${plural(rows, "stored row")} of ${names}`;
  return fromScratch ? `Discard ${stake}` : `Make the edit, though it puts ${stake} at risk`;
}

export function LossConfirmation(props: { loss: string; agreed: boolean; onChange(agreed: boolean): void }): ReactNode {
  return (
    <label className="choice plan-loss" data-tone="bad">
      <input type="checkbox" checked={props.agreed} onChange={({ target }) => props.onChange(target.checked)} />
      <span>
        {props.loss}
        <span className="hint">Rows that a source no longer has will not come back.</span>
      </span>
    </label>
  );
}
