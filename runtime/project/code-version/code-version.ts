import type { AssetDefinition, Body, CheckDefinition } from "../../define/asset.js";
import { slotName } from "../../define/data-type.js";
import { digest, stableJson } from "../../define/digest.js";
import { infersColumns } from "../../define/inferred.js";
import type { Macro } from "../../define/macro-statements.js";
import { Macros } from "../../define/macros.js";
import { isPythonFile } from "../../define/python-file.js";
import { type EngineName, sqlTokens } from "../../define/sql-tokens.js";
import type { CodeVersion } from "../../ledger/ledger.js";
import { rulesDigest, rulesOf } from "../../ledger/rules.js";
import { readPythonCode } from "../python/read-code.js";
import { type BodyVersion, runBodyVersion } from "./body-version.js";

/** Words whose case never matters, and whose meaning changes between quotes. Ledgers depend on this very list. */
const KEYWORDS = new Set(
  `all and anti any array as asc asof between by case cast cross current_catalog current_date current_role current_schema
   current_time current_timestamp current_user default desc distinct else end except exclude exists false filter from full
   group having ilike in inner intersect interval is join lateral left like limit localtime localtimestamp natural not null
   nulls offset on or order outer over partition pivot positional qualify recursive replace right select semi session_user
   then true union unpivot user using values when where window with`.split(/\s+/),
);

export function sqlOutline(sql: string, engine: EngineName): string[] {
  const outline = sqlTokens(sql, engine).map(({ kind, text }, index, tokens) => {
    if (kind === "string" && /^"[^"'\\]*"$/.test(text)) return `'${text.slice(1, -1)}'`;
    if (kind === "word" && KEYWORDS.has(text.toLowerCase())) return text.toLowerCase();
    const bare = kind === "identifier" ? text.slice(1, -1) : text;
    const isPlainName =
      (kind === "word" || kind === "identifier") && /^[A-Za-z_]\w*$/.test(bare) && !KEYWORDS.has(bare.toLowerCase());
    if (!isPlainName) return text;
    return tokens[index + 1]?.text === "(" ? bare.toLowerCase() : bare;
  });
  // The same words can give other rows on another engine.
  return engine === "spark" ? ["-- spark", ...outline] : outline;
}

/** `since` decides what the body fetches, so an edit to it counts as one to the body. */
function withSince(version: BodyVersion, { since }: AssetDefinition): BodyVersion {
  return since ? { ...version, body: digest(stableJson([version.body, since])), formerBodies: [] } : version;
}

/** What an output writes rests on its destination too, and on the order of its columns, which a table ignores. */
function withDestination(version: BodyVersion, asset: AssetDefinition): BodyVersion {
  if (!asset.destination) return version;
  const order = infersColumns(asset) ? [] : asset.columns.map(({ name }) => name);
  return { body: digest(stableJson([version.body, asset.destination["~destination"], order])) };
}

function bodyVersion(asset: AssetDefinition, body: Body): BodyVersion {
  switch (body.kind) {
    case "sql":
      return { body: digest(JSON.stringify(sqlOutline(body.hashed ?? body.text, asset.engine))) };
    case "run": {
      if (!isPythonFile(body.run)) return withSince(runBodyVersion(asset, body.run), asset);
      const { hash, unfollowed } = body.code ?? readPythonCode(body.run);
      return withSince({ body: hash, unfollowed }, asset);
    }
    case "from":
      return { body: digest(stableJson(body.connector["~connector"])) };
    case "external":
      return { body: "external" };
  }
}

function checkOutline(check: CheckDefinition, engine: EngineName): object {
  if ("sql" in check) return { ...check, sql: sqlOutline(check.sql, engine) };
  if (check.kind !== "oneOf") return check;
  const values = check.values.map((value) => (value instanceof Date ? value.toISOString() : String(value)));
  return { ...check, values: [...new Set(values)].sort() };
}

const byName = <T extends { readonly name: string }>(items: readonly T[]): T[] =>
  items.toSorted((a, b) => (a.name < b.name ? -1 : 1));

/** Remembered for each declaration: its files may change later, while this process goes on running what it loaded. */
const bodyVersions = new WeakMap<Body, BodyVersion>();

export function bodyVersionOf(asset: AssetDefinition): BodyVersion {
  const version = bodyVersions.get(asset.body) ?? withDestination(bodyVersion(asset, asset.body), asset);
  bodyVersions.set(asset.body, version);
  return version;
}

/** A hash of SQL, with the macros that the SQL calls. Without any it stays as it is. */
export function withMacros(hash: string, macros: readonly Macro[]): string {
  if (macros.length === 0) return hash;
  return digest(JSON.stringify([hash, ...macros.map(({ definition }) => sqlOutline(definition, "duckdb"))]));
}

export function codeVersion(asset: AssetDefinition, timezone: string, macros = new Macros()): CodeVersion {
  const called = macros.of(asset);
  const { body, formerBodies } = bodyVersionOf(asset);
  const { onInvalid, maxQuarantined } = asset;
  const checks = byName(asset.checks).map((check) => checkOutline(check, asset.engine));
  const rules = rulesOf(asset, timezone);
  const columns = byName(asset.columns);
  // An external table has no ledger of ours, so what it is declared to show counts for its readers.
  const shown = asset.inputs
    .filter(({ asset: input }) => input.body.kind === "external" && input.tableColumns)
    .map(
      ({ alias, asset: input }) =>
        `${alias}(${byName(input.columns).map((column) => `${column.name}:${slotName(column)}`)})`,
    );
  const withShown = (hash: string): string => (shown.length === 0 ? hash : digest(`${hash} ${shown.sort()}`));
  return {
    body: withMacros(withShown(body), called.body),
    ...(formerBodies && { formerBodies: formerBodies.map(withShown) }),
    columns: Object.fromEntries(columns.map((column) => [column.name, slotName(column)])),
    volatile: columns.filter((column) => column.volatile).map(({ name }) => name),
    checks: withMacros(digest(stableJson({ checks, onInvalid, maxQuarantined })), called.checks),
    rules: rulesDigest(rules),
    declared: rules,
    version: asset.version ?? null,
  };
}

const ids = new WeakMap<CodeVersion, string>();

/** The rules count by their digest alone, so a code has the id that every release has given it. */
export function codeId(code: CodeVersion): string {
  const { declared: _, ...hashed } = code;
  const id = ids.get(code) ?? digest(stableJson(hashed)).slice(0, 12);
  ids.set(code, id);
  return id;
}
