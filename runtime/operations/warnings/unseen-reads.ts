import { type AssetDefinition, keepsBuiltRows } from "../../define/asset.js";
import type { Project } from "../../project/project.js";
import { sqlReadsOf } from "../../project/sql-reads.js";

function adviceFor(asset: AssetDefinition, kinds: ReadonlySet<string>): string[] {
  const followsDate = asset.engine !== "spark" && asset.write.mode === "overwrite" && !keepsBuiltRows(asset);
  return [
    ...(kinds.has("unseen") ? ["To have a file observed, write its path out, or load it with files()."] : []),
    ...(kinds.has("time") && followsDate
      ? ["If the day is enough, write current_date, which makes it stale each day."]
      : []),
    ...(kinds.has("time") || kinds.has("random") || kinds.has("date")
      ? ["If the value only stamps the rows, declare its column .volatile()."]
      : []),
  ];
}

/** Warns of SQL that reads what can change while the asset is shown as current. */
export async function unseenReadWarnings(project: Project, asset: AssetDefinition): Promise<string[]> {
  const { unseen } = await sqlReadsOf(project, asset);
  if (unseen.length === 0) return [];
  const { body, checks } = await project.sqlAnswers.readsOf(asset);
  const reads = [...body, ...Object.values(checks).flat()].filter(({ name }) => unseen.includes(name));
  const isBuiltOnce = asset.write.mode === "ignore" || asset.write.mode === "error";
  const sentences = [
    `its SQL reads ${unseen.join(" and ")}, which can change while it is shown as current.`,
    ...(isBuiltOnce ? [] : ["--refresh runs it again, and so does a freshness when it turns late."]),
    ...adviceFor(asset, new Set(reads.map(({ kind }) => kind))),
  ];
  return [sentences.join(" ")];
}
