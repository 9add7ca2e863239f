import { existsSync } from "node:fs";
export async function ensureBundle() {
  const { build } = await import("esbuild");
  await build({
    entryPoints: {
      index: "runtime/index.ts",
      ...(existsSync("runtime/cli/main.ts") && { cli: "runtime/cli/main.ts" }),
    },
    outdir: "dist",
    bundle: true,
    splitting: true,
    format: "esm",
    platform: "node",
    target: "node20",
    packages: "external",
  });
}
