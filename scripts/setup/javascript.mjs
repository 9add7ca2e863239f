import { ensureBundle, ensureDeclarations } from "./bundle.mjs";
import { ensurePackages } from "./packages.mjs";
import { ensurePage } from "./page.mjs";

/**
 * All of dist/ but the addon.
 * @param {{ declarations: boolean }} options
 */
export async function ensureJavaScript({ declarations }) {
  await ensurePackages();
  await Promise.all([ensureBundle(), ensurePage(), declarations && ensureDeclarations()]);
}
