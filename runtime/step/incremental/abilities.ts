import { sqlReadsOf } from "../../project/sql-reads.js";
import { type Method, methodsFor, whyNoMethod } from "../../sql/refresh/methods.js";
import type { SqlScope } from "../asset-sql.js";
import { declaredObstacle, unseenObstacle } from "./obstacles.js";
import { type InputShape, queryFactsOf } from "./query-facts.js";

/** How an asset can follow a change of its inputs. */
export interface Abilities {
  /** By dependency, the cheapest first. `append` and `fold` follow only added rows, and `key` any change. */
  readonly methods: Readonly<Record<string, readonly Method["kind"][]>>;
  /** Set if it has no method at all. */
  readonly whyFull?: string;
}

/** It binds the query, and reads no rows. */
export async function abilitiesOf(scope: SqlScope, inputs: readonly InputShape[]): Promise<Abilities> {
  const { project, asset } = scope;
  const declared = declaredObstacle(asset) ?? unseenObstacle(await sqlReadsOf(project, asset));
  if (declared !== undefined) return { methods: {}, whyFull: declared };
  const { body, obstacle } = await queryFactsOf(scope, inputs);
  if (obstacle !== undefined || "obstacle" in body) return { methods: {}, whyFull: obstacle ?? "" };
  const aliases = [...body.reads.keys()];
  if (aliases.length === 0) return { methods: {}, whyFull: "Its query reads none of its dependencies." };
  const methods = aliases.map((alias) => [alias, methodsFor(body, [alias], true, []).map(({ kind }) => kind)] as const);
  if (methods.some(([, kinds]) => kinds.length > 0)) return { methods: Object.fromEntries(methods) };
  return { methods: {}, whyFull: `Its query ${whyNoMethod(body, aliases)}.` };
}
