import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import type { AssetDefinition } from "../../define/asset.js";
import { type Field, typeName } from "../../define/data-type.js";
import { prerequisites } from "../../define/graph.js";
import { assetLineage, knownColumns } from "../../lineage/asset-lineage.js";
import { idOf } from "../../lineage/outline.js";
import { packageRoot } from "../../package-root.js";
import type { Project } from "../../project/project.js";
import type { Role, Use } from "../../sql/trace.js";

const SPEC = "https://openlineage.io/spec";

export const EVENT_SCHEMA = `${SPEC}/2-0-2/OpenLineage.json#/$defs/RunEvent`;

const { version } = JSON.parse(readFileSync(join(packageRoot(), "package.json"), "utf8")) as { version: string };

export const PRODUCER = `pkg:npm/medallion@${version}`;

const FACET_VERSIONS = {
  ColumnLineageDatasetFacet: "1-2-0",
  ErrorMessageRunFacet: "1-0-1",
  JobTypeJobFacet: "2-0-3",
  OutputStatisticsOutputDatasetFacet: "1-0-2",
  ParentRunFacet: "1-1-0",
  SchemaDatasetFacet: "1-2-0",
} as const;

export function facet(kind: keyof typeof FACET_VERSIONS, members: object): object {
  const _schemaURL = `${SPEC}/facets/${FACET_VERSIONS[kind]}/${kind}.json#/$defs/${kind}`;
  return { _producer: PRODUCER, _schemaURL, ...members };
}

/** A facet of our own, for which the specification has only the general schema. */
export const runFacet = (members: object): object => ({
  _producer: PRODUCER,
  _schemaURL: EVENT_SCHEMA.replace("RunEvent", "RunFacet"),
  ...members,
});

/** A table by its place, as OpenLineage's conventions name it, so that Spark's events meet ours. */
export function datasetName(location: string): { namespace: string; name: string } {
  const [, scheme, authority = "", path = ""] = /^([a-z][a-z0-9+.-]+):\/\/([^/?#]*)\/*([^?#]*)/i.exec(location) ?? [];
  if (scheme === undefined) return { namespace: "file", name: location.replaceAll("\\", "/") };
  // Before the @, Azure has the container. Anywhere else it would be an account.
  const place = authority.replace(/^abfss?$|^wasbs?$/.test(scheme) ? /:.*(?=@)/ : /^.*@/, "");
  return { namespace: `${scheme}://${place}`, name: path.replace(/\/+$/, "") };
}

/** An output is named by where it writes, so that it meets the events of whatever reads it there. */
function nameOf(project: Project, asset: AssetDefinition): ReturnType<typeof datasetName> {
  const { root } = project;
  const place = asset.destination?.place?.({ root, partition: asset.partitions && { key: "{partition}" } });
  if (place === undefined) return datasetName(project.tableOf(asset).storage.location);
  return datasetName(place.includes("://") ? place : resolve(root, place));
}

const describeField = ({ name, type, description }: Field): object => ({
  name,
  type: type.kind === "struct" ? "struct" : typeName(type),
  description,
  fields: type.kind === "struct" ? type.fields.map(describeField) : undefined,
});

export async function datasetOf(project: Project, asset: AssetDefinition, facets: object = {}): Promise<object> {
  const fields = (await knownColumns(project, asset))?.map(describeField);
  return {
    ...nameOf(project, asset),
    facets: { schema: fields && facet("SchemaDatasetFacet", { fields }), ...facets },
  };
}

const TRANSFORMATIONS: Readonly<Record<Role, readonly [type: string, subtype: string]>> = {
  copy: ["DIRECT", "IDENTITY"],
  compute: ["DIRECT", "TRANSFORMATION"],
  aggregate: ["DIRECT", "AGGREGATION"],
  window: ["INDIRECT", "WINDOW"],
  filter: ["INDIRECT", "FILTER"],
  join: ["INDIRECT", "JOIN"],
  group: ["INDIRECT", "GROUP_BY"],
  sort: ["INDIRECT", "SORT"],
};

/** The facet has no way to say "unknown", so what is unknown is left out of it whole, and not shown in part. */
export async function columnLineageFacet(project: Project, asset: AssetDefinition): Promise<object | undefined> {
  const { columns, rows, unknown } = await assetLineage(project, asset);
  if (unknown) return undefined;
  const tables = [asset, ...prerequisites(asset)];
  const inputFieldsOf = (uses: readonly Use[]): object[] | undefined => {
    const fields = new Map<string, { field: string; transformations: object[] }>();
    for (const { origin, role } of uses) {
      if ("unknown" in origin) return undefined;
      const table = tables.find(({ key }) => key === origin.asset) as AssetDefinition;
      const id = idOf(origin);
      if (!fields.has(id)) fields.set(id, { ...nameOf(project, table), field: origin.column, transformations: [] });
      const [type, subtype] = TRANSFORMATIONS[role];
      fields.get(id)?.transformations.push({ type, subtype });
    }
    return [...fields.values()];
  };
  const fields = [...columns].flatMap(([name, uses]) => {
    const inputFields = inputFieldsOf(uses);
    return inputFields ? [[name, { inputFields }]] : [];
  });
  return facet("ColumnLineageDatasetFacet", { fields: Object.fromEntries(fields), dataset: inputFieldsOf(rows) });
}
