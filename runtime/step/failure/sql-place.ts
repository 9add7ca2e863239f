import { readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type { AssetDefinition } from "../../define/asset.js";
import { sqlTextsOf } from "../../define/params.js";
import type { SqlPosition } from "../../define/sql-origins.js";
import { positionIn, positionsOf, sqlOrigins } from "../../define/sql-origins.js";
import { MacroError } from "../../engines/duckdb/created-macros.js";
import { OPEN_PIVOT } from "../../engines/duckdb/open-pivot.js";
import { messageOf } from "../../errors.js";
import { isLocalFile } from "../../project/code-version/local-files.js";
import { declarationOf, lineAt } from "../../project/declaration.js";
import { chainOf } from "./causes.js";
import { excerptOf } from "./excerpt.js";
import { offsetInSql, openPivotIn } from "./sql-offset.js";

export interface Place {
  readonly path?: string | undefined;
  readonly line: number;
  readonly excerpt: string | undefined;
}

const lineStart = (text: string, offset: number): number => text.slice(0, offset).lastIndexOf("\n") + 1;

function placeIn(text: string, offset: number): Place {
  const line = lineAt(text, offset);
  return { line, excerpt: excerptOf(text, line, offset - lineStart(text, offset)) };
}

/** The files that declare an asset, and the `.sql` files that they name. */
function filesOf({ origin, compiledFrom }: AssetDefinition, root: string): { path: string; text: string }[] {
  const read = (path: string) => ({ path, text: readFileSync(path, "utf8").replaceAll("\r\n", "\n") });
  const scripts = origin.files.filter(isLocalFile).map(read);
  const named = scripts.flatMap(({ path, text }) =>
    [...text.matchAll(/["'`]([^"'`\n]+\.sql)["'`]/g)].flatMap(([, name = ""]) => [
      resolve(dirname(path), name),
      resolve(root, name),
    ]),
  );
  return [...(compiledFrom ? [read(compiledFrom)] : scripts), ...named.filter(isLocalFile).map(read)];
}

function placeInSqlFile({ path, text, line, column }: SqlPosition): Place {
  return { path, line, excerpt: `Line ${line}, column ${column}:\n${excerptOf(text, line, column - 1) ?? ""}` };
}

function placeInMacro({ macro, cause }: MacroError): Place | undefined {
  const origin = sqlOrigins().find(({ text }) => text?.includes(macro.statement));
  if (!origin?.text) return undefined;
  const offset = offsetInSql(messageOf(cause), macro.definition)?.offset ?? 0;
  const start = origin.text.indexOf(macro.statement) + macro.statement.length - macro.definition.length;
  return placeInSqlFile(positionIn(origin, start + offset));
}

function placeInFiles(asset: AssetDefinition, root: string, sql: string, offset: number): Place {
  const declared = declarationOf(asset);
  const inFiles = positionsOf(sql, offset).filter(
    ({ caller }) => caller === undefined || asset.origin.files.includes(caller) || caller.startsWith(root),
  );
  // Two files may have the same text.
  const own =
    inFiles.find(({ name }) => declared?.text.slice(declared.start, declared.end).includes(name)) ?? inFiles[0];
  if (own) return placeInSqlFile(own);
  const declaredLine = declared ? lineAt(declared.text, declared.start) : 1;
  const files = filesOf(asset, root);
  for (const { path, text } of files) {
    // Two assets of one file may have the same text.
    const skipped = path === declared?.path ? text.split("\n", declaredLine - 1).join("\n").length : 0;
    const start = [text.indexOf(sql, skipped), text.indexOf(sql)].find((index) => index >= 0);
    if (start !== undefined) return { path, ...placeIn(text, start + offset) };
  }
  // SQL that is put together from parts is in no file as a whole, but its faulty line may be.
  const begins = lineStart(sql, offset);
  const [faulty = ""] = sql.slice(begins).split("\n", 1);
  for (const { path, text } of files) {
    const start = text.indexOf(faulty);
    if (start >= 0 && start === text.lastIndexOf(faulty)) return { path, ...placeIn(text, start + offset - begins) };
  }
  const { line, excerpt } = placeIn(sql, offset);
  const isBody = asset.body.kind === "sql" && asset.body.text === sql;
  const path = (isBody && asset.compiledFrom) || declared?.path;
  return { path, line: declaredLine, excerpt: `In line ${line} of its SQL:\n${excerpt ?? ""}` };
}

/** The place in an asset's query, or in one of its checks, that an error of DuckDB points to. */
export function sqlPlaceOf(error: unknown, asset: AssetDefinition, root: string): Place | undefined {
  const refusal = chainOf(error).find((link) => link instanceof MacroError);
  if (refusal) return placeInMacro(refusal);
  const message = chainOf(error).map(messageOf).join("\n");
  const [best] = sqlTextsOf(asset)
    .map((text) => text.replaceAll("\r\n", "\n"))
    .flatMap((sql) => {
      const found = message.includes(OPEN_PIVOT) ? openPivotIn(sql) : offsetInSql(message, sql);
      return found ? { sql, ...found } : [];
    })
    .sort((a, b) => b.agreed - a.agreed);
  return best && placeInFiles(asset, root, best.sql, best.offset);
}
