import { execSync } from "node:child_process";
import { existsSync } from "node:fs";
export async function ensurePackages() {
  if (!existsSync("node_modules")) execSync("npm ci", { stdio: "inherit" });
}
