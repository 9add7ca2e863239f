// Vitest's global set-up: with TEST_STORE=s3 or azure, the tests' lakes are in an emulator that is started here.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expectStore, startEmulator, useEmulator } from "./emulators.js";

export default async function startTestStore(): Promise<(() => Promise<void>) | undefined> {
  if (!process.env.TEST_STORE) return undefined;
  const store = expectStore(process.env.TEST_STORE);
  const { endpoint, stop } = await startEmulator(store);
  const cache = mkdtempSync(join(tmpdir(), "medallion-cache-"));
  useEmulator(store, endpoint, cache);
  process.env.TEST_STORE_ENDPOINT = endpoint;
  return async () => {
    await stop();
    rmSync(cache, { recursive: true, force: true });
  };
}
