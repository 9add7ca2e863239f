import { queryColumns } from "../operations/query-columns.js";
import { columnsOption, listedColumns } from "./column-text.js";
import type { ExitStatus, GlobalFlags } from "./flags.js";
import { openProject } from "./open-workspace.js";
import { print, printJson } from "./terminal.js";

/** Prints the option `columns` that makes a contract of what an asset's query gives now. */
export async function inferAsset(key: string, flags: GlobalFlags): ExitStatus {
  const project = await openProject(flags);
  try {
    const asset = (await project.graph()).get(key);
    const columns = await queryColumns(project, asset);
    const declaration = columnsOption(columns).join("\n");
    if (flags.json) {
      printJson({ asset: asset.key, columns: listedColumns(columns), declaration });
    } else {
      print(declaration);
      process.stderr.write(
        `Put this in ${asset.key}, and take .nullable() off the columns that always have a value.\n`,
      );
    }
    return 0;
  } finally {
    await project.close();
  }
}
