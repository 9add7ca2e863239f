import { cpSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished, vi } from "vitest";
import type { Catalogue } from "../../demo/stand-ins/fipe/catalogue.js";
import { type Behaviour, serveSite } from "../../demo/stand-ins/fipe/site.js";
import { root } from "../../scripts/setup/places.mjs";
import { tempFolder } from "./lake.js";

export const SEARCH = "ConsultarValorComTodosParametros";

/** The stand-in for one test, with the variables that lead the assets to it set in this process, and its requests noted. */
export async function fipeSite(catalogue: Catalogue, settings: Record<string, string>, behaviour: Behaviour = {}) {
  const requests: Record<string, string | undefined>[] = [];
  const site = await serveSite(catalogue, {
    ...behaviour,
    async fault(endpoint, fields) {
      const request = { endpoint, ...fields, fault: undefined };
      requests.push(request);
      return Object.assign(request, { fault: await behaviour.fault?.(endpoint, fields) }).fault;
    },
  });
  const cleared = { FIPE_VIA: "", FIPE_FROM: "", FIPE_BRANDS: "", FIPE_TIMEOUT: "" };
  const env = { ...cleared, FIPE_URL: site.url, FIPE_DELAY: "0", ...settings };
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  onTestFinished(() => {
    vi.unstubAllEnvs();
    return site.close();
  });
  return { url: site.url, requests, searches: () => requests.filter(({ endpoint }) => endpoint === SEARCH) };
}

export const POOLS = { pools: { fipe_site: { concurrency: 1 } } };

/** A folder with its own copy of the pipeline, for commands to run in and tests to edit. */
export function fipeProject(config = {}) {
  const project = tempFolder({
    "medallion.config.ts": `import { depreciation } from "./assets/fipe/depreciation.js";
      export default { lake: "lake", assets: [depreciation], ...${JSON.stringify({ ...POOLS, ...config })} };`,
  });
  for (const path of ["assets/fipe", "assets/address.ts"])
    cpSync(join(root, path), join(project, path), { recursive: true });
  return project;
}
