import type { Write } from "../define/asset.js";
import type { RowWork } from "../delta/table-rules.js";
import { expectConstraints } from "./broken-constraints.js";
import { writeChangeData } from "./change-data.js";
import type { Project } from "./project.js";

/** Lends a table the project's engine. `writeOf` gives the write mode of the table's asset, if it has one. */
export function rowWorkFor(project: Project, writeOf: () => Write | undefined): RowWork {
  return {
    expectConstraints: (table, metaData, files) => expectConstraints(project, table, metaData, files),
    writeChangeData: (table, state, change) => writeChangeData(project, table, state, change, writeOf()),
  };
}
