// Declarations that are put together by a user's own functions.
import { type Asset, bronze, type Column, files, silver, t } from "medallion";

const columns = { id: t.int() };
const sql = "select 1 as id";
const run = () => [{ id: 1 }];
declare const either: { sql: string; run?: undefined } | { run: typeof run; sql?: undefined };
declare const oneOf: { sql: string } | { run: typeof run };
declare const options: Parameters<typeof bronze>[1];
declare const args: Parameters<typeof bronze>;
const anything = JSON.parse("{}");

bronze("a", { columns, ...either });
bronze("a", { columns, ...oneOf });
bronze("a", { columns, ...(Math.random() > 0.5 ? { sql } : { from: files("a.csv") }) });
bronze("a", { columns, sql, run: undefined });
bronze("a", { sql, run: anything, from: anything });
bronze("a", anything);
bronze("a", { ...anything, columns });
bronze("a", options);
bronze("a", {} as never);
bronze(...args);
bronze<typeof columns>("a", { columns, sql });
"a" satisfies Parameters<typeof bronze>[0];

export const withColumns = <C extends Record<string, Column>>(name: string, given: C) =>
  bronze(name, { columns: given, sql });
export const withSql = <Sql extends string>(name: string, text: Sql) => bronze(name, { sql: text });
export const withOptions = <O extends { sql: string }>(name: string, given: O) => bronze(name, given);
export const withSpread = <O extends { owner: string }>(name: string, given: O) => bronze(name, { ...given, sql });
export const withRun = <Run extends typeof run>(name: string, given: Run) => bronze(name, { columns, run: given });
export const withName = <Name extends string>(name: Name, raw: Asset) => silver(name, { deps: { raw }, sql });
export const withNoRun = <C extends Record<string, Column>>(name: string, given: C) =>
  bronze(name, { columns: given, sql, run: undefined });
export const withDeps = (name: string, deps?: Record<string, Asset>) => silver(name, { deps, sql });
export const withLayer = (layer: Asset) => silver("a", { deps: { layer }, sql });
silver("a", { deps: anything, sql });
silver("a", { deps: {}, sql });
silver("a", { deps: anything, sql, checks: { known: { references: { column: "id", in: "raw", key: "id" } } } });
