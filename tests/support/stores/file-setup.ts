// With TEST_STORE=s3 or azure, each test file has its lakes in an emulator of its own, since one slows down as it fills.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import { expectStore, startEmulator, useEmulator } from "./emulators.js";

const store = expectStore(process.env.TEST_STORE ?? "");
const { endpoint, stop } = await startEmulator(store);
const cache = mkdtempSync(join(tmpdir(), "medallion-cache-"));
useEmulator(store, endpoint, cache);
// Each test has a bucket, and so a client. The connections that hundreds of them keep open would use up moto's.
Object.assign(process.env, { TEST_STORE_ENDPOINT: endpoint, AWS_POOL_IDLE_TIMEOUT: "1s" });

afterAll(async () => {
  await stop();
  rmSync(cache, { recursive: true, force: true });
});
