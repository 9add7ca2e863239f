// What may import what. `npm run lint` enforces it, through scripts/check-layers.mjs.

/**
 * The parts of runtime/, from the top floor down. A part imports only from itself and from the floors below it, so not
 * from another part of its own floor.
 */
export const FLOORS = [
  ["cli"],
  ["index.ts"],
  ["api"],
  ["copy-tables", "dbt", "outputs"],
  ["operations", "schedules", "sources"],
  ["runs"],
  ["testing", "lineage"],
  ["step"],
  ["project"],
  ["sql"],
  ["engines"],
  ["delta"],
  ["plan"],
  ["ledger", "process-identity.ts"],
  ["define"],
  ["errors.ts", "package-root.ts"],
];

/** These parts do no I/O, so they import none of `IO_MODULES`. */
export const PURE_PARTS = ["plan", "ledger", "define"];

export const IO_MODULES = ["fs", "net", "tls", "dgram", "dns", "http", "https", "http2", "child_process"];

/**
 * The files that code may import from beyond its own top folder, and beyond its floors. The first row whose `from`
 * starts a file's path applies. Only the code that is listed here is checked.
 */
export const BOUNDARIES = [
  { from: "runtime/cli/", may: ["ui/server/listen.ts"] },
  // The server hands the public API to the config that it loads.
  { from: "runtime/api/internal.ts", may: ["runtime/index.ts"] },
  { from: "runtime/", may: [] },
  // A value from internal.ts loads most of the runtime, so the page and the console's process have small surfaces too.
  { from: "ui/web/", may: ["runtime/api/internal.ts", "runtime/api/browser.ts"] },
  { from: "ui/server/console/", may: ["runtime/api/internal.ts", "runtime/api/query-process.ts"] },
  { from: "ui/", may: ["runtime/api/internal.ts"] },
  // The examples are written as a user's project would be.
  { from: "assets/", may: [], packages: ["medallion"] },
  { from: "medallion.config.ts", may: ["assets/"], packages: ["medallion"] },
];

/** No files load each other but these, which recurse as SQL does: a query holds expressions, which hold queries. */
export const MUTUALLY_RECURSIVE = [
  "runtime/sql/queries.ts",
  "runtime/sql/tables.ts",
  "runtime/sql/pivots.ts",
  "runtime/sql/stars.ts",
  "runtime/sql/expressions.ts",
];
