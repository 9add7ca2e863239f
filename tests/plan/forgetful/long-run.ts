/*
 * Plays many histories outside vitest: `npm run test:histories -- SEED COUNT`. It is bundled with the runtime, since
 * vitest's module wrappers slow every call between two files.
 */
import { tmpdir } from "node:os";
import { RecordWriter } from "../../../runtime/runs/records/record-writer.js";
import { startSharingDuckDB } from "../../support/shared-duckdb.js";
import { playBatch } from "./batch.js";

const [seed = 1, histories = 1000] = process.argv.slice(2).map(Number);
if (![seed, histories].every((value) => Number.isSafeInteger(value) && value > 0))
  throw new Error("The first seed and the number of histories must be whole numbers above 0.");

// No plan, step or comparison depends on the system tables, and they are about half of the files that a history writes.
RecordWriter.prototype.flush = async () => {};

const stopSharing = await startSharingDuckDB();
const result = await playBatch(tmpdir(), seed, histories);
stopSharing();
const { user, system } = process.cpuUsage();
console.log(JSON.stringify({ seed, histories, ...result, cpuSeconds: Math.round((user + system) / 1e5) / 10 }));
if (result.failures.length > 0) process.exitCode = 1;
