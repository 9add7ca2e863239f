// `npm run drill`: builds a graph round after round while seeded faults strike, and then checks what came of it.
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { findRedis, startPrivateRedis } from "../../demo/private-redis.js";
import { Random } from "../../demo/stand-ins/random.js";
import { Storage, type StoredFile } from "../../runtime/delta/storage.js";
import type { RunResult } from "../../runtime/index.js";
import type { VerifyReport } from "../../runtime/operations/verify/verify.js";
import {
  createBucket,
  expectStore,
  type Store,
  startEmulator,
  useEmulator,
} from "../../tests/support/stores/emulators.js";
import type { Command } from "../command.js";
import { Cluster, FAULTS, type Fault, medallion } from "./cluster.js";
import { REFRESHED, verify } from "./verify.js";

const HUNG_AFTER_MS = 180_000;
const SWEPT_WITHIN_MS = 30_000;

const { values } = parseArgs({
  options: { faults: { type: "string" }, seed: { type: "string" }, store: { type: "string" } },
});
const [wanted, seed] = [Number(values.faults ?? 200), values.seed ?? "1"];
const store = values.store === undefined ? undefined : expectStore(values.store);
const program = findRedis();
if (!Number.isInteger(wanted) || wanted < 1) throw new Error("--faults takes a whole number, from 1.");
if (!program) throw new Error("The drill needs redis-server on the PATH.");

const random = new Random(seed);
const struck: Fault[] = [];
let deck: Fault[] = [];

/** Each kind comes once before any comes again, so that a short drill has them all. */
function nextFault(): Fault {
  if (deck.length === 0) deck = [...FAULTS];
  return deck.splice(random.whole(0, deck.length - 1), 1)[0] as Fault;
}

/** How many pages have been begun and steps ended. Faults wait for these, so that they strike work on any machine. */
const workSeen = ({ output }: Command): number =>
  output.stderr.match(/^(written|unchanged|skipped|info .*: page)\b/gm)?.length ?? 0;

const drawPause = () => ({ work: random.whole(1, 6), milliseconds: random.whole(0, 60) });
let pause = drawPause();

async function disturb(cluster: Cluster, coordinator: Command): Promise<void> {
  for (let seen = 0, since = Date.now(); !coordinator.isOver; await sleep(10)) {
    const fresh = workSeen(coordinator) - seen;
    if (fresh > 0) [seen, since, pause.work] = [seen + fresh, Date.now(), pause.work - fresh];
    if (Date.now() - since > HUNG_AFTER_MS) throw new Error(`A run hangs:\n${coordinator.printed}`);
    if (pause.work > 0 || struck.length === wanted) continue;
    await sleep(pause.milliseconds);
    if (coordinator.isOver) return;
    const fault = nextFault();
    struck.push(fault);
    await cluster.inflict(fault, coordinator, random);
    pause = drawPause();
  }
}

/** No fault may fail a step. Only the check that is meant to fail does. */
function expectOutcome({ output, printed }: Command, round: number): void {
  const { steps, error } = JSON.parse(output.stdout) as RunResult;
  const failures = steps?.filter(({ outcome }) => outcome === "failed" || outcome === "blocked");
  const found = failures?.map((step) => `${step.asset} ${step.error?.code}`).join();
  if (error || found !== (round % 2 === 0 ? "silver.guarded CHECK_FAILED" : ""))
    throw new Error(`Round ${round} ended wrongly:\n${printed}`);
  // A step that finds its commit made by an earlier try names no method. Its table's versions are checked later.
  for (const { asset, method, incrementalBy, whyFull } of round > 1 ? steps : []) {
    if (method && asset in REFRESHED && incrementalBy !== REFRESHED[asset])
      throw new Error(`Round ${round} built ${asset} by ${incrementalBy ?? method}. ${whyFull ?? ""}`);
  }
}

