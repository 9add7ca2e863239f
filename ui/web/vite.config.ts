import { defineConfig } from "vite";
import { fontLicenses } from "./font-licenses.js";

// Under a test runner it is "test", which would bring in React's development build.
process.env.NODE_ENV = "production";

export default defineConfig({
  // The server may be mounted under a prefix, which it gives as <base href>.
  base: "./",
  plugins: [fontLicenses()],
  build: {
    outDir: "../../dist/web",
    emptyOutDir: true,
    // "assets" is a route of the page.
    assetsDir: "static",
    // The first with light-dark(), on which the themes rest.
    target: ["chrome123", "firefox120", "safari17.5"],
    license: { fileName: "licenses.md" },
    reportCompressedSize: false,
    chunkSizeWarningLimit: 700,
    rolldownOptions: { checks: { moduleLevelDirective: false } },
  },
});
