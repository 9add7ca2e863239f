import { createReadStream } from "node:fs";
import { rm } from "node:fs/promises";
import { extname } from "node:path";
import { Readable } from "node:stream";
import { MedallionError, type Storage } from "../../../runtime/api/internal.js";
import type { RunView } from "../../api/index.js";
import { object, optional, text } from "../../api/json-schema.js";
import { ArtifactsView } from "../../api/runs.js";
import type { Routes } from "../context.js";
import { schemasFor, textAs } from "../route-schema.js";
import { withoutSecrets } from "../views/safe-artifact.js";

type Artifact = ArtifactsView["artifacts"][number];

const MOST_ARTIFACTS = 1000;
const DEEPEST = 3;

/** Only what cannot hold a script is served as what it is. */
const IMAGE_TYPES = new Map(
  Object.entries({ ".png": "png", ".jpg": "jpeg", ".jpeg": "jpeg", ".gif": "gif", ".webp": "webp" }),
);
const TEXT = /\.(html?|txt|log|json|xml|svg|csv|md)$/i;

const schema = schemasFor("Runs");

async function* filesUnder(lake: Storage, folder: string, depth: number): AsyncGenerator<string> {
  for (const name of (await lake.list(folder)).filter((each) => !each.startsWith(".")).sort()) {
    const inner: string[] = [];
    if (depth > 0)
      for await (const file of filesUnder(lake, `${folder}/${name}`, depth - 1)) inner.push(`${name}/${file}`);
    yield* inner.length > 0 ? inner : [name];
  }
}

/** Each with its path in the lake. */
async function artifactsOf(lake: Storage, { id, steps }: RunView): Promise<(Artifact & { path: string })[]> {
  const found: (Artifact & { path: string })[] = [];
  for (const [asset, partitioned] of new Map(steps.map((step) => [step.asset, step.partition !== null]))) {
    const root = `landing/${asset}/${id}`;
    for (const key of partitioned ? (await lake.list(root)).sort() : [null]) {
      const folder = key === null ? `${root}/artifacts` : `${root}/${key}/artifacts`;
      for await (const name of filesUnder(lake, folder, DEEPEST)) {
        const partition = key === null ? null : decodeURIComponent(key);
        const query = new URLSearchParams({ asset, ...(partition !== null && { partition }), name });
        const kind = IMAGE_TYPES.has(extname(name).toLowerCase()) ? "image" : TEXT.test(name) ? "text" : "file";
        const url = `api/runs/${id}/artifact?${query}`;
        if (found.push({ asset, partition, name, kind, url, path: `${folder}/${name}` }) === MOST_ARTIFACTS)
          return found;
      }
    }
  }
  return found;
}

export const artifactRoutes: Routes = (app, { definitions }) => {
  const params = object({ id: text });
  const of = async (id: string): ReturnType<typeof artifactsOf> =>
    artifactsOf(definitions.workspace.project.writeRoot, await definitions.workspace.runs.get(id));

  app.get(
    "/api/runs/:id/artifacts",
    { schema: schema("The files that a run's steps saved under artifacts/", ArtifactsView, { params }) },
    async (request) => ({ artifacts: await of(request.params.id) }),
  );

  const querystring = object({ asset: text, partition: optional(text), name: text });
  app.get(
    "/api/runs/:id/artifact",
    { schema: schema("One of those files", textAs("application/octet-stream"), { params, querystring }) },
    async ({ params: { id }, query: { asset, partition = null, name } }, reply) => {
      // The path comes from the listing, and never from the request.
      const artifact = (await of(id)).find(
        (each) => each.asset === asset && each.partition === partition && each.name === name,
      );
      const { lake, temporary } = definitions.workspace.project;
      const path = artifact && (await lake.localCopy(artifact.path, () => temporary.path()));
      if (!path) throw new MedallionError("NOT_FOUND", `Run ${id} has no such artifact.`);
      if (artifact?.kind === "image") reply.type(`image/${IMAGE_TYPES.get(extname(name).toLowerCase())}`);
      else if (artifact?.kind === "text") reply.type("text/plain; charset=utf-8");
      else reply.type("application/octet-stream").header("content-disposition", attachment(name));
      const content = createReadStream(path);
      if (!lake.isLocal) content.on("close", () => rm(path, { force: true }).catch(() => {}));
      if (artifact?.kind === "image") return reply.send(content);
      return reply.send(Readable.from(withoutSecrets(content, artifact?.kind === "text"), { objectMode: false }));
    },
  );
};

function attachment(name: string): string {
  return `attachment; filename="${name.replace(/[^\w.-]/g, "_")}"`;
}
