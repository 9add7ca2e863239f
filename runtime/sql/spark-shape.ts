import { sqlTokens } from "../define/sql-tokens.js";

/** The questions of result-shape.ts for Spark's dialect, which DuckDB cannot parse. They go by its tokens. */

const wordsOf = (sql: string): string[] => sqlTokens(sql, "spark").map(({ text }) => text.toLowerCase());

export function sparkSelectsStar(sql: string): boolean {
  const words = wordsOf(sql);
  const endsItem = /^(,|from|except|union)$/;
  return (
    words[0] === "from" ||
    !words.includes("select") ||
    words.some((word, index) => word === "*" && endsItem.test(words[index + 1] ?? ","))
  );
}

export function sparkGivesBareNull(sql: string, column: string): boolean {
  const words = wordsOf(sql).filter((word) => word !== "as");
  return words.some((word, index) => word === "null" && words[index + 1]?.replaceAll("`", "") === column.toLowerCase());
}

/** It errs towards yes: any star beside a set operation, a key by number or a function of the whole row. */
export function sparkUsesColumnOrder(sql: string): boolean {
  const text = wordsOf(sql).join(" ");
  const pairsByPosition = /\b(union|intersect|except|minus|by (\d|all\b)|in \( select)/.test(text);
  return (pairsByPosition && sparkSelectsStar(sql)) || /(?<!\bcount) \( (\w+ \. )?\* \)/.test(text);
}
