import { type Manifest, type ManifestEntry, type ManifestNode, OTHER_KINDS } from "./manifest.js";
import type { Note } from "./nodes.js";

const PLAIN = ["view", "table", "incremental", "ephemeral", "seed", "snapshot", "test"];

/** The settings of a node that have no effect here. */
function lostSettings({ config, freshness, resource_type }: ManifestNode): string[] {
  const { materialized = "table" } = config;
  const lost: [unknown, string][] = [
    [config["pre-hook"]?.length, "its pre-hook is not run"],
    [config["post-hook"]?.length, "its post-hook is not run"],
    [config.sql_header, "its sql_header is not run. The config's macros can hold a CREATE MACRO"],
    [Object.keys(config.grants ?? {}).length, "its grants are not applied"],
    [config.contract?.enforced, "its contract is not enforced"],
    [config.store_failures, "its failures are kept with the run, and in no table"],
    [freshness?.warn_after?.count ?? freshness?.error_after?.count, "its freshness is not judged"],
    [!PLAIN.includes(materialized), `it becomes a table, and what "${materialized}" does besides is not done`],
    [
      materialized === "incremental" && config.full_refresh === false,
      "it is built from its full SQL despite full_refresh: false, so it keeps no row that its inputs have lost",
    ],
    [config.hard_deletes === "new_record", "a deleted row is closed, and gets no new record and no dbt_is_deleted"],
    [
      resource_type === "snapshot" && !["timestamp", "check"].includes(config.strategy ?? ""),
      `a change in any column makes a version, since the strategy "${config.strategy}" is not known`,
    ],
  ];
  return lost.flatMap(([applies, message]) => (applies ? message : []));
}

/** All that the project declares and that does not become part of an asset. */
export function notCarried(manifest: Manifest, fileOf: (entry: ManifestEntry) => string): Note[] {
  const notes: Note[] = [];
  for (const node of [...Object.values(manifest.nodes), ...Object.values(manifest.sources)]) {
    const { resource_type: kind, name, unique_id: id } = node;
    const file = fileOf(node);
    if (kind === "operation") notes.push({ file, message: `the hook ${name} is not run.` });
    else if (kind === "analysis") notes.push({ file, message: `the analysis ${name} is not carried over.` });
    else for (const lost of lostSettings(node)) notes.push({ file, node: id, message: `${kind} ${name}: ${lost}.` });
  }
  for (const [member, words] of Object.entries(OTHER_KINDS))
    for (const entry of Object.values(manifest[member as keyof typeof OTHER_KINDS] ?? {}))
      notes.push({ file: fileOf(entry), message: `the ${words} ${entry.name} is not carried over.` });
  return notes;
}
