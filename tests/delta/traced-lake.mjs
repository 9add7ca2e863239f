// Runs under strace, and writes to a lake in each way. A look for the file "reported" marks each success in the trace.
import { existsSync } from "node:fs";
import { bronze, checkpoint, open, t } from "../../dist/index.js";

const [path] = process.argv.slice(2);
let load = 0;
const declare = (name, options = {}) =>
  bronze(name, {
    columns: { id: t.int(), kind: t.string() },
    partitionBy: ["kind"],
    write: "append",
    observe: () => load,
    checks: { positive: { expect: "id > 0", otherwise: "quarantine" } },
    async *run() {
      yield* [["a", "a", "b", "c"].map((kind) => ({ id: load, kind })), checkpoint("half")];
      yield [{ id: -load, kind: "a" }];
    },
    ...options,
  });

async function on(asset, branch, work) {
  const lake = await open({ assets: [asset], lake: path }, { branch });
  const result = await work(lake);
  existsSync("/reported");
  await lake.close();
  if (result.status === "failed" || result.tables?.some(({ error }) => error)) throw new Error(JSON.stringify(result));
}

function build(lake) {
  load++;
  return lake.materialize({ observe: true });
}

const first = declare("a");
await on(first, "main", build);
await on(first, "main", build);
await on(first, "fix", build);
await on(first, "main", (lake) => lake.promote("fix"));
await on(first, "main", (lake) => lake.restore("bronze.a", { version: 1 }));
await on(first, "main", (lake) => lake.optimize());
await on(first, "main", (lake) => lake.vacuum({ retention: 0, force: true }));
await on(declare("b", { renamedFrom: "bronze.a" }), "main", build);
await on(declare("b", { partitionBy: [] }), "main", build);
