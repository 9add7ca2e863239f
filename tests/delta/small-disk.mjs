// Runs in a mount namespace of its own: builds on a real disk of 2 MB as it fills up, and then when it is read-only.
import { execFileSync } from "node:child_process";
import { rmSync, statfsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { bronze, open, t } from "../../dist/index.js";

const [disk] = process.argv.slice(2);
execFileSync("mount", ["-t", "tmpfs", "-o", "size=2m", "tmpfs", disk]);

let load = 0;
const options = {
  columns: { id: t.int() },
  write: "append",
  observe: () => load,
  checks: { positive: { expect: "id > 0", otherwise: "quarantine" } },
};
const a = bronze("a", {
  ...options,
  async run({ landing }) {
    await landing.save("page.json", "{}");
    return [{ id: load }, { id: -load }];
  },
});
const lake = await open({ assets: [a], lake: join(disk, "lake") });

async function attempt() {
  const [step] = (await lake.materialize()).steps;
  const [rows] = await lake.query(
    "select (select list(id order by id) from bronze.a) as kept, list(-id order by -id) as held from quarantine.bronze_a",
  );
  return { load, error: step?.error, ...rows };
}

const attempts = [];
load++;
attempts.push(await attempt());
// One more page is free each time, so that each write of a step has its turn to fail.
for (let pages = 0; pages <= 8; pages++) {
  const { bavail, bsize } = statfsSync(disk);
  writeFileSync(join(disk, "filler"), Buffer.alloc((bavail - pages) * bsize));
  load++;
  attempts.push(await attempt());
  rmSync(join(disk, "filler"));
  attempts.push(await attempt());
}
execFileSync("mount", ["-o", "remount,ro", disk]);
load++;
const readOnly = { ...(await attempt()), status: (await lake.status()).assets[0].state };
await lake.close();
console.log(JSON.stringify({ attempts, readOnly }));
