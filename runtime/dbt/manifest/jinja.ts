// What a node's Jinja does while it is compiled, as far as its text and that of its macros tell.
import { isBuiltIn, type Manifest, type ManifestNode, startOf } from "./manifest.js";
import type { Asks } from "./nodes.js";

const ASKS_ROWS = /\b(run_query|statement|adapter\.execute|dbt\.date_spine|get_intervals_between)\s*\(/;
const ASKS_COLUMNS =
  /\b(get_columns_in_(relation|query)|get_column_schema_from_query|get_missing_columns|(get|load|load_cached)_relation|list_relations\w*)\s*\(/;
const READS_CLOCK = /\brun_started_at\b|\.(now|utcnow|today)\s*\(\s*(\)|tz|modules)/;
const INSTANT = /(\d{4}-\d\d-\d\d)[ T](\d\d:\d\d:\d\d)(\.\d+)?/g;

export interface JinjaUse {
  readonly asks: Asks | undefined;
  readonly readsClock: boolean;
}

function useOf(text: string): JinjaUse {
  const code = text.replace(/\{#[\s\S]*?#\}/g, "");
  const asksColumns = ASKS_COLUMNS.test(code) ? "columns" : undefined;
  // dbt_date's own now() and today() give SQL, which reads the clock when it runs.
  const readsClock = READS_CLOCK.test(code.replace(/\bdbt_date\.\w+/g, ""));
  return { asks: ASKS_ROWS.test(code) ? "rows" : asksColumns, readsClock };
}

export function together(uses: readonly JinjaUse[]): JinjaUse {
  return {
    asks: (["rows", "columns"] as const).find((asks) => uses.some((use) => use.asks === asks)),
    readsClock: uses.some(({ readsClock }) => readsClock),
  };
}

/** Gives a function that tells what a node does, with all the macros that it calls. */
export function jinjaReader({ macros }: Manifest): (node: ManifestNode) => JinjaUse {
  const known = new Map<string, JinjaUse>();
  return (node) => {
    const uses = [useOf(node.raw_code ?? "")];
    const called = new Set(node.depends_on?.macros);
    for (const id of called) {
      const macro = macros[id];
      if (!macro) continue;
      for (const next of macro.depends_on?.macros ?? []) called.add(next);
      if (isBuiltIn(macro)) continue;
      const use = known.get(id) ?? useOf(macro.macro_sql);
      known.set(id, use);
      uses.push(use);
    }
    return together(uses);
  };
}

const QUARTER_HOUR = 900_000;
const DAY = 86_400_000;

/** The instants in compiled SQL that are the time of the compile, in any zone. */
export function compileTimesIn(sql: string, manifest: Manifest, writtenAt: number): string[] {
  const start = startOf(manifest) - 1000;
  return [...sql.matchAll(INSTANT)].flatMap(([text, day, time]) => {
    const since = Date.parse(`${day}T${time}Z`) - start;
    const inAnyZone = ((since % QUARTER_HOUR) + QUARTER_HOUR) % QUARTER_HOUR;
    // Midnight is what is left of a time that was cut to its date.
    return time !== "00:00:00" && Math.abs(since) < DAY && inAnyZone <= writtenAt - start ? text : [];
  });
}
