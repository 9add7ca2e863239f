import { appendFileSync, cpSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { root } from "../../scripts/setup/places.mjs";
import { ensurePythonWith } from "../../scripts/setup/python.mjs";
import { tempFolder } from "../support/lake.js";
import { succeed } from "./shell.js";

export const python = await ensurePythonWith("tests/package/requirements.txt", "Compose and hadolint");

export const hadolint = () => join(dirname(python as string), "hadolint");

const linesOf = (name: string) =>
  readFileSync(join(root, "docker", name), "utf8")
    .replaceAll("\\\n", "")
    .split("\n")
    .filter((line) => line !== "" && !line.startsWith("#"));

/** What the build is sent. */
export const contextPaths = linesOf("Dockerfile.dockerignore").flatMap((line) => /^!(.+)/.exec(line)?.[1] ?? []);

/** What follows an instruction in one stage of the Dockerfile, without its mounts. The image's own stage has no name. */
export function instruction(name: string, stage?: string): string {
  const lines = linesOf("Dockerfile")
    .join("\n")
    .split(/^FROM /m)
    .slice(1)
    .map((text) => text.split("\n"))
    .find(([from]) => / AS (\w+)/.exec(from)?.[1] === stage);
  const line = lines?.find((each) => each.startsWith(`${name} `));
  if (!line) throw new Error(`The Dockerfile has no ${name} in that stage.`);
  return line.slice(name.length + 1).replace(/^(--mount=\S+ )+/, "");
}

/** The services as Compose resolves them, with these lines added to the example's .env. */
export async function composeServices(settings: Record<string, string>) {
  const cwd = join(tempFolder(), "docker");
  cpSync(join(root, "docker"), cwd, { recursive: true });
  cpSync(join(cwd, ".env.example"), join(cwd, ".env"));
  for (const [name, value] of Object.entries(settings)) appendFileSync(join(cwd, ".env"), `${name}=${value}\n`);
  // The package's own launcher drops the exit status.
  const folder = await succeed([python as string, "-c", "import compose; print(compose.__path__[0])"], { cwd });
  const compose = join(folder.trim(), "docker-compose");
  return JSON.parse(await succeed([compose, "config", "--format", "json"], { cwd, env: {} })).services;
}
