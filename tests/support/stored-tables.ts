import { columnsOf } from "../../runtime/delta/table-state.js";
import { Project } from "../../runtime/project/project.js";
import { scanTable } from "../../runtime/project/table-scan.js";

/** Reads a lake's tables under the columns that they are stored with, whatever is declared. */
export function storedTables(lake, branch?) {
  const project = new Project({ assets: [], lake }, { branch });
  const known = new WeakMap();

  async function contentsOf(table) {
    const state = await table.refresh();
    if (!state) return undefined;
    if (!known.has(state)) {
      const { sql } = await scanTable(project, table, state);
      const rows = await project.engine.use((session) => session.all(sql));
      known.set(state, { version: state.version, columns: columnsOf(state), rows });
    }
    return known.get(state);
  }

  /** Undefined if there is no such table. */
  async function read(layer, name) {
    const key = `${layer}.${name}`;
    const table = project.table(key);
    const contents = await contentsOf(table);
    if (!contents) return undefined;
    const quarantine = await contentsOf(project.quarantineOf({ key, layer, name }, await table.refresh()));
    return { ...contents, name, quarantined: quarantine?.rows ?? [] };
  }

  const version = async (layer, name) => (await project.table(`${layer}.${name}`).refresh())?.version;

  return { read, version, close: () => project.close() };
}
