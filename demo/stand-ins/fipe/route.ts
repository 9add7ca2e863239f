import { findChromium } from "../../../runtime/sources/browser/find-chromium.mjs";

/** With no browser, the api route gives the same rows. A route or a browser that the user named is left to fail aloud. */
export function chooseRoute(): Record<string, string> {
  if (process.env.FIPE_VIA || process.env.MEDALLION_CHROMIUM || findChromium()) return {};
  console.log("No Chromium was found, so FIPE is read through its page's endpoints (FIPE_VIA=api).");
  return { FIPE_VIA: "api" };
}
