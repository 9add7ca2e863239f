import { join } from "node:path";
import { type Asset, type AssetDefinition, definitionOf, type Layer } from "../../define/asset.js";
import { type CrossCheck, defineCrossCheck } from "../../define/cross-checks.js";
import type { Field } from "../../define/data-type.js";
import { bronze, gold, silver } from "../../define/declare.js";
import { isOneExpression } from "../../define/sql-tokens.js";
import { MedallionError, messageOf, toMedallionError } from "../../errors.js";
import type { DbtProject, Note, TableNode, Test } from "../manifest/nodes.js";
import { assetNames, checkNames } from "./names.js";
import { isUnmappedSource, mappingAdvice, place } from "./placement.js";
import { aliasesFor, fromRoot } from "./render.js";
import { snapshotWrite, withUncompared } from "./snapshots.js";
import { sourceKey, type Tables } from "./tables.js";
import { checksOf } from "./tests.js";

/** What a dbt project gives. */
export interface Declared {
  readonly assets: readonly AssetDefinition[];
  readonly checks: readonly CrossCheck[];
  /** By the id of each node that has an asset. */
  readonly keys: ReadonlyMap<string, string>;
  readonly notes: readonly Note[];
}

const DECLARE = { bronze, silver, gold } as Record<Layer, unknown> as Record<
  Layer,
  (name: string, options: object) => Asset
>;

/** Why a node can give no rows. It still has an asset, which `check` and every run report, with all below it. */
function problemOf(tables: Tables, node: TableNode, sql: string | undefined): MedallionError | undefined {
  const file = fromRoot(tables.setting, node.file);
  const unreadable = node.kind === "seed" && tables.seedShape(node)?.problem;
  if (unreadable) return new MedallionError("FILE_INVALID", `${file} cannot be read: ${unreadable}`);
  if (node.kind === "source" && isUnmappedSource(tables, node)) {
    const seed = node.disabledSeed && ` Or enable the seed ${node.disabledSeed}, which has its name; dbt() takes vars.`;
    return new MedallionError(
      "DEFINITION_INVALID",
      `${file}: the source ${sourceKey(node)} names no file. ${mappingAdvice(node)}${seed ?? ""}`,
    );
  }
  if (isOneExpression(sql ?? "")) return undefined;
  return new MedallionError(
    "SQL_INVALID",
    `${file} has to compile to one query, with its parentheses and quotes closed.`,
  );
}

/** Adds what no declaration of a user's can say. */
function refined(
  folder: string,
  asset: AssetDefinition,
  node: TableNode,
  problem: MedallionError | undefined,
): AssetDefinition {
  const { body, shapeFor } = asset;
  const descriptions = new Map(Object.entries(node.columnDescriptions));
  const shape = (given: readonly Field[]) => {
    if (problem) throw problem;
    const columns = given.map((column) => {
      const description = descriptions.get(column.name.toLowerCase());
      return description === undefined ? column : { ...column, description };
    });
    const shapeOf = shapeFor as NonNullable<typeof shapeFor>;
    return shapeOf(node.kind === "snapshot" ? withUncompared(node, columns) : columns);
  };
  const stamps = "stamps" in node ? node.stamps : [];
  const hashed =
    body.kind === "sql" && stamps.length > 0 && stamps.reduce((text, stamp) => text.replaceAll(stamp, ""), body.text);
  return Object.freeze({
    ...asset,
    shapeFor: shape,
    ...(hashed && { body: { ...body, hashed } }),
    ...(node.file.endsWith(".sql") && { compiledFrom: join(folder, node.file) }),
  });
}

export function declareProject(tables: Tables, project: DbtProject): Declared {
  tables.expectKnownOptions();
  const { layers, testsOf, acrossTables, leftOut } = place(tables, project.tests);
  const { prefix = "" } = tables.setting.options;
  const own = [...layers.keys()].filter((node) => !tables.mapped(node));
  const names = assetNames(own, (node) => layers.get(node) as Layer, prefix);
  const testNames = checkNames(project.tests);
  const assets = new Map<TableNode, AssetDefinition>();
  const depsOf = (nodes: readonly TableNode[], aliases: ReadonlyMap<string, string>) =>
    Object.fromEntries(nodes.map((node) => [aliases.get(node.id), tables.mapped(node) ?? assets.get(node)]));

  const checksOn = (node: TableNode, test: Test, aliases: ReadonlyMap<string, string>) => {
    const hidesStaged = test.sql.ctes.includes("staged");
    const sql = tables.render(test.sql, new Map([...aliases, [node.id, hidesStaged ? "dbt_staged" : "staged"]]));
    const whole = hidesStaged ? `with dbt_staged as (from staged) from (\n${sql}\n)` : sql;
    return checksOf(test, testNames.get(test) as string, whole).map(({ name, ...check }) => [name, check]);
  };

  const declare = (node: TableNode): AssetDefinition => {
    const tests = testsOf.get(node) ?? [];
    const read = tables
      .holders([...node.parents, ...tests.flatMap(({ parents }) => parents)])
      .filter((each) => each !== node);
    const aliases = aliasesFor(read, [tables.templateOf(node) ?? [], tests.map(({ sql }) => sql)].flat());
    const sql = tables.sqlOf(node, aliases);
    const problem = problemOf(tables, node, sql);
    const asset = DECLARE[layers.get(node) as Layer](names.get(node) as string, {
      description: node.description,
      group: node.group,
      tags: node.tags,
      deps: depsOf(read, aliases),
      sql: problem ? "select 1 as missing" : sql,
      ...(node.kind === "snapshot" && { write: snapshotWrite(node) }),
      checks: Object.fromEntries(tests.flatMap((test) => checksOn(node, test, aliases))),
    });
    return refined(tables.setting.folder, definitionOf(asset, node.name), node, problem);
  };
  const inFile = <T>({ file }: { readonly file: string }, work: () => T): T => {
    try {
      return work();
    } catch (error) {
      const { code } = toMedallionError(error, "DEFINITION_INVALID");
      const advice = code === "LAYER_ORDER" ? " dbt()'s option layers sets a model's layer." : "";
      throw new MedallionError(code, `${fromRoot(tables.setting, file)}: ${messageOf(error)}${advice}`);
    }
  };
  for (const node of own)
    assets.set(
      node,
      inFile(node, () => declare(node)),
    );

  const checks = acrossTables.flatMap((test) => {
    const read = tables.holders(test.parents);
    const aliases = aliasesFor(read, [test.sql]);
    return checksOf(test, prefix + testNames.get(test), tables.render(test.sql, aliases)).map(({ name, ...check }) =>
      inFile(test, () => defineCrossCheck(name, { ...check, deps: depsOf(read, aliases) })),
    );
  });
  const renamed = [...assets].flatMap(([{ id, kind, name, file }, asset]): Note[] =>
    asset.name === prefix + name
      ? []
      : [
          {
            file,
            node: id,
            message: `the ${kind} ${name} is ${asset.key} here, since its own name is taken or not allowed.`,
          },
        ],
  );
  return {
    assets: [...assets.values()],
    checks,
    keys: new Map([...assets].map(([{ id }, { key }]) => [id, key])),
    notes: [...project.notes, ...leftOut, ...renamed],
  };
}