/** Both lakes are refreshed, so only a fresh run of the queries can show a fault that they share. */
async function expectEqualToQueries(lake: string, round: number): Promise<void> {
  const command = medallion(lake, "", "verify", ...Object.keys(REFRESHED), "--json", "--param", `round=${round}`);
  await command.ended;
  const { ok, notCompared = [] } = JSON.parse(command.output.stdout) as VerifyReport;
  if (!ok || notCompared.some(({ asset }) => asset in REFRESHED)) throw new Error(`verify says:\n${command.printed}`);
}

const materialize = (round: number): string[] => ["materialize", "--json", "--param", `round=${round}`];

async function buildUndisturbed(lake: string, round: number): Promise<void> {
  const command = medallion(lake, "", ...materialize(round));
  await command.ended;
  expectOutcome(command, round);
}

async function buildUnderFaults(cluster: Cluster, lake: string, url: string, round: number): Promise<void> {
  let coordinator: Command;
  do {
    coordinator = medallion(lake, url, ...materialize(round), "--no-worker");
    await disturb(cluster, coordinator);
  } while (coordinator.child.signalCode === "SIGKILL");
  expectOutcome(coordinator, round);
}

/** Gives the number of rounds that it took to use up the faults. */
async function buildBoth(lake: string, undisturbed: string, url: string): Promise<number> {
  const cluster = new Cluster(lake, url);
  let round = 0;
  try {
    // The first round builds everything in full.
    while (struck.length < wanted || round < 2) {
      round++;
      await Promise.all([buildUnderFaults(cluster, lake, url, round), buildUndisturbed(undisturbed, round)]);
      console.log(`Round ${round} is built, after ${struck.length} of ${wanted} faults.`);
    }
    for (const since = Date.now(); (await cluster.queueKeys()).length > 0; await sleep(200)) {
      if (Date.now() - since > SWEPT_WITHIN_MS) throw new Error(`Left in Redis: ${await cluster.queueKeys()}`);
    }
    return round;
  } finally {
    await cluster.stop();
  }
}

for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(130));
const folder = mkdtempSync(join(tmpdir(), "medallion-drill-"));
const [lake, undisturbed] = [join(folder, "disturbed"), join(folder, "undisturbed")];
console.log(`Seed ${seed}, in ${folder}, which is kept if the drill fails.`);

/** Builds the disturbed lake in an emulator, and copies it out to be checked like any other. */
async function buildInStore(store: Store, url: string): Promise<number> {
  const { endpoint, stop } = await startEmulator(store);
  try {
    useEmulator(store, endpoint, join(folder, "caches"));
    const bucket = Storage.at(`${await createBucket(store, endpoint)}/lake`, folder);
    const rounds = await buildBoth(bucket.location, undisturbed, url);
    const copy = async ({ name }: StoredFile): Promise<unknown> => {
      mkdirSync(dirname(join(lake, name)), { recursive: true });
      return bucket.localCopy(name, () => join(lake, name));
    };
    await Promise.all((await bucket.walk()).map(copy));
    return rounds;
  } finally {
    await stop();
  }
}

const redis = await startPrivateRedis(program);
const building = store ? buildInStore(store, redis.url) : buildBoth(lake, undisturbed, redis.url);
const rounds = await building.finally(() => redis.stop());

const { tables, rows, versions, problems } = await verify(lake, undisturbed);
for (const fault of FAULTS) console.log(`${struck.filter((each) => each === fault).length}\t${fault}`);
if (problems.length > 0) throw new Error(problems.join("\n"));
await expectEqualToQueries(lake, rounds);
console.log(`After ${struck.length} faults in ${rounds} rounds, ${tables} tables (${rows} rows) equal the undisturbed`);
console.log(`ones, all ${versions} published versions pass their checks, and no queue is left in Redis.`);
console.log(`${Object.keys(REFRESHED).join(", ")} were incremental after round 1, and equal their queries.`);
rmSync(folder, { recursive: true });
