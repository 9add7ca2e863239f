import { type AssetDefinition, readsAdded } from "../../define/asset.js";
import { looksInSelf } from "../../define/checks.js";
import { readsEarlier } from "../../define/earlier.js";
import type { SqlReads } from "../../plan/sql-reads.js";
import { codeId } from "../../project/code-version/code-version.js";
import { sqlNamesSelf } from "../asset-sql.js";
import type { Decision } from "../decide.js";
import type { Step } from "../step-types.js";

/** Stops an incremental refresh, which a full build then replaces. The message is the step's `whyFull`. */
export class MustBuildInFull extends Error {}

/** Why no step of the asset can be incremental, whatever its query is. */
export function declaredObstacle(asset: AssetDefinition): string | undefined {
  if (asset.body.kind !== "sql") return "Its body is not SQL.";
  if (asset.write.mode !== "overwrite") return `Its write mode is ${asset.write.mode}, and not overwrite.`;
  if (asset.inputs.length === 0) return "It has no dependencies.";
  if (asset.incremental === false) return "It is declared with incremental: false.";
  if (asset.engine === "spark") return "It runs on Spark.";
  // Its text changes with each compile, and its code version does not.
  if (asset.body.hashed !== undefined) return "Its SQL holds the time or the id of dbt's compile.";
  if (readsAdded(asset)) return "It reads added().";
  if (readsEarlier(asset)) return "It reads earlier.";
  if (sqlNamesSelf(asset) || asset.checks.some(looksInSelf)) return "It reads self.";
  return undefined;
}

export function unseenObstacle({ unseen }: SqlReads): string | undefined {
  return unseen.length > 0 ? `Its SQL reads ${unseen.join(" and ")}, which can change at any time.` : undefined;
}

/** Why the stored rows cannot be taken for what today's code gives from the inputs that were read. */
export function stepObstacle(step: Step, { causes = [] }: Decision, discards: boolean): string | undefined {
  const { project, asset, request, record, basis } = step;
  const { entry, foreignVersion } = record ?? {};
  if (!entry) return "It is the first build.";
  if (request.force) return "The build was forced.";
  // The refresh itself may be what broke it.
  if (request.isAfterRestart) return "DuckDB had to be restarted during the step.";
  const other = causes.find(({ kind }) => kind !== "data" && kind !== "upstream");
  if (other) return `More than its inputs changed: ${other.text.replace("{keys}", "some partitions")}.`;
  if (discards) return "Its columns changed.";
  if (foreignVersion !== undefined) return "Another writer changed its rows.";
  if (entry.code !== codeId(project.codeOf(asset)) || entry.olderCode || entry.carried)
    return "Its rows were made by other code.";
  if (entry.day !== basis.day || entry.files !== basis.files) return "What its SQL reads outside the lake changed.";
  return entry.seen ? undefined : "Its last build kept no record of the files that it read.";
}
