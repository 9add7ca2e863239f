import { LAYERS } from "../define/asset.js";
import type { UndeclaredTable } from "../plan/undeclared-table.js";
import type { Project } from "./project.js";
import { renamedTo } from "./renames.js";
import { tableRows } from "./table-scan.js";

function undeclared(key: string, rows: number | null): UndeclaredTable {
  const size =
    rows === null ? "cannot be read" : `holds ${rows.toLocaleString("en-US")} ${rows === 1 ? "row" : "rows"}`;
  const message = `${key} ${size}, and no asset declares it. If its asset has a new name, give that asset renamedFrom: "${key}".`;
  return { key, rows, message };
}

/** The keys of the folders in the three layers, of main and of the project's branch. */
export async function storedKeys(project: Project): Promise<string[]> {
  const keys = [...new Set([project.lake, project.writeRoot])].flatMap((root) =>
    LAYERS.map(async (layer) =>
      (await root.list(layer)).filter((name) => /^\w+$/.test(name)).map((name) => `${layer}.${name}`),
    ),
  );
  return [...new Set((await Promise.all(keys)).flat())].sort();
}

/** The tables that no asset declares, reads as external, or is about to take over. Only their own ledgers are read. */
export async function undeclaredTables(project: Project): Promise<UndeclaredTable[]> {
  const [graph, stored] = await Promise.all([project.graph(), storedKeys(project)]);
  const declared = new Set(
    graph.assets.flatMap(({ key }) => [key, project.renames.storedKey(key), project.mainRenames.storedKey(key)]),
  );
  for (const supplier of project.suppliers) for (const key of (await supplier.ownedKeys?.()) ?? []) declared.add(key);
  const externals = graph.assets.filter(({ body }) => body.kind === "external");
  const read = new Set(externals.map((asset) => project.tableOf(asset).storage.url));
  const found = stored
    .filter((key) => !declared.has(key) && !read.has(project.mainTable(key).storage.url))
    .map(async (key): Promise<UndeclaredTable[]> => {
      const table = project.table(key);
      try {
        const state = await table.refresh();
        const to = renamedTo(key, state);
        // What a rename has left behind is not a table, unless the move was cut short before anything arrived.
        if (!state || (to !== undefined && (await project.table(to).refresh()))) return [];
        return [undeclared(key, await tableRows(project, table, state))];
      } catch {
        // It may be another program's, and must not keep this project from working.
        return [undeclared(key, null)];
      }
    });
  return (await Promise.all(found)).flat();
}
