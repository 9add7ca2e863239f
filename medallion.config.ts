import { defineConfig } from "medallion";
import { breweryCounts } from "./assets/breweries/brewery-counts.js";
import { tripsByVendorDate } from "./assets/taxi/trips-by-vendor-date.js";
import { joinDemo } from "./demo/join.js";

export default defineConfig({
  // A project of your own names a folder here. This finds the lake and the stand-ins of `npm start`.
  lake: joinDemo(),
  assets: [
    // The last assets of each pipeline: their dependencies come along.
    breweryCounts,
    tripsByVendorDate,
  ],
});
