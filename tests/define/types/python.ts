import { bronze, python, type RowOf, silver, t } from "medallion";

const run = python("step.py");
const inferred = bronze("inferred", { run, write: { merge: ["id"] } });
const declared = silver("declared", { deps: { inferred }, columns: { id: t.int() }, run });

export const anyRow: RowOf<typeof inferred> = { anything: 1 };
// @ts-expect-error The declared columns type its rows.
export const wrongRow: RowOf<typeof declared> = { id: "1" };
// @ts-expect-error An asset has one body.
bronze("both", { run, sql: "select 1" });
