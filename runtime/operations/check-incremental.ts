import { type AssetDefinition, isDerivedBySql } from "../define/asset.js";
import type { Session } from "../engines/duckdb/engine.js";
import { MedallionError } from "../errors.js";
import { readState } from "../project/partition-keys.js";
import type { Project } from "../project/project.js";
import { undeclaredColumnsOf } from "../project/table-scan.js";
import { type Abilities, abilitiesOf } from "../step/incremental/abilities.js";
import type { InputShape } from "../step/incremental/query-facts.js";

/** For an asset whose SQL binds. Undefined where the question does not arise, or an input's columns are not known yet. */
export async function checkIncremental(
  project: Project,
  session: Session,
  asset: AssetDefinition,
): Promise<Abilities | undefined> {
  if (!isDerivedBySql(asset) && asset.incremental !== "require") return undefined;
  const inputs: InputShape[] = [];
  for (const input of asset.inputs) {
    const state = input.asset.tableColumns ? undefined : (await readState(project, input.asset)).state;
    const columns = input.asset.tableColumns ?? (state && undeclaredColumnsOf(project.tableOf(input.asset), state));
    if (!columns) return undefined;
    inputs.push({ input, columns });
  }
  return abilitiesOf({ project, asset, partition: undefined, request: { params: {} }, tables: [], session }, inputs);
}

export function unmetRequirement({ incremental }: AssetDefinition, abilities: Abilities | undefined): MedallionError[] {
  if (incremental !== "require" || abilities?.whyFull === undefined) return [];
  const message = `it has incremental: "require", but can only be built in full. ${abilities.whyFull} Change that, or leave incremental out.`;
  return [new MedallionError("DEFINITION_INVALID", message)];
}
