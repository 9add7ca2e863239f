import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { root } from "../../scripts/setup/places.mjs";
import { launchHeadless } from "../support/headless.js";
import { writeFiles } from "../support/lake.js";
import { chromium } from "../support/prerequisites.js";
import { start, succeed } from "./shell.js";

export const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));

const MEDALLION = ["npx", "--no-install", "medallion"];

const entryPoints = Object.keys(manifest.exports)
  .filter((path) => path !== "./package.json")
  .map((path) => `medallion${path.slice(1)}`);

/** Were the types lost, and so `any`, nothing here would be an error, and tsc would say so. */
const WRONG_ROW = `import { bronze, t } from "medallion";
// @ts-expect-error
bronze("a", { columns: { id: t.int() }, run: async () => [{ id: "text" }] });
`;

const IMPORTS = entryPoints.map((name, index) => `export * as entry${index} from "${name}";\n`).join("");

async function expectTypes(cwd: string, env: NodeJS.ProcessEnv) {
  writeFiles(cwd, { "entry-points.mts": IMPORTS, "wrong-row.mts": WRONG_ROW });
  const tsc = join(root, "node_modules/.bin/tsc");
  await succeed([tsc], { cwd, env });
  // As strict as a user can be: our declarations are checked too, and resolved as Node would.
  await succeed([tsc, "--module", "nodenext", "--skipLibCheck", "false"], { cwd, env });
}

async function expectServer(cwd: string, env: NodeJS.ProcessEnv) {
  const [url] = await start([...MEDALLION, "serve", "--port", "0"], { cwd, env }).printed(/http:\S+(?=\n)/);
  const answer = await fetch(`${url}/api/query`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ sql: "from gold.revenue_by_customer order by customer" }),
  });
  expect(await answer.json()).toEqual([
    { customer: "north", orders: 2, revenue: "134.25" },
    { customer: "south", orders: 1, revenue: "35.50" },
  ]);

  const browser = await launchHeadless(chromium);
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  const faults: string[] = [];
  page.on("pageerror", ({ message }) => faults.push(message));
  page.on("response", (response) => response.status() >= 400 && faults.push(response.url()));
  await page.goto(url);
  await page.getByText("revenue_by_customer").first().waitFor({ timeout: 120_000 });
  expect(faults).toEqual([]);
}

/** Node's warnings, as of a deprecation, count as failures. */
export async function expectNewProjectToWork(cwd: string, env: NodeJS.ProcessEnv) {
  async function succeedQuietly(command: string[]) {
    const { ended, output } = start(command, { cwd, env });
    expect(await ended, output.stdout + output.stderr).toBe(0);
    expect(output.stdout + output.stderr).not.toMatch(/\(node:\d+\)/);
    return output.stdout;
  }
  expect(await succeedQuietly([...MEDALLION, "init"])).not.toContain("npm install");
  const run = JSON.parse(await succeedQuietly([...MEDALLION, "materialize", "--json"]));
  expect(run.steps.map(({ outcome }) => outcome)).toEqual(["written", "written", "written"]);
  expect(await succeedQuietly(["npm", "test"])).toMatch(/ pass 1$/m);
  writeFiles(cwd, { "entry-points.mjs": IMPORTS });
  await succeedQuietly(["node", "entry-points.mjs"]);
  await expectServer(cwd, env);
}

/** What a new user does, in a folder that has Medallion installed and nothing else. */
export async function expectFirstStepsToWork(cwd: string, env: NodeJS.ProcessEnv) {
  const peers = Object.keys(manifest.peerDependencies);
  expect(peers.filter((name) => existsSync(join(cwd, "node_modules", name)))).toEqual([]);

  await expectNewProjectToWork(cwd, env);
  await expectTypes(cwd, env);
}
