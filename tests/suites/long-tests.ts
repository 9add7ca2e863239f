/** What `npm test` leaves to `npm run test:long`, so that it ends in a few minutes. */
export const LONG_TESTS = [
  "tests/examples/**/*.test.ts",
  // They start Chromium, or database servers.
  "tests/web/**/*.test.ts",
  "tests/sources/browser.test.ts",
  "tests/sources/databases/**/*.test.ts",
  // They play many random histories.
  "tests/**/property*.test.ts",
  "tests/plan/{forgetful,staleness}.test.ts",
  "tests/incremental/tpch.test.ts",
  // They start and kill many processes.
  "tests/**/crashes.test.ts",
  "tests/runs/{commands,redis,start}.test.ts",
  "tests/server/{serve,user-code}.test.ts",
];
